//! A set-associative TLB.

use oorandom::Rand32;

use crate::config::MAX_TLB_ENTRIES;
use crate::shortcut::Shortcuts;
use crate::{Entry, MmuConfig, Page, PageSize, TlbReplacement, TlbShape};

/// A page of one address space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Key(u64);

impl Key {
    const EMPTY: Self = Self(u64::MAX);

    /// `page` must be a user page, whose number fits 32 bits.
    #[inline]
    pub(crate) fn new(tag: u32, page: Page) -> Self {
        Self(u64::from(tag) << 32 | page.0)
    }

    #[inline]
    pub(crate) fn page(self) -> Page {
        Page(self.0 & u64::from(u32::MAX))
    }

    pub(crate) fn tag(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

/// What a way holds.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub(crate) key: Key,
    pub(crate) entry: Entry,
    pub(crate) last_use: u64,
}

/// Calls `search` on a set, in a copy without a loop if the set has the default four ways.
#[inline(always)]
fn with_usual_ways<T, R>(set: &[T], search: impl Fn(&[T]) -> R) -> R {
    match <&[T; 4]>::try_from(set) {
        Ok(usual) => search(usual),
        Err(_) => search(set),
    }
}

pub(crate) struct Tlb {
    pub(crate) shortcuts: Shortcuts,
    /// When each way was last used, or 0 if it is empty. The fixed size spares a bounds check.
    last_use: [u64; MAX_TLB_ENTRIES],
    keys: Vec<Key>,
    entries: Vec<Entry>,
    filled_at: Vec<u64>,
    sets: usize,
    ways: usize,
    page_size: PageSize,
    replacement: TlbReplacement,
    random: Rand32,
}

impl Tlb {
    pub(crate) fn new(shape: TlbShape, config: &MmuConfig) -> Self {
        Self {
            shortcuts: Shortcuts::new(),
            last_use: [0; MAX_TLB_ENTRIES],
            keys: vec![Key::EMPTY; shape.entries()],
            entries: vec![Entry::INVALID; shape.entries()],
            filled_at: vec![0; shape.entries()],
            sets: shape.entries() / shape.ways(),
            ways: shape.ways(),
            page_size: config.page_size,
            replacement: config.replacement,
            random: Rand32::new(config.seed),
        }
    }

    #[inline]
    fn first_way_of_set(&self, key: Key) -> usize {
        let page = key.page().0 as usize;
        // The usual shapes need no division.
        let set = if self.sets & (self.sets - 1) == 0 {
            page & (self.sets - 1)
        } else {
            page % self.sets
        };
        set * self.ways
    }

    #[inline]
    pub(crate) fn find(&self, key: Key) -> Option<usize> {
        let first = self.first_way_of_set(key);
        let set = &self.keys[first..first + self.ways];
        let position = |set: &[Key]| set.iter().position(|&held| held == key);
        with_usual_ways(set, position).map(|way| first + way)
    }

    #[inline]
    pub(crate) fn entry(&self, way: usize) -> Entry {
        self.entries[way]
    }

    #[inline(always)]
    pub(crate) fn stamp(&mut self, way: usize, time: u64) {
        self.last_use[way % MAX_TLB_ENTRIES] = time;
    }

    /// Records a use of `key`, which is in `way` or else displaces a line of its set.
    /// Returns the way and the displaced line.
    #[inline(always)]
    pub(crate) fn keep(
        &mut self,
        way: Option<usize>,
        key: Key,
        entry: Entry,
        time: u64,
    ) -> (usize, Option<Line>) {
        let mut displaced = None;
        let way = if let Some(way) = way {
            way
        } else {
            let way = self.victim(key);
            displaced = self.remove(way);
            self.keys[way] = key;
            self.filled_at[way] = time;
            way
        };
        self.entries[way] = entry;
        self.stamp(way, time);
        (way, displaced)
    }

    /// An empty way has the time 0, so it goes first under every rule.
    #[inline(always)]
    fn victim(&mut self, key: Key) -> usize {
        let first = self.first_way_of_set(key);
        let times = match self.replacement {
            TlbReplacement::Lru => &self.last_use[first..first + self.ways],
            _ => &self.filled_at[first..first + self.ways],
        };
        // One minimum over time and way together has no branch to mispredict.
        let least_rank = |times: &[u64]| {
            let ranks = times
                .iter()
                .zip(0..)
                .map(|(&time, way)| time * MAX_TLB_ENTRIES as u64 + way);
            ranks.fold(u64::MAX, u64::min)
        };
        let oldest = first + with_usual_ways(times, least_rank) as usize % MAX_TLB_ENTRIES;
        if self.replacement == TlbReplacement::Random && self.keys[oldest] != Key::EMPTY {
            return first + self.random.rand_range(0..self.ways as u32) as usize;
        }
        oldest
    }

    /// Empties `way` and returns what it held.
    #[inline(always)]
    pub(crate) fn remove(&mut self, way: usize) -> Option<Line> {
        let line = self.line(way)?;
        self.remove_shortcuts(way);
        self.keys[way] = Key::EMPTY;
        self.filled_at[way] = 0;
        self.stamp(way, 0);
        Some(line)
    }

    #[inline(always)]
    fn remove_shortcuts(&mut self, way: usize) {
        let parts = self.page_size.base_pages();
        self.shortcuts
            .remove(self.keys[way].page().0 * parts, parts, way);
    }

    /// Shortcuts carry no tag, so those of an address space go when it stops running.
    pub(crate) fn remove_shortcuts_of(&mut self, tag: u32) {
        for way in 0..self.len() {
            if self.keys[way].tag() == tag {
                self.remove_shortcuts(way);
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.keys.len()
    }

    #[inline(always)]
    pub(crate) fn line(&self, way: usize) -> Option<Line> {
        let key = self.keys[way];
        (key != Key::EMPTY).then(|| Line {
            key,
            entry: self.entries[way],
            last_use: self.last_use[way],
        })
    }

    /// The lines used after `time`.
    pub(crate) fn used_after(&self, time: u64) -> impl Iterator<Item = Line> {
        let times = self.last_use[..self.len()].iter().enumerate();
        times
            .filter(move |&(_, &used)| used > time)
            .filter_map(|(way, _)| self.line(way))
    }
}
