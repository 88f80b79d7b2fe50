//! Reading pages before they are asked for: after a fault, and on resuming a process.

use pagelab_mmu::{Frame, Page, VirtAddr};
use pagelab_policy::allocation::MIN_FRAMES;

use super::Pager;
use crate::space::SpaceId;

impl Pager {
    /// Reads the pages that follow `address` in its segment, as far as they are on the disk.
    pub(super) fn read_ahead(&mut self, space: SpaceId, address: VirtAddr) {
        // Prefetching must not push out what the process is working on.
        let quota = self.pools[self.spaces[space].pool].quota;
        let count = self.read_ahead.min(quota.saturating_sub(MIN_FRAMES) / 2);
        let Some(segment) = self.spaces[space]
            .segments
            .at(address.0)
            .filter(|_| count > 0)
        else {
            return;
        };
        let first = self.size.page_of(address).0 + 1;
        let starts =
            (first..first + count).map(|page| (Page(page), self.size.start_of(Page(page)).0));
        let pages: Vec<Page> = starts
            .take_while(|&(_, start)| start < segment.end && !segment.is_past_file(start))
            .map(|(page, _)| page)
            .collect();
        for page in pages {
            let is_on_disk = match self.spaces[space].pages.get(page) {
                Some(known) => self.contents[known.content].frame.is_none(),
                None => !self.extents_of(space, page).is_empty(),
            };
            if is_on_disk && self.prefetch(space, page).is_none() {
                break;
            }
        }
    }

    /// The pages to bring back when `space` resumes, in the reverse of their order on the disk.
    pub(crate) fn working_set_on_disk(&self, space: SpaceId) -> Vec<Page> {
        let space = &self.spaces[space];
        let mut pages = space.all_pages();
        pages.retain(|&page| space.is_in_working_set(page));
        pages.sort_by_key(|&page| std::cmp::Reverse(space.pages[page].last_use));
        pages.truncate(self.pools[space.pool].quota as usize);
        pages.sort_by_key(|&page| {
            std::cmp::Reverse(
                self.source_of(space.pages[page].content)
                    .map(|(_, offset)| offset),
            )
        });
        pages
    }

    /// Maps or starts reading `pages` from the last, while frames can be had. Those that must
    /// wait for the disk to free a frame are left.
    pub(crate) fn page_in(&mut self, space: SpaceId, pages: &mut Vec<Page>) {
        self.settle();
        while let Some(&page) = pages.last() {
            let pool = &self.pools[self.spaces[space].pool];
            let is_full = pool.owner.is_some() && pool.len() >= pool.quota;
            if is_full
                || (self.spaces[space].pages.contains(page) && self.prefetch(space, page).is_none())
            {
                if is_full || self.frames.draining() == 0 {
                    pages.clear();
                }
                return;
            }
            pages.pop();
        }
    }

    /// `None` if no frame can be had just now.
    fn prefetch(&mut self, space: SpaceId, page: Page) -> Option<()> {
        self.optionally(|pager| pager.try_prefetch(space, page))
    }

    fn try_prefetch(&mut self, space: SpaceId, page: Page) -> Option<()> {
        let (known, content) = self.look_up(space, page);
        let is_unsuitable =
            self.contents[content].leaving.is_some() || self.spaces[space].is_stale(page);
        if is_unsuitable || self.mapping_of(space, page).is_some() {
            return Some(());
        }
        let mapper = self.mapper_for(space, page, known)?;
        if let Some(frame) = self.contents[content].frame {
            return self.adopt(content, frame, mapper);
        }
        if let Some((_, offset)) = self.source_of(content) {
            let claim = self.claim_frame(space, self.contents[content].key)?;
            self.fill(&claim, content);
            let frame = self.install(claim, content, mapper, Some(offset));
            self.frames[frame].prefetched = true;
            self.counts.prefetched += 1;
        }
        Some(())
    }

    pub(super) fn count_prefetch_as_used(&mut self, frame: Frame) {
        self.counts.prefetched_and_used +=
            u64::from(std::mem::take(&mut self.frames[frame].prefetched));
    }
}
