//! The segments of an address space, in order of address.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;

use pagelab_mmu::{BASE_PAGE_BYTES, USER_END};
use slab::Slab;

use super::Segment;

pub(crate) const STACK_TOP: u64 = USER_END - (2 << 20);
pub(crate) const STACK_BYTES: u64 = 8 << 20;
/// Mappings go downward from here, so far below the stack that no frame can step over the gap.
const MAPPINGS_TOP: u64 = USER_END - (256 << 20);
const MAPPINGS_BOTTOM: u64 = 2 << 20;

#[derive(Clone)]
pub(crate) struct SegmentMap {
    segments: Slab<Segment>,
    by_start: BTreeMap<u64, usize>,
    /// The last two that were found by address, as a fault asks about its code and its data often.
    /// Only guesses: the segments may have gone since.
    recent: Cell<[usize; 2]>,
    /// The search for room starts here, so that many mappings do not make it slow.
    search_from: u64,
}

impl SegmentMap {
    pub(crate) fn new() -> Self {
        Self {
            segments: Slab::new(),
            by_start: BTreeMap::new(),
            recent: Cell::default(),
            search_from: MAPPINGS_TOP,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.by_start.len()
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &Segment> {
        self.by_start.values().map(|&key| &self.segments[key])
    }

    #[inline(always)]
    pub(crate) fn at(&self, address: u64) -> Option<&Segment> {
        self.find(address).map(|(_, segment)| segment)
    }

    #[inline(always)]
    pub(crate) fn at_mut(&mut self, address: u64) -> Option<&mut Segment> {
        let (key, _) = self.find(address)?;
        self.segments.get_mut(key)
    }

    #[inline(always)]
    fn find(&self, address: u64) -> Option<(usize, &Segment)> {
        let holding = |key| {
            let segment = self.segments.get(key)?;
            (segment.start..segment.end)
                .contains(&address)
                .then_some((key, segment))
        };
        let [latest, other] = self.recent.get();
        holding(latest)
            .or_else(|| holding(other))
            .or_else(|| holding(self.search(address)?))
    }

    #[inline(never)]
    fn search(&self, address: u64) -> Option<usize> {
        let (_, &key) = self.by_start.range(..=address).next_back()?;
        self.recent.set([key, self.recent.get()[0]]);
        Some(key)
    }

    /// The segments that overlap `range`, from the highest down.
    pub(crate) fn overlapping(&self, range: Range<u64>) -> impl Iterator<Item = &Segment> {
        let below = self
            .by_start
            .range(..range.end)
            .rev()
            .map(|(_, &key)| &self.segments[key]);
        below.take_while(move |segment| segment.end > range.start && !range.is_empty())
    }

    pub(crate) fn is_free(&self, range: Range<u64>) -> bool {
        self.overlapping(range).next().is_none()
    }

    /// Whether every address of `range` lies in a segment that passes `test`.
    pub(crate) fn covers(&self, range: Range<u64>, test: impl Fn(&Segment) -> bool) -> bool {
        let passing = self
            .overlapping(range.clone())
            .filter(|segment| test(segment));
        let covered: u64 = passing
            .map(|segment| segment.overlap(&range))
            .map(|part| part.end - part.start)
            .sum();
        covered == range.end - range.start
    }

    pub(crate) fn insert(&mut self, segment: Segment) {
        let start = segment.start;
        if let Some(replaced) = self.by_start.insert(start, self.segments.insert(segment)) {
            self.segments.remove(replaced);
        }
    }

    pub(crate) fn remove(&mut self, start: u64) -> Option<Segment> {
        let segment = self.segments.remove(self.by_start.remove(&start)?);
        self.search_from = self.search_from.max(segment.end.min(MAPPINGS_TOP));
        Some(segment)
    }

    /// Whether a mapping may be placed at `range` without having asked for exactly that.
    pub(crate) fn suits_hint(&self, range: Range<u64>) -> bool {
        range.start >= BASE_PAGE_BYTES && range.end <= MAPPINGS_TOP && self.is_free(range)
    }

    /// The highest free run of `len` bytes. Shared segments keep their whole pages, of
    /// `page_bytes` each, to themselves.
    pub(crate) fn find_room(&mut self, len: u64, page_bytes: u64) -> Option<u64> {
        let search = |mut top: u64| {
            for segment in self.overlapping(0..top + page_bytes) {
                let unit = if segment.shared {
                    page_bytes
                } else {
                    BASE_PAGE_BYTES
                };
                if top.saturating_sub(segment.end.next_multiple_of(unit)) >= len {
                    break;
                }
                top = top.min(segment.start - segment.start % unit);
            }
            top.checked_sub(len)
                .filter(|&start| start >= MAPPINGS_BOTTOM)
        };
        self.search_from = search(self.search_from).or_else(|| search(MAPPINGS_TOP))?;
        Some(self.search_from)
    }

    /// The bytes that the program has asked for and may touch.
    pub(crate) fn usable_bytes(&self) -> u64 {
        self.iter()
            .filter(|segment| !segment.rights.is_empty())
            .map(|segment| segment.asked.end - segment.asked.start)
            .sum()
    }

    /// The segment closest to `address`.
    pub(crate) fn nearest(&self, address: u64) -> Option<&Segment> {
        self.iter()
            .min_by_key(|segment| address.abs_diff(address.clamp(segment.start, segment.end - 1)))
    }
}
