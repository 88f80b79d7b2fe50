//! Linking pages to frames: page-table entries, their A and D bits, and pins.
//!
//! Every change to an entry goes through `write_entry`, which drops it from the TLBs.

use pagelab_mmu::{BASE_PAGE_BYTES, Entry, Flags, Frame, Page, PhysAddr, Rights};

use super::frame::Mapper;
use super::{ContentId, Pager};
use crate::heap::Object;
use crate::space::{PageId, Segment, SpaceId};

const MARKS: Flags = Flags::ACCESSED.union(Flags::DIRTY);

/// [`Flags::FIXED_CODE`], unless `segment` holds code that could change.
fn fixed_code_in(segment: &Segment) -> Flags {
    let may_change = segment.shared || segment.rights.contains(Rights::WRITE);
    if segment.rights.contains(Rights::EXECUTE) && may_change {
        Flags::empty()
    } else {
        Flags::FIXED_CODE
    }
}

impl Pager {
    #[inline(always)]
    fn write_entry(&mut self, mapper: Mapper, entry: Entry) {
        // A TLB holds an entry only after a walk that has left A set.
        if self.entry_of(mapper).has(Flags::ACCESSED) {
            let table = self.spaces[mapper.space].table;
            self.board.mmu.invalidate(table, mapper.page);
        }
        self.board.mmu.memory.set_entry(mapper.entry, entry);
    }

    pub(super) fn entry_of(&self, mapper: Mapper) -> Entry {
        self.board.mmu.memory.entry(mapper.entry)
    }

    /// Where the entry of `page` lies; `None` if the kernel has no room for another table.
    pub(super) fn entry_address(&mut self, space: SpaceId, page: Page) -> Option<PhysAddr> {
        let space = &mut self.spaces[space];
        space
            .table
            .leaf_slot(&mut self.board.mmu.memory, self.size, page, || {
                let block = self.heap.allocate(Object::PageTable)?;
                space.table_blocks.push(block);
                Some(PhysAddr(block))
            })
    }

    /// The same, with a walk only the first time: tables stay until their address space ends.
    #[inline(always)]
    pub(super) fn entry_address_of_known(
        &mut self,
        space: SpaceId,
        page: Page,
        known: PageId,
    ) -> Option<PhysAddr> {
        if let address @ 1.. = self.spaces[space].pages[known].entry {
            return Some(PhysAddr(address.into()));
        }
        let address = self.entry_address(space, page)?;
        self.spaces[space].pages[known].entry = address.0 as u32;
        Some(address)
    }

    /// The frame that `page` is linked to.
    pub(super) fn mapping_of(&self, space: SpaceId, page: Page) -> Option<(Frame, Mapper)> {
        self.mapping_in(self.spaces[space].pages.get(page)?.content, space, page)
    }

    /// The same for a page that is known to show `content`.
    #[inline(always)]
    pub(super) fn mapping_in(
        &self,
        content: ContentId,
        space: SpaceId,
        page: Page,
    ) -> Option<(Frame, Mapper)> {
        let frame = self.contents[content].frame?;
        let mapper = self.frames[frame]
            .mappers
            .find(|mapper| (mapper.space, mapper.page) == (space, page))?;
        Some((frame, mapper))
    }

    /// The first page that maps `frame`, or the first of the space `only`.
    #[inline(always)]
    pub(super) fn mapper_in(&self, frame: Frame, only: Option<SpaceId>) -> Option<Mapper> {
        let mappers = &self.frames[frame].mappers;
        mappers.find(|mapper| only.is_none_or(|space| space == mapper.space))
    }

    /// Links a page to `frame`, which takes a seat in the pool of the page's address space.
    #[inline(always)]
    pub(super) fn attach(&mut self, frame: Frame, mapper: Mapper) {
        self.frames.unshelve(frame);
        self.frames[frame].mappers.push(mapper);
        let space = &mut self.spaces[mapper.space];
        space.resident += 1;
        space.peak_resident = space.peak_resident.max(space.resident);
        self.frames[frame].pins += u32::from(space.has_locked(mapper.page));
        self.take_seat(frame, mapper);
        self.update_entry(frame, mapper, Flags::empty());
    }

    /// Unlinks a page from `frame`, keeping its D bit. The frame's seats are the caller's care.
    #[inline(always)]
    pub(super) fn unlink(&mut self, frame: Frame, mapper: Mapper) {
        let entry = self.entry_of(mapper);
        self.write_entry(mapper, Entry::INVALID);
        let space = &mut self.spaces[mapper.space];
        if entry.has(Flags::MIXED) {
            self.board
                .mmu
                .set_part_rights(space.table, mapper.page, None);
        }
        space.resident -= 1;
        let record = &mut self.frames[frame];
        record.dirty |= entry.has(Flags::DIRTY);
        record.pins -= u32::from(space.has_locked(mapper.page));
        record.mappers.remove(|other| other.entry == mapper.entry);
    }

    /// Unlinks `page` from its frame, if it has one, without the policy having chosen it.
    pub(super) fn detach(&mut self, space: SpaceId, page: Page) -> Option<Frame> {
        let (frame, mapper) = self.mapping_of(space, page)?;
        self.unlink(frame, mapper);
        self.leave_seat_if_unmapped(frame, self.spaces[space].pool);
        if self.frames[frame].mappers.is_empty() {
            self.shelve(frame);
        }
        Some(frame)
    }

    pub(super) fn shelve(&mut self, frame: Frame) {
        self.frames.shelve(frame);
        self.frames_changed = true;
    }

    /// Rewrites the entry of `page`, if it has a frame, after its rights or its users changed.
    pub(super) fn refresh(&mut self, space: SpaceId, page: Page) {
        if let Some((frame, mapper)) = self.mapping_of(space, page) {
            self.update_entry(frame, mapper, Flags::empty());
        }
    }

    /// Sets a page's entry from the present facts, keeping its A and D and adding `marks`.
    #[inline(always)]
    pub(super) fn update_entry(&mut self, frame: Frame, mapper: Mapper, marks: Flags) {
        let marks = marks | (self.entry_of(mapper).flags() & MARKS);
        let mut flags = if self.frames[frame].filling {
            Flags::empty()
        } else {
            self.protection_of(mapper)
        };
        if !self.frames[frame]
            .content
            .is_some_and(|content| self.contents[content].is_writable_in_place())
        {
            flags.remove(Flags::WRITE);
        }
        let entry = Entry::leaf(self.board.mmu.memory.address_of(frame), flags | marks);
        let is_usable = flags.intersects(Flags::READ | Flags::EXECUTE);
        self.write_entry(
            mapper,
            if is_usable {
                entry
            } else {
                entry.without(Flags::VALID)
            },
        );
    }

    /// What the segments allow in a page. If its 4K parts differ, the MMU is told each one's rights.
    #[inline(always)]
    fn protection_of(&mut self, mapper: Mapper) -> Flags {
        let addresses = self.addresses_of(mapper.page);
        let whole = self.spaces[mapper.space].segments.at(addresses.start);
        if let Some(segment) = whole.filter(|segment| segment.end >= addresses.end) {
            return Flags::from(segment.rights) | fixed_code_in(segment);
        }
        self.protection_of_parts(mapper)
    }

    #[cold]
    fn protection_of_parts(&mut self, mapper: Mapper) -> Flags {
        let addresses = self.addresses_of(mapper.page);
        let space = &self.spaces[mapper.space];
        let (mut flags, mut fixed_code) = (Flags::MIXED, Flags::FIXED_CODE);
        let part_of = |address| ((address - addresses.start) / BASE_PAGE_BYTES) as usize;
        let mut parts = vec![Rights::empty(); part_of(addresses.end)];
        for segment in space.segments.overlapping(addresses.clone()) {
            flags |= Flags::from(segment.rights);
            fixed_code &= fixed_code_in(segment);
            let overlap = segment.overlap(&addresses);
            parts[part_of(overlap.start)..part_of(overlap.end)].fill(segment.rights);
        }
        self.board
            .mmu
            .set_part_rights(space.table, mapper.page, Some(parts.into()));
        flags | fixed_code
    }

    /// Whether `mark` is set in any entry that maps `frame`, or in any of the space `only`.
    pub(super) fn is_marked(&self, frame: Frame, mark: Flags, only: Option<SpaceId>) -> bool {
        let has_mark = |mapper: Mapper| {
            only.is_none_or(|space| space == mapper.space) && self.entry_of(mapper).has(mark)
        };
        self.frames[frame].mappers.find(has_mark).is_some()
    }

    /// As `is_marked`, and clears the mark.
    #[inline(always)]
    pub(super) fn take_mark(&mut self, frame: Frame, mark: Flags, only: Option<SpaceId>) -> bool {
        let (mut was_set, mut index) = (false, 0);
        while let Some(mapper) = self.frames[frame].mappers.get(index) {
            index += 1;
            let entry = self.entry_of(mapper);
            if entry.has(mark) && only.is_none_or(|space| space == mapper.space) {
                self.write_entry(mapper, entry.without(mark));
                was_set = true;
            }
        }
        was_set
    }

    pub(super) fn is_dirty(&self, frame: Frame) -> bool {
        self.frames[frame].dirty || self.is_marked(frame, Flags::DIRTY, None)
    }

    /// Keeps `frame` from being evicted until it is unpinned as often.
    pub(crate) fn pin(&mut self, frame: Frame) {
        self.frames[frame].pins += 1;
    }

    /// Pins the frames that the instruction reached before its fault, and adds them to `pins`.
    #[inline(always)]
    pub(crate) fn pin_frames_reached(&mut self, pins: &mut Vec<Frame>) {
        for &frame in self.board.cpu.frames_reached() {
            self.frames[frame].pins += 1;
            pins.push(frame);
        }
    }

    pub(crate) fn unpin(&mut self, frame: Frame) {
        self.frames[frame].pins -= 1;
        self.frames_changed = true;
    }
}
