//! `mremap`: resizing a segment, and moving it without moving its bytes.

use std::ops::Range;

use pagelab_mmu::{BASE_PAGE_BYTES, Flags, Page, PhysAddr};

use super::Pager;
use super::frame::Mapper;
use super::mapping::user_range;
use crate::file::Errno;
use crate::space::{KnownPage, Segment, SpaceId};

impl Pager {
    pub(crate) fn remap(
        &mut self,
        space: SpaceId,
        old: Range<u64>,
        new_len: u64,
        may_move: bool,
        fixed: Option<u64>,
    ) -> Result<u64, Errno> {
        self.settle();
        if old.is_empty() || new_len == 0 {
            return Err(Errno::EINVAL);
        }
        let new_len = user_range(0, new_len).ok_or(Errno::ENOMEM)?.end;
        let kept = old.start..old.end.min(old.start + new_len);
        let segment = self.spaces[space]
            .segments
            .at(old.start)
            .filter(|segment| kept.end <= segment.end);
        let shared = segment.ok_or(Errno::EFAULT)?.shared;

        let target = match fixed {
            Some(start) => self.fixed_target(space, &old, start, new_len)?,
            None if self.can_stay(space, &kept, new_len, shared) => old.start..old.start + new_len,
            None if may_move => self.find_room(space, new_len, Some(old.start))?,
            None => return Err(Errno::ENOMEM),
        };
        if kept.end < old.end {
            self.unmap(space, kept.end..old.end)?;
        }
        if target.start != old.start {
            self.unmap(space, target.clone())?;
            self.move_segment(space, kept.clone(), target.start)?;
        }
        let added = target.start + (kept.end - kept.start)..target.end;
        if let Some(segment) = self.spaces[space]
            .segments
            .at_mut(target.start)
            .filter(|_| !added.is_empty())
        {
            (segment.end, segment.asked.end) = (added.end, added.end);
            self.renew_edges(space, added);
        }
        Ok(target.start)
    }

    fn can_stay(&self, space: SpaceId, kept: &Range<u64>, new_len: u64, shared: bool) -> bool {
        user_range(kept.start, new_len).is_some_and(|grown| {
            let segments = &self.spaces[space].segments;
            let mut in_last_page =
                segments.overlapping(grown.end..grown.end.next_multiple_of(self.size.bytes()));
            grown.end == kept.end
                || (segments.is_free(kept.end..grown.end)
                    && in_last_page.all(|other| !other.shared && !shared))
        })
    }

    /// Pages larger than 4K can move only whole, into pages of their own.
    fn fixed_target(
        &self,
        space: SpaceId,
        old: &Range<u64>,
        start: u64,
        len: u64,
    ) -> Result<Range<u64>, Errno> {
        user_range(start, len)
            .filter(|target| {
                start >= BASE_PAGE_BYTES && (target.end <= old.start || target.start >= old.end)
            })
            .filter(|target| self.suits_pages(space, target, Some(old.start)))
            .ok_or(Errno::EINVAL)
    }

    fn move_segment(&mut self, space: SpaceId, from: Range<u64>, to: u64) -> Result<(), Errno> {
        let shift = |address: u64| address.wrapping_add(to.wrapping_sub(from.start));
        // What can fail comes first.
        let mut moves = Vec::new();
        for page in self.spaces[space].pages_in(self.pages_of(&from)) {
            let target = Page(shift(self.size.start_of(page).0) / self.size.bytes());
            moves.push((
                page,
                target,
                self.entry_address(space, target).ok_or(Errno::ENOMEM)?,
            ));
        }
        self.split_around(space, &from)?;
        let old = self.spaces[space]
            .segments
            .at(from.start)
            .ok_or(Errno::EFAULT)?;
        let asked = shift(old.asked.start)..shift(old.asked.end);
        self.insert_segment(
            space,
            Segment {
                start: to,
                end: shift(from.end),
                asked,
                image: None,
                ..old.clone()
            },
        )?;

        for (page, target, entry) in moves {
            if let Some(parts) = self.spaces[space].stale.get(&page).cloned() {
                self.spaces[space].stale.insert(target, parts);
            }
            if self.has_other_segments(space, page, &from) {
                self.add_page(space, target, self.spaces[space].pages[page].content);
            } else {
                self.move_page(space, page, target, entry);
            }
        }
        self.clear(space, from);
        Ok(())
    }

    /// The page keeps its frame, its seat, its marks and its history.
    fn move_page(&mut self, space: SpaceId, page: Page, target: Page, entry: PhysAddr) {
        let was_locked = self.set_locked(space, page, false);
        let mapping = self.mapping_of(space, page);
        let pages = &mut self.spaces[space].pages;
        let known = pages
            .remove(page)
            .map(|known| pages.insert(target, KnownPage { entry: 0, ..known }));
        self.spaces[space].stale.remove(&page);
        self.observers
            .page_ended(space, page, self.spaces[space].clock, Some(target));
        if let (Some((frame, old)), Some(known)) = (mapping, known) {
            let marks = self.entry_of(old).flags() & Flags::ACCESSED;
            self.unlink(frame, old);
            let moved = Mapper {
                space,
                page: target,
                known,
                entry,
            };
            self.frames[frame].mappers.push(moved);
            self.spaces[space].resident += 1;
            self.update_entry(frame, moved, marks);
        }
        self.set_locked(space, target, was_locked);
    }
}
