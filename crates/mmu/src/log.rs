//! The log of every reference, which is kept only when asked for.

use crate::address::BASE_PAGE_SHIFT;
use crate::{Access, Frame, Location, Page, PageSize, VirtAddr};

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

/// The `part` of a reference that faulted.
const NOWHERE: u32 = u32::MAX;

/// A reference, as the fast engine has it at hand.
#[derive(Clone, Copy)]
pub(crate) struct Logged {
    time: u64,
    address: VirtAddr,
    part: u32,
    access: Access,
}

impl Logged {
    #[inline(always)]
    pub(crate) fn new(
        time: u64,
        address: VirtAddr,
        access: Access,
        location: Option<Location>,
    ) -> Self {
        let part = location.map_or(NOWHERE, |location| location.part as u32);
        Self {
            time,
            address,
            part,
            access,
        }
    }

    /// Just this reference.
    #[inline(always)]
    fn run(self, size: PageSize) -> Run {
        let frame = Frame(self.part >> (size.shift - BASE_PAGE_SHIFT));
        Run {
            time: self.time,
            count: 1,
            page: size.page_of(self.address),
            frame: (self.part != NOWHERE).then_some(frame),
            write: self.access == Access::Write,
        }
    }
}

/// Every reference, in order. A fetch from the page of the fetch before it may be left out: a gap
/// in the times stands for such fetches.
#[derive(Default)]
pub(crate) struct ReferenceLog {
    pub(crate) entries: Vec<Logged>,
    read_at: u64,
    last_fetch: Option<Run>,
}

impl ReferenceLog {
    #[inline]
    pub(crate) fn take(&mut self, now: u64, size: PageSize, mut visit: impl FnMut(Run)) {
        let (mut read_at, mut last_fetch) = (self.read_at, self.last_fetch);
        let fetches = |fetch: Option<Run>, after: u64, time: u64| {
            let count = time.checked_sub(after).filter(|&count| count > 0)?;
            Some(Run {
                time,
                count,
                ..fetch?
            })
        };
        for logged in &self.entries {
            let (run, is_fetch) = (logged.run(size), logged.access == Access::Execute);
            // Runs must not depend on which fetches were left out, nor on a hit that repeats a miss.
            let is_same = |fetch: Run| (fetch.page, fetch.frame) == (run.page, run.frame);
            let is_known = if is_fetch {
                last_fetch.is_some_and(is_same)
            } else {
                run.time <= read_at
            };
            if is_known {
                continue;
            }
            if let Some(fetches) = fetches(last_fetch, read_at, run.time - 1) {
                visit(fetches);
            }
            if is_fetch {
                (read_at, last_fetch) = (read_at.max(run.time - 1), Some(run));
            } else {
                read_at = run.time;
                visit(run);
            }
        }
        if let Some(fetches) = fetches(last_fetch, read_at, now) {
            visit(fetches);
        }
        (self.read_at, self.last_fetch) = (now, last_fetch);
        self.entries.clear();
    }
}
