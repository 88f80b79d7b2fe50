//! Lets the hand skip the frames at which it would do nothing: those with R clear that are not old.
//!
//! It changes no choice. It needs one clock for all pages and word of each hit, which replay has
//! and hardware has not; on the machine the hand really goes round, and is charged for it.

use std::collections::BTreeSet;

use crate::Frame;
use crate::structures::FrameSet;

#[derive(Default)]
pub(super) struct Shortcut {
    maybe_referenced: FrameSet,
    young_by_stamp: BTreeSet<(u64, Frame)>,
    old: FrameSet,
    old_and_maybe_clean: FrameSet,
}

impl Shortcut {
    pub(super) fn loaded(&mut self, frame: Frame, stamp: u64) {
        self.young_by_stamp.insert((stamp, frame));
        self.used(frame);
    }

    pub(super) fn used(&mut self, frame: Frame) {
        self.maybe_referenced.insert(frame);
    }

    pub(super) fn removed(&mut self, frame: Frame, stamp: u64) {
        self.maybe_referenced.remove(frame);
        self.young_by_stamp.remove(&(stamp, frame));
        self.old.remove(frame);
        self.old_and_maybe_clean.remove(frame);
    }

    /// R has been cleared, and the stamp may have changed.
    pub(super) fn sampled(&mut self, frame: Frame, before: u64, after: u64) {
        self.maybe_referenced.remove(frame);
        if before != after {
            self.removed(frame, before);
            self.young_by_stamp.insert((after, frame));
        }
    }

    pub(super) fn passed_old(&mut self, frame: Frame, dirty: bool) {
        if dirty {
            self.old_and_maybe_clean.remove(frame);
        } else {
            self.old_and_maybe_clean.insert(frame);
        }
    }

    /// Pages stamped before `horizon` are old from now on.
    pub(super) fn grow_old(&mut self, horizon: u64) {
        while let Some(&(stamp, frame)) = self.young_by_stamp.first()
            && stamp < horizon
        {
            self.young_by_stamp.pop_first();
            self.old.insert(frame);
            self.old_and_maybe_clean.insert(frame);
        }
    }

    /// The lowest frame from `from` up at which the hand may have something to do.
    pub(super) fn first_stop(&self, from: usize, dirty_too: bool) -> Option<Frame> {
        let old = if dirty_too {
            &self.old
        } else {
            &self.old_and_maybe_clean
        };
        old.first_from(from)
            .into_iter()
            .chain(self.maybe_referenced.first_from(from))
            .min()
    }

    /// The page with the earliest stamp; among equals, the first met going round from `hand`.
    pub(super) fn earliest(&self, hand: usize) -> Option<Frame> {
        let &(stamp, lowest) = self.young_by_stamp.first()?;
        let mut ahead = self
            .young_by_stamp
            .range((stamp, Frame(hand as u32))..=(stamp, Frame(u32::MAX)));
        Some(ahead.next().map_or(lowest, |&(_, frame)| frame))
    }
}
