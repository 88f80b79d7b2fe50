//! The end of what the guest has printed, as text that cannot steer the terminal.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pagelab_report::{number, safe};

const MAX_KEPT_BYTES: usize = 1 << 20;
/// More than any panel has room for.
const SHOWN_BYTES: usize = 16 << 10;

#[derive(Default)]
struct Kept {
    bytes: VecDeque<u8>,
    dropped: u64,
}

/// Clones share the bytes.
#[derive(Clone, Default)]
pub(super) struct GuestOutput(Arc<Mutex<Kept>>);

impl GuestOutput {
    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn lines_of_last(&self, bytes: usize) -> Vec<String> {
        let kept = self.kept();
        let from = kept.bytes.len().saturating_sub(bytes);
        let tail: Vec<u8> = kept.bytes.range(from..).copied().collect();
        String::from_utf8_lossy(&tail)
            .lines()
            .map(|line| safe::terminal(&line.replace('\t', "    ")))
            .collect()
    }

    pub(super) fn last_lines(&self) -> Vec<String> {
        self.lines_of_last(SHOWN_BYTES)
    }

    /// All that is kept, in whole lines.
    pub(super) fn transcript(&self) -> String {
        let dropped = self.kept().dropped;
        let gap = (dropped > 0)
            .then(|| format!("[{} left out]", number::counted(dropped, "earlier byte")));
        let lines = gap.into_iter().chain(self.lines_of_last(MAX_KEPT_BYTES));
        lines.map(|line| line + "\n").collect()
    }
}

impl Write for GuestOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut kept = self.kept();
        kept.bytes.extend(bytes);
        let excess = kept.bytes.len().saturating_sub(MAX_KEPT_BYTES);
        kept.bytes.drain(..excess);
        kept.dropped += excess as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
