//! `pagelab completions`: a script for the user's shell.

use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::CommandLine;
use crate::output;

const EXAMPLES: &str = "\
Examples:
  mkdir -p ~/.local/share/bash-completion/completions ~/.config/fish/completions
  pagelab completions bash > ~/.local/share/bash-completion/completions/pagelab
  pagelab completions fish > ~/.config/fish/completions/pagelab.fish";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Flags {
    /// The shell that will read the script
    shell: Shell,
}

pub(super) fn execute(flags: &Flags) -> Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(
        flags.shell,
        &mut CommandLine::command(),
        "pagelab",
        &mut script,
    );
    output::print(String::from_utf8_lossy(&script))?;
    Ok(ExitCode::SUCCESS)
}
