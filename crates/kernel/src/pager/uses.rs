//! Telling policies, working sets and observers about references.
//!
//! A hit costs the MMU one stamp. The stamps are read only when something depends on them, which
//! is called settling; no figure depends on how often that happens.

use std::io::Write;

use pagelab_mmu::{Access, Frame, Page, Run};
use pagelab_policy::{Needs, Use};
use pagelab_trace::{Recorder, StackDistances};

use super::{PageMap, Pager};
use crate::future::{Future, FutureRecorder};
use crate::space::{PageId, SpaceId};

/// Those who follow the references without acting on them, and what `opt` knows of them.
#[derive(Default)]
pub(crate) struct Observers {
    pub trace: Option<Recorder<Box<dyn Write>>>,
    pub rehearsal: Option<FutureRecorder>,
    pub future: Option<Future>,
    pub distances: Option<StackDistances>,
    pub map: Option<Box<PageMap>>,
}

impl Observers {
    pub(super) fn want_every_reference(&self) -> bool {
        self.trace.is_some() || self.rehearsal.is_some() || self.distances.is_some()
    }

    /// `count` references in a row, the last at the space's own `time`.
    #[inline(always)]
    fn references(&mut self, space: SpaceId, page: Page, write: bool, time: u64, count: u64) {
        if let Some(trace) = &mut self.trace {
            trace.reference(space as u32, page.0, write, count);
        }
        if let Some(distances) = &mut self.distances {
            distances.reference(space as u32, page.0, write, count);
        }
        if let Some(rehearsal) = &mut self.rehearsal {
            rehearsal.of_space(space).references(page, time, count);
        }
    }

    /// `page` is gone, or has become the page `moved_to`.
    pub(super) fn page_ended(
        &mut self,
        space: SpaceId,
        page: Page,
        time: u64,
        moved_to: Option<Page>,
    ) {
        match (&mut self.trace, moved_to) {
            (Some(trace), Some(to)) => trace.remap(space as u32, page.0, to.0),
            (Some(trace), None) => trace.unmap(space as u32, page.0),
            (None, _) => {}
        }
        match (&mut self.distances, moved_to) {
            (Some(distances), Some(to)) => distances.remap(space as u32, page.0, to.0),
            (Some(distances), None) => distances.unmap(space as u32, page.0),
            (None, _) => {}
        }
        if let Some(rehearsal) = &mut self.rehearsal {
            rehearsal.page_ended(space, page, time, moved_to);
        }
    }
}

impl Pager {
    /// Makes `space` the one that the MMU translates for.
    pub(crate) fn switch_to(&mut self, space: SpaceId) {
        if self.running != Some(space) {
            self.settle();
            self.running = Some(space);
            self.board.mmu.switch_to(self.spaces[space].table);
        }
    }

    /// Reports the references made since the last call. Due before any change to a mapping.
    #[inline(always)]
    pub(crate) fn settle(&mut self) {
        if self.unsettled().is_some() {
            self.settle_alone();
        }
    }

    #[inline(never)]
    fn settle_alone(&mut self) {
        self.settle_around(|_| ());
    }

    /// The address space with references to report.
    #[inline(always)]
    fn unsettled(&self) -> Option<SpaceId> {
        self.running
            .filter(|_| self.board.cpu.counters.references > self.settled_at)
    }

    /// Settles, and does `work` while the host fetches the records of the frames that were used.
    #[inline(always)]
    pub(super) fn settle_around<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let unsettled = self.unsettled();
        if unsettled.is_some() {
            let now = self.board.cpu.counters.references;
            self.board.mmu.take_last_uses(now, &mut self.last_uses);
            for &(_, frame) in &self.last_uses {
                self.warm_record(frame);
            }
        }
        let result = work(self);
        if let Some(space) = unsettled {
            self.report_last_uses(space);
        }
        result
    }

    #[inline(always)]
    fn report_last_uses(&mut self, id: SpaceId) {
        let now = self.board.cpu.counters.references;
        let space = &mut self.spaces[id];
        space.clock += now - std::mem::replace(&mut self.settled_at, now);
        space.working_set.advance(space.clock);
        let (others_time, pool) = (now - space.clock, space.pool);
        let wants_last_uses = matches!(self.pools[pool].needs, Needs::LastUse | Needs::NextUse);
        self.drain_log();
        if wants_last_uses {
            self.last_uses.sort_unstable_by_key(|&(time, _)| time);
        }
        for index in 0..self.last_uses.len() {
            let (time, frame) = self.last_uses[index];
            let Some(mapper) = self.mapper_in(frame, Some(id)) else {
                continue;
            };
            let (page, time) = (mapper.page, time - others_time);
            self.count_prefetch_as_used(frame);
            self.set_last_use(id, page, mapper.known, time);
            if wants_last_uses {
                self.report_use(frame, id, page, time);
            }
        }
    }

    /// Passes on the log of every reference, if one is kept. Cheaper than settling.
    #[inline]
    pub(crate) fn drain_log(&mut self) {
        if let Some(id) = self.running.filter(|_| self.board.mmu.logs_references()) {
            self.drain_log_of(id);
        }
    }

    #[inline(never)]
    fn drain_log_of(&mut self, id: SpaceId) {
        let others_time = self.settled_at - self.spaces[id].clock;
        let pool = self.spaces[id].pool;
        let wants_every_use = self.pools[pool].needs == Needs::EveryUse;
        let now = self.board.cpu.counters.references;
        // Nothing else follows a rehearsal, so its loop can leave out the other observers.
        if let Some(rehearsal) = &mut self.observers.rehearsal {
            let mut recorder = rehearsal.of_space(id);
            return self.board.mmu.take_references_in_bulk(
                now,
                #[inline(always)]
                |run| {
                    if run.frame.is_some() {
                        recorder.references(run.page, run.time - others_time, run.count);
                    }
                },
            );
        }
        let policy = self.pools[pool].policy();
        let in_bulk = wants_every_use
            && !self.observers.want_every_reference()
            && policy.takes_hits_in_bulk();
        let mut tell_policy = |run: Run| {
            if let Some(seat) = run.frame.and_then(|frame| self.frames[frame].seat_in(pool)) {
                let mut hits = Use::at(run.time - others_time);
                hits.count = run.count;
                policy.used(seat, hits);
            }
        };
        if in_bulk {
            return self.board.mmu.take_references_in_bulk(now, tell_policy);
        }
        self.board.mmu.take_references(
            now,
            #[inline(always)]
            |run| {
                // The handler reports a faulting reference itself, if it is legal.
                if run.frame.is_some() {
                    let time = run.time - others_time;
                    self.observers
                        .references(id, run.page, run.write, time, run.count);
                }
                if wants_every_use {
                    tell_policy(run);
                }
            },
        );
    }

    /// The latest reference faulted. If its page has a frame, that counts as a hit there.
    #[inline(always)]
    pub(super) fn note_faulting_reference(
        &mut self,
        space: SpaceId,
        page: Page,
        known: PageId,
        access: Access,
        frame: Option<Frame>,
    ) {
        let (lineage, time) = (self.spaces[space].lineage, self.spaces[space].clock);
        self.set_last_use(space, page, known, time);
        self.observers
            .references(space, page, access == Access::Write, time, 1);
        if let Some(future) = &mut self.observers.future {
            future.expect_use(lineage, page, time);
        }
        if let Some(frame) = frame {
            self.count_prefetch_as_used(frame);
            self.report_use(frame, space, page, time);
        }
    }

    #[inline(always)]
    fn set_last_use(&mut self, space: SpaceId, page: Page, known: PageId, time: u64) {
        self.map_page(space, page, 0);
        let space = &mut self.spaces[space];
        let earlier = std::mem::replace(&mut space.pages[known].last_use, time);
        self.counts.pages_touched += u64::from(earlier == 0);
        space.working_set.moved(earlier, time);
    }

    pub(super) fn report_use(&mut self, frame: Frame, space: SpaceId, page: Page, time: u64) {
        let pool = self.spaces[space].pool;
        if let Some(seat) = self
            .seat_of(frame, pool)
            .filter(|_| self.pools[pool].needs != Needs::Bits)
        {
            let hit = self.describe_use(space, page, time);
            self.pools[pool].policy().used(seat, hit);
        }
    }

    #[inline(always)]
    pub(super) fn describe_use(&self, space: SpaceId, page: Page, time: u64) -> Use {
        let mut described = Use::at(time);
        if let Some(future) = &self.observers.future {
            let space = &self.spaces[space];
            // In a pool that processes share, next uses must be on one clock.
            let others_time = if self.pools[space.pool].owner.is_none() {
                self.settled_at - space.clock
            } else {
                0
            };
            described.next = future
                .next_use(space.lineage, page, time)
                .saturating_add(others_time);
        }
        described
    }
}
