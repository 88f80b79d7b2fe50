//! Every failure ends here, as one line and exit status 2.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::CommandFactory;
use clap::error::ErrorKind;
use pagelab_report::safe;

use crate::commands::CommandLine;

const FAILED: u8 = 2;
/// What a shell reports of a program that SIGPIPE ended.
const READER_LEFT: u8 = 141;

/// Prints the error with its causes, outermost first.
pub(crate) fn report(error: &anyhow::Error) -> ExitCode {
    let mut line = String::new();
    for cause in error.chain() {
        if cause.downcast_ref().is_some_and(is_closed_pipe) {
            return ExitCode::from(READER_LEFT);
        }
        // Some errors quote their source themselves.
        let text = cause.to_string();
        if !line.contains(&text) {
            line += if line.is_empty() { "" } else { ": " };
            line += &text;
        }
    }
    fail(&line)
}

/// Prints help where that was asked for, and else clap's several paragraphs as one line.
pub(crate) fn report_usage(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        return match error.print() {
            Err(error) if !is_closed_pipe(&error) => fail(&format!("cannot print: {error}")),
            _ if error.use_stderr() => ExitCode::from(FAILED),
            _ => ExitCode::SUCCESS,
        };
    }
    let rendered = error.to_string();
    let mut parts: Vec<String> = (rendered.trim_start_matches("error: ").split("\n\n"))
        .filter(|part| !part.starts_with("Usage:") && !part.starts_with("For more information"))
        .map(|part| {
            let lines = part.lines().map(str::trim);
            let useful = lines.filter(|line| !line.starts_with("tip: to pass"));
            useful.collect::<Vec<_>>().join(" ").replace("tip: ", "")
        })
        .filter(|part| !part.is_empty())
        .collect();
    let command = std::env::args_os().nth(1);
    parts.push(
        match command.and_then(|name| CommandLine::command().find_subcommand(name).cloned()) {
            Some(command) => format!("see `pagelab {} --help`", command.get_name()),
            None => "see `pagelab --help`".to_owned(),
        },
    );
    fail(&parts.join("; "))
}

/// Whether the reader has gone, as `head` does once it has seen enough.
pub(crate) fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

fn fail(line: &str) -> ExitCode {
    // If standard error fails too, the status is all that is left to tell.
    let _ = writeln!(io::stderr(), "pagelab: {}", safe::terminal(line));
    ExitCode::from(FAILED)
}
