//! Swap: slots on the disk, and the bytes in them.

use pagelab_disk::{Store, Stored};

pub(super) struct Slot {
    pub number: u32,
    /// `None` while the bytes are *lent*: the host keeps them only in the frame that holds the same
    /// page. The model cannot tell.
    block: Option<Stored>,
    /// It was assigned to a dirty page, and has had no block yet.
    is_fresh: bool,
}

impl Slot {
    pub(super) fn is_lent(&self) -> bool {
        self.block.is_none()
    }

    pub(super) fn own_block(&self) -> Option<Stored> {
        self.block
    }

    /// The block of a page that has no frame.
    #[inline(always)]
    pub(super) fn block(&self) -> Stored {
        self.block.expect("bytes are lent only to a frame")
    }

    pub(super) fn lend(&mut self) {
        self.block = None;
    }

    pub(super) fn refill(&mut self, block: Stored) {
        (self.block, self.is_fresh) = (Some(block), false);
    }
}

/// With more memory than this, the host does not keep a page both in its frame and in its slot.
const MAX_BYTES_KEPT_TWICE: u64 = 32 << 20;

pub(super) struct Swap {
    always_lends: bool,
    blocks: Store,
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
            blocks: Store::new(slot_bytes as usize),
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
    pub(super) fn offset_of(&self, slot: &Slot) -> u64 {
        u64::from(slot.number) * self.slot_bytes
    }

    /// Takes a free slot, of which there must be one, for a page whose frame keeps the bytes.
    #[inline(always)]
    pub(super) fn allocate(&mut self) -> Slot {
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
        Slot {
            number: slot,
            block: None,
            is_fresh: true,
        }
    }

    #[inline(always)]
    pub(super) fn write(&mut self, bytes: &[u8]) -> Stored {
        self.has_outgrown_host |= self.blocks.is_running_out();
        self.blocks.put(bytes)
    }

    #[inline(always)]
    pub(super) fn bytes(&self, block: Stored) -> &[u8] {
        self.blocks.get(block)
    }

    #[inline(always)]
    pub(super) fn bytes_mut(&mut self, block: Stored) -> &mut [u8] {
        self.blocks.get_mut(block)
    }

    /// Whether a page should lend its bytes to the frame that it is read into, whose last page
    /// left for the slot `vacated`. While victims are dirty that is faster: they take its block.
    #[inline(always)]
    pub(super) fn favours_lending(&self, vacated: Option<&Slot>) -> bool {
        self.always_lends || vacated.is_some_and(|slot| slot.is_fresh)
    }

    pub(super) fn release(&mut self, block: Stored) {
        self.blocks.release(block);
    }

    #[inline(always)]
    pub(super) fn free(&mut self, Slot { number, block, .. }: Slot) {
        self.used[number as usize / 64] &= !(1 << (number % 64));
        self.in_use -= 1;
        if let Some(block) = block {
            self.release(block);
        }
    }
}
