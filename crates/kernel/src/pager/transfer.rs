//! Moving pages to and from the disk.
//!
//! The disk model says when a transfer ends. Until then its frame is pinned, and a page being read
//! has no valid entry.

use pagelab_disk::{Kind, Request};
use pagelab_mmu::{Flags, Frame};

use super::content::Extent;
use super::evict::Claim;
use super::swap::Slot;
use super::{ContentId, Pager};
use crate::{FaultKind, Victim};

/// A transfer's place in the table, which a later one takes over, and a number that tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TransferId {
    place: u32,
    serial: u32,
}

impl TransferId {
    /// Small, and different for all transfers that are under way.
    pub(crate) fn place(self) -> usize {
        self.place as usize
    }
}

/// Files lie on the disk beyond the largest swap, this far apart.
const FILES_START: u64 = 64 << 30;
const FILE_SPACING: u64 = 64 << 20;
const FILE_PLACES: u64 = 1024;

pub(super) struct Transfer {
    id: TransferId,
    frame: Frame,
    /// The content being written out of the frame, which already belongs to another.
    leaving: Option<ContentId>,
    /// Where the frame's new content is read from, once that write is done.
    then_read: Option<u64>,
}

impl Transfer {
    pub(super) fn frame(&self) -> Frame {
        self.frame
    }

    pub(super) fn is_departure(&self) -> bool {
        self.leaving.is_some()
    }
}

/// What the disk has finished.
#[derive(Clone, Copy)]
pub(crate) struct Interrupt {
    pub transfer: TransferId,
    pub frame: Frame,
    /// Only the victim's write has ended, and the read has begun.
    pub goes_on: bool,
}

/// A dirty victim whose write must come before its frame is filled.
#[derive(Clone, Copy)]
pub(super) struct Departure {
    content: ContentId,
    offset: u64,
}

fn disk_offset_of(extent: &Extent) -> u64 {
    FILES_START + extent.file.id() % FILE_PLACES * FILE_SPACING + extent.offset % FILES_START
}

impl Pager {
    /// Where on the disk `content` would be read from; `None` if it is zeros.
    #[inline(always)]
    pub(super) fn source_of(&self, content: ContentId) -> Option<(FaultKind, u64)> {
        let content = &self.contents[content];
        match &content.slot {
            Some(slot) => Some((FaultKind::Swap, self.swap.offset_of(slot))),
            None => Some((
                FaultKind::File,
                disk_offset_of(content.recipe.as_ref()?.last()?),
            )),
        }
    }

    /// Whether the content of `frame` could leave memory as things are.
    #[inline(always)]
    pub(super) fn has_room_for(&self, frame: Frame) -> bool {
        let needs_slot =
            |id| self.contents[id].slot.is_none() && self.contents[id].home_file().is_none();
        !(self.swap.is_full()
            && self.frames[frame].content.is_some_and(needs_slot)
            && self.is_dirty(frame))
    }

    /// As `has_room_for`, but a full swap first gives up its copy of some page that is in use.
    #[inline(always)]
    pub(super) fn make_room_for(&mut self, frame: Frame) -> bool {
        self.has_room_for(frame) || self.give_up_a_slot(frame)
    }

    #[cold]
    fn give_up_a_slot(&mut self, frame: Frame) -> bool {
        // Pages were read back lately near where victims are found now: look from there, backward.
        let count = self.frames.peak_in_use() as u32;
        for other in (1..count).map(|back| Frame((frame.0 + count - back) % count)) {
            let record = &mut self.frames[other];
            let in_use = record
                .content
                .filter(|_| record.transfer.is_none() && !record.mappers.is_empty());
            if let Some(slot) = in_use.and_then(|content| self.contents[content].slot.take()) {
                record.dirty = true;
                self.swap.free(slot);
                return true;
            }
        }
        false
    }

    /// If `frame` is dirty, copies it to its file or gives it a new slot in swap, clears D, and
    /// says where it went.
    #[inline(always)]
    fn save(&mut self, frame: Frame) -> Option<Departure> {
        let was_dirty = self.take_mark(frame, Flags::DIRTY, None)
            | std::mem::take(&mut self.frames[frame].dirty);
        let id = self.frames[frame].content.filter(|_| was_dirty)?;
        self.counts.writebacks += 1;
        let content = &mut self.contents[id];
        if let Some(extent) = content.home_file() {
            extent
                .file
                .write_at(extent.offset, self.board.mmu.memory.frame(frame));
            return Some(Departure {
                content: id,
                offset: disk_offset_of(extent),
            });
        }
        if let Some(outdated) = content.slot.take() {
            self.swap.free(outdated);
        }
        let slot = content.slot.insert(self.swap.allocate());
        Some(Departure {
            content: id,
            offset: self.swap.offset_of(slot),
        })
    }

    /// Takes its content from a frame that nobody maps. The bytes are still there, to be copied.
    #[inline(always)]
    pub(super) fn empty_out(&mut self, frame: Frame, victim: Option<Victim>) -> Claim {
        self.frames.unshelve(frame);
        let departure = self.save(frame);
        let left = self.frames[frame].content.take();
        if let Some(id) = left {
            self.contents[id].frame = None;
        }
        let lender = left.filter(|&id| self.contents[id].slot.as_ref().is_some_and(Slot::is_lent));
        Claim {
            frame,
            victim,
            departure,
            lender,
        }
    }

    /// Writes a dirty frame back while it keeps its content.
    pub(super) fn start_cleaning(&mut self, frame: Frame, kind: Kind) {
        if let Some(Departure { offset, .. }) = self.save(frame) {
            let id = self.begin(frame, offset, kind, None, None);
            if kind == Kind::BackgroundWrite {
                self.background.push_back(id);
            }
        }
    }

    /// Queues what must happen before `frame` can be used: the victim's write, then the read.
    #[inline(always)]
    pub(super) fn start_filling(
        &mut self,
        frame: Frame,
        departure: Option<Departure>,
        read: Option<u64>,
    ) {
        self.frames[frame].filling = departure.is_some() || read.is_some();
        if let Some(Departure { content, offset }) = departure {
            let id = self.begin(frame, offset, Kind::Write, Some(content), read);
            self.contents[content].leaving = Some(id);
        } else if let Some(offset) = read {
            self.begin(frame, offset, Kind::Read, None, None);
        }
    }

    #[inline(always)]
    fn begin(
        &mut self,
        frame: Frame,
        offset: u64,
        kind: Kind,
        leaving: Option<ContentId>,
        then_read: Option<u64>,
    ) -> TransferId {
        self.transfers_begun = self.transfers_begun.wrapping_add(1);
        let id = TransferId {
            place: self.transfers.vacant_key() as u32,
            serial: self.transfers_begun,
        };
        self.frames[frame].transfer = Some(id);
        self.transfers.insert(Transfer {
            id,
            frame,
            leaving,
            then_read,
        });
        self.submit(id, offset, kind);
        id
    }

    #[inline(never)]
    fn submit(&mut self, id: TransferId, offset: u64, kind: Kind) {
        self.board.charge(self.board.costs.disk_request);
        self.board.disk.submit(
            self.board.now(),
            Request {
                tag: id.place.into(),
                offset,
                bytes: self.size.bytes(),
                kind,
            },
        );
    }

    /// Someone waits for a frame, so the oldest background write has become urgent.
    pub(super) fn hurry_background(&mut self) {
        if let Some(id) = self
            .background
            .pop_front()
            .filter(|&id| self.is_under_way(id))
        {
            self.board.disk.expedite(id.place.into());
        }
    }

    fn is_under_way(&self, id: TransferId) -> bool {
        self.transfers
            .get(id.place())
            .is_some_and(|transfer| transfer.id == id)
    }

    /// Takes one disk interrupt, if one is due, and says which transfer has moved on.
    #[inline(always)]
    pub(crate) fn take_interrupt(&mut self) -> Option<Interrupt> {
        let tag = self.board.disk.complete(self.board.now())?.tag;
        self.board.charge(self.board.costs.interrupt);
        let transfer = &mut self.transfers[tag as usize];
        let (id, frame) = (transfer.id, transfer.frame);
        let (leaving, then_read) = (transfer.leaving.take(), transfer.then_read.take());
        if let Some(content) = leaving {
            // It may have been released since, and its record even reused.
            self.contents[content].leaving.take_if(|write| *write == id);
        }
        if let Some(offset) = then_read {
            self.warm_rest_of_late_copy();
            self.submit(id, offset, Kind::Read);
            return Some(Interrupt {
                transfer: id,
                frame,
                goes_on: true,
            });
        }
        self.transfers.remove(id.place());
        while self
            .background
            .front()
            .is_some_and(|&write| !self.is_under_way(write))
        {
            self.background.pop_front();
        }

        self.frames[frame].transfer = None;
        self.frames_changed = true;
        if std::mem::take(&mut self.frames[frame].filling) {
            self.finish_copy();
            self.warm_beyond_candidates();
            let mut index = 0;
            while let Some(mapper) = self.frames[frame].mappers.get(index) {
                self.update_entry(frame, mapper, Flags::empty());
                index += 1;
            }
        } else {
            for (pool, seat) in self.frames[frame].seats.iter() {
                self.pools[pool].cleaning.remove(seat);
            }
        }
        if self.frames[frame].mappers.is_empty() {
            self.shelve(frame);
        }
        Some(Interrupt {
            transfer: id,
            frame,
            goes_on: false,
        })
    }
}
