//! A direct-mapped table in front of a modelled TLB, there only to make the host fast.
//!
//! It holds nothing but translations that are in that TLB, so a hit here is a TLB hit. A hit
//! leaves its time in the slot, where the TLB looks when it needs a way's last use. The table
//! works in 4K parts whatever the page size.

use crate::address::BASE_PAGE_SHIFT;
use crate::{Access, BASE_PAGE_BYTES, VirtAddr};

const SLOTS: usize = 1024;
const NO_WAY: u16 = u16::MAX;

#[derive(Clone, Copy)]
#[repr(align(32))]
pub(crate) struct Shortcut {
    /// Where the 4K starts that may be read, or fetched on the instruction side.
    readable: u64,
    /// The same for writes; set only once D is, so that no store can skip setting it.
    writable: u64,
    last_use: u64,
    /// Which 4K of user memory it is.
    part: u32,
    pub(crate) way: u16,
}

impl Shortcut {
    /// Its 4K belongs to the next slot, so no address matches.
    fn empty(slot: usize) -> Self {
        let elsewhere = (slot as u64 + 1) << BASE_PAGE_SHIFT;
        Self {
            readable: elsewhere,
            writable: elsewhere,
            last_use: 0,
            part: 0,
            way: NO_WAY,
        }
    }
}

/// The slots among which all the shortcuts of one way lie. A 4K page has at most one.
#[derive(Clone, Copy)]
pub(crate) struct Slots {
    first: u16,
    last: u16,
}

impl Slots {
    pub(crate) const NONE: Self = Self {
        first: u16::MAX,
        last: 0,
    };
}

pub(crate) struct Shortcuts([Shortcut; SLOTS]);

#[inline(always)]
fn slot_of(address: VirtAddr) -> usize {
    (address.0 >> BASE_PAGE_SHIFT) as usize % SLOTS
}

impl Shortcuts {
    pub(crate) fn new() -> Self {
        Self(std::array::from_fn(Shortcut::empty))
    }

    #[inline(always)]
    pub(crate) fn at(&self, address: VirtAddr) -> &Shortcut {
        &self.0[slot_of(address)]
    }

    /// Makes a reference, and says where in user memory it lies. One across a 4K edge never hits.
    #[inline(always)]
    pub(crate) fn hit(
        &mut self,
        address: VirtAddr,
        bytes: u64,
        access: Access,
        time: u64,
    ) -> Option<usize> {
        let shortcut = &mut self.0[slot_of(address)];
        let start = match access {
            Access::Write => shortcut.writable,
            _ => shortcut.readable,
        };
        let within = address.0.wrapping_sub(start);
        if within > BASE_PAGE_BYTES.checked_sub(bytes.max(1))? {
            std::hint::cold_path();
            return None;
        }
        shortcut.last_use = time;
        Some(((u64::from(shortcut.part) << BASE_PAGE_SHIFT) + within) as usize)
    }

    /// Adds a shortcut for `way`, and returns the way and last use of the one that it replaces.
    #[inline(always)]
    pub(crate) fn add(
        &mut self,
        (way, slots): (usize, &mut Slots),
        address: VirtAddr,
        offset: usize,
        may_write: bool,
    ) -> Option<(usize, u64)> {
        let (slot, readable) = (slot_of(address), address.0 - address.0 % BASE_PAGE_BYTES);
        slots.first = slots.first.min(slot as u16);
        slots.last = slots.last.max(slot as u16);
        let empty = Shortcut::empty(slot);
        let shortcut = Shortcut {
            readable,
            writable: if may_write { readable } else { empty.writable },
            part: (offset >> BASE_PAGE_SHIFT) as u32,
            way: way as u16,
            ..empty
        };
        let old = std::mem::replace(&mut self.0[slot], shortcut);
        (old.way != NO_WAY).then_some((old.way.into(), old.last_use))
    }

    /// The latest hit on a shortcut of `way`, or 0.
    #[inline(always)]
    pub(crate) fn last_use(&self, way: usize, slots: Slots) -> u64 {
        let last_use_in = |slot: u16| {
            let shortcut = &self.0[usize::from(slot) % SLOTS];
            shortcut.last_use * u64::from(usize::from(shortcut.way) == way)
        };
        (slots.first..slots.last)
            .map(last_use_in)
            .fold(last_use_in(slots.last), u64::max)
    }

    /// Removes the shortcuts of `way`, and returns their latest hit, or 0.
    #[inline(always)]
    pub(crate) fn remove(&mut self, way: usize, slots: &mut Slots) -> u64 {
        let Slots { first, last } = std::mem::replace(slots, Slots::NONE);
        let mut last_use = 0;
        for slot in usize::from(first)..usize::from(last) + 1 {
            let shortcut = &mut self.0[slot % SLOTS];
            if usize::from(shortcut.way) == way {
                last_use = last_use.max(shortcut.last_use);
                *shortcut = Shortcut::empty(slot);
            }
        }
        last_use
    }
}
