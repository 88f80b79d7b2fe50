//! Swap: slots on the disk, and the bytes in them.

use pagelab_disk::Blocks;

#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub number: u32,
    /// The host keeps its bytes only in the frame that they were read into.
    is_lent: bool,
}

/// With more memory than this, the host does not keep a page both in its frame and in its slot.
const MAX_BYTES_KEPT_TWICE: u64 = 32 << 20;

pub(super) struct Swap {
    always_lends: bool,
    /// Whether the latest page to leave its frame had been written to.
    pub was_dirty: bool,
    blocks: Blocks,
    /// A write has drawn on the last of the host's memory.
    pub has_outgrown_host: bool,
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
    pub(super) fn new(capacity: u32, slot_bytes: u64, frames: u32) -> Self {
        Self {
            always_lends: u64::from(frames) * slot_bytes > MAX_BYTES_KEPT_TWICE,
            was_dirty: false,
            blocks: Blocks::new(slot_bytes as usize),
            has_outgrown_host: false,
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
        u64::from(slot.number) * self.slot_bytes
    }

    /// Stores `bytes` in a free slot, of which there must be one.
    pub(super) fn store(&mut self, bytes: &[u8]) -> Slot {
        assert!(!self.is_full(), "the pager makes room before it writes");
        let slot = loop {
            if self.next >= self.capacity {
                self.next = 0;
            }
            let word = self.next as usize / 64;
            if word == self.used.len() {
                self.used.push(0);
            }
            let taken = (self.used[word] >> (self.next % 64)).trailing_ones();
            if taken == 0 {
                self.used[word] |= 1 << (self.next % 64);
                break self.next;
            }
            self.next += taken;
        };
        self.in_use += 1;
        self.peak_in_use = self.peak_in_use.max(self.in_use);
        self.write(slot, bytes);
        Slot {
            number: slot,
            is_lent: false,
        }
    }

    fn write(&mut self, number: u32, bytes: &[u8]) {
        self.has_outgrown_host |= self.blocks.is_running_out();
        self.blocks.write(number, bytes);
    }

    pub(super) fn load(&self, slot: Slot, into: &mut [u8]) {
        self.blocks.read(slot.number, into);
    }

    /// A frame holds the bytes of `slot` too, so the host may forget these. The model cannot tell.
    /// While victims are dirty that is faster too: the next write finds its room in the host's cache.
    pub(super) fn lend(&mut self, slot: &mut Slot) {
        slot.is_lent = self.always_lends || self.was_dirty;
        if slot.is_lent {
            self.blocks.discard(slot.number);
        }
    }

    /// The clean frame with the `bytes` of `slot` is about to be reused.
    pub(super) fn take_back(&mut self, slot: &mut Slot, bytes: &[u8]) {
        if std::mem::take(&mut slot.is_lent) {
            self.write(slot.number, bytes);
        }
    }

    pub(super) fn free(&mut self, Slot { number, is_lent }: Slot) {
        self.used[number as usize / 64] &= !(1 << (number % 64));
        self.in_use -= 1;
        if !is_lent {
            self.blocks.discard(number);
        }
    }
}
