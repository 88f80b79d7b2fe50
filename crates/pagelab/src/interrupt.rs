//! Ctrl-C: the first asks the work to wind up, and a later one ends the process at once.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

/// What a shell reports of a program that SIGINT ended.
pub(crate) const STATUS: u8 = 130;
/// Some programs pass one Ctrl-C on twice, to the process and to its group.
const ECHO: Duration = Duration::from_millis(500);

static FIRST: OnceLock<Instant> = OnceLock::new();

/// From now on, Ctrl-C only makes [`requested`] true.
pub(crate) fn catch() -> Result<()> {
    ctrlc::set_handler(|| {
        if FIRST.get_or_init(Instant::now).elapsed() > ECHO {
            std::process::exit(STATUS.into());
        }
    })
    .context("cannot catch Ctrl-C")
}

pub(crate) fn requested() -> bool {
    FIRST.get().is_some()
}
