//! Cutting a rehearsal's references into phases, and keeping each page's visits.

use pagelab_mmu::Page;
use rustc_hash::FxHashMap;

use super::{Future, History, Visit, Visits};
use crate::space::SpaceId;

/// What is kept of a page that has ended takes as much memory as this many visits.
const VISITS_IN_ENDED_PAGE: u64 = 7;
const PINNED_PAGES: usize = 3;
const RECENT_PAGES: usize = u128::BITS as usize;

/// A mapped page during the rehearsal.
struct OpenPage {
    index: usize,
    /// Its visit in `visited_in`, which is not in the history yet.
    visit: Visit,
    visited_in: u64,
}

#[derive(Clone, Copy)]
struct Recent {
    page: Page,
    last: u64,
}

const NO_PAGE: Page = Page(u64::MAX);

/// Scattered, as code, heap and stack often begin at round addresses.
#[inline(always)]
fn recent_slot(page: Page) -> usize {
    (page.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - RECENT_PAGES.ilog2())) as usize
}

struct OpenSpace {
    lineage: u64,
    history: History,
    pages: FxHashMap<Page, OpenPage>,
    phase: u64,
    pages_in_phase: u64,
    /// The pages of the latest runs of references.
    latest: [u64; PINNED_PAGES],
    /// Those pages as the phase began, until they are used in it.
    carried: Vec<u64>,
    /// A direct-mapped table in front of `pages`: some pages of this phase, and their last uses.
    recent: [Recent; RECENT_PAGES],
    /// A bit for each of `recent` that holds a page.
    occupied: u128,
}

impl Default for OpenSpace {
    fn default() -> Self {
        Self {
            lineage: 0,
            history: History::default(),
            pages: FxHashMap::default(),
            phase: 0,
            pages_in_phase: 0,
            latest: [0; PINNED_PAGES],
            carried: Vec::new(),
            recent: [Recent {
                page: NO_PAGE,
                last: 0,
            }; RECENT_PAGES],
            occupied: 0,
        }
    }
}

impl OpenSpace {
    fn write_back(&mut self, slot: usize) {
        let Recent { page, last } = self.recent[slot];
        if page != NO_PAGE {
            self.pages
                .entry(page)
                .and_modify(|open| open.visit.last = last);
            self.recent[slot].page = NO_PAGE;
            self.occupied &= !(1 << slot);
        }
    }

    fn begin_visit(&mut self, page: Page, visit: Visit) {
        let (all_visits, visited_in) = (&mut self.history.visits, self.phase);
        if let Some(open) = self.pages.get_mut(&page) {
            all_visits[open.index].all.push(open.visit);
            (open.visit, open.visited_in) = (visit, visited_in);
        } else {
            let index = all_visits.len();
            self.pages.insert(
                page,
                OpenPage {
                    index,
                    visit,
                    visited_in,
                },
            );
            all_visits.push(Visits::default());
        }
    }

    fn close(&mut self, page: Page, until: u64) -> Option<OpenPage> {
        self.write_back(recent_slot(page));
        let open = self.pages.remove(&page)?;
        self.history
            .tenancies
            .entry(page)
            .or_default()
            .push((until, open.index));
        Some(open)
    }

    /// Counts a page that has not been used in this phase, and begins a new one if it must.
    fn enter_phase(&mut self, page: Page, phase_pages: u64) {
        if self.pages_in_phase >= phase_pages && !self.carried.contains(&page.0) {
            while self.occupied != 0 {
                self.write_back(self.occupied.trailing_zeros() as usize);
            }
            self.phase += 1;
            self.carried.clear();
            self.carried.extend(self.latest);
            self.carried.sort_unstable();
            self.carried.dedup();
            self.pages_in_phase = self.carried.len() as u64;
        }
        match self.carried.iter().position(|&carried| carried == page.0) {
            Some(position) => drop(self.carried.swap_remove(position)),
            None => self.pages_in_phase += 1,
        }
    }
}

pub(crate) struct FutureRecorder {
    phase_pages: u64,
    spaces: Vec<OpenSpace>,
    future: Future,
    pub visits: u64,
}

impl FutureRecorder {
    pub(crate) fn new(phase_pages: u64) -> Self {
        Self {
            phase_pages,
            spaces: Vec::new(),
            future: Future::default(),
            visits: 0,
        }
    }

    pub(crate) fn space_began(&mut self, space: SpaceId, lineage: u64) {
        self.spaces
            .resize_with(self.spaces.len().max(space + 1), OpenSpace::default);
        self.spaces[space].lineage = lineage;
    }

    pub(crate) fn of_space(&mut self, id: SpaceId) -> SpaceRecorder<'_> {
        SpaceRecorder {
            space: &mut self.spaces[id],
            phase_pages: self.phase_pages,
            visits: &mut self.visits,
        }
    }

    pub(crate) fn page_ended(
        &mut self,
        id: SpaceId,
        page: Page,
        time: u64,
        moved_to: Option<Page>,
    ) {
        self.visits += VISITS_IN_ENDED_PAGE;
        let space = &mut self.spaces[id];
        match (space.close(page, time), moved_to) {
            (Some(open), Some(target)) => drop(space.pages.insert(target, open)),
            (Some(open), None) => space.history.visits[open.index].all.push(open.visit),
            (None, _) => {}
        }
    }

    pub(crate) fn space_ended(&mut self, id: SpaceId, time: u64) {
        let pages: Vec<Page> = self.spaces[id].pages.keys().copied().collect();
        for page in pages {
            self.page_ended(id, page, time, None);
        }
        let OpenSpace {
            lineage, history, ..
        } = std::mem::take(&mut self.spaces[id]);
        self.future.by_lineage.insert(
            lineage,
            History {
                references: time,
                ..history
            },
        );
    }

    /// `unfinished` are the address spaces still alive, each with its own time.
    pub(crate) fn finish(mut self, unfinished: impl Iterator<Item = (SpaceId, u64)>) -> Future {
        for (id, time) in unfinished {
            self.space_ended(id, time);
        }
        self.future
    }
}

/// A [`FutureRecorder`] that is turned to one address space.
pub(crate) struct SpaceRecorder<'a> {
    space: &'a mut OpenSpace,
    phase_pages: u64,
    visits: &'a mut u64,
}

impl SpaceRecorder<'_> {
    /// `count` references in a row, the last at `time`.
    #[inline(always)]
    pub(crate) fn references(&mut self, page: Page, time: u64, count: u64) {
        let recent = &mut self.space.recent[recent_slot(page)];
        if recent.page == page {
            recent.last = time;
        } else {
            self.make_recent(
                page,
                Visit {
                    first: time + 1 - count,
                    last: time,
                },
            );
        }
        let latest = &mut self.space.latest;
        *latest = [page.0, latest[0], latest[1]];
    }

    #[inline(never)]
    fn make_recent(&mut self, page: Page, run: Visit) {
        let (space, slot) = (&mut *self.space, recent_slot(page));
        space.write_back(slot);
        if space
            .pages
            .get(&page)
            .is_none_or(|open| open.visited_in != space.phase)
        {
            *self.visits += 1;
            space.enter_phase(page, self.phase_pages);
            space.begin_visit(page, run);
        }
        space.recent[slot] = Recent {
            page,
            last: run.last,
        };
        space.occupied |= 1 << slot;
    }
}
