//! Addresses, pages and frames, kept apart by their types.

use crate::ConfigError;

pub(crate) const BASE_PAGE_SHIFT: u32 = 12;
pub(crate) const MEGAPAGE_SHIFT: u32 = 21;

/// The unit of mapping and protection that programs see, whatever the [`PageSize`].
pub const BASE_PAGE_BYTES: u64 = 1 << BASE_PAGE_SHIFT;

/// User addresses fill the lower half of Sv39's 39 bits.
pub const USER_END: u64 = 1 << 38;

/// An address as a program sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VirtAddr(pub u64);

/// An address in simulated physical memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PhysAddr(pub u64);

/// A virtual page number, in units of the machine's [`PageSize`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Page(pub u64);

/// A frame of user memory, numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Frame(pub u32);

impl Frame {
    /// The frame's number, for indexing tables.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a reference does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// An instruction fetch.
    Execute,
    /// A load.
    Read,
    /// A store or an atomic update.
    Write,
}

/// The unit of paging: a power of two from 4K to 2M.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PageSize {
    pub(crate) shift: u32,
}

impl PageSize {
    /// Sv39's own 4K.
    pub const BASE: Self = Self {
        shift: BASE_PAGE_SHIFT,
    };

    /// A page of `bytes`, if the machine has such a size.
    pub fn new(bytes: u64) -> Result<Self, ConfigError> {
        let shift = bytes.trailing_zeros();
        if bytes.is_power_of_two() && (BASE_PAGE_SHIFT..=MEGAPAGE_SHIFT).contains(&shift) {
            Ok(Self { shift })
        } else {
            Err(ConfigError::PageSize(bytes))
        }
    }

    /// The size in bytes.
    #[inline]
    pub fn bytes(self) -> u64 {
        1 << self.shift
    }

    /// The page that holds `address`.
    #[inline]
    pub fn page_of(self, address: VirtAddr) -> Page {
        Page(address.0 >> self.shift)
    }

    /// How far `address` lies into its page.
    #[inline]
    pub fn offset_of(self, address: VirtAddr) -> u64 {
        address.0 & (self.bytes() - 1)
    }

    /// The first address of `page`.
    #[inline]
    pub fn start_of(self, page: Page) -> VirtAddr {
        VirtAddr(page.0 << self.shift)
    }
}
