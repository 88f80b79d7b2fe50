//! Which frame holds each page: replay's page table.

use pagelab_policy::Frame;
use rustc_hash::FxHashMap;

use crate::event::Event;
use crate::page_ids::PageId;

const ABSENT: u32 = u32::MAX;

pub(super) enum Residency {
    /// An entry for every page: the quickest.
    Dense(Vec<u32>),
    /// Entries for resident pages only, for when many memories exist at once.
    Sparse(FxHashMap<u32, Frame>),
}

impl Residency {
    pub(super) fn dense() -> Self {
        Self::Dense(Vec::new())
    }

    pub(super) fn sparse() -> Self {
        Self::Sparse(FxHashMap::default())
    }

    #[inline(always)]
    pub(super) fn get(&self, page: PageId) -> Option<Frame> {
        match self {
            Self::Dense(frames) => frames
                .get(page.index())
                .filter(|&&frame| frame != ABSENT)
                .map(|&frame| Frame(frame)),
            Self::Sparse(frames) => frames.get(&page.0).copied(),
        }
    }

    /// Reads the entries that `events` will need, so that the host's cache misses overlap.
    #[inline]
    pub(super) fn prefetch(&self, events: &[Event]) {
        let Self::Dense(frames) = self else { return };
        let entry = |event: &Event| match event {
            Event::Reference { page, .. } => frames.get(page.index()),
            _ => None,
        };
        std::hint::black_box(
            events
                .iter()
                .filter_map(entry)
                .fold(0, |sum, entry| sum ^ entry),
        );
    }

    #[inline(always)]
    pub(super) fn set(&mut self, page: PageId, frame: Option<Frame>) {
        match (self, frame) {
            (Self::Dense(frames), _) => {
                if frames.len() <= page.index() {
                    frames.resize(page.index() + 1, ABSENT);
                }
                frames[page.index()] = frame.map_or(ABSENT, |frame| frame.0);
            }
            (Self::Sparse(frames), Some(frame)) => _ = frames.insert(page.0, frame),
            (Self::Sparse(frames), None) => _ = frames.remove(&page.0),
        }
    }
}
