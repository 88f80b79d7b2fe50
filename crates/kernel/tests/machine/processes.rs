//! Several processes in one memory.

use pagelab_kernel::Outcome;

use crate::assembler::*;
use crate::harness::{allocators, builder, finish, guest, pass, policies, settings};

fn statuses(outcome: &Outcome) -> Vec<u8> {
    outcome
        .processes
        .iter()
        .map(|process| process.exit_status.unwrap())
        .collect()
}

#[test]
fn twelve_processes_finish_in_five_frames() {
    for policy in policies() {
        for alloc in allocators() {
            let mut machine = settings(5, &policy);
            (machine.alloc, machine.copies) = (alloc.to_owned(), 12);
            assert_eq!(
                statuses(&pass(&machine, &guest("scan write 6 2 1"))),
                [0; 12],
                "{policy} under {alloc}"
            );
        }
    }
}

#[test]
fn a_hog_disturbs_its_neighbour_only_under_global_replacement() {
    let neighbours_faults = |alloc: &str, other: &str| {
        let mut machine = settings(64, "clock");
        (machine.alloc, machine.quantum) = (alloc.to_owned(), 20_000);
        let outcome = finish(builder(
            &machine,
            &[guest("phases 28 4 12 4000"), guest(other)],
        ));
        assert!(outcome.processes[0].ended_at < outcome.processes[1].ended_at);
        outcome.processes[0].faults
    };
    // All are the same file, so the neighbours share their code as well.
    let (modest, hog) = ("phases 8 10 8 4000", "phases 3000 3 3000 4000");
    assert_eq!(
        neighbours_faults("equal", hog),
        neighbours_faults("equal", modest)
    );
    assert!(neighbours_faults("global", hog) > neighbours_faults("global", modest));
}

#[test]
fn shares_follow_size_and_weight() {
    let major_faults = |alloc: &str, weights: &[u32]| {
        let mut machine = settings(64, "lru");
        (machine.alloc, machine.weights) = (alloc.to_owned(), weights.to_vec());
        finish(builder(
            &machine,
            &[guest("scan write 44 10"), guest("scan write 8 20000 1")],
        ))
        .processes[0]
            .major_faults
    };
    // 44 pages do not fit in half of 64 frames, but do in the share of a larger or weightier job.
    assert!(major_faults("equal", &[]) > 10);
    assert!(major_faults("proportional", &[]) <= 1);
    assert!(major_faults("priority", &[3, 1]) <= 1);
}

#[test]
fn copies_of_a_program_read_its_code_once() {
    let mut machine = settings(64, "clock");
    machine.copies = 5;
    let outcome = pass(&machine, &guest("touch"));
    assert_eq!(
        (
            outcome.disk.reads,
            outcome.faults.file,
            outcome.faults.reclaim
        ),
        (1, 1, 4)
    );
}

#[test]
fn one_process_runs_while_another_waits_for_the_disk() {
    let (pager, worker) = (guest("scan write 40 4 1"), guest("matrix rows 1 4000"));
    let mut machine = settings(32, "lru");
    machine.alloc = "equal".to_owned();
    let apart = pass(&machine, &pager).cycles.idle;
    let together = finish(builder(&machine, &[pager, worker]));
    assert!(together.load.switches > 10 && together.cycles.idle < apart);
}

#[test]
fn a_child_copies_only_the_pages_that_it_writes() {
    let mut code = Assembler::default();
    for page in 0..10 {
        code.store(DATA + page * PAGE, page);
    }
    code.fork(0, |child| {
        child
            .load(DATA + PAGE, 1)
            .store(DATA, 7)
            .store(DATA + 2 * PAGE, 7);
    });
    let outcome = pass(
        &settings(64, "clock"),
        &code.load(DATA, 0).store(DATA + 3 * PAGE, 8).link(),
    );
    // Two copies, and the parent's first write to a page that is its own again.
    assert_eq!(
        (outcome.faults.cow, outcome.memory.peak_frames),
        (3, 12 + 2)
    );
}

#[test]
fn when_swap_is_full_the_largest_process_is_killed_and_the_rest_go_on() {
    for policy in policies() {
        for alloc in allocators() {
            let mut machine = settings(32, &policy);
            (machine.alloc, machine.swap) = (alloc.to_owned(), 64 * PAGE);
            let outcome = finish(builder(
                &machine,
                &[
                    guest("scan write 12 20"),
                    guest("scan write 500 2"),
                    guest("hash 10 300"),
                ],
            ));
            assert_eq!(
                statuses(&outcome),
                [0, 128 + 9, 0],
                "{policy} under {alloc}"
            );
            assert!(
                outcome.notices[0].contains("swap is full")
                    && outcome.notices[0].contains("process 2"),
                "{:?}",
                outcome.notices
            );
        }
    }
}

#[test]
fn memory_and_swap_hold_their_sum() {
    let mut machine = settings(32, "clock");
    machine.swap = 32 * PAGE;
    pass(&machine, &guest("scan read 58 5"));
}

#[test]
fn opt_calls_itself_an_estimate_in_a_shared_pool() {
    let mut machine = settings(16, "opt");
    machine.copies = 2;
    assert!(pass(&machine, &guest("hash 20 500")).estimate.is_some());
}

#[test]
fn no_suspended_process_starves() {
    let mut machine = settings(5, "clock");
    // Slow instructions make the first job last for seconds.
    (machine.alloc, machine.cpu_costs.base) = ("equal".to_owned(), 1000);
    let outcome = finish(builder(
        &machine,
        &[guest("matrix rows 1 1500"), guest("touch")],
    ));
    assert!(
        outcome.processes[1].ended_at < outcome.processes[0].ended_at
            && outcome.load.suspensions == 1
    );
}

#[test]
fn greedy_admission_spirals_into_thrashing() {
    let mut machine = settings(100, "clock");
    (machine.alloc, machine.copies) = ("greedy".to_owned(), 6);
    let outcome = pass(&machine, &guest("hash 60 5000 1"));
    assert!(outcome.load.thrashed && outcome.load.suspensions == 0);
    // It began with one, and let the others in as the CPU idled.
    assert!(
        outcome.processes[0].suspended_cycles == 0 && outcome.processes[5].suspended_cycles > 0
    );
}
