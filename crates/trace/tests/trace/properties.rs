//! What theory says of every trace.

use pagelab_policy::Spec;
use pagelab_trace::{Plan, StackDistances};
use proptest::prelude::*;

use crate::support::{Call, calls, plan, record, run, seeded, stepped, with_steps};

fn every_policy(frames: usize) -> Plan {
    Plan::new(Spec::all().collect(), vec![frames])
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn no_policy_of_fixed_size_beats_opt(calls in calls(12, true), frames in 1..10usize) {
        for result in run(record(&calls), &every_policy(frames)).results {
            if result.frames.is_some() {
                prop_assert!(result.faults >= result.opt_faults.unwrap(), "{:?}", result);
            }
        }
    }

    #[test]
    fn lru_and_opt_never_show_the_anomaly(calls in calls(12, true)) {
        let sizes: Vec<usize> = (1..=12).collect();
        prop_assert_eq!(run(record(&calls), &plan("lru:impl=stack,opt", &sizes)).anomalies, []);
    }

    #[test]
    fn second_chance_is_clock(calls in calls(12, false), frames in 1..10usize, load_ref in 0..2) {
        let spec = |name| format!("{name}:load-ref={load_ref}");
        let victims = |name| stepped(record(&calls), &spec(name), frames).victims;
        prop_assert_eq!(victims("second-chance"), victims("clock"));
    }

    #[test]
    fn the_implementations_of_lru_agree(calls in calls(90, true), frames in 1..70usize) {
        let victims = |name| stepped(record(&calls), &format!("lru:impl={name}"), frames).victims;
        prop_assert_eq!(victims("stack"), victims("counter"));
        prop_assert_eq!(victims("stack"), victims("matrix"));
    }

    #[test]
    fn stack_distances_give_lru_at_every_size(calls in calls(30, true)) {
        let mut distances = StackDistances::new();
        for &call in &calls {
            match call {
                Call::Reference { page, write, count } => {
                    distances.reference(0, page, write, count);
                }
                Call::Unmap(page) => distances.unmap(0, page),
                Call::Remap(from, to) => distances.remap(0, from, to),
            }
        }
        let curve = distances.curve();
        let sizes: Vec<usize> = (1..=32).collect();
        // The first is simulated at each size, and the second read off a curve.
        for result in run(record(&calls), &plan("lru:impl=stack,lru", &sizes)).results {
            let frames = result.frames.unwrap();
            prop_assert_eq!(curve.faults(frames), result.faults);
            prop_assert_eq!(curve.writebacks(frames), result.writebacks);
        }
    }

    #[test]
    fn a_run_of_references_equals_them_one_by_one(calls in calls(9, true), frames in 1..7usize) {
        let together = run(record(&calls), &every_policy(frames)).results;
        let singly = run(record(&calls), &with_steps(every_policy(frames))).results;
        for (together, mut singly) in together.into_iter().zip(singly) {
            (singly.victims, singly.resident, singly.table) = (None, None, None);
            prop_assert_eq!(together, singly);
        }
    }

    #[test]
    fn a_working_set_is_the_pages_in_its_window(calls in calls(12, false), window in 1..40usize) {
        let pages = calls.iter().flat_map(|&call| match call {
            Call::Reference { page, count, .. } => vec![page; count as usize],
            _ => unreachable!(),
        });
        let pages: Vec<u64> = pages.collect();
        let recent = |end: usize| &pages[end.saturating_sub(window)..end];
        let size = |end| (0..12).filter(|page| recent(end).contains(page)).count();
        let sizes: Vec<usize> = (1..=pages.len()).map(size).collect();
        let mut plan = Plan::default();
        plan.windows = vec![window as u64];
        let set = run(record(&calls), &plan).working_sets.remove(0);
        prop_assert_eq!(set.mean, sizes.iter().sum::<usize>() as f64 / sizes.len() as f64);
        prop_assert_eq!(Some(&set.peak), sizes.iter().max());
        prop_assert_eq!(set.sizes, sizes);
    }
}
