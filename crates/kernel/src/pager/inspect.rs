//! The pager's part of a [`Snapshot`].

use pagelab_mmu::{Access, Flags, Frame, VirtAddr};

use super::{Fault, Pager};
use crate::inspect::{DiskRequest, FrameState, Snapshot, TlbEntry};
use crate::space::SpaceId;

/// Notes are text, which is slow to make for every frame of a large memory.
const MAX_NOTED_FRAMES: usize = 4096;

impl Pager {
    pub(crate) fn snapshot(&self) -> Snapshot {
        let mut policies = self.pools.iter().filter_map(|(_, pool)| pool.peek());
        Snapshot {
            frames: self.frame_states(),
            note_meaning: policies.find_map(|policy| policy.note_meaning()),
            tlb: self.tlb_entries(),
            disk: self.disk_requests(),
            ..Snapshot::default()
        }
    }

    fn frame_states(&self) -> Vec<FrameState> {
        let states = self.frames.iter().map(|(frame, record)| FrameState {
            owner: record.mappers.get(0).map(|mapper| {
                let address = self.size.start_of(mapper.page);
                (self.spaces[mapper.space].pid, address.0)
            }),
            shared: record.mappers.len() > 1,
            occupied: record.content.is_some(),
            referenced: self.is_marked(frame, Flags::ACCESSED, None),
            dirty: record.content.is_some() && self.is_dirty(frame),
            in_transfer: record.transfer.is_some(),
            ..FrameState::default()
        });
        let mut states: Vec<FrameState> = states.collect();
        for (_, pool) in &self.pools {
            let Some(policy) = pool.peek() else { continue };
            let pointed_at = policy
                .hand()
                .and_then(|seat| *pool.seated.get(seat.index())?);
            if let Some(frame) = pointed_at {
                states[frame.index()].under_hand = true;
            }
            if states.len() <= MAX_NOTED_FRAMES {
                for (seat, frame) in (0..).map(pagelab_policy::Frame).zip(&pool.seated) {
                    if let Some(frame) = frame {
                        states[frame.index()].note = policy.note(seat);
                    }
                }
            }
        }
        states
    }

    fn tlb_entries(&self) -> Vec<TlbEntry> {
        let mut entries = Vec::new();
        for side in [Access::Execute, Access::Read] {
            let lines = self.board.mmu.tlb_lines(side).flatten();
            entries.extend(lines.filter_map(|line| {
                Some(TlbEntry {
                    for_instructions: side == Access::Execute,
                    // Tags count the address spaces from 1.
                    pid: self.spaces.get(line.tag.checked_sub(1)? as usize)?.pid,
                    address: self.size.start_of(line.page).0,
                    frame: line.frame.0,
                })
            }));
        }
        entries
    }

    fn disk_requests(&self) -> Vec<DiskRequest> {
        // The model catches up with the clock only when it is asked something.
        let mut disk = self.board.disk.clone();
        disk.complete(self.board.now());
        let requests = disk.queue().enumerate().filter_map(|(place, request)| {
            Some(DiskRequest {
                kind: request.kind,
                frame: self.transfers.get(request.tag as usize)?.frame().0,
                in_service: place < disk.in_service(),
            })
        });
        requests.collect()
    }

    /// The frame that the page of `fault` is linked to, and whether its last page is being written.
    pub(crate) fn frame_for(&self, fault: &Fault) -> Option<(Frame, bool)> {
        let (frame, _) = self.mapping_of(fault.space, self.size.page_of(fault.address))?;
        let transfer = self.frames[frame].transfer;
        let is_writing = transfer.is_some_and(|id| self.transfers[id.place()].is_departure());
        Some((frame, is_writing))
    }

    /// The two bytes at the even `address`, if they are in memory. This is not a reference.
    pub(crate) fn peek(&self, space: SpaceId, address: VirtAddr) -> Option<u16> {
        let (frame, _) = self.mapping_of(space, self.size.page_of(address))?;
        let bytes = &self.board.mmu.memory.frame(frame)[self.size.offset_of(address) as usize..];
        (!self.frames[frame].filling).then_some(u16::from_le_bytes(*bytes.first_chunk()?))
    }
}
