//! Answers worked out elsewhere: in `data/answers.txt`, or on paper.

use pagelab_policy::{Frame, Frames, PageKey, Policy, Use};
use pagelab_trace::{Latencies, Plan, ReadOptions, Trace, replay_policy};

use crate::support::{plan, run, stepped, try_replay, victims, with_steps};

#[test]
fn every_worked_answer_holds_with_its_victims() {
    let (mut refs, mut checked) = ("", 0);
    for line in include_str!("data/answers.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        if let Some(string) = line.strip_prefix("refs ") {
            refs = string;
            continue;
        }
        let (fields, expected_victims) = line.split_once(": ").unwrap();
        let fields: Vec<_> = fields.split(' ').collect();
        let mut plan = plan(fields[0], &[fields[1].parse().unwrap()]);
        plan.tick = fields[2].parse().ok();
        let counts = (fields[3].parse().unwrap(), fields[4].parse().unwrap());
        let quick = run(refs, &plan).results.remove(0);
        assert_eq!((quick.faults, quick.writebacks), counts, "{refs}: {line}");
        let slow = run(refs, &with_steps(plan)).results.remove(0);
        assert_eq!((slow.faults, slow.writebacks), counts, "{refs}: {line}");
        assert_eq!(victims(&slow), expected_victims, "{refs}: {line}");
        checked += 1;
    }
    assert_eq!(checked, 82);
}

#[test]
fn policies_that_choose_their_size() {
    for (policy, resident) in [
        ("ws:tau=4", [1, 2, 3, 4, 3, 3, 3, 3, 4, 3, 2, 3, 4]),
        ("pff:interval=2", [1, 2, 3, 4, 4, 4, 3, 3, 4, 4, 4, 3, 4]),
    ] {
        let result = run("e d a c c d b c e c e a d", &with_steps(plan(policy, &[])))
            .results
            .remove(0);
        assert_eq!(
            (result.faults, result.frames, result.peak_resident),
            (8, None, Some(4))
        );
        assert_eq!(
            result.mean_resident,
            Some(f64::from(resident.iter().sum::<u32>()) / 13.0)
        );
        assert_eq!(result.resident.unwrap(), resident);
    }
}

#[test]
fn the_working_set_follows_the_locality() {
    let mut plan = Plan::default();
    plan.windows = vec![10];
    let set = run("2 6 1 5 7 7 7 7 5 1 3 4 4 4 3 4 3 4 4 4", &plan)
        .working_sets
        .remove(0);
    assert_eq!((set.sizes[9], set.sizes[19], set.stride), (5, 2, 1));
}

#[test]
fn the_back_hand_takes_what_the_front_hand_cleared() {
    // The front hand clears c and d while the back hand passes a and b, and takes c. At f, d has
    // been used again, so the hand goes on to a, which the front hand cleared when c was taken.
    assert_eq!(
        victims(&stepped("a b c d e d f", "two-handed-clock:spread=2", 4)),
        "c a"
    );
}

#[test]
fn each_lru_reports_its_own_cost() {
    // With 2 frames: 3 loads, 1 hit below the top, 1 hit on top and 1 eviction.
    for (policy, amount) in [
        ("lru:impl=stack", 3 * 4 + 6 + 2),
        ("lru:impl=counter", 2),
        ("lru:impl=matrix", 5 * 2 * 2),
    ] {
        assert_eq!(
            stepped("a b a a c", policy, 2).cost.unwrap().amount,
            amount,
            "{policy}"
        );
    }
}

#[test]
fn the_matrix_is_the_textbooks() {
    let table = stepped("0 1 2 3 2 1 0 3 2 3", "lru:impl=matrix", 4)
        .table
        .unwrap();
    let rows: Vec<_> = table.steps[9]
        .frames
        .iter()
        .flatten()
        .map(|page| page.note.clone().unwrap())
        .collect();
    assert_eq!(rows, ["0100", "0000", "1100", "1110"]);
}

#[test]
fn preloaded_pages_are_resident_and_not_counted() {
    let mut plan = with_steps(plan("opt,lru,fifo", &[4]));
    plan.preload = "a b c d".to_owned();
    let outcome = run("c a d b e b a b c d", &plan);
    let faults: Vec<_> = outcome.results.iter().map(|result| result.faults).collect();
    assert_eq!((outcome.references, faults), (10, vec![2, 3, 5]));
    assert_eq!(run("a e", &plan).pages, 2);
    plan.frames = vec![3];
    let refusal = try_replay("a", &ReadOptions::default(), &plan).unwrap_err();
    assert!(refusal.to_string().contains("--preload has 4 pages"));
}

#[test]
fn rates_times_and_the_distance_from_opt() {
    let mut plan = plan("fifo", &[2]);
    plan.latencies = Some(Latencies::new(100, 10_000));
    let result = run("a* b a c a", &plan).results.remove(0);
    assert_eq!(
        (result.faults, result.writebacks, result.opt_faults),
        (4, 1, Some(3))
    );
    assert_eq!(
        (result.fault_rate, result.eat_ns),
        (0.8, Some(50_100.0 / 5.0))
    );
}

#[test]
fn anomalies_are_found_in_any_order_of_sizes() {
    let anomalies = run(
        "1 2 3 4 1 2 5 1 2 3 4 5",
        &plan("lru,fifo,opt", &[5, 4, 1, 3, 2]),
    )
    .anomalies;
    let found: Vec<_> = anomalies
        .iter()
        .map(|anomaly| (&*anomaly.policy, anomaly.frames, anomaly.faults))
        .collect();
    assert_eq!(found, [("fifo", [3, 4], [9, 10])]);
}

#[test]
fn random_choices_follow_the_seed_and_are_even() {
    for policy in ["random", "nru", "lfu:ties=random"] {
        let mut plan = with_steps(plan(policy, &[4]));
        let mut drawn = [0; 4];
        for seed in 0..400 {
            plan.seed = seed;
            let victim = victims(&run("0 1 2 3 4", &plan).results[0]);
            assert_eq!(victim, victims(&run("0 1 2 3 4", &plan).results[0]));
            drawn[victim.parse::<usize>().unwrap()] += 1;
        }
        assert!(
            drawn.iter().all(|times| (65..=135).contains(times)),
            "{policy}: {drawn:?}"
        );
    }
}

struct Always(Option<Frame>);

impl Policy for Always {
    fn loaded(&mut self, _frame: Frame, _page: PageKey, _first: Use) {}

    fn removed(&mut self, _frame: Frame) {}

    fn victim(&mut self, _incoming: Option<PageKey>, _frames: &mut dyn Frames) -> Option<Frame> {
        self.0
    }
}

#[test]
fn a_policy_from_outside_runs_and_its_mistakes_are_caught() {
    let outcome = |choice| {
        let trace = Trace::from_string("a b c b a", &ReadOptions::default())?;
        replay_policy(
            trace,
            "always",
            Box::new(Always(choice)),
            2,
            &with_steps(Plan::default()),
        )
    };
    assert_eq!(victims(&outcome(Some(Frame(0))).unwrap().results[0]), "a c");
    assert!(outcome(Some(Frame(2))).is_err() && outcome(None).is_err());
}
