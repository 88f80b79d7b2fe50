//! Swap: slots on the disk, and the bytes in them.

use pagelab_disk::Blocks;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(u32);

pub(super) struct Swap {
    blocks: Blocks,
    slot_bytes: u64,
    capacity: u32,
    /// A bit for each slot in use, as far as `next` has ever come.
    used: Vec<u64>,
    /// Slots are handed out in a circle, so that pages written together lie together.
    next: u32,
    in_use: u32,
    peak_in_use: u32,
}

impl Swap {
    pub(super) fn new(capacity: u32, slot_bytes: u64) -> Self {
        Self {
            blocks: Blocks::new(slot_bytes as usize),
            slot_bytes,
            capacity,
            used: Vec::new(),
            next: 0,
            in_use: 0,
            peak_in_use: 0,
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.in_use == self.capacity
    }

    pub(super) fn in_use(&self) -> usize {
        self.in_use as usize
    }

    pub(super) fn peak_in_use(&self) -> u64 {
        self.peak_in_use.into()
    }

    /// Where `slot` lies on the disk.
    pub(super) fn offset_of(&self, slot: Slot) -> u64 {
        u64::from(slot.0) * self.slot_bytes
    }

    /// Stores `bytes` in a free slot, of which there must be one.
    pub(super) fn store(&mut self, bytes: &[u8]) -> Slot {
        assert!(!self.is_full(), "the pager makes room before it writes");
        let slot = loop {
            if self.next >= self.capacity {
                self.next = 0;
            }
            let word = self.next as usize / 64;
            self.used.resize(self.used.len().max(word + 1), 0);
            let taken = (self.used[word] >> (self.next % 64)).trailing_ones();
            if taken == 0 {
                self.used[word] |= 1 << (self.next % 64);
                break self.next;
            }
            self.next += taken;
        };
        self.in_use += 1;
        self.peak_in_use = self.peak_in_use.max(self.in_use);
        self.blocks.write(slot, bytes);
        Slot(slot)
    }

    pub(super) fn load(&self, slot: Slot, into: &mut [u8]) {
        self.blocks.read(slot.0, into);
    }

    pub(super) fn free(&mut self, slot: Slot) {
        self.used[slot.0 as usize / 64] &= !(1 << (slot.0 % 64));
        self.in_use -= 1;
        self.blocks.discard(slot.0);
    }
}
