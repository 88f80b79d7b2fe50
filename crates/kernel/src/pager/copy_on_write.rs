//! Giving a page a content of its own.

use std::ops::Range;

use pagelab_mmu::{Frame, Page};

use super::content::{Sharing, fill_from};
use super::frame::Mapper;
use super::{ContentId, Fault, Pager};
use crate::FaultKind;
use crate::space::SpaceId;

impl Pager {
    /// The page needs a content of its own, made from the one that it shares.
    pub(super) fn copy_on_write(
        &mut self,
        fault: &mut Fault,
        original: ContentId,
        mapper: Mapper,
    ) -> Option<Frame> {
        let Mapper { space, page, .. } = mapper;
        // Copied aside first, the original need not stay in memory: four frames are enough.
        let bytes = self.contents[original]
            .frame
            .map(|frame| self.board.mmu.memory.frame(frame).to_vec());
        self.detach(space, page);
        let claim = self.claim_frame(space, self.contents.next_key())?;
        self.take_back(&claim);
        let source = self.source_of(original).filter(|_| bytes.is_none());
        match &bytes {
            Some(bytes) => self
                .board
                .mmu
                .memory
                .frame_mut(claim.frame)
                .copy_from_slice(bytes),
            None => self.load(original, claim.frame),
        }
        for part in self.spaces[space].stale.remove(&page).unwrap_or_default() {
            self.renew_part(claim.frame, space, page, part);
        }
        let kind = if bytes.is_some() {
            FaultKind::Cow
        } else {
            FaultKind::ZeroFill
        };
        self.record_work(fault, &claim, source.map_or(kind, |(kind, _)| kind));

        let copy = self.contents.create(Sharing::Private, None);
        self.contents[copy].users = 1;
        self.spaces[space].pages[mapper.known].content = copy;
        self.spaces[space].cached.remove(&original);
        let frame = self.install(claim, copy, mapper, source.map(|(_, offset)| offset));
        self.frames[frame].dirty = true;
        self.release(original);
        Some(frame)
    }

    /// Sets `part` of a frame to what the segments now put there.
    pub(super) fn renew_part(
        &mut self,
        frame: Frame,
        space: SpaceId,
        page: Page,
        part: Range<usize>,
    ) {
        let extents = self.extents_of(space, page);
        let bytes = self.board.mmu.memory.frame_mut(frame);
        if extents.iter().all(|extent| {
            extent.within_page.end <= part.start || extent.within_page.start >= part.end
        }) {
            return bytes[part].fill(0);
        }
        let mut fresh = vec![0; bytes.len()];
        fill_from(&extents, &mut fresh);
        bytes[part.clone()].copy_from_slice(&fresh[part]);
    }
}
