//! LRU's faults and write-backs at every memory size, from one pass over the references.
//!
//! Under LRU, n frames hold the top n places of one stack. So a reference faults in every memory
//! smaller than its page's depth in that stack, and a histogram of depths is the whole fault curve.

mod stack;

use self::stack::Stack;
use crate::page_ids::{PageId, PageIds};

/// Counts LRU stack distances, with the same calls as a [`Recorder`](crate::Recorder).
///
/// ```
/// let mut distances = pagelab_trace::StackDistances::new();
/// for page in [1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5] {
///     distances.reference(0, page, false, 1);
/// }
/// let curve = distances.curve();
/// assert_eq!([3, 4, 5].map(|frames| curve.faults(frames)), [10, 8, 5]);
/// ```
#[derive(Debug, Default)]
pub struct StackDistances {
    ids: PageIds,
    histogram: Histogram,
}

impl StackDistances {
    /// A counter that has seen nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Counts `count` references in a row to `page` of the address space `space`.
    #[inline]
    pub fn reference(&mut self, space: u32, page: u64, write: bool, count: u64) {
        if count > 0 {
            self.histogram
                .reference(self.ids.intern((space, page)), write, count);
        }
    }

    /// `page` is unmapped: its frame is free, and its next reference is a first touch.
    pub fn unmap(&mut self, space: u32, page: u64) {
        if let Some(page) = self.ids.find((space, page)) {
            self.histogram.unmap(page);
        }
    }

    /// `from_page` becomes `to_page`, keeping its frame and its history.
    pub fn remap(&mut self, space: u32, from_page: u64, to_page: u64) {
        if let Some(replaced) = self.ids.remap((space, from_page), (space, to_page)) {
            self.histogram.unmap(replaced);
        }
    }

    /// The curve of the references so far.
    pub fn curve(&self) -> LruCurve {
        self.histogram.curve()
    }
}

/// LRU's faults and write-backs for every number of frames.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LruCurve {
    /// By number of frames, from 0; the last entry holds for all larger memories too.
    faults: Vec<u64>,
    writebacks: Vec<u64>,
}

impl LruCurve {
    /// The number of references.
    pub fn references(&self) -> u64 {
        self.faults[0]
    }

    /// The faults with `frames` frames.
    pub fn faults(&self, frames: usize) -> u64 {
        self.faults[frames.min(self.faults.len() - 1)]
    }

    /// The dirty evictions with `frames` frames.
    pub fn writebacks(&self, frames: usize) -> u64 {
        self.writebacks.get(frames).copied().unwrap_or(0)
    }

    /// The fewest frames with which only first touches fault.
    pub fn frames_needed(&self) -> usize {
        self.faults.len() - 1
    }
}

/// In no memory is the page dirty.
const CLEAN: u32 = u32::MAX;

/// The counting itself, on dense page numbers.
#[derive(Debug, Default)]
pub(crate) struct Histogram {
    stack: Stack,
    references: u64,
    /// References by their depth, less one.
    hits: Vec<u64>,
    /// For each page, the smallest memory in which it is dirty; it is so in all larger ones.
    dirty_from: Vec<u32>,
    /// How many more write-backs each memory size has than the size below it.
    writeback_steps: Vec<i64>,
}

impl Histogram {
    #[inline]
    pub(crate) fn reference(&mut self, page: PageId, write: bool, count: u64) {
        if page.index() >= self.dirty_from.len() {
            self.dirty_from.resize(page.index() + 1, CLEAN);
        }
        self.references += count;
        let depth = self.stack.raise(page);
        if self.hits.len() < depth.unwrap_or(1) {
            self.hits.resize(depth.unwrap_or(1), 0);
        }
        self.hits[0] += count - 1;
        let dirty_from = &mut self.dirty_from[page.index()];
        if let Some(depth) = depth {
            self.hits[depth - 1] += 1;
            count_writebacks(&mut self.writeback_steps, *dirty_from, depth);
            *dirty_from = (*dirty_from).max(depth as u32);
        }
        if write {
            *dirty_from = 1;
        }
    }

    pub(crate) fn unmap(&mut self, page: PageId) {
        if let Some(depth) = self.stack.vacate(page) {
            let dirty_from = std::mem::replace(&mut self.dirty_from[page.index()], CLEAN);
            count_writebacks(&mut self.writeback_steps, dirty_from, depth);
        }
    }

    pub(crate) fn curve(&self) -> LruCurve {
        let mut steps = self.writeback_steps.clone();
        for (page, &dirty_from) in self.dirty_from.iter().enumerate() {
            if dirty_from != CLEAN
                && let Some(depth) = self.stack.depth(PageId(page as u32))
            {
                count_writebacks(&mut steps, dirty_from, depth);
            }
        }
        let running_sum = |sum: &mut i64, step: &i64| {
            *sum += step;
            Some(*sum as u64)
        };
        let mut faults = vec![self.references];
        for hits in &self.hits {
            faults.push(faults[faults.len() - 1] - hits);
        }
        LruCurve {
            faults,
            writebacks: steps.iter().scan(0, running_sum).collect(),
        }
    }
}

/// A page that has sunk to `depth` was evicted from every smaller memory, and written back by
/// those in which it was dirty.
#[inline]
fn count_writebacks(steps: &mut Vec<i64>, dirty_from: u32, depth: usize) {
    if (dirty_from as usize) < depth {
        if steps.len() <= depth {
            steps.resize(depth + 1, 0);
        }
        steps[dirty_from as usize] += 1;
        steps[depth] -= 1;
    }
}
