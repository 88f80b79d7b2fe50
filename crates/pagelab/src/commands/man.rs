//! `pagelab man`: the manual pages, made from the same text as `--help`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Args, CommandFactory};

use super::CommandLine;
use crate::output;

const EXAMPLES: &str = "\
Examples:
  pagelab man | man -l -
  pagelab man --into ~/.local/share/man/man1";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Flags {
    /// Write pagelab.1 and a page for each command into this folder
    #[arg(long, value_name = "DIR")]
    into: Option<PathBuf>,
}

pub(super) fn execute(flags: &Flags) -> Result<ExitCode> {
    let command = CommandLine::command();
    if let Some(folder) = &flags.into {
        std::fs::create_dir_all(folder)
            .and_then(|()| clap_mangen::generate_to(command, folder))
            .with_context(|| format!("cannot write the manual pages into {}", folder.display()))?;
    } else {
        let mut page = Vec::new();
        clap_mangen::Man::new(command).render(&mut page)?;
        output::print(String::from_utf8_lossy(&page))?;
    }
    Ok(ExitCode::SUCCESS)
}
