//! Thrashing and its cure: eight jobs of 100 pages each, in half the memory that they need.

use crate::harness::{guest, pass, settings};

const JOBS: u32 = 8;
/// The data, a page of code and a page of stack.
const PAGES_A_JOB: u32 = 102;

fn thrashes_and_is_cured(command: &str) {
    let program = guest(command);
    for disk in ["hdd", "ssd"] {
        let mut machine = settings(JOBS * PAGES_A_JOB / 2, "clock");
        machine.disk = disk.parse().unwrap();
        let alone = pass(&machine, &program);
        assert!(!alone.load.thrashed && alone.load.thrashing_spans.is_empty());

        machine.copies = JOBS;
        let global = pass(&machine, &program);
        let rise = global.eat_ns / alone.eat_ns;
        println!(
            "{command} on {disk}: a job takes {:.3} s; global raises the access time {rise:.0}-fold",
            alone.seconds
        );
        let mut failures = Vec::new();
        for alloc in ["ws", "pff", "balanced"] {
            machine.alloc = alloc.to_owned();
            let cured = pass(&machine, &program);
            let slowdown = cured.seconds / (f64::from(JOBS) * alone.seconds);
            println!(
                "    {alloc}: {slowdown:.2} times one after another, {} suspensions",
                cured.load.suspensions
            );
            failures.extend((slowdown > 2.0).then_some(alloc));
        }
        assert!(rise >= 50.0 && global.load.thrashed && !global.load.thrashing_spans.is_empty());
        assert!(global.load.peak_working_sets > machine.frames.into());
        assert_eq!(failures, [""; 0]);
    }
}

#[test]
fn a_cyclic_sweep() {
    thrashes_and_is_cured("scan write 100 50");
}

#[test]
fn uniform_probes() {
    thrashes_and_is_cured("hash 100 30000 1");
}

#[test]
fn shifting_localities() {
    thrashes_and_is_cured("phases 100 4 90 6000");
}
