//! `pagelab guests`: the built-in programs.

use std::process::ExitCode;

use anyhow::Result;
use console::style;

use crate::output;

pub(super) fn execute() -> Result<ExitCode> {
    let mut text = String::new();
    for guest in pagelab_kernel::guests() {
        let name = style(format!("guest:{}", guest.name)).bold();
        let arguments = guest.usage.trim_start_matches(guest.name);
        text += &format!("{name}{arguments}\n    {}\n", guest.summary);
    }
    output::print(text + "\nTry: pagelab run --frames 64 guest:matrix columns\n")?;
    Ok(ExitCode::SUCCESS)
}
