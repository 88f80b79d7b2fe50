//! `mlock` and `mincore`: keeping pages in memory, and asking which are.

use std::ops::Range;

use pagelab_mmu::{Page, VirtAddr};
use pagelab_policy::allocation::MIN_FRAMES;

use super::Pager;
use crate::file::Errno;
use crate::space::SpaceId;

impl Pager {
    /// Pins the pages of `range` from when they next have a frame. Four frames always stay unlocked.
    pub(crate) fn lock(&mut self, space: SpaceId, range: &Range<u64>) -> Result<(), Errno> {
        self.require_mapped(space, range)?;
        let pages = self.pages_of(range);
        let already = self.spaces[space].locked.range(pages.clone()).count() as u64;
        if pages.end.0 - pages.start.0 - already + MIN_FRAMES > self.frames_to_divide() {
            return Err(Errno::ENOMEM);
        }
        for page in (pages.start.0..pages.end.0).map(Page) {
            self.set_locked(space, page, true);
        }
        Ok(())
    }

    pub(crate) fn unlock(&mut self, space: SpaceId, range: &Range<u64>) {
        let pages: Vec<Page> = self.spaces[space]
            .locked
            .range(self.pages_of(range))
            .copied()
            .collect();
        for page in pages {
            self.set_locked(space, page, false);
        }
    }

    pub(super) fn set_locked(&mut self, space: SpaceId, page: Page, locked: bool) -> bool {
        let frame = self.mapping_of(space, page).map(|(frame, _)| frame);
        let pages = &mut self.spaces[space].locked;
        let changed = if locked {
            pages.insert(page)
        } else {
            pages.remove(&page)
        };
        if changed && locked {
            self.locked_pages += 1;
            frame.into_iter().for_each(|frame| self.pin(frame));
        } else if changed {
            self.locked_pages -= 1;
            frame.into_iter().for_each(|frame| self.unpin(frame));
        }
        changed
    }

    /// Whether the content at `address` is in memory.
    pub(crate) fn is_resident(&self, space: SpaceId, address: VirtAddr) -> bool {
        let known = self.spaces[space].pages.get(self.size.page_of(address));
        known
            .and_then(|known| self.contents[known.content].frame)
            .is_some_and(|frame| !self.frames[frame].filling)
    }
}
