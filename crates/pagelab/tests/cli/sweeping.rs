//! `pagelab sweep` and `pagelab merge`.

use std::fs::{self, File};
use std::process::Stdio;
use std::time::{Duration, SystemTime};

use crate::harness::{Finished, Scratch, pagelab, saved_on_windows};

/// Twelve quick runs.
const SWEEP: &str = "--frames 8..32:8 --policy lru,aging:bits=16,wsclock guest:scan write 20 3";
const STORED: &str = include_str!("fixtures/sweep-1.jsonl");

fn sweep(scratch: &Scratch, flags: &str) -> Finished {
    scratch.run(&format!("sweep {flags} {SWEEP}"))
}

/// A folder in which `whole` holds the sweep's JSON.
fn with_whole() -> (Scratch, String) {
    let scratch = Scratch::new();
    sweep(&scratch, "--json whole --csv whole.csv -j 1").succeeds();
    let whole = scratch.read("whole");
    (scratch, whole)
}

#[test]
fn each_line_is_what_run_gives() {
    let (scratch, _) = with_whole();
    let mut lines = scratch.json_lines("whole");
    assert_eq!(lines.len(), 12);
    let position = lines[5].as_object_mut().unwrap().remove("sweep").unwrap();
    assert_eq!(
        position["point"],
        serde_json::json!({"policy": "aging:bits=16", "frames": 16})
    );
    let alone =
        scratch.run("run --json - --frames 16 --policy aging:bits=16 guest:scan write 20 3");
    assert_eq!(lines[5], alone.last_json());
}

#[test]
fn threads_change_no_byte() {
    let (scratch, whole) = with_whole();
    sweep(&scratch, "--json many -j 7").succeeds();
    assert_eq!(scratch.read("many"), whole);
    assert_eq!(sweep(&scratch, "--json - -j 7").succeeds().stdout, whole);
}

#[test]
fn the_knee_is_where_the_pages_first_fit() {
    // The scan needs its 20 pages, one of code and one of stack.
    let text = pagelab("sweep --frames 8..40:8 --policy lru guest:scan write 20 50")
        .succeeds()
        .stdout;
    assert!(text.contains("The knee is at frames 24"), "{text}");
    assert!(text.contains("Effective access time (log scale)") && text.contains("^ knee"));
}

#[test]
fn the_demo_rises_collapses_and_is_cured() {
    let read = |name| std::fs::read_to_string(crate::harness::repository().join(name)).unwrap();
    let makefile = read("Makefile");
    let variable = |name| {
        makefile
            .lines()
            .find_map(|line| line.strip_prefix(name))
            .unwrap()
    };
    let (flags, guest) = (variable("DEMO = "), variable("DEMO_GUEST = "));
    assert!(read("docs/sweeps.md").contains(&format!("pagelab {flags} {guest}")));

    let scratch = Scratch::new();
    let flags = flags.replace("1..12", "1,4,12");
    scratch
        .run(&format!("{flags} --json demo {guest}"))
        .succeeds();
    let runs = scratch.json_lines("demo");
    let busy: Vec<_> = runs
        .iter()
        .map(|run| run["cpu_utilization"].as_f64().unwrap())
        .collect();
    let [alone, few, many, _, few_controlled, many_controlled] = busy[..] else {
        panic!("{busy:?}")
    };
    assert!(few > 1.2 * alone && many < few / 3.0, "{busy:?}");
    assert!(
        many_controlled > 0.9 * few_controlled && many_controlled > 3.0 * many,
        "{busy:?}"
    );
}

#[test]
fn merged_shards_equal_the_whole() {
    let (scratch, whole) = with_whole();
    for shard in 1..=5 {
        sweep(&scratch, &format!("--shard {shard}/5 --json {shard}")).succeeds();
    }
    let merged = scratch
        .run("merge 4 2 5 1 3 2 --json merged --csv merged.csv")
        .succeeds();
    assert_eq!(scratch.read("merged"), whole);
    assert_eq!(scratch.read("merged.csv"), scratch.read("whole.csv"));
    assert_eq!(merged.stdout, sweep(&scratch, "").stdout);

    scratch
        .run("merge 1 2 3 4")
        .is_refused("lack 2 of the sweep's 12 runs");
    scratch.run("merge 1 2 3 4 --partial").succeeds();
    scratch
        .run("merge 1 2 3 4 5 --json 3")
        .is_refused("an input");
    sweep(&scratch, "--seed 1 --shard 5/5 --json 5").succeeds();
    scratch.run("merge 1 2 3 4 5").is_refused("another sweep");
    sweep(&scratch, "--shard 13/13 --json empty").succeeds();
    assert_eq!(scratch.read("empty"), "");
}

#[test]
fn resuming_survives_a_cut_anywhere() {
    let (scratch, whole) = with_whole();
    let line = whole.find('\n').unwrap();
    for (cut, kept) in [
        (0, 0),
        (4, 0),
        (line, 1),
        (line + 1, 1),
        (line + 99, 1),
        (whole.len(), 12),
    ] {
        scratch.write("cut", &whole[..cut]);
        let resumed = sweep(&scratch, "--json cut --resume").succeeds();
        assert!(
            resumed.stderr.contains(&format!(" {kept} of 12 runs")),
            "{resumed:#?}"
        );
        assert_eq!(scratch.read("cut"), whole);
    }
}

#[test]
fn resuming_refuses_what_is_not_this_sweep() {
    let (scratch, whole) = with_whole();
    for other in ["--disk hdd", "--env A=1", "--also guest:touch"] {
        sweep(&scratch, &format!("--json whole --resume {other}")).is_refused("other settings");
    }
    scratch
        .run(&format!("sweep --json whole --resume {SWEEP} 64"))
        .is_refused("other settings");
    assert_eq!(scratch.read("whole"), whole);
    scratch.write("thesis", "my only copy");
    sweep(&scratch, "--json thesis --resume").is_refused("line 1");
    sweep(&scratch, "--json - --resume").is_refused("needs a file");
}

#[test]
fn resuming_refuses_a_changed_program_or_named_file() {
    let guests = pagelab_kernel::guests();
    for (changed, command) in [
        ("program", "./program"),
        ("root/usr/bin/tool", "--sysroot root tool"),
        ("root/usr/bin/tool", "--sysroot root /usr/bin/tool"),
        ("data", "./program data"),
        ("data", "--also './program --in=data' guest:touch"),
    ] {
        let scratch = Scratch::new();
        fs::create_dir_all(scratch.path("root/usr/bin")).unwrap();
        for name in ["program", "root/usr/bin/tool", "data"] {
            scratch.write(name, guests[0].elf);
        }
        let arguments = format!("sweep --max-instructions 9 --json own --resume {command}");
        scratch.run(&arguments).succeeds();
        scratch.run(&arguments).succeeds();
        scratch.write(changed, guests[1].elf);
        scratch.run(&arguments).is_refused("programs, files");
    }
}

#[test]
fn runs_stored_without_a_fingerprint_of_files_are_resumed() {
    let scratch = Scratch::new();
    scratch.write("program", pagelab_kernel::guests()[0].elf);
    scratch.write("data", "one");
    let arguments = "sweep --frames 8,9 --max-instructions 9 --json own --resume ./program data";
    scratch.run(arguments).succeeds();
    let mut first = scratch.json_lines("own").remove(0);
    assert!(
        first["sweep"]
            .as_object_mut()
            .unwrap()
            .remove("files")
            .is_some()
    );
    scratch.write("own", format!("{first}\n"));
    // The id alone decides now, and it leaves out the files that arguments name.
    scratch.write("data", "two");
    let resumed = scratch.run(arguments).succeeds();
    assert!(resumed.stderr.contains(" 1 of 2 runs"), "{resumed:#?}");
    assert_eq!(scratch.json_lines("own").len(), 2);
    scratch.write("data", "three");
    scratch.run(arguments).is_refused("programs, files");
}

#[test]
fn resuming_warns_of_a_newer_standard_input() {
    let (scratch, _) = with_whole();
    let minute = Duration::from_secs(60);
    for (date, warns) in [
        (SystemTime::now() - minute, false),
        (SystemTime::now() + minute, true),
    ] {
        let input = File::create(scratch.path("input")).unwrap();
        input.set_modified(date).unwrap();
        let mut command = scratch.command(&format!("sweep --json whole --resume {SWEEP}"));
        let resumed = Finished::from(command.stdin(input).output().unwrap()).succeeds();
        assert_eq!(resumed.stderr.contains("input has changed"), warns);
    }
}

#[test]
fn a_sweep_saved_on_windows_is_read() {
    let (scratch, whole) = with_whole();
    for bytes in saved_on_windows(&whole) {
        scratch.write("saved", bytes);
        assert_eq!(scratch.run("merge saved --json -").succeeds().stdout, whole);
    }
}

#[test]
fn whole_runs_are_never_taken_for_a_torn_line() {
    let (scratch, whole) = with_whole();
    scratch.write("joined", whole.replace('\n', "\r"));
    sweep(&scratch, "--json joined --resume").is_refused("line 1");
}

#[test]
fn a_killed_sweep_keeps_its_runs_and_the_old_file() {
    let scratch = Scratch::new();
    scratch.write("out", "an earlier result");
    let arguments = "sweep -j 1 --vary max_instructions=9,40000000 --json out --resume guest:scan read 8 999999";
    let mut command = scratch.command(&arguments.replace("--resume", ""));
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    let has_a_run =
        || fs::read(scratch.path("out.partial")).is_ok_and(|text| text.ends_with(b"\n"));
    while !has_a_run() {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(scratch.read("out"), "an earlier result");

    assert!(
        scratch
            .run(arguments)
            .succeeds()
            .stderr
            .contains("1 of 2 runs")
    );
    assert_eq!(scratch.json_lines("out").len(), 2);
    assert!(!scratch.path("out.partial").exists());
}

#[test]
fn bad_sweeps_are_refused_before_they_start() {
    for (flags, cause) in [
        ("--frames 8,3", "in the run with frames 3: too few frames"),
        ("--policy lru,clok", "clock"),
        ("--frames 4..1000 --copies 1..1000", "at most 100,000 runs"),
        // The size is judged before any value, as that takes long.
        (
            "--policy lru --vary copies=1..1000,5000000000 --frames 4..1000",
            "at most 100,000 runs",
        ),
        ("--frames 4..99999999999", "at most 1,000,000 values"),
        ("--frames 8 --vary frames=4,5", "a list already"),
        ("--shard 0/2", "from 1 to N"),
        ("--resume", "--json"),
    ] {
        pagelab(&format!("sweep {flags} guest:touch")).is_refused(cause);
    }
}

#[test]
fn a_version_1_sweep_opens_and_a_newer_one_does_not() {
    let scratch = Scratch::new();
    scratch.write("old", STORED);
    let text = scratch.run("merge old --csv old.csv").succeeds().stdout;
    let rows: Vec<_> = text.lines().collect();
    assert!(
        rows[2].ends_with("<- Belady's anomaly") && rows[3].ends_with("<- knee"),
        "{text}"
    );
    assert!(
        scratch
            .read("old.csv")
            .contains(r#","'=SUM(A1),""\u{1b}","#)
    );
    scratch.write("new", STORED.replace("\"format\":1", "\"format\":2"));
    scratch.run("merge new").is_refused("upgrade pagelab");
}

#[test]
fn colour_follows_the_environment() {
    let scratch = Scratch::new();
    scratch.write("old", STORED);
    let is_coloured = |variables: &[(&str, &str)]| {
        let mut command = scratch.command("merge old");
        command
            .env_remove("NO_COLOR")
            .envs(variables.iter().copied());
        command.output().unwrap().stdout.contains(&0x1b)
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&[("CLICOLOR_FORCE", "1")]));
    assert!(!is_coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}
