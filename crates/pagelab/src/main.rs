//! The `pagelab` command.

mod commands;
mod failure;
#[allow(dead_code)]
mod output;
#[allow(dead_code)]
mod values;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::CommandLine;

fn main() -> ExitCode {
    match CommandLine::try_parse() {
        Ok(command_line) => command_line
            .execute()
            .unwrap_or_else(|error| failure::report(&error)),
        Err(error) => failure::report_usage(&error),
    }
}
