//! Simulated physical memory: the kernel's unpaged pool, and above it the user frames.
//!
//! Both grow as they are used, so a large machine costs the host only what the guest touches.

use std::ops::Range;

use crate::{BASE_PAGE_BYTES, Entry, Frame, PageSize, PhysAddr};

const ENTRY_BYTES: usize = 8;

/// The bytes of the machine.
pub struct PhysicalMemory {
    page_size: PageSize,
    kernel_pool: Vec<u64>,
    pub(crate) user: Vec<u8>,
}

impl PhysicalMemory {
    /// The size of the kernel's pool, which starts at physical address 0.
    pub const KERNEL_POOL_BYTES: u64 = 1 << 30;

    pub(crate) fn new(page_size: PageSize) -> Self {
        Self {
            page_size,
            kernel_pool: Vec::new(),
            user: Vec::new(),
        }
    }

    /// Where `frame` starts.
    #[inline]
    pub fn address_of(&self, frame: Frame) -> PhysAddr {
        PhysAddr(Self::KERNEL_POOL_BYTES + (u64::from(frame.0) << self.page_size.shift))
    }

    #[inline]
    pub(crate) fn frame_at(&self, address: PhysAddr) -> Frame {
        Frame(((address.0 - Self::KERNEL_POOL_BYTES) >> self.page_size.shift) as u32)
    }

    #[inline]
    fn span(&self, frame: Frame) -> Range<usize> {
        frame.index() << self.page_size.shift..(frame.index() + 1) << self.page_size.shift
    }

    /// Asks the host for the frames up to `frame`; false if it has no room for them.
    pub fn reserve(&mut self, frame: Frame) -> bool {
        let missing = self.span(frame).end.saturating_sub(self.user.len());
        self.user.try_reserve(missing).is_ok() || self.user.try_reserve_exact(missing).is_ok()
    }

    /// The bytes of `frame`, which must have been filled through [`Self::frame_mut`].
    #[inline]
    pub fn frame(&self, frame: Frame) -> &[u8] {
        &self.user[self.span(frame)]
    }

    /// The bytes of `frame`, to change.
    #[inline]
    pub fn frame_mut(&mut self, frame: Frame) -> &mut [u8] {
        let span = self.span(frame);
        if self.user.len() < span.end {
            self.user.resize(span.end, 0);
        }
        &mut self.user[span]
    }

    /// The entry at `address` in the kernel's pool.
    #[inline]
    pub fn entry(&self, address: PhysAddr) -> Entry {
        Entry(
            self.kernel_pool
                .get(address.0 as usize / ENTRY_BYTES)
                .copied()
                .unwrap_or(0),
        )
    }

    /// Stores an entry in a table. The caller drops any copy that the TLBs hold.
    #[inline]
    pub fn set_entry(&mut self, address: PhysAddr, entry: Entry) {
        self.kernel_pool[address.0 as usize / ENTRY_BYTES] = entry.0;
    }

    pub(crate) fn clear_table(&mut self, table: PhysAddr) {
        let start = table.0 as usize / ENTRY_BYTES;
        let end = start + BASE_PAGE_BYTES as usize / ENTRY_BYTES;
        if self.kernel_pool.len() < end {
            self.kernel_pool.resize(end, 0);
        }
        self.kernel_pool[start..end].fill(0);
    }
}
