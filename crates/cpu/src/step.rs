//! The one-step engine: fetch, decode, execute, count. Every trap is raised here.

use pagelab_mmu::{Access, Attempt, BASE_PAGE_BYTES, Location, Mmu, VirtAddr};

use crate::decode::{decode, length_of};
use crate::execute::{Bus, Flow, execute};
use crate::{Cpu, Engine, Hart, Trap};

impl Cpu {
    /// Runs one instruction, and says whether an interrupt may follow it: they are taken after a
    /// taken branch, a jump, or the last instruction that starts in a 4K of code.
    pub fn step(&mut self, hart: &mut Hart, mmu: &mut Mmu) -> Result<bool, Trap> {
        self.frames_reached.clear();
        // Only the kernel can supply an odd address, and `sepc` has no such bit.
        let pc = hart.pc & !1;
        let mut bus = StepBus {
            cpu: self,
            mmu,
            pc,
            length: 0,
            made: 0,
            counted: hart.references_made,
        };
        let executed = bus.fetch().and_then(|bits| {
            let instruction = decode(bits);
            Ok((
                instruction,
                execute(instruction.kind, &instruction, hart, &mut bus)?,
            ))
        });
        let (next_pc, made) = (bus.next_pc(), bus.made.max(bus.counted));
        let (instruction, flow) = executed.inspect_err(|_| hart.references_made = made)?;

        hart.references_made = 0;
        hart.pc = match flow {
            Flow::Next | Flow::SystemCall => next_pc,
            Flow::Taken => pc.wrapping_add(instruction.imm as u64),
            Flow::Jump(target) => target,
        };
        let jumped = matches!(flow, Flow::Taken | Flow::Jump(_));
        self.counters.instructions += 1;
        self.counters.cycles += u64::from(self.costs.of(instruction, hart.loaded));
        self.counters.cycles += if jumped {
            self.costs.taken_branch.into()
        } else {
            0
        };
        hart.loaded = instruction.loaded();
        if flow == Flow::SystemCall {
            hart.reservation = None;
            return Err(Trap::SystemCall);
        }
        Ok(jumped || next_pc / BASE_PAGE_BYTES != pc / BASE_PAGE_BYTES)
    }
}

struct StepBus<'a> {
    cpu: &'a mut Cpu,
    mmu: &'a mut Mmu,
    pc: u64,
    length: u64,
    /// References made in this attempt, and in earlier attempts at the same instruction.
    made: u8,
    counted: u8,
}

/// A part of an access that lies within one 4K.
type Piece = (Location, usize);

impl StepBus<'_> {
    /// Makes the instruction's next reference.
    fn reference(&mut self, address: u64, access: Access) -> Result<Location, Trap> {
        self.made += 1;
        let counters = &mut self.cpu.counters;
        let location = if self.made > self.counted {
            counters.references += 1;
            counters.cycles += u64::from(self.cpu.costs.memory);
            match self.shortcut(address, access) {
                Some(location) => location,
                None => self.translate(address, access, 0, Attempt::First)?,
            }
        } else {
            self.translate(
                address,
                access,
                self.counted - self.made,
                Attempt::Restarted,
            )?
        };
        self.cpu.frames_reached.push(self.mmu.frame_of(location));
        Ok(location)
    }

    /// Only in aid of the fast engine: as its judge, this one always asks the modelled TLB.
    fn shortcut(&mut self, address: u64, access: Access) -> Option<Location> {
        let time = self.cpu.counters.references;
        let may_skip = self.cpu.engine == Engine::Fast && !self.mmu.logs_references();
        may_skip.then(|| self.mmu.hit::<false>(VirtAddr(address), 1, access, time))?
    }

    /// `age` is how many references ago this one was counted.
    #[inline(never)]
    fn translate(
        &mut self,
        address: u64,
        access: Access,
        age: u8,
        attempt: Attempt,
    ) -> Result<Location, Trap> {
        let (address, time) = (
            VirtAddr(address),
            self.cpu.counters.references - u64::from(age),
        );
        self.mmu
            .translate(address, access, time, attempt)
            .ok_or(Trap::PageFault { address, access })
    }

    /// Reaches `address`, the start of the 4K after the one just referenced. Within a larger page
    /// that is the same reference still, though its rights may differ.
    fn continue_at(&mut self, address: u64, access: Access) -> Result<Location, Trap> {
        if self.mmu.page_size().offset_of(VirtAddr(address)) == 0 {
            self.reference(address, access)
        } else {
            self.translate(
                address,
                access,
                self.counted.saturating_sub(self.made),
                Attempt::Restarted,
            )
        }
    }

    /// Translates both ends of an access, so that nothing changes before a fault.
    fn reach(&mut self, address: u64, bytes: usize, access: Access) -> Result<[Piece; 2], Trap> {
        let head = bytes.min((BASE_PAGE_BYTES - address % BASE_PAGE_BYTES) as usize);
        let first = self.reference(address, access)?;
        let second = if head < bytes {
            self.continue_at(address + head as u64, access)?
        } else {
            first
        };
        Ok([(first, head), (second, bytes - head)])
    }

    #[inline]
    fn read(&self, [(first, head), (second, tail)]: [Piece; 2]) -> u64 {
        let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        let high = self.mmu.bytes(second, tail).iter().rfold(0, append);
        self.mmu.bytes(first, head).iter().rfold(high, append)
    }

    fn write(&mut self, [(first, head), (second, tail)]: [Piece; 2], value: u64) {
        let bytes = value.to_le_bytes();
        self.mmu
            .bytes_mut(first, head)
            .copy_from_slice(&bytes[..head]);
        self.mmu
            .bytes_mut(second, tail)
            .copy_from_slice(&bytes[head..head + tail]);
    }

    fn fetch(&mut self) -> Result<u32, Trap> {
        let first = self.reference(self.pc, Access::Execute)?;
        self.length = length_of(self.mmu.bytes(first, 1)[0]).into();
        let pieces = if self.pc % BASE_PAGE_BYTES + self.length > BASE_PAGE_BYTES {
            [
                (first, 2),
                (self.continue_at(self.pc + 2, Access::Execute)?, 2),
            ]
        } else {
            [(first, self.length as usize), (first, 0)]
        };
        Ok(self.read(pieces) as u32)
    }
}

impl Bus for StepBus<'_> {
    type Stop = Trap;

    fn pc(&self) -> u64 {
        self.pc
    }

    fn next_pc(&self) -> u64 {
        self.pc.wrapping_add(self.length)
    }

    fn clock(&self) -> Result<u64, Trap> {
        Ok(self
            .cpu
            .counters
            .instructions
            .wrapping_add(self.cpu.clock_offset))
    }

    fn load<const BYTES: usize>(&mut self, address: u64) -> Result<u64, Trap> {
        let pieces = self.reach(address, BYTES, Access::Read)?;
        Ok(self.read(pieces))
    }

    fn update<const BYTES: usize>(
        &mut self,
        address: u64,
        change: impl FnOnce(u64) -> u64,
    ) -> Result<u64, Trap> {
        let pieces = self.reach(address, BYTES, Access::Write)?;
        let old = self.read(pieces);
        self.write(pieces, change(old));
        Ok(old)
    }
}
