//! When the machine thrashed: spent more time paging than executing, with memory full.

use super::System;
use crate::Span;

/// The run is judged in between half this many and this many stretches.
const MAX_MARKS: usize = 128;

/// Running totals at one moment.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    time: u64,
    executing: u64,
    pub paging: u64,
    evictions: u64,
}

impl Mark {
    /// A cold start is all paging too, but without evictions that is no thrashing.
    pub(super) fn thrashed_since(self, earlier: Self) -> bool {
        self.evictions > earlier.evictions
            && self.paging - earlier.paging > self.executing - earlier.executing
    }
}

#[derive(Default)]
pub(super) struct ThrashingLog {
    /// Cycles spent idle, or in disk interrupts, while a page was awaited.
    pub waited_for_pages: u64,
    marks: Vec<Mark>,
    /// The least time between marks. It doubles whenever they are thinned.
    spacing: u64,
    next_mark: u64,
}

impl ThrashingLog {
    pub(super) fn spans(&self, end: Mark) -> Vec<Span> {
        let mut spans: Vec<Span> = Vec::new();
        let mut earlier = Mark::default();
        for &mark in self.marks.iter().chain([&end]) {
            match spans.last_mut() {
                _ if !mark.thrashed_since(earlier) => {}
                Some(span) if span.to == earlier.time => span.to = mark.time,
                _ => spans.push(Span {
                    from: earlier.time,
                    to: mark.time,
                }),
            }
            earlier = mark;
        }
        spans
    }
}

impl System {
    pub(super) fn mark(&self) -> Mark {
        Mark {
            time: self.now(),
            executing: self.pager.board.executed(),
            paging: self.handling_cycles + self.thrashing.waited_for_pages,
            evictions: self.pager.counts.evictions,
        }
    }

    #[inline(always)]
    pub(super) fn note_progress(&mut self) {
        if self.now() >= self.thrashing.next_mark {
            self.add_mark();
        }
    }

    #[cold]
    fn add_mark(&mut self) {
        let mark = self.mark();
        let log = &mut self.thrashing;
        log.marks.push(mark);
        if log.marks.len() == MAX_MARKS {
            log.marks = log.marks.iter().copied().skip(1).step_by(2).collect();
            log.spacing = mark.time / (MAX_MARKS as u64 / 2);
        }
        log.next_mark = mark.time.saturating_add(log.spacing);
    }
}
