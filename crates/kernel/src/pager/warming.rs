//! Telling the host's cache what a fault will need soon, so that its misses overlap. This changes
//! no figure, and can be skipped when reading the pager.

use pagelab_mmu::Frame;

use super::swap::Slot;
use super::{ContentId, Pager, PoolId};
use crate::host_cache::{warm, warm_batch};

impl Pager {
    /// A record spans several cache lines, so this names several of its fields.
    #[inline(always)]
    pub(super) fn warm_record(&self, frame: Frame) {
        let record = &self.frames[frame];
        warm(record);
        warm(&record.mappers);
        warm(&record.seats);
        warm(&record.prefetched);
    }

    #[inline(always)]
    pub(super) fn warm_content(&self, id: ContentId) {
        let content = &self.contents[id];
        warm(content);
        warm(&content.slot);
        warm(&content.frame);
        warm(&content.key);
    }

    /// Begins on the bytes that a page has in swap.
    #[inline(always)]
    pub(super) fn warm_swapped_bytes(&self, id: ContentId) {
        if let Some(block) = self.contents[id].slot.as_ref().and_then(Slot::own_block) {
            warm_batch(self.swap.bytes(block), 0);
        }
    }

    /// Begins on the bytes in the frame of the copy that was put off.
    #[inline(always)]
    pub(super) fn warm_late_copy(&self) {
        if let Some(copy) = self.late_copy {
            warm_batch(self.board.mmu.memory.frame(copy.frame), 0);
        }
    }

    #[inline(always)]
    pub(super) fn warm_rest_of_late_copy(&self) {
        if let Some(copy) = self.late_copy {
            warm_batch(self.board.mmu.memory.frame(copy.frame), 1);
            warm_batch(self.swap.bytes(copy.block), 1);
        }
    }

    /// Asks the policy of `pool`, after an eviction, where it will look for the next victim.
    #[inline(always)]
    pub(super) fn warm_candidates(&mut self, pool: PoolId) {
        let pool = &self.pools[pool];
        let seats = pool.peek().map_or([None; 2], |policy| policy.candidates());
        for (place, seat) in seats.into_iter().enumerate() {
            let frame = seat.and_then(|seat| {
                let seated = pool.seated.get(seat.index())?;
                warm(seated);
                // In the global pool a frame nearly always has the seat of its own number.
                if pool.owner.is_none() {
                    Some(Frame(seat.0))
                } else {
                    *seated
                }
            });
            self.candidates[place] = frame;
            if let Some(frame) = frame {
                self.warm_record(frame);
            }
        }
    }

    /// What the records of those lead to, once they have had time to arrive.
    #[inline(always)]
    pub(super) fn warm_beyond_candidates(&self) {
        let memory = &self.board.mmu.memory;
        if let Some(frame) = self.candidates[0] {
            warm_batch(memory.frame(frame), 0);
        }
        for frame in self.candidates.into_iter().flatten() {
            let record = &self.frames[frame];
            if let (Some(mapper), Some(content)) = (record.mappers.get(0), record.content) {
                if let Some(entry) = memory.entry_cell(mapper.entry) {
                    warm(entry);
                }
                self.warm_content(content);
            }
        }
    }
}
