//! `pagelab watch` in a real terminal. It needs tmux, so only `make check-watch` runs it.

#![cfg(unix)]

#[allow(dead_code, reason = "only taking and giving back are tried here")]
#[path = "../../src/commands/watch/screen.rs"]
mod screen;
mod tmux;

use tmux::Tmux;

const PAGELAB: &str = env!("CARGO_BIN_EXE_pagelab");
const ENDLESS: &str = "--frames 48 --copies 2 guest:scan write 20 1000000000";

fn watch(arguments: &str) -> Tmux {
    let tmux = Tmux::start(&format!("'{PAGELAB}' watch {arguments}"));
    tmux.shows("q quit");
    tmux
}

#[test]
fn a_fault_is_stepped_through_and_the_run_ends_in_its_summary() {
    let tmux = watch("--paused --frames 4 --policy lru guest:touch");
    for panel in ["Frames", "TLB", "Processes", "Disk", "Access time"] {
        tmux.shows(panel);
    }
    // The stack for the arguments, and then the code.
    let stack = ["trap", "check", "frame", "fill", "map", "restart"];
    let code = ["trap", "check", "frame", "read", "map", "restart"];
    for stage in stack.into_iter().chain(code) {
        tmux.press("s");
        tmux.shows(&format!("[{stage}]"));
    }
    tmux.press("f");
    tmux.shows("[trap]");
    tmux.press("Space");
    tmux.shows("ENDED");
    // The textbook's twelve, and one each for the code and the stack.
    tmux.shows("14 faults");
    tmux.press("q");
    tmux.is_restored_with_status(0);
    tmux.shows("touch: ok");
    tmux.shows("Page faults   14");
}

#[test]
fn keys_pause_and_change_the_speed() {
    let tmux = watch(ENDLESS);
    for (key, state) in [
        ("+", "RUNNING, 1,000,000/s"),
        ("Space", "PAUSED, 1,000,000/s"),
        ("-", "PAUSED, 100,000/s"),
        ("?", "a frame: the hand"),
        ("Escape", "Processes"),
    ] {
        tmux.press(key);
        tmux.shows(state);
    }
}

#[test]
fn it_survives_every_resize() {
    let tmux = watch(ENDLESS);
    for (width, height, phrase) in [
        ("30", "6", "Too small"),
        ("200", "60", "Processes"),
        ("1", "1", "T"),
        ("80", "24", "Processes"),
    ] {
        tmux.resize(width, height);
        tmux.shows(phrase);
    }
    tmux.press("q");
    tmux.is_restored_with_status(130);
}

#[test]
fn ctrl_c_and_signals_restore_the_terminal() {
    let tmux = watch(&format!("--speed full {ENDLESS}"));
    tmux.press("C-c");
    tmux.is_restored_with_status(130);
    for (signal, status) in [("HUP", 129), ("INT", 130), ("QUIT", 131), ("TERM", 143)] {
        let tmux = watch(&format!("--paused {ENDLESS}"));
        tmux.signal(signal);
        tmux.is_restored_with_status(status);
    }
}

#[test]
fn closing_the_terminal_ends_it() {
    for pause in ["", "--paused"] {
        let tmux = watch(&format!("{pause} {ENDLESS}"));
        // The shell above it ignores the hang-up, so no signal tells it: it must notice by itself.
        tmux.run(&["new-window", "sleep 60", ";", "kill-window", "-t", ":0"]);
        let status = tmux.file("status");
        assert!(["2", "129"].contains(&status.as_str()), "{status}");
    }
}

#[test]
fn errors_and_panics_restore_the_terminal_and_stay_readable() {
    let this = std::env::current_exe().unwrap();
    for name in ["an_error", "a_panic"] {
        let command = format!("'{}' --ignored --nocapture victim::{name}", this.display());
        let tmux = Tmux::start(&command);
        tmux.is_restored_with_status(101);
        tmux.shows("on purpose");
    }
}

/// Nothing that a user can do should make `watch` panic, so these stand in for it.
mod victim {
    use super::screen::Screen;

    fn taken() -> Screen {
        let mut screen = Screen::enter().unwrap();
        screen.draw(|_| {}).unwrap();
        screen
    }

    #[test]
    #[ignore = "another test runs it, in tmux"]
    fn an_error() -> Result<(), &'static str> {
        let _screen = taken();
        Err("on purpose")
    }

    #[test]
    #[ignore = "another test runs it, in tmux"]
    fn a_panic() {
        let _screen = taken();
        panic!("on purpose");
    }
}

#[test]
fn no_color_is_honoured() {
    for (environment, has_colour) in [("", true), ("NO_COLOR=1", false)] {
        let tmux = Tmux::start(&format!("env {environment} '{PAGELAB}' watch {ENDLESS}"));
        tmux.shows("2RD");
        let screen = tmux.run(&["capture-pane", "-p", "-e"]);
        assert_eq!(screen.contains("48;5;"), has_colour, "{screen}");
    }
}

#[test]
fn what_cannot_be_watched_is_refused_in_plain_sight() {
    for (command, cause) in [
        ("'{}' watch guest:touch > file", "needs a terminal"),
        ("env TERM=dumb '{}' watch guest:touch", "TERM is dumb"),
        ("'{}' watch ./missing", "missing"),
    ] {
        let tmux = Tmux::start(&command.replace("{}", PAGELAB));
        tmux.is_restored_with_status(2);
        tmux.shows(cause);
    }
}

#[test]
fn keys_work_while_standard_input_is_the_guests() {
    let tmux = watch("guest:touch < /dev/null");
    tmux.shows("ENDED");
    tmux.press("q");
    tmux.is_restored_with_status(0);
}
