//! The frame table, and the lists of frames that no process holds.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::{Index, IndexMut};

use pagelab_mmu::{Frame, Page, PhysAddr};

use super::pool::Seat;
use super::{ContentId, PoolId, TransferId};
use crate::few::Few;
use crate::space::{PageId, SpaceId};

/// A page that maps a frame.
#[derive(Clone, Copy)]
pub(super) struct Mapper {
    pub space: SpaceId,
    pub page: Page,
    pub known: PageId,
    /// Where its page-table entry lies.
    pub entry: PhysAddr,
}

#[derive(Default)]
pub(super) struct FrameRecord {
    pub content: Option<ContentId>,
    pub mappers: Few<Mapper>,
    /// Its seat in the pool of each address space that maps it.
    pub seats: Few<(PoolId, Seat)>,
    /// Instructions that need it to restart, and locked pages that map it.
    pub pins: u32,
    pub transfer: Option<TransferId>,
    /// The content has not arrived yet, so no entry may be valid.
    pub filling: bool,
    /// D, from entries that are gone.
    pub dirty: bool,
    /// Read before it was asked for, and not used since.
    pub prefetched: bool,
    /// Its place in `standby` or `draining`.
    ticket: Option<u64>,
}

impl FrameRecord {
    #[inline(always)]
    pub(super) fn seat_in(&self, pool: PoolId) -> Option<Seat> {
        self.seats
            .find(|(held_in, _)| held_in == pool)
            .map(|(_, seat)| seat)
    }
}

pub(super) struct FrameTable {
    /// The frames that have ever been used.
    records: Vec<FrameRecord>,
    capacity: u32,
    empty: BinaryHeap<Reverse<Frame>>,
    /// Frames that nobody maps but whose content can still be reclaimed, oldest first.
    standby: BTreeMap<u64, Frame>,
    /// Frames that nobody maps, which will be free once the disk is done with them.
    draining: BTreeMap<u64, Frame>,
    tickets: u64,
}

impl FrameTable {
    pub(super) fn new(capacity: u32) -> Self {
        Self {
            records: Vec::new(),
            capacity,
            empty: BinaryHeap::new(),
            standby: BTreeMap::new(),
            draining: BTreeMap::new(),
            tickets: 0,
        }
    }

    pub(super) fn capacity(&self) -> u32 {
        self.capacity
    }

    /// The lowest empty frame is always used first, so this is also the most ever in use.
    pub(super) fn peak_in_use(&self) -> u64 {
        self.records.len() as u64
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Frame, &FrameRecord)> {
        (0..).map(Frame).zip(&self.records)
    }

    /// Frames that can be taken without an eviction.
    pub(super) fn free(&self) -> u64 {
        u64::from(self.capacity)
            - (self.records.len() - self.empty.len() - self.standby.len()) as u64
    }

    pub(super) fn draining(&self) -> u64 {
        self.draining.len() as u64
    }

    pub(super) fn take_empty(&mut self) -> Option<Frame> {
        self.empty.pop().map(|Reverse(frame)| frame).or_else(|| {
            let frame = Frame(self.records.len() as u32);
            (frame.0 < self.capacity).then(|| self.records.push(FrameRecord::default()))?;
            Some(frame)
        })
    }

    pub(super) fn oldest_standby(&self) -> Option<Frame> {
        self.standby.values().next().copied()
    }

    /// Puts a frame that nobody maps on the list that its state calls for.
    pub(super) fn shelve(&mut self, frame: Frame) {
        self.unshelve(frame);
        let record = &mut self.records[frame.index()];
        let list = match (record.transfer, record.content) {
            (Some(_), _) => &mut self.draining,
            (None, Some(_)) => &mut self.standby,
            (None, None) => return self.empty.push(Reverse(frame)),
        };
        self.tickets += 1;
        record.ticket = Some(self.tickets);
        list.insert(self.tickets, frame);
    }

    /// Takes `frame` off the standby or draining list, if it is on one.
    #[inline(always)]
    pub(super) fn unshelve(&mut self, frame: Frame) {
        if let Some(ticket) = self[frame].ticket.take() {
            self.withdraw(ticket);
        }
    }

    #[inline(never)]
    fn withdraw(&mut self, ticket: u64) {
        self.standby
            .remove(&ticket)
            .or_else(|| self.draining.remove(&ticket));
    }

    /// Every frame on a list, as often as it is on one.
    pub(super) fn shelved(&self) -> impl Iterator<Item = Frame> {
        let empty = self.empty.iter().map(|&Reverse(frame)| frame);
        empty.chain(self.standby.values().chain(self.draining.values()).copied())
    }
}

impl Index<Frame> for FrameTable {
    type Output = FrameRecord;

    fn index(&self, frame: Frame) -> &FrameRecord {
        &self.records[frame.index()]
    }
}

impl IndexMut<Frame> for FrameTable {
    fn index_mut(&mut self, frame: Frame) -> &mut FrameRecord {
        &mut self.records[frame.index()]
    }
}
