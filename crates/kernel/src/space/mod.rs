//! An address space: its segments, its page table, and the pages that it has touched.

mod known_pages;
mod segment;
mod segment_map;
mod working_set;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use pagelab_cpu::CodeCache;
use pagelab_mmu::{Page, PageTable};
use rustc_hash::FxHashSet;

pub(crate) use known_pages::{KnownPage, KnownPages, PageId};
pub(crate) use segment::{FileRange, Mapping, Place, Segment, SharedMemory};
pub(crate) use segment_map::{STACK_BYTES, STACK_TOP, SegmentMap};
pub(crate) use working_set::WorkingSet;

use crate::pager::{ContentId, PoolId};

pub(crate) type SpaceId = usize;

pub(crate) struct Space {
    /// The process that it was made for.
    pub pid: u32,
    /// Names the space alike in every run of the same workload, however processes interleave.
    pub lineage: u64,
    pub descendants: u64,
    pub table: PageTable,
    /// The blocks of the kernel's pool that hold the page table.
    pub table_blocks: Vec<u64>,
    pub segments: SegmentMap,
    /// From the start of the heap to the break.
    pub heap: Range<u64>,
    pub highest_break: u64,
    pub pages: KnownPages,
    /// The cached file pages among `pages`.
    pub cached: FxHashSet<ContentId>,
    /// Parts of pages larger than 4K that were mapped anew while the page could not be changed.
    pub stale: BTreeMap<Page, Vec<Range<usize>>>,
    pub locked: BTreeSet<Page>,
    pub code: CodeCache,
    pub pool: PoolId,
    /// Its own time: the references that it has made.
    pub clock: u64,
    pub working_set: WorkingSet,
    /// Its pages that have a frame.
    pub resident: u64,
    pub peak_resident: u64,
}

impl Space {
    /// The known pages within `range`, in order.
    pub(crate) fn pages_in(&self, range: Range<Page>) -> Vec<Page> {
        if range.end.0 - range.start.0 <= self.pages.len() as u64 {
            return (range.start.0..range.end.0)
                .map(Page)
                .filter(|&page| self.pages.contains(page))
                .collect();
        }
        let mut pages: Vec<Page> = self
            .pages
            .iter()
            .map(|(page, _)| page)
            .filter(|page| range.contains(page))
            .collect();
        pages.sort_unstable();
        pages
    }

    pub(crate) fn all_pages(&self) -> Vec<Page> {
        self.pages_in(Page(0)..Page(u64::MAX))
    }

    #[inline(always)]
    pub(crate) fn has_locked(&self, page: Page) -> bool {
        !self.locked.is_empty() && self.locked.contains(&page)
    }

    #[inline(always)]
    pub(crate) fn is_stale(&self, page: Page) -> bool {
        !self.stale.is_empty() && self.stale.contains_key(&page)
    }

    pub(crate) fn is_in_working_set(&self, page: Page) -> bool {
        self.pages
            .get(page)
            .is_some_and(|known| self.working_set.holds(known.last_use))
    }
}
