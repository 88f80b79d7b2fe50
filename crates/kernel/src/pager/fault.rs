//! The page-fault handler.

use pagelab_disk::Kind;
use pagelab_mmu::{Access, Flags, Frame, Page, VirtAddr};

use super::content::Sharing;
use super::evict::Claim;
use super::frame::Mapper;
use super::{ContentId, Pager, TransferId};
use crate::space::{PageId, SpaceId};
use crate::{FaultKind, Victim};

/// Why a reference is the program's own mistake.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Denial {
    Unmapped,
    Forbidden,
    PastEndOfFile,
}

/// A fault being served, and what has been done for it so far.
pub(crate) struct Fault {
    pub space: SpaceId,
    pub address: VirtAddr,
    pub access: Access,
    /// Whether the address space had no frame for the page.
    pub lacks_frame: bool,
    /// Whether only an emulated A or D bit is missing.
    pub lacks_only_marks: bool,
    pub kind: FaultKind,
    pub victim: Option<Victim>,
    pub wrote_back: bool,
    pub filled_by: Option<TransferId>,
}

/// How far a fault has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    /// The instruction can restart.
    Served(Frame),
    /// The page was unmapped meanwhile; restarting will show that.
    Void,
    /// Call again when this transfer has moved on.
    AwaitsDisk(TransferId),
    /// Call again when `frames_changed`.
    AwaitsFrame,
}

impl Pager {
    /// Step 1: is the reference legal?
    #[inline(always)]
    pub(crate) fn open_fault(
        &mut self,
        space: SpaceId,
        address: VirtAddr,
        access: Access,
    ) -> Result<Fault, Denial> {
        self.check(space, address, access)?;
        let page = self.size.page_of(address);
        let (known, content) = self.settle_around(|pager| {
            let (known, content) = pager.look_up(space, page);
            pager.warm_content(content);
            (known, content)
        });
        self.warm_swapped_bytes(content);
        let mapping = self.mapping_in(content, space, page);
        self.note_faulting_reference(space, page, known, access, mapping.map(|(frame, _)| frame));
        let lacks_only_marks = mapping.is_some_and(|(frame, mapper)| {
            let may_write = self.entry_of(mapper).has(Flags::WRITE)
                && self.contents[content].is_writable_in_place();
            !self.frames[frame].filling && (access != Access::Write || may_write)
        });
        let (lacks_frame, kind) = (mapping.is_none(), FaultKind::Reclaim);
        Ok(Fault {
            space,
            address,
            access,
            lacks_frame,
            lacks_only_marks,
            kind,
            victim: None,
            wrote_back: false,
            filled_by: None,
        })
    }

    /// Takes `fault` as far as it can go now. Unless `may_take_frame`, an older fault is waiting
    /// for a frame of the same pool, and goes first.
    pub(crate) fn serve(&mut self, fault: &mut Fault, may_take_frame: bool) -> Progress {
        self.settle();
        if self
            .check(fault.space, fault.address, fault.access)
            .is_err()
        {
            return Progress::Void;
        }
        // Step 2: which content does the page show, and where is that now?
        let (space, page) = (fault.space, self.size.page_of(fault.address));
        let (known, content) = self.look_up(space, page);
        if let Some(transfer) = self.transfer_under_way(content) {
            return Progress::AwaitsDisk(transfer);
        }
        let mapped = self
            .mapping_in(content, space, page)
            .map(|(_, mapper)| mapper);
        let Some(mapper) = mapped.or_else(|| self.mapper_for(space, page, known)) else {
            return Progress::AwaitsFrame;
        };
        let writes = fault.access == Access::Write;
        let needs_copy = (writes && self.contents[content].needs_copy_to_write())
            || self.spaces[space].is_stale(page);

        // Steps 3 and 4: find a frame, and queue the victim's write and the page's read.
        let frame = match self.contents[content].frame {
            Some(frame) if !needs_copy => self.reclaim(fault, content, frame, mapper),
            _ if !may_take_frame => None,
            _ if needs_copy => self.copy_on_write(fault, content, mapper),
            _ => self.bring_in(fault, content, mapper),
        };
        let Some(frame) = frame else {
            self.hurry_background();
            return Progress::AwaitsFrame;
        };
        if writes && !needs_copy && self.contents[content].sharing == Sharing::Cached {
            // Its only user takes a file page over, with no copy.
            self.spaces[space].cached.remove(&content);
            self.contents.make_private(content);
        }

        // Step 5: wait for the disk, while other processes run.
        let reading = self.frames[frame]
            .transfer
            .filter(|_| self.frames[frame].filling);
        fault.filled_by = reading;
        if reading.is_none() {
            // Step 6: set the entry, for the instruction to restart.
            self.update_entry(frame, mapper, self.marks_to_set(fault.access));
        }
        self.prepare_for_later_faults(fault, frame, reading.is_some());
        reading.map_or(Progress::Served(frame), Progress::AwaitsDisk)
    }

    /// The read that `fault` began has just ended, and set the entries of `frame`. True if
    /// [`Pager::serve`] would find nothing left to do.
    #[inline(always)]
    pub(crate) fn is_served_by(&mut self, fault: &Fault, frame: Frame) -> bool {
        let page = self.size.page_of(fault.address);
        let Some(mapper) = self
            .mapper_in(frame, Some(fault.space))
            .filter(|mapper| mapper.page == page)
        else {
            return false;
        };
        let may_write = self.entry_of(mapper).has(Flags::WRITE);
        let is_done = !self.emulates_marks
            && self.free_pool.is_none()
            && (may_write || fault.access != Access::Write)
            && self.check(fault.space, fault.address, fault.access).is_ok();
        self.settle();
        is_done
    }

    /// Whether the segments allow a reference. One that reaches further down the stack grows it.
    #[inline(always)]
    pub(crate) fn check(
        &mut self,
        space: SpaceId,
        address: VirtAddr,
        access: Access,
    ) -> Result<(), Denial> {
        let segment = self.spaces[space]
            .segments
            .at_mut(address.0)
            .ok_or(Denial::Unmapped)?;
        if !segment.rights.allow(access) {
            return Err(Denial::Forbidden);
        }
        if segment.is_past_file(address.0) {
            return Err(Denial::PastEndOfFile);
        }
        segment.asked.start = segment.asked.start.min(address.0);
        Ok(())
    }

    /// The transfer that must end before `content` can be used.
    #[inline(always)]
    pub(super) fn transfer_under_way(&self, content: ContentId) -> Option<TransferId> {
        let content = &self.contents[content];
        let arriving = content
            .frame
            .map(|frame| &self.frames[frame])
            .filter(|record| record.filling);
        content
            .leaving
            .or(arriving.and_then(|record| record.transfer))
    }

    #[inline(always)]
    pub(super) fn mapper_for(
        &mut self,
        space: SpaceId,
        page: Page,
        known: PageId,
    ) -> Option<Mapper> {
        let entry = self
            .entry_address_of_known(space, page, known)
            .filter(|_| self.known_pages <= self.max_known_pages);
        if entry.is_none() {
            self.exhausted = Some("the kernel has no room to keep track of more pages");
        }
        Some(Mapper {
            space,
            page,
            known,
            entry: entry?,
        })
    }

    /// The content is in memory: in the free pool, mapped by another process, or mapped here
    /// already but not for writing.
    fn reclaim(
        &mut self,
        fault: &mut Fault,
        content: ContentId,
        frame: Frame,
        mapper: Mapper,
    ) -> Option<Frame> {
        if self
            .mapping_in(content, mapper.space, mapper.page)
            .is_none()
        {
            self.adopt(content, frame, mapper)?;
            self.count_prefetch_as_used(frame);
        } else if !fault.lacks_frame && !fault.lacks_only_marks && fault.kind == FaultKind::Reclaim
        {
            let is_protected =
                fault.access == Access::Write && !self.entry_of(mapper).has(Flags::WRITE);
            fault.kind = if is_protected {
                FaultKind::Cow
            } else {
                FaultKind::Reclaim
            };
        }
        Some(frame)
    }

    /// Maps a frame that already holds the page's content.
    pub(super) fn adopt(&mut self, content: ContentId, frame: Frame, mapper: Mapper) -> Option<()> {
        let pool = self.spaces[mapper.space].pool;
        if self.seat_of(frame, pool).is_none()
            && let Some((evicted, _)) = self.make_seat(pool, self.contents[content].key)?
        {
            self.retire(evicted, Kind::BackgroundWrite);
        }
        self.attach(frame, mapper);
        Some(())
    }

    /// The content is on the disk, or is zeros.
    #[inline(always)]
    fn bring_in(&mut self, fault: &mut Fault, content: ContentId, mapper: Mapper) -> Option<Frame> {
        let claim = self.claim_frame(mapper.space, self.contents[content].key)?;
        let source = self.source_of(content);
        self.fill(&claim, content);
        self.record_work(
            fault,
            &claim,
            source.map_or(FaultKind::ZeroFill, |(kind, _)| kind),
        );
        Some(self.install(claim, content, mapper, source.map(|(_, offset)| offset)))
    }

    #[inline(always)]
    pub(super) fn record_work(&mut self, fault: &mut Fault, claim: &Claim, kind: FaultKind) {
        (fault.kind, fault.wrote_back) = (kind, claim.departure.is_some());
        fault.victim.clone_from(&claim.victim);
        if claim.victim.is_some() || self.free_pool.is_some() && self.counts.evictions > 0 {
            self.counts.contended_transfers +=
                u64::from(kind.is_major()) + u64::from(fault.wrote_back);
        }
        if !kind.is_major() {
            self.board.charge_copy(self.size.bytes());
        }
    }

    /// Gives a claimed frame its content and its first mapper, and queues its transfers.
    #[inline(always)]
    pub(super) fn install(
        &mut self,
        claim: Claim,
        content: ContentId,
        mapper: Mapper,
        read: Option<u64>,
    ) -> Frame {
        let record = &mut self.frames[claim.frame];
        (record.content, record.dirty, record.prefetched) = (Some(content), false, false);
        self.contents[content].frame = Some(claim.frame);
        self.start_filling(claim.frame, claim.departure, read);
        self.attach(claim.frame, mapper);
        claim.frame
    }

    /// What the walker would set at the restart, if it cannot.
    fn marks_to_set(&self, access: Access) -> Flags {
        match (self.emulates_marks, access) {
            (false, _) => Flags::empty(),
            (true, Access::Write) => Flags::ACCESSED | Flags::DIRTY,
            (true, _) => Flags::ACCESSED,
        }
    }

    fn prepare_for_later_faults(&mut self, fault: &Fault, frame: Frame, is_reading: bool) {
        if self.read_ahead == 0 && self.free_pool.is_none() {
            return;
        }
        self.frames[frame].pins += 1;
        if is_reading && fault.kind.is_major() {
            self.read_ahead(fault.space, fault.address);
        }
        self.refill_free_pool();
        self.frames[frame].pins -= 1;
    }
}
