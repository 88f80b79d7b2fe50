//! Traces too long to be kept, and the limits.

use pagelab_trace::{Error, Plan, ReadOptions};

use crate::support::{Call, drifting_list, plan, record, run, try_replay, with_steps};

const LONG: u64 = 2_300_000;

#[test]
fn a_streamed_trace_gives_what_a_kept_one_does() {
    let list = drifting_list(LONG);
    let streamed = run(&list, &plan("clock,aging", &[900])).results;
    // Opt makes replay keep the whole trace.
    let kept = run(&list, &plan("clock,aging,opt", &[900])).results;
    for (streamed, kept) in streamed.iter().zip(kept) {
        assert_eq!((streamed.faults, streamed.opt_faults), (kept.faults, None));
    }
}

#[test]
fn one_line_can_hold_a_whole_trace_and_many_memories_can_share_it() {
    let line = "10 11 12 13 14 ".repeat(LONG as usize / 5);
    let sizes: Vec<usize> = (4..37).collect();
    let mut plan = plan("fifo", &sizes);
    plan.windows = vec![3];
    let outcome = run(line, &plan);
    assert_eq!(
        (
            outcome.results[0].faults,
            outcome.results[1].faults,
            outcome.pages
        ),
        (LONG, 5, 5)
    );
    let set = &outcome.working_sets[0];
    assert_eq!(set.sizes, vec![3; (LONG / set.stride) as usize]);
}

#[test]
fn a_tick_mark_that_comes_too_late_is_not_ignored() {
    let text = "1 2 ".repeat(LONG as usize / 2) + "| 3";
    let mut plan = plan("nfu", &[2]);
    let refusal = try_replay(&text, &ReadOptions::default(), &plan).unwrap_err();
    assert!(refusal.to_string().contains("--tick 0"), "{refusal}");
    plan.tick = Some(0);
    assert_eq!(run(&text, &plan).results[0].faults, 3);
}

#[test]
fn limits_are_refused_at_once() {
    let huge = record(&[Call::Reference {
        page: 1,
        write: false,
        count: 1 << 49,
    }]);
    let long = record(&[Call::Reference {
        page: 1,
        write: false,
        count: 1 << 30,
    }]);
    let mut many_windows = Plan::default();
    many_windows.windows = (1..=65).collect();
    for (bytes, plan) in [
        (&huge, plan("fifo", &[1])),
        (&long, with_steps(plan("fifo", &[1]))),
        (&long, plan("fifo,lru", &vec![1; 600_000])),
        (&long, many_windows),
    ] {
        assert!(matches!(
            try_replay(bytes, &ReadOptions::default(), &plan),
            Err(Error::Limit { .. })
        ));
    }
}

#[test]
fn an_endless_line_and_a_bomb_are_refused_early() {
    use std::io::{Cursor, Read, repeat};

    let mut member = Vec::new();
    flate2::read::GzEncoder::new(repeat(b'1').take(1 << 20), flate2::Compression::best())
        .read_to_end(&mut member)
        .unwrap();
    let four_gigabytes = Cursor::new(member.repeat(4096));
    for input in [
        Box::new(repeat(b'1')) as Box<dyn Read>,
        Box::new(four_gigabytes),
    ] {
        let error = pagelab_trace::Trace::open(input, &ReadOptions::default())
            .and_then(|trace| pagelab_trace::replay(trace, &plan("fifo", &[1])))
            .unwrap_err();
        assert!(error.to_string().contains("longer than"), "{error}");
    }
}
