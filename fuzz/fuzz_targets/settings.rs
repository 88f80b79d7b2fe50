//! Any text as a settings file. What is accepted must print as itself, and run.

#![no_main]
#![allow(dead_code, reason = "each target uses a part of the shared files")]

#[path = "../../crates/kernel/tests/machine/assembler.rs"]
mod assembler;
#[path = "../../crates/kernel/tests/machine/noise.rs"]
mod noise;

// The command is no library, so its reader is compiled in here.
#[path = "../../crates/pagelab/src/machine/draft.rs"]
mod draft;
#[path = "../../crates/pagelab/src/machine/file.rs"]
mod file;
#[path = "../../crates/pagelab/src/values.rs"]
mod values;

use pagelab_kernel::{Program, Settings, Streams};

/// The flags only lend their help to a printed file.
#[derive(clap::Args)]
struct MachineFlags {}

fn parse(text: &str) -> anyhow::Result<Settings> {
    let mut draft = draft::Draft::new()?;
    file::apply_text(text, &mut draft)?;
    draft.finish()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(mut settings) = parse(text) else {
        return;
    };
    assert_eq!(parse(&file::to_toml(&settings).unwrap()).unwrap(), settings);
    settings.max_instructions = Some(settings.max_instructions.unwrap_or(u64::MAX).min(2000));
    settings.copies = settings.copies.min(8);
    let program = Program::new("guest:scan").with_arguments(["write", "12"]);
    noise::survive(&settings, &program, Streams::discarded());
});
