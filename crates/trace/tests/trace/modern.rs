//! The policies beyond the textbook, against a peer and against paper.

use crate::support::{drifting_list, plan, run, stepped, victims};

#[test]
fn faults_agree_with_libcachesim() {
    // From libCacheSim 0.3.5 with its defaults, on this list, with the tolerance in thousandths.
    let list = drifting_list(20_000);
    for (policy, expected, tolerance) in [
        ("fifo", [17319, 13516, 7735], 0),
        ("lru", [16885, 12963, 7240], 0),
        ("clock:load-ref=0", [16709, 12800, 7162], 0),
        ("arc", [15611, 12321, 7338], 0),
        ("sieve", [15574, 12368, 8582], 0),
        ("2q", [15705, 12261, 7339], 0),
        ("s3-fifo", [15356, 12027, 7327], 3),
        ("lirs", [15503, 12240, 7292], 1),
        // Its paper's claim is that it comes close to LIRS.
        ("clock-pro", [15503, 12240, 7292], 10),
    ] {
        for (result, expected) in run(&list, &plan(policy, &[20, 100, 300]))
            .results
            .iter()
            .zip(expected)
        {
            assert!(
                result.faults.abs_diff(expected) * 1000 <= expected * tolerance,
                "{result:?}"
            );
        }
    }
}

#[test]
fn lirs_and_clock_pro_keep_most_of_a_loop_that_defeats_lru() {
    let laps: String = (0..50 * 110)
        .map(|time| format!("{} ", time % 110))
        .collect();
    let faults: Vec<_> = run(laps, &plan("lru,lirs,clock-pro", &[100]))
        .results
        .iter()
        .map(|result| result.faults)
        .collect();
    // After the first lap, lirs holds 99 pages for ever and faults on the other 11.
    assert_eq!(faults[..2], [5500, 110 + 49 * 11]);
    assert!(faults[2] < 5500 / 4, "{faults:?}");
}

#[test]
fn linux_activates_a_page_that_refaults_soon() {
    // At d, a scan finds R set everywhere, and evicts a on its second visit. b is then found in
    // use again and activated; c goes. It is back at once, and so is activated too.
    let result = stepped("a b c d b e c", "linux", 3);
    assert_eq!(victims(&result), "a c d");
    let notes = result.table.unwrap().steps.remove(6).frames;
    let notes: Vec<_> = notes
        .into_iter()
        .flatten()
        .map(|page| format!("{}={}", page.page, page.note.unwrap()))
        .collect();
    assert_eq!(notes, ["c=A:2", "b=A:1", "e=I:1"]);
}

#[test]
fn mglru_promotes_used_pages_and_evicts_the_oldest_generation() {
    // At d, two walks clear R and leave a, b and c in generation 0, with 2 the youngest. At e, b
    // has been used and is promoted; c goes. At f, a walk finds d and e used, which leaves b
    // the oldest.
    assert_eq!(victims(&stepped("a b c d b e f", "mglru", 3)), "a c b");
}
