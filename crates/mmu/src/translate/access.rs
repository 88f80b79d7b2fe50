//! What the CPU does with the MMU at nearly every instruction.

use super::{FetchWay, Location, Mmu};
use crate::usage::Logged;
use crate::{Access, BASE_PAGE_BYTES, Flags, Frame, VirtAddr};

/// Unlike a failed index it takes no arguments, which spares the CPU's handlers registers.
#[cold]
#[inline(never)]
fn past_memory() -> ! {
    panic!("an entry maps a frame that the machine lacks")
}

impl Mmu {
    /// Makes one reference of `bytes` within a 4K part, if that is a plain TLB hit. On `None`
    /// nothing has changed, and [`Mmu::translate`] has the answer.
    ///
    /// `LOGGED` must equal [`Mmu::logs_references`]; as a constant it costs nothing when false.
    #[inline(always)]
    pub fn hit<const LOGGED: bool>(
        &mut self,
        address: VirtAddr,
        bytes: u64,
        access: Access,
        time: u64,
    ) -> Option<Location> {
        let offset = self
            .tlb_mut(access)
            .shortcuts
            .hit(address, bytes, access, time)?;
        let location = Location { offset };
        if LOGGED {
            let (page, frame) = (
                self.page_size().page_of(address),
                Some(self.frame_of(location)),
            );
            if let Some(log) = &mut self.log {
                log.entries.push(Logged {
                    time,
                    page,
                    frame,
                    access,
                });
            }
        }
        Some(location)
    }

    /// The way that has just translated a fetch from `address`.
    #[inline(always)]
    pub fn fetch_way(&self, address: VirtAddr) -> FetchWay {
        FetchWay(self.instruction_tlb.shortcuts.at(address).way)
    }

    /// Records that the fetches through `way` went on until `time`.
    #[inline(always)]
    pub fn fetched_until(&mut self, way: FetchWay, time: u64) {
        self.instruction_tlb.stamp(way.0.into(), time);
    }

    /// Whether the page in `way` is marked [`Flags::FIXED_CODE`].
    #[inline]
    pub fn is_fixed_code(&self, way: FetchWay) -> bool {
        self.instruction_tlb
            .entry(way.0.into())
            .has(Flags::FIXED_CODE)
    }

    /// The frame that `location` lies in.
    #[inline(always)]
    pub fn frame_of(&self, location: Location) -> Frame {
        Frame((location.offset >> self.config.page_size.shift) as u32)
    }

    /// The `len` bytes from `location`, which must not run past their page.
    #[inline(always)]
    pub fn bytes(&self, location: Location, len: usize) -> &[u8] {
        match self.memory.user.get(location.offset..location.offset + len) {
            Some(bytes) => bytes,
            None => past_memory(),
        }
    }

    /// The bytes from `location` to the end of its 4K.
    pub fn bytes_to_edge(&self, location: Location) -> &[u8] {
        let part = BASE_PAGE_BYTES as usize;
        self.bytes(location, part - location.offset % part)
    }

    /// As [`Mmu::bytes`], for a location translated for writing.
    #[inline(always)]
    pub fn bytes_mut(&mut self, location: Location, len: usize) -> &mut [u8] {
        match self
            .memory
            .user
            .get_mut(location.offset..location.offset + len)
        {
            Some(bytes) => bytes,
            None => past_memory(),
        }
    }
}
