//! A direct-mapped table in front of a modelled TLB, there only to make the host fast.
//!
//! It holds nothing but translations that are in that TLB, so a hit here is a TLB hit, and it
//! stamps the TLB's way as a full look-up would. It works in 4K parts whatever the page size.

use crate::address::BASE_PAGE_SHIFT;
use crate::{Access, VirtAddr};

const SLOTS: usize = 1024;

#[derive(Clone, Copy)]
#[repr(align(32))]
pub(crate) struct Shortcut {
    /// The 4K part that may be read, or fetched on the instruction side.
    read_tag: u64,
    /// The same for writes; set only once D is, so that no store can skip setting it.
    write_tag: u64,
    /// Added to an address in the part, it gives the offset in user memory.
    addend: u64,
    pub(crate) way: u16,
}

const NO_TAG: u64 = u64::MAX;
const EMPTY: Shortcut = Shortcut {
    read_tag: NO_TAG,
    write_tag: NO_TAG,
    addend: 0,
    way: 0,
};

impl Shortcut {
    /// Where `address` lies in user memory.
    #[inline(always)]
    pub(crate) fn offset_of(&self, address: VirtAddr) -> usize {
        address.0.wrapping_add(self.addend) as usize
    }
}

pub(crate) struct Shortcuts([Shortcut; SLOTS]);

impl Shortcuts {
    pub(crate) fn new() -> Self {
        Self([EMPTY; SLOTS])
    }

    #[inline(always)]
    pub(crate) fn slot_of(&self, address: VirtAddr) -> &Shortcut {
        &self.0[(address.0 >> BASE_PAGE_SHIFT) as usize % SLOTS]
    }

    /// The slot comes from the first byte and the tag from the last, so an access across a 4K
    /// edge never matches.
    #[inline(always)]
    pub(crate) fn find(&self, address: VirtAddr, bytes: u64, access: Access) -> Option<&Shortcut> {
        let shortcut = self.slot_of(address);
        let tag = if access == Access::Write {
            shortcut.write_tag
        } else {
            shortcut.read_tag
        };
        (tag == address.0.wrapping_add(bytes - 1) >> BASE_PAGE_SHIFT).then_some(shortcut)
    }

    #[inline]
    pub(crate) fn add(&mut self, address: VirtAddr, offset: usize, way: usize, writable: bool) {
        let part = address.0 >> BASE_PAGE_SHIFT;
        self.0[part as usize % SLOTS] = Shortcut {
            read_tag: part,
            write_tag: if writable { part } else { NO_TAG },
            addend: (offset as u64).wrapping_sub(address.0),
            way: way as u16,
        };
    }

    /// Removes what `way` has put among the `parts` 4K parts from `first`.
    #[inline]
    pub(crate) fn remove(&mut self, first: u64, parts: u64, way: usize) {
        for part in first..first + parts {
            let shortcut = &mut self.0[part as usize % SLOTS];
            if usize::from(shortcut.way) == way {
                *shortcut = EMPTY;
            }
        }
    }
}
