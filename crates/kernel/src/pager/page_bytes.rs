//! Copying pages between frames and swap, on the host.
//!
//! The copies are the slowest part of a fault, as they miss the host's caches. So a page from swap
//! is copied when its read ends, and the host fetches the bytes meanwhile. One copy at most is put
//! off, and it is made before any other, so nothing can see stale bytes.

use multiversion::multiversion;
use pagelab_disk::Stored;
use pagelab_mmu::Frame;

use super::content::fill_from;
use super::evict::Claim;
use super::swap::Slot;
use super::{ContentId, Pager};

/// A copy from swap into a frame that is filling.
#[derive(Clone, Copy)]
pub(super) struct LateCopy {
    pub frame: Frame,
    pub block: Stored,
    /// The frame's last page moves into the block, in the same pass.
    pub is_exchange: bool,
}

/// With AVX2, if the host has it, this takes half the instructions.
#[multiversion(targets("x86_64+avx2"))]
fn exchange(one: &mut [u8], other: &mut [u8]) {
    let (one, other) = (one.as_chunks_mut::<32>().0, other.as_chunks_mut().0);
    for (one, other) in one.iter_mut().zip(other) {
        std::mem::swap(one, other);
    }
}

impl Pager {
    /// Gives a claimed frame the bytes of `content`, and swap those that the frame had.
    #[inline(always)]
    pub(super) fn fill(&mut self, claim: &Claim, content: ContentId) {
        self.finish_copy();
        let frame = claim.frame;
        let vacated = claim
            .lender
            .and_then(|lender| self.contents[lender].slot.as_ref());
        let is_lent = self.swap.favours_lending(vacated);
        let Some(slot) = &mut self.contents[content].slot else {
            self.take_back(claim);
            return self.load(content, frame);
        };
        let block = slot.block();
        if is_lent {
            slot.lend();
        }
        let heir = claim.lender.filter(|_| is_lent);
        if let Some(heir) = heir {
            self.lent_slot(heir).refill(block);
        } else if is_lent {
            self.swap.release(block);
        } else {
            self.take_back(claim);
        }
        self.late_copy = Some(LateCopy {
            frame,
            block,
            is_exchange: heir.is_some(),
        });
        self.warm_late_copy();
    }

    /// Makes the copy that was put off, if any.
    #[inline(always)]
    pub(super) fn finish_copy(&mut self) {
        if let Some(copy) = self.late_copy.take() {
            self.make_copy(copy);
        }
    }

    #[inline(never)]
    fn make_copy(&mut self, copy: LateCopy) {
        let bytes = self.board.mmu.memory.frame_mut(copy.frame);
        let block = self.swap.bytes_mut(copy.block);
        if copy.is_exchange {
            exchange(bytes, block);
        } else {
            bytes.copy_from_slice(block);
        }
    }

    /// Copies to swap what only a claimed frame still holds.
    pub(super) fn take_back(&mut self, claim: &Claim) {
        self.finish_copy();
        if let Some(lender) = claim.lender {
            let block = self.swap.write(self.board.mmu.memory.frame(claim.frame));
            self.lent_slot(lender).refill(block);
        }
    }

    #[inline(always)]
    fn lent_slot(&mut self, lender: ContentId) -> &mut Slot {
        let slot = self.contents[lender].slot.as_mut();
        slot.expect("a lender has a slot")
    }

    /// Puts the bytes of `content`, which has no frame, into `frame` at once.
    pub(super) fn load(&mut self, content: ContentId, frame: Frame) {
        self.finish_copy();
        self.flush_sources_of(content);
        let bytes = self.board.mmu.memory.frame_mut(frame);
        let content = &self.contents[content];
        match &content.slot {
            Some(slot) => bytes.copy_from_slice(self.swap.bytes(slot.block())),
            None => fill_from(content.recipe.as_deref().unwrap_or(&[]), bytes),
        }
    }
}
