//! Each command of `docs/experiments.md` shows what that page says it does.

use std::fs;

use serde_json::Value;

use crate::harness::{Finished, Scratch, repository};

const EXPERIMENTS: usize = 8;

fn page() -> String {
    let page = fs::read_to_string(repository().join("docs/experiments.md"));
    page.unwrap().replace("\r\n", "\n")
}

/// The arguments of the command under `heading`.
fn command(heading: &str) -> String {
    let page = page();
    let (_, section) = page.split_once(&format!("## {heading}\n")).unwrap();
    let (_, block) = section.split_once("```sh\npagelab ").unwrap();
    block.lines().next().unwrap().to_owned()
}

/// Runs a command, with `--json` added if it has none. Gives what it printed, and its runs.
fn perform(command: &str) -> (Finished, Vec<Value>) {
    let command = if command.contains("--json ") {
        command.to_owned()
    } else {
        command.replacen(' ', " --json runs.json ", 1)
    };
    let mut words = command.split(' ').skip_while(|&word| word != "--json");
    let scratch = Scratch::new();
    let finished = scratch.run(&command).succeeds();
    let stored = scratch.read(words.nth(1).unwrap());
    let runs = serde_json::Deserializer::from_str(&stored).into_iter();
    (finished, runs.map(Result::unwrap).collect())
}

fn figure(run: &Value, pointer: &str) -> f64 {
    let figure = run.pointer(pointer).and_then(Value::as_f64);
    figure.unwrap_or_else(|| panic!("no {pointer} in {run}"))
}

/// One figure of each run whose policy or allocation is `name`, in the order of the sweep.
fn series(runs: &[Value], name: &str, pointer: &str) -> Vec<f64> {
    let is_named = |spec: &Value| spec.as_str().unwrap().split(':').next() == Some(name);
    runs.iter()
        .filter(|run| is_named(&run["config"]["policy"]) || is_named(&run["config"]["alloc"]))
        .map(|run| figure(run, pointer))
        .collect()
}

const FAULTS: &str = "/faults/total";
const BYTES_MOVED: &str = "/disk/bytes_moved";

#[test]
fn every_experiment_has_one_command_and_a_test_below() {
    assert_eq!(page().matches("\n## ").count(), EXPERIMENTS);
    assert_eq!(page().matches("\npagelab ").count(), EXPERIMENTS);
}

#[test]
fn beladys_anomaly() {
    let (printed, runs) = perform(&command("Belady's anomaly"));
    let (fifo, lru) = (series(&runs, "fifo", FAULTS), series(&runs, "lru", FAULTS));
    assert!(fifo[11 - 8] > fifo[10 - 8], "{fifo:?}");
    assert!(lru.len() == 5 && lru.iter().rev().is_sorted(), "{lru:?}");
    let marked = printed.stdout.lines().find(|line| line.contains("Belady"));
    let marked: Vec<_> = marked.unwrap().split_whitespace().take(2).collect();
    assert_eq!(marked, ["fifo", "11"]);
}

#[test]
fn rows_against_columns() {
    let (printed, _) = perform(&command("Rows against columns"));
    for (function, faults) in [("by_rows", " 96 "), ("by_columns", " 49,152 ")] {
        let mut lines = printed.stderr.lines();
        let is_told = lines.any(|line| line.contains(function) && line.contains(faults));
        assert!(is_told, "{}", printed.stderr);
    }
}

#[test]
fn the_worst_case_of_lru() {
    let (_, runs) = perform(&command("The worst case of lru"));
    let [lru, mru, opt] = ["lru", "mru", "opt"].map(|policy| series(&runs, policy, FAULTS));
    // Beside the visits: the code once, and the stack at the start and at the end.
    assert_eq!(lru[0], 80.0 * 20.0 + 3.0);
    assert!(lru[1] < 100.0, "{lru:?}");
    assert!(mru[0] < lru[0] / 10.0, "{mru:?}");
    assert!((opt[0]..opt[0] * 1.25).contains(&mru[0]), "{mru:?} {opt:?}");
}

#[test]
fn what_the_dirty_bit_is_worth() {
    let command = command("What the dirty bit is worth");
    let reading = &perform(&command).1[0];
    let writing = &perform(&command.replace("read", "write")).1[0];
    assert!(figure(reading, "/evictions") > 1500.0);
    assert_eq!(reading["writebacks"], 80 + 1);
    assert_eq!(figure(reading, FAULTS), figure(writing, FAULTS));
    let ratio = figure(writing, BYTES_MOVED) / figure(reading, BYTES_MOVED);
    assert!((1.8..2.0).contains(&ratio), "{ratio}");
}

#[test]
fn page_size() {
    let (_, runs) = perform(&command("Page size"));
    let waste = "/memory/internal_fragmentation_bytes";
    let [faults, moved, misses, waste] =
        [FAULTS, BYTES_MOVED, "/tlb/misses", waste].map(|pointer| series(&runs, "clock", pointer));
    let (at_4k, at_64k, at_128k) = (0, 4, 5);
    for pair in faults[..=at_64k].windows(2) {
        assert!((0.45..0.55).contains(&(pair[1] / pair[0])), "{faults:?}");
    }
    assert!(faults[at_128k] > faults[at_64k], "{faults:?}");
    assert!(moved[at_128k] > 4.0 * moved[at_64k], "{moved:?}");
    assert!(misses[at_64k] < misses[at_4k] / 100.0, "{misses:?}");
    assert!(waste.is_sorted_by(|less, more| less < more), "{waste:?}");
}

#[test]
fn phase_changes() {
    let (printed, _) = perform(&command("Phase changes"));
    let stories = printed
        .stderr
        .lines()
        .filter(|line| line.contains(" fault, frame "));
    let times: Vec<u64> = stories
        .map(|line| line.split_whitespace().next().unwrap().replace(',', ""))
        .map(|time| time.parse().unwrap())
        .collect();
    let bursts = times.chunk_by(|earlier, later| later - earlier <= 5_000_000);
    let sizes: Vec<usize> = bursts.map(<[u64]>::len).collect();
    let (last_pass, phases) = sizes.split_last().unwrap();
    assert_eq!(phases.len(), 5, "{sizes:?}");
    assert!(
        phases.iter().all(|size| size.abs_diff(40) <= 4),
        "{sizes:?}"
    );
    assert!(*last_pass > 180, "{sizes:?}");
}

#[test]
fn global_against_local_replacement() {
    let (_, runs) = perform(&command("Global against local replacement"));
    let of = |alloc, pointer| series(&runs, alloc, pointer);
    let (small, large) = ("/processes/0/faults", "/processes/1/faults");
    let (scarce, ample) = (0, 1);
    for alloc in ["global", "equal"] {
        assert!(of(alloc, large)[scarce] >= 400.0 * 8.0);
    }
    assert_eq!(of("equal", small)[scarce], 24.0 + 2.0);
    assert!(of("global", small)[scarce] > 3.0 * 26.0);
    assert_eq!(of("global", "/evictions")[ample], 0.0);
    assert!(of("equal", large)[ample] > 400.0 + 2.0);
}

#[test]
fn thrashing_and_its_cure() {
    let (_, runs) = perform(&command("Thrashing and its cure"));
    let [global, ws] = ["global", "ws"].map(|alloc| series(&runs, alloc, "/cpu_utilization"));
    assert!(global[0] > 0.9 && global[7] < 0.1, "{global:?}");
    assert!(ws.iter().all(|&share| share > 0.9), "{ws:?}");
    assert!(series(&runs, "global", "/seconds")[7] > 10.0 * series(&runs, "ws", "/seconds")[7]);
    assert!(series(&runs, "ws", "/load/suspended_cycles")[7] > 0.0);
}
