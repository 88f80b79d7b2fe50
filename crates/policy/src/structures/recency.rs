//! Frames in order of last use.

use super::{List, Table};
use crate::{Departure, Frame};

/// The occupied frames in order of last use, with the time of each.
#[derive(Debug, Default)]
pub(crate) struct Recency {
    pub(crate) order: List,
    last_use: Table<u64>,
}

impl Recency {
    #[inline]
    pub(crate) fn touch(&mut self, frame: Frame, time: u64) {
        self.order.push(frame);
        self.last_use.set(frame, time);
    }

    pub(crate) fn last_use(&self, frame: Frame) -> u64 {
        self.last_use[frame]
    }

    /// Takes out the least recently used frame, if `leaves` gives a time for its last use.
    pub(crate) fn release(&mut self, leaves: impl Fn(u64) -> Option<u64>) -> Option<Departure> {
        let frame = self.order.oldest()?;
        let time = leaves(self.last_use[frame])?;
        self.order.remove(frame);
        Some(Departure { frame, time })
    }
}
