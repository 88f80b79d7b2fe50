//! Changing segments: `mmap`, `munmap`, `mprotect` and `madvise`.
//!
//! Ranges are multiples of 4K. A larger page that a range covers only in part keeps its frame.

use std::ops::Range;
use std::rc::Rc;

use pagelab_mmu::{BASE_PAGE_BYTES, Page, Rights, USER_END};

use super::Pager;
use super::content::Sharing;
use crate::file::Errno;
use crate::heap::Object;
use crate::space::{Mapping, Place, Segment, SharedMemory, SpaceId};

const MAX_SEGMENTS_IN_SPACE: usize = 65_530;
const MAX_SEGMENTS: usize = 1 << 20;

/// `len` bytes from `start`, rounded up to 4K, if they lie in user space.
pub(crate) fn user_range(start: u64, len: u64) -> Option<Range<u64>> {
    let end = start
        .checked_add(len)?
        .checked_next_multiple_of(BASE_PAGE_BYTES)?;
    (end <= USER_END).then_some(start..end)
}

impl Pager {
    pub(crate) fn map(&mut self, space: SpaceId, mapping: Mapping) -> Result<u64, Errno> {
        self.settle();
        let Mapping {
            place,
            len,
            rights,
            shared,
            file,
            may_write,
            label,
            path,
            mut image,
        } = mapping;
        let offset = file.as_ref().map_or(0, |range| range.offset);
        if len == 0 || offset > i64::MAX as u64 {
            return Err(Errno::EINVAL);
        }
        let range = self.place(space, place, len, shared.then_some(offset))?;
        if self.spaces[space].segments.len() + 2 > MAX_SEGMENTS_IN_SPACE {
            return Err(Errno::ENOMEM);
        }
        if file.is_none() && image.is_none() {
            // A loader puts a library's bss over the file's mapping.
            image = self.spaces[space]
                .segments
                .at(range.start)
                .and_then(|old| old.image.clone());
        }
        self.unmap(space, range.clone())?;
        let memory = (shared && file.is_none()).then(|| SharedMemory {
            id: Rc::new(self.contents.new_object()),
            offset: range.start % self.size.bytes(),
        });
        let Range { start, end } = range;
        let asked = start..start + len;
        self.insert_segment(
            space,
            Segment {
                start,
                end,
                asked,
                rights,
                shared,
                file,
                memory,
                may_write,
                label,
                path,
                image,
                record: 0,
            },
        )?;
        self.renew_edges(space, start..end);
        Ok(start)
    }

    /// Chooses addresses. A shared mapping, of its object from `shared_offset`, needs whole pages
    /// to itself, lined up with the object's.
    fn place(
        &mut self,
        space: SpaceId,
        place: Place,
        len: u64,
        shared_offset: Option<u64>,
    ) -> Result<Range<u64>, Errno> {
        match place {
            Place::Anywhere { hint } => {
                let hinted = user_range(hint - hint % BASE_PAGE_BYTES, len).filter(|range| {
                    self.spaces[space].segments.suits_hint(range.clone())
                        && self.suits_pages(space, range, shared_offset)
                });
                hinted.map_or_else(|| self.find_room(space, len, shared_offset), Ok)
            }
            Place::Fixed(start) | Place::FixedIfFree(start) => {
                let range = user_range(start, len).ok_or(Errno::ENOMEM)?;
                if start < BASE_PAGE_BYTES {
                    Err(Errno::EPERM)
                } else if place == Place::FixedIfFree(start)
                    && !self.spaces[space].segments.is_free(range.clone())
                {
                    Err(Errno::EEXIST)
                } else if !self.suits_pages(space, &range, shared_offset) {
                    Err(Errno::EINVAL)
                } else {
                    Ok(range)
                }
            }
        }
    }

    /// Free addresses for `len` bytes. With `lined_up_with`, they get whole pages and start as
    /// far into the first as that offset lies into its own.
    pub(super) fn find_room(
        &mut self,
        space: SpaceId,
        len: u64,
        lined_up_with: Option<u64>,
    ) -> Result<Range<u64>, Errno> {
        let page_bytes = self.size.bytes();
        let len = user_range(0, len).ok_or(Errno::ENOMEM)?.end;
        let padding = lined_up_with.map_or(0, |_| 3 * (page_bytes - BASE_PAGE_BYTES));
        let room = self.spaces[space]
            .segments
            .find_room(len + padding, page_bytes)
            .ok_or(Errno::ENOMEM)?;
        let start = lined_up_with.map_or(room, |offset| {
            room.next_multiple_of(page_bytes) + offset % page_bytes
        });
        Ok(start..start + len)
    }

    /// The segments outside `range` that lie in its first or last page.
    pub(super) fn page_neighbours(
        &self,
        space: SpaceId,
        range: &Range<u64>,
    ) -> impl Iterator<Item = &Segment> {
        let (segments, page_bytes) = (&self.spaces[space].segments, self.size.bytes());
        let before = segments.overlapping(range.start - range.start % page_bytes..range.start);
        before.chain(segments.overlapping(range.end..range.end.next_multiple_of(page_bytes)))
    }

    pub(super) fn suits_pages(
        &self,
        space: SpaceId,
        range: &Range<u64>,
        shared_offset: Option<u64>,
    ) -> bool {
        let is_lined_up = shared_offset
            .is_none_or(|offset| offset % self.size.bytes() == range.start % self.size.bytes());
        is_lined_up
            && self
                .page_neighbours(space, range)
                .all(|other| !other.shared && shared_offset.is_none())
    }

    pub(super) fn insert_segment(
        &mut self,
        space: SpaceId,
        mut segment: Segment,
    ) -> Result<(), Errno> {
        if self.spaces[space].segments.len() >= MAX_SEGMENTS_IN_SPACE
            || self.segment_count >= MAX_SEGMENTS
        {
            return Err(Errno::ENOMEM);
        }
        segment.record = self.heap.allocate(Object::Segment).ok_or(Errno::ENOMEM)?;
        self.segment_count += 1;
        self.spaces[space].segments.insert(segment);
        Ok(())
    }

    fn remove_segment(&mut self, space: SpaceId, start: u64) {
        let Some(segment) = self.spaces[space].segments.remove(start) else {
            return;
        };
        self.heap.free(Object::Segment, segment.record);
        self.segment_count -= 1;
        if let Some(object) = segment.memory.and_then(|memory| Rc::into_inner(memory.id)) {
            for content in self.contents.of_object(object, 0..u64::MAX) {
                self.release(content);
            }
        }
    }

    /// Makes the ends of `range` ends of segments.
    pub(super) fn split_around(&mut self, space: SpaceId, range: &Range<u64>) -> Result<(), Errno> {
        for address in [range.start, range.end] {
            let Some(segment) = self.spaces[space]
                .segments
                .at(address)
                .filter(|segment| segment.start < address)
            else {
                continue;
            };
            let (lower, upper) = (segment.part(0..address), segment.part(address..USER_END));
            self.insert_segment(space, upper)?;
            self.spaces[space].segments.insert(lower);
        }
        Ok(())
    }

    /// Joins the segments that meet at `address`, if nothing tells them apart.
    pub(crate) fn join_at(&mut self, space: SpaceId, address: u64) {
        let segments = &self.spaces[space].segments;
        if let (Some(lower), Some(upper)) =
            (segments.at(address.wrapping_sub(1)), segments.at(address))
            && lower.continues_into(upper)
        {
            let asked_from = if lower.asked.is_empty() {
                upper.asked.start
            } else {
                lower.asked.start
            };
            let joined = Segment {
                end: upper.end,
                asked: asked_from..upper.asked.end,
                ..lower.clone()
            };
            self.remove_segment(space, address);
            self.spaces[space].segments.insert(joined);
        }
    }

    pub(crate) fn unmap(&mut self, space: SpaceId, range: Range<u64>) -> Result<(), Errno> {
        self.split_around(space, &range)?;
        self.clear(space, range);
        Ok(())
    }

    /// Removes the segments within `range`, which cuts none, and their pages.
    pub(super) fn clear(&mut self, space: SpaceId, range: Range<u64>) {
        self.settle();
        self.spaces[space].code.forget(range.clone());
        let mut kept = Vec::new();
        for page in self.spaces[space].pages_in(self.pages_of(&range)) {
            if self.has_other_segments(space, page, &range) {
                kept.push(page);
            } else {
                self.counts.unasked_bytes += self.unasked_bytes_in(&self.spaces[space], page);
                self.drop_page(space, page);
            }
        }
        self.unlock(space, &range);
        let starts: Vec<u64> = self.spaces[space]
            .segments
            .overlapping(range)
            .map(|segment| segment.start)
            .collect();
        for start in starts {
            self.remove_segment(space, start);
        }
        for page in kept {
            self.refresh(space, page);
        }
    }

    /// Whether something is mapped in `page` outside `range`.
    pub(super) fn has_other_segments(
        &self,
        space: SpaceId,
        page: Page,
        range: &Range<u64>,
    ) -> bool {
        let addresses = self.addresses_of(page);
        let within = addresses.start.max(range.start)..addresses.end.min(range.end);
        within != addresses && self.page_neighbours(space, &within).next().is_some()
    }

    /// `range` must read afresh from its segments, also in large pages that it covers in part.
    pub(super) fn renew_edges(&mut self, space: SpaceId, range: Range<u64>) {
        for page in self.spaces[space].pages_in(self.pages_of(&range)) {
            let (addresses, content) = (
                self.addresses_of(page),
                self.spaces[space].pages[page].content,
            );
            let part = range.start.saturating_sub(addresses.start) as usize
                ..(range.end.min(addresses.end) - addresses.start) as usize;
            let is_own =
                self.contents[content].users == 1 && self.transfer_under_way(content).is_none();
            match self.mapping_of(space, page) {
                _ if matches!(self.contents[content].sharing, Sharing::Shared(..)) => {}
                Some((frame, _)) if is_own => {
                    self.spaces[space].cached.remove(&content);
                    self.contents.make_private(content);
                    self.renew_part(frame, space, page, part);
                    self.frames[frame].dirty = true;
                }
                _ => {
                    self.detach(space, page);
                    let parts = self.spaces[space].stale.entry(page).or_default();
                    if !parts.contains(&part) {
                        parts.push(part);
                    }
                }
            }
            self.refresh(space, page);
        }
    }

    pub(crate) fn protect(
        &mut self,
        space: SpaceId,
        range: Range<u64>,
        rights: Rights,
    ) -> Result<(), Errno> {
        self.require_mapped(space, &range)?;
        if rights.contains(Rights::WRITE)
            && !self.spaces[space]
                .segments
                .covers(range.clone(), |segment| segment.may_write)
        {
            return Err(Errno::EACCES);
        }
        self.settle();
        self.split_around(space, &range)?;
        self.spaces[space].code.forget(range.clone());
        let starts: Vec<u64> = self.spaces[space]
            .segments
            .overlapping(range.clone())
            .map(|segment| segment.start)
            .collect();
        for &start in &starts {
            if let Some(segment) = self.spaces[space].segments.at_mut(start) {
                segment.rights = rights;
            }
        }
        for address in [range.end].into_iter().chain(starts) {
            self.join_at(space, address);
        }
        for page in self.spaces[space].pages_in(self.pages_of(&range)) {
            self.refresh(space, page);
        }
        Ok(())
    }

    pub(crate) fn require_mapped(&self, space: SpaceId, range: &Range<u64>) -> Result<(), Errno> {
        self.spaces[space]
            .segments
            .covers(range.clone(), |_| true)
            .then_some(())
            .ok_or(Errno::ENOMEM)
    }

    /// `MADV_DONTNEED`: private pages go back to their first contents.
    pub(crate) fn discard(&mut self, space: SpaceId, range: Range<u64>) -> Result<(), Errno> {
        self.require_mapped(space, &range)?;
        if self.spaces[space]
            .locked
            .range(self.pages_of(&range))
            .next()
            .is_some()
        {
            return Err(Errno::EINVAL);
        }
        self.settle();
        self.drop_pages_within(space, &range);
        self.renew_edges(space, range);
        Ok(())
    }

    /// Forgets the pages that hold nothing from outside `range`.
    pub(super) fn drop_pages_within(&mut self, space: SpaceId, range: &Range<u64>) {
        self.spaces[space].code.forget(range.clone());
        for page in self.spaces[space].pages_in(self.pages_of(range)) {
            if !self.has_other_segments(space, page, range) {
                self.drop_page(space, page);
            }
        }
    }
}
