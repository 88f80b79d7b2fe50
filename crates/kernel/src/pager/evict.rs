//! Finding a frame: a free one, or else a victim's.

use pagelab_disk::Kind;
use pagelab_mmu::Frame;
use pagelab_policy::allocation::Scope;
use pagelab_policy::{Frames, PageKey};

use super::transfer::Departure;
use super::{ContentId, Pager, PoolId};
use crate::Victim;
use crate::space::SpaceId;

const SWAP_IS_FULL: &str = "swap is full";

/// An empty frame, and what it cost.
pub(super) struct Claim {
    pub frame: Frame,
    pub victim: Option<Victim>,
    pub departure: Option<Departure>,
    /// The content that has left, if its slot in swap still lacks the bytes that are in the frame.
    pub lender: Option<ContentId>,
}

impl Pager {
    /// Finds an empty frame for a page of `space`. `None` means waiting for one.
    #[inline(always)]
    pub(super) fn claim_frame(&mut self, space: SpaceId, incoming: PageKey) -> Option<Claim> {
        let pool = self.spaces[space].pool;
        let mut evicted = self.make_seat(pool, incoming)?;
        let frame = loop {
            if let Some((frame, _)) = evicted
                .as_ref()
                .filter(|(frame, _)| self.frames[*frame].mappers.is_empty())
            {
                // With page buffering, the victim waits in the free pool while an older frame serves.
                if self.free_pool.is_none() || self.frames.free() == 0 {
                    break *frame;
                }
                self.retire(*frame, Kind::BackgroundWrite);
            }
            if let Some(frame) = self.take_free_frame() {
                break frame;
            }
            if self.frames.draining() > 0 {
                return None;
            }
            let donor = match self.pools.len() {
                1 => pool,
                _ => self.pool_over_quota().unwrap_or(pool),
            };
            evicted = Some(self.evict(donor, (donor == pool).then_some(incoming))?);
        };
        Some(self.empty_out(frame, evicted.map(|(_, victim)| victim)))
    }

    /// Evicts a page from a local pool that has used its quota. `None` means waiting.
    #[inline(always)]
    pub(super) fn make_seat(
        &mut self,
        pool: PoolId,
        incoming: PageKey,
    ) -> Option<Option<(Frame, Victim)>> {
        if self.scope == Scope::Global || self.pools[pool].len() < self.pools[pool].quota {
            return Some(None);
        }
        self.evict(pool, Some(incoming)).map(Some)
    }

    #[inline(always)]
    fn take_free_frame(&mut self) -> Option<Frame> {
        if let Some(frame) = self.frames.take_empty() {
            if self.board.mmu.memory.has(frame) {
                return Some(frame);
            }
            self.frames.shelve(frame);
            self.exhausted = Some("the host has no memory for another frame");
            return None;
        }
        let frame = self.frames.oldest_standby()?;
        self.make_room_for(frame).then_some(frame)
    }

    /// The pool that exceeds its quota most.
    fn pool_over_quota(&self) -> Option<PoolId> {
        let excesses = self
            .pools
            .iter()
            .map(|(id, pool)| (pool.len().saturating_sub(pool.quota), id));
        excesses
            .max()
            .filter(|&(excess, _)| excess > 0)
            .map(|(_, id)| id)
    }

    /// Lets the policy of `pool` choose a victim, and unmaps it. Under local replacement the
    /// frame may still be mapped by other processes.
    #[inline(always)]
    fn evict(&mut self, pool: PoolId, incoming: Option<PageKey>) -> Option<(Frame, Victim)> {
        let (len, owner) = (self.pools[pool].len(), self.pools[pool].owner);
        let mut spares_working_set = self.scope == Scope::Variable
            && owner.is_some_and(|space| len >= self.spaces[space].working_set.size());
        let mut met_full_swap = false;
        let transfers = self.transfers.len();
        let choice = loop {
            let choice = self.consult(pool, spares_working_set, |policy, frames| {
                let seat = policy.victim(incoming, frames);
                met_full_swap |= frames.met_full_swap;
                // A user's own policy may name any frame at all.
                seat.filter(|&seat| !frames.pinned(seat))
                    .and_then(|seat| Some((seat, frames.frame(seat)?)))
            });
            // The working set is spared only if another page can go, now or after a write.
            if choice.is_some() || !spares_working_set || self.transfers.len() != transfers {
                break choice;
            }
            spares_working_set = false;
        };
        let Some((seat, frame)) = choice else {
            self.exhausted = self
                .exhausted
                .or((met_full_swap && !self.is_disk_busy()).then_some(SWAP_IS_FULL));
            return None;
        };

        let first = self.mapper_in(frame, owner)?;
        self.vacate_seat(frame, pool, seat);
        if self.frames[frame].seats.is_empty() && !self.make_room_for(frame) {
            self.take_seat(frame, first);
            self.exhausted = Some(SWAP_IS_FULL);
            return None;
        }
        while let Some(mapper) = self.mapper_in(frame, owner) {
            self.unlink(frame, mapper);
        }
        self.warm_candidates(pool);
        self.counts.evictions += 1;
        self.counts.smallest_choice = Some(
            self.counts
                .smallest_choice
                .map_or(len, |least| least.min(len)),
        );
        let victim = Victim {
            pid: self.spaces[first.space].pid,
            address: self.size.start_of(first.page).0,
        };
        Some((frame, victim))
    }

    /// Sends a frame that nobody maps to the free pool, by way of the disk if it is dirty.
    pub(super) fn retire(&mut self, frame: Frame, kind: Kind) {
        if !self.frames[frame].mappers.is_empty() {
            return;
        }
        if self.frames[frame].transfer.is_none() && self.make_room_for(frame) {
            self.start_cleaning(frame, kind);
        }
        self.shelve(frame);
    }

    /// The page-out daemon: below the low mark of free frames, it evicts up to the high one.
    pub(super) fn refill_free_pool(&mut self) {
        let spare = |pager: &Self| pager.frames.free() + pager.frames.draining();
        let Some(marks) = self
            .free_pool
            .filter(|marks| spare(self) < marks.low.into())
        else {
            return;
        };
        while spare(self) < marks.high.into()
            && let Some(pool) = self.pool_over_quota()
            && let Some((frame, _)) = self.optionally(|pager| pager.evict(pool, None))
        {
            self.retire(frame, Kind::BackgroundWrite);
        }
    }

    /// Takes every frame from a suspended address space, apart from its locked pages.
    pub(crate) fn swap_out(&mut self, space: SpaceId) {
        self.settle();
        for page in self.spaces[space].all_pages() {
            if !self.spaces[space].has_locked(page)
                && let Some(frame) = self.detach(space, page)
            {
                self.counts.evictions += u64::from(self.frames[frame].mappers.is_empty());
                self.retire(frame, Kind::Write);
            }
        }
    }
}
