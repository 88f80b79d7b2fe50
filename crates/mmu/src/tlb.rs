//! A set-associative TLB.

use oorandom::Rand32;

use crate::config::MAX_TLB_ENTRIES;
use crate::shortcut::{Shortcuts, Slots};
use crate::{Entry, MmuConfig, Page, TlbReplacement, TlbShape, VirtAddr};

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

const EMPTY_LINE: Line = Line {
    key: Key::EMPTY,
    entry: Entry::INVALID,
    last_use: 0,
};

#[derive(Clone, Copy)]
struct Way {
    /// Its last use leaves out the hits on its present shortcuts.
    line: Line,
    slots: Slots,
    is_active: bool,
}

/// Calls `search` on a set, in a copy without a loop if the set has the default four ways.
#[inline(always)]
fn with_usual_ways<T, R>(set: &[T], search: impl Fn(&[T]) -> R) -> R {
    match <&[T; 4]>::try_from(set) {
        Ok(usual) => search(usual),
        Err(_) => search(set),
    }
}

/// Which of `times` is least. One minimum over time and place has no branch to mispredict.
#[inline(always)]
fn earliest(times: impl Iterator<Item = u64>) -> usize {
    let ranks = times
        .zip(0..)
        .map(|(time, place)| time * MAX_TLB_ENTRIES as u64 + place);
    ranks.fold(u64::MAX, u64::min) as usize % MAX_TLB_ENTRIES
}

pub(crate) struct Tlb {
    pub(crate) shortcuts: Shortcuts,
    ways: Vec<Way>,
    /// The ways that were used lately. Only these have shortcuts, so only these can be used unseen.
    active: Vec<u16>,
    /// For the rules other than LRU; 0 for an empty way.
    filled_at: Vec<u64>,
    sets: usize,
    ways_in_set: usize,
    replacement: TlbReplacement,
    random: Rand32,
}

impl Tlb {
    pub(crate) fn new(shape: TlbShape, config: &MmuConfig) -> Self {
        let empty = Way {
            line: EMPTY_LINE,
            slots: Slots::NONE,
            is_active: false,
        };
        Self {
            shortcuts: Shortcuts::new(),
            ways: vec![empty; shape.entries()],
            active: Vec::new(),
            filled_at: vec![0; shape.entries()],
            sets: shape.entries() / shape.ways(),
            ways_in_set: shape.ways(),
            replacement: config.replacement,
            random: Rand32::new(config.seed),
        }
    }

    /// The first way of the set of `key`, and that set.
    #[inline(always)]
    fn set_of(&self, key: Key) -> (usize, &[Way]) {
        let page = key.page().0 as usize;
        // The usual shapes need no division.
        let set = if self.sets & (self.sets - 1) == 0 {
            page & (self.sets - 1)
        } else {
            page % self.sets
        };
        let first = set * self.ways_in_set;
        (first, &self.ways[first..][..self.ways_in_set])
    }

    #[inline(always)]
    pub(crate) fn find(&self, key: Key) -> Option<usize> {
        let (first, set) = self.set_of(key);
        let position = |set: &[Way]| set.iter().position(|way| way.line.key == key);
        with_usual_ways(set, position).map(|way| first + way)
    }

    #[inline]
    pub(crate) fn entry(&self, way: usize) -> Entry {
        self.ways[way].line.entry
    }

    #[inline(always)]
    pub(crate) fn stamp(&mut self, way: usize, time: u64) {
        if let Some(way) = self.ways.get_mut(way) {
            way.line.last_use = time;
        }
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
            displaced = self.take_line(way);
            self.filled_at[way] = time;
            way
        };
        self.ways[way].line = Line {
            key,
            entry,
            last_use: time,
        };
        (way, displaced)
    }

    /// An empty way has the time 0, so it goes first under every rule.
    #[inline(always)]
    fn victim(&mut self, key: Key) -> usize {
        let (first, set) = self.set_of(key);
        if self.replacement == TlbReplacement::Lru {
            return first
                + with_usual_ways(
                    set,
                    #[inline(always)]
                    |set| {
                        earliest(
                            set.iter()
                                .zip(first..)
                                .map(|(way, index)| self.last_use(way, index)),
                        )
                    },
                );
        }
        let oldest = first + earliest(self.filled_at[first..][..set.len()].iter().copied());
        if self.replacement == TlbReplacement::Random && self.ways[oldest].line.key != Key::EMPTY {
            return first + self.random.rand_range(0..self.ways_in_set as u32) as usize;
        }
        oldest
    }

    #[inline(always)]
    fn last_use(&self, way: &Way, index: usize) -> u64 {
        way.line
            .last_use
            .max(self.shortcuts.last_use(index, way.slots))
    }

    /// Empties `way` and returns what it held.
    #[inline]
    pub(crate) fn remove(&mut self, way: usize) -> Option<Line> {
        self.filled_at[way] = 0;
        self.take_line(way)
    }

    #[inline(always)]
    fn take_line(&mut self, way: usize) -> Option<Line> {
        self.remove_shortcuts(way);
        Some(std::mem::replace(&mut self.ways[way].line, EMPTY_LINE))
            .filter(|line| line.key != Key::EMPTY)
    }

    /// Lets later references to the 4K of `address`, at `offset` in user memory, skip the TLB.
    #[inline(always)]
    pub(crate) fn add_shortcut(
        &mut self,
        index: usize,
        address: VirtAddr,
        offset: usize,
        may_write: bool,
    ) {
        let way = &mut self.ways[index];
        if !std::mem::replace(&mut way.is_active, true) {
            self.active.push(index as u16);
        }
        let replaced = self
            .shortcuts
            .add((index, &mut way.slots), address, offset, may_write);
        if let Some((other, last_use)) = replaced {
            let line = &mut self.ways[other].line;
            line.last_use = line.last_use.max(last_use);
        }
    }

    #[inline(always)]
    pub(crate) fn remove_shortcuts(&mut self, index: usize) {
        let Way { line, slots, .. } = &mut self.ways[index];
        line.last_use = line.last_use.max(self.shortcuts.remove(index, slots));
    }

    /// Shortcuts carry no tag, so they go when their address space stops running.
    pub(crate) fn remove_all_shortcuts(&mut self) {
        for place in 0..self.active.len() {
            self.remove_shortcuts(self.active[place].into());
        }
    }

    /// What the ways hold, set by set.
    pub(crate) fn lines(&self) -> impl Iterator<Item = Option<(Key, Entry)>> {
        let lines = self.ways.iter().map(|way| way.line);
        lines.map(|line| (line.key != Key::EMPTY).then_some((line.key, line.entry)))
    }

    /// Shows `visit` the lines used after `time`, which must not go back. The other ways stop
    /// being active, so that frequent calls have few to look at.
    #[inline]
    pub(crate) fn visit_used_after(&mut self, time: u64, mut visit: impl FnMut(Line)) {
        let mut place = 0;
        while let Some(index) = self.active.get(place).map(|&index| usize::from(index)) {
            let way = &self.ways[index];
            let last_use = self.last_use(way, index);
            if last_use > time {
                visit(Line {
                    last_use,
                    ..way.line
                });
                place += 1;
            } else {
                self.remove_shortcuts(index);
                self.ways[index].is_active = false;
                self.active.swap_remove(place);
            }
        }
    }
}
