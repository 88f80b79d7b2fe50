//! What the simulator can tell about references beyond A and D, which no hardware would.
//!
//! Last uses are always kept; the log of every reference only when asked for.

use crate::{Access, Frame, Page};

/// The last use of each frame since the record was last read. TLB ways hold the newest stamps;
/// they come here when the way is emptied or the record is read.
#[derive(Default)]
pub(crate) struct LastUses {
    pub(crate) read_at: u64,
    times: Vec<u64>,
    used: Vec<Frame>,
}

impl LastUses {
    #[inline]
    pub(crate) fn note(&mut self, frame: Frame, time: u64) {
        if time <= self.read_at {
            return;
        }
        if self.times.len() <= frame.index() {
            self.times.resize(frame.index() + 1, 0);
        }
        let last = &mut self.times[frame.index()];
        if *last <= self.read_at {
            self.used.push(frame);
        }
        *last = time.max(*last);
    }

    pub(crate) fn take(&mut self, now: u64, uses: &mut Vec<(u64, Frame)>) {
        uses.extend(
            self.used
                .drain(..)
                .map(|frame| (self.times[frame.index()], frame)),
        );
        self.read_at = now;
    }
}

/// References in a row to one page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// The time of the last of them.
    pub time: u64,
    /// How many there are.
    pub count: u64,
    /// The page.
    pub page: Page,
    /// Its frame, or `None` if the reference faulted.
    pub frame: Option<Frame>,
    /// Whether they write.
    pub write: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Logged {
    pub(crate) time: u64,
    pub(crate) page: Page,
    pub(crate) frame: Option<Frame>,
    pub(crate) access: Access,
}

impl Logged {
    /// Shows `visit` such references from after `from` until `to`, if there are any.
    #[inline(always)]
    fn report(self, from: u64, to: u64, visit: &mut impl FnMut(Run)) {
        if to > from {
            visit(Run {
                time: to,
                count: to - from,
                page: self.page,
                frame: self.frame,
                write: self.access == Access::Write,
            });
        }
    }
}

/// Every reference, in order. A fetch from the page of the fetch before it may be left out: a gap
/// in the times stands for such fetches.
#[derive(Default)]
pub(crate) struct ReferenceLog {
    pub(crate) entries: Vec<Logged>,
    read_at: u64,
    last_fetch: Option<Logged>,
}

impl ReferenceLog {
    #[inline]
    pub(crate) fn take(&mut self, now: u64, mut visit: impl FnMut(Run)) {
        for &logged in &self.entries {
            if let Some(fetch) = self.last_fetch {
                // Runs must not depend on which fetches were left out.
                if logged.access == Access::Execute
                    && (logged.page, logged.frame) == (fetch.page, fetch.frame)
                {
                    continue;
                }
                fetch.report(self.read_at, logged.time - 1, &mut visit);
            }
            self.read_at = self.read_at.max(logged.time - 1);
            if logged.access == Access::Execute {
                self.last_fetch = Some(logged);
            } else {
                // A hit may repeat the miss just before it, and then reports nothing.
                logged.report(self.read_at, logged.time, &mut visit);
                self.read_at = logged.time;
            }
        }
        if let Some(fetch) = self.last_fetch {
            fetch.report(self.read_at, now, &mut visit);
        }
        self.read_at = now;
        self.entries.clear();
    }
}
