//! What `opt` knows: when each page is used next, learnt in a rehearsal of the run.
//!
//! Keeping every reference would take gigabytes. So the references are cut into *phases* of at
//! most N distinct pages, N being no more than the frames that `opt` chooses among, and only a
//! page's first and last use in each phase are kept. That loses nothing. At a fault, the faulting
//! page is one of its phase's N, so some resident page is not, and is used later than all that
//! are: the victim is never a page whose next use is unknown. A phase also counts the last three
//! pages before it, which the faulting instruction may have pinned.

mod recorder;

use std::cell::Cell;

use pagelab_mmu::Page;
use pagelab_policy::Use;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) use recorder::FutureRecorder;

/// 16 bytes each.
pub(crate) const MAX_VISITS: u64 = 100_000_000;

/// The first and last use of a page within a phase.
#[derive(Clone, Copy)]
struct Visit {
    first: u64,
    last: u64,
}

/// The visits to one page, in order.
#[derive(Default)]
struct Visits {
    all: Vec<Visit>,
    /// Those before this one have ended. Time only goes forward, so no search is needed.
    passed: Cell<usize>,
}

/// The references of one address space.
#[derive(Default)]
struct History {
    /// The visits to each page, from its first touch until it is unmapped, wherever it moves.
    visits: Vec<Visits>,
    /// For each address, the pages that lay there: until when, and which of `visits`.
    tenancies: FxHashMap<Page, SmallVec<[(u64, usize); 1]>>,
    references: u64,
}

#[derive(Default)]
pub(crate) struct Future {
    by_lineage: FxHashMap<u64, History>,
    /// Whether the run has done something that the rehearsal did not.
    pub departed: bool,
}

impl Future {
    /// The visits to `page` that end at or after `time`.
    fn visits_from(&self, lineage: u64, page: Page, time: u64) -> Option<&[Visit]> {
        let history = self.by_lineage.get(&lineage)?;
        let tenancies = history.tenancies.get(&page)?;
        let &(_, index) = tenancies.get(tenancies.partition_point(|&(until, _)| until < time))?;
        let Visits { all, passed } = &history.visits[index];
        while all.get(passed.get()).is_some_and(|visit| visit.last < time) {
            passed.update(|count| count + 1);
        }
        Some(&all[passed.get()..])
    }

    /// When `page` is first used after `time`; just `time + 1` if that is within the phase.
    pub(crate) fn next_use(&self, lineage: u64, page: Page, time: u64) -> u64 {
        let visits = self.visits_from(lineage, page, time).unwrap_or_default();
        visits
            .iter()
            .find(|visit| visit.last > time)
            .map_or(Use::NEVER, |visit| visit.first.max(time + 1))
    }

    pub(crate) fn expect_use(&mut self, lineage: u64, page: Page, time: u64) {
        let visit = self
            .visits_from(lineage, page, time)
            .and_then(<[Visit]>::first);
        self.departed |= visit.is_none_or(|visit| visit.first > time);
    }

    pub(crate) fn expect_end(&mut self, lineage: u64, time: u64) {
        self.departed |= self
            .by_lineage
            .get(&lineage)
            .is_none_or(|history| history.references != time);
    }
}
