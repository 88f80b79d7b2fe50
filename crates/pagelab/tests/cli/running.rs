//! `pagelab run`: its summary, its JSON, its events and its exit status.

use serde_json::Value;

use crate::harness::{ENDLESS, Scratch, pagelab};

fn number(json: &Value, place: &str) -> u64 {
    json.pointer(place)
        .and_then(Value::as_u64)
        .unwrap_or_else(|| panic!("no {place} in {json}"))
}

#[test]
fn the_guest_has_standard_output_and_the_summary_the_figures() {
    let scratch = Scratch::new();
    let run = scratch
        .run("run --frames 64 --json out.json guest:matrix")
        .succeeds();
    assert!(
        run.stdout.contains("matrix") && !run.stdout.contains("TLB"),
        "{run:#?}"
    );
    let json = &scratch.json_lines("out.json")[0];
    let summary = run.stderr.replace(',', "");
    for place in [
        "/instructions",
        "/cycles/user",
        "/cycles/walk",
        "/cycles/kernel",
        "/cycles/idle",
        "/tlb/hits",
        "/tlb/misses",
        "/faults/total",
        "/faults/swap",
        "/evictions",
        "/writebacks",
    ] {
        let figure = number(json, place).to_string();
        assert!(
            summary.split_whitespace().any(|word| word == figure),
            "{place} in {summary}"
        );
    }
    assert!(summary.contains("(1 - p) × memory access + p × fault time"));
}

#[test]
fn the_verdict_tells_thrashing_from_starting_up() {
    let verdict = |frames| pagelab(&format!("run --frames {frames} guest:scan write 40 5")).stderr;
    assert!(verdict(16).contains("The run thrashed"));
    assert!(verdict(64).contains("Memory was ample"));
    let killed = pagelab("run --frames 16 --swap 0 guest:scan");
    assert_eq!(killed.status, Some(128 + 9));
    assert!(!killed.stderr.contains("ample"), "{killed:#?}");
}

#[test]
fn a_result_on_standard_output_follows_the_guests_output() {
    let run = pagelab("run -q --json - guest:matrix rows 8").succeeds();
    assert_eq!(run.last_json()["format"], 1);
    assert!(
        run.stdout.starts_with("matrix") && run.stderr.is_empty(),
        "{run:#?}"
    );
    let run = pagelab("run -q --events - guest:matrix rows 8").succeeds();
    assert!(
        run.stdout.starts_with('{') && run.stderr.contains("matrix"),
        "{run:#?}"
    );
    assert_eq!(pagelab("run -q guest:matrix rows 8").succeeds().stderr, "");
}

#[test]
fn all_after_the_program_is_the_guests() {
    let json = pagelab("run --json - guest:touch --frames 1 -- --help -v").last_json();
    assert_eq!(
        json["processes"][0]["command"],
        "guest:touch --frames 1 -- --help -v"
    );
    assert_eq!(json["config"]["frames"], 16_384);
}

#[test]
fn each_process_has_a_row() {
    let run =
        pagelab("run --copies 2 --also \"guest:touch '1 2' 3\" guest:matrix rows 8").succeeds();
    let rows: Vec<_> = run
        .stderr
        .lines()
        .skip_while(|line| !line.starts_with("pid"))
        .collect();
    assert_eq!(rows.len(), 1 + 3, "{run:#?}");
    assert!(rows[3].contains("guest:touch 1 2 3"));
}

#[test]
fn the_exit_status_says_how_the_guest_ended() {
    let crash = pagelab("run -q guest:crash null");
    assert_eq!(crash.status, Some(128 + 11));
    assert!(crash.stderr.contains("SIGSEGV"), "{crash:#?}");
    let cut = pagelab(&format!("run --max-instructions 1000 {ENDLESS}"));
    assert_eq!(cut.status, Some(124));
    assert!(cut.stderr.contains("Stopped by --max-instructions"));
}

#[test]
fn every_fault_has_a_story_and_an_event() {
    let scratch = Scratch::new();
    let arguments =
        "run -qv --frames 5 --events events.jsonl --json out.json guest:touch 1* 2* 3* 4* 5* 6* 1";
    let stories = scratch.run(arguments).succeeds().stderr;
    let json = &scratch.json_lines("out.json")[0];
    let events = scratch.json_lines("events.jsonl");
    assert!(events.iter().all(|event| event["format"] == 1));
    let faults: Vec<_> = events
        .iter()
        .filter(|event| event["event"] == "fault")
        .collect();
    assert_eq!(faults.len() as u64, number(json, "/faults/total"));
    assert_eq!(stories.matches(" fault, ").count(), faults.len());
    let last_swap = faults
        .iter()
        .rfind(|fault| fault["kind"] == "swap")
        .unwrap();
    assert!(stories.contains(&format!("of {:#x} (", number(last_swap, "/address"))));
    assert!(stories.contains("(dirty, written back), waits"));
}

#[test]
fn unusable_programs_are_refused() {
    let scratch = Scratch::new();
    scratch.write("notes.txt", "hello\n");
    scratch.run("run notes.txt").is_refused("notes.txt");
    scratch.run("run absent").is_refused("absent");
    scratch.run("run guest:matrx").is_refused("matrix");
    scratch
        .run("run --also '' guest:matrix")
        .is_refused("name a program");
    scratch
        .run("run --env X guest:matrix")
        .is_refused("NAME=value");
    scratch.run("run --frames 8").is_refused("PROGRAM");
}

#[test]
fn guest_text_cannot_steer_the_terminal() {
    let run = pagelab("run -v guest:touch '\x1b[2J\x07'");
    assert!(!run.stderr.contains(['\x1b', '\x07']), "{run:#?}");
    let escaped = run.stderr.matches(r"\u{1b}[2J").count();
    assert_eq!(escaped, 3, "the story, the heading and the row: {run:#?}");
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_the_summary_so_far() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    use crate::harness::Finished;

    let scratch = Scratch::new();
    let mut command = scratch.command(&format!("run -v --json out.json {ENDLESS}"));
    let mut child = command
        .stderr(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert!(lines.any(|line| line.contains(" fault, ")));
    assert!(
        Command::new("kill")
            .args(["-INT", &child.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
    assert!(
        lines
            .collect::<String>()
            .contains("Interrupted: these are the figures")
    );
    assert_eq!(
        Finished::from(child.wait_with_output().unwrap()).status,
        Some(130)
    );
    assert_eq!(scratch.json_lines("out.json")[0]["ending"], "interrupted");
}

#[cfg(target_os = "linux")]
#[test]
fn a_guest_whose_swap_outgrows_the_host_is_killed() {
    for flags in ["--frames 64", "--frames 64 --free-pool 8:16"] {
        let script = format!("$0 run {flags} guest:scan write 500000 1 1");
        let run = Scratch::new().run_in_kilobytes(400_000, &script);
        assert!(
            run.stderr.contains("the host has no memory"),
            "{}",
            run.stderr
        );
        assert_eq!(run.status, Some(128 + 9));
    }
}
