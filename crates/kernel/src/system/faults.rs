//! Traps, and taking a page fault from its trap to its restart.
//!
//! The frames of a faulted instruction stay pinned until it retires. That could deadlock, so of
//! the threads that wait for a frame only the oldest keeps its pins, and frames go to the oldest
//! first. With four frames it can always finish.

use pagelab_cpu::Trap;
use pagelab_mmu::{Access, Frame, VirtAddr};

use super::{System, Tid};
use crate::pager::{Denial, Fault, Progress};
use crate::{Event, FaultKind, FaultStory};

/// A trap that is the program's own mistake, as Linux would signal it.
pub(crate) struct Signal {
    pub number: u8,
    pub code: i32,
    pub address: u64,
}

const SIGILL: u8 = 4;
const SIGTRAP: u8 = 5;
const SIGBUS: u8 = 7;
const SIGSEGV: u8 = 11;

pub(super) struct PendingFault {
    pub fault: Fault,
    began: u64,
    pub waiting_since: Option<u64>,
    pub waited: u64,
    handling: u64,
}

impl System {
    #[inline(always)]
    pub(super) fn take_trap(&mut self, tid: Tid, trap: Trap) -> Option<Signal> {
        let pc = self.threads[tid].hart.pc;
        let (number, code, address) = match trap {
            Trap::SystemCall => {
                self.pager.board.charge(self.pager.board.costs.system_call);
                self.threads[tid].in_call = true;
                return None;
            }
            Trap::PageFault { address, access } => {
                match self.page_fault(tid, address, access, true).err()? {
                    Denial::Unmapped => (SIGSEGV, 1, address.0),
                    Denial::Forbidden => (SIGSEGV, 2, address.0),
                    Denial::PastEndOfFile => (SIGBUS, 2, address.0),
                }
            }
            Trap::MisalignedAtomic(address) => (SIGBUS, 1, address.0),
            Trap::IllegalInstruction => (SIGILL, 1, pc),
            Trap::Breakpoint => (SIGTRAP, 1, pc),
        };
        self.pager.board.charge(self.pager.board.costs.fault);
        self.threads[tid].hart.abandon_instruction();
        self.retire_faulted_instruction(tid);
        Some(Signal {
            number,
            code,
            address,
        })
    }

    /// Begins to serve a fault of the running thread, made by its instruction or else by the kernel.
    pub(super) fn page_fault(
        &mut self,
        tid: Tid,
        address: VirtAddr,
        access: Access,
        by_instruction: bool,
    ) -> Result<(), Denial> {
        let (began, space) = (self.now(), self.threads[tid].space);
        let fault = self.pager.open_fault(space, address, access)?;
        let costs = self.pager.board.costs;
        self.pager.board.charge(if fault.lacks_only_marks {
            costs.emulated_fault
        } else {
            costs.fault
        });

        self.release_pins(tid);
        self.faulted_instructions += 1;
        let (age, handling, lacks_frame) = (
            self.faulted_instructions,
            self.now() - began,
            fault.lacks_frame,
        );
        let thread = &mut self.threads[tid];
        if by_instruction {
            self.pager.pin_frames_reached(&mut thread.pins);
        }
        thread.age.get_or_insert(age);
        thread.fault = Some(PendingFault {
            fault,
            began,
            waiting_since: None,
            waited: 0,
            handling: 0,
        });
        self.charge_handling(Some(tid), handling);

        self.witness_trap(tid);
        if lacks_frame {
            self.review_on_fault(space);
        }
        self.continue_fault(tid);
        Ok(())
    }

    /// Takes the pending fault of `tid` as far as it can go now.
    pub(super) fn continue_fault(&mut self, tid: Tid) {
        let thread = &self.threads[tid];
        if !self.load.may_run(thread.space) {
            return self.park(tid);
        }
        let (age, began) = (thread.age.unwrap_or(0), self.now());
        let may_take_frame = !self.has_frame_waiters() || !self.has_older_rival(tid, age);
        self.stop_waiting(tid);
        let Some(pending) = self
            .threads
            .get_mut(tid)
            .and_then(|thread| thread.fault.as_mut())
        else {
            return;
        };
        let progress = self.pager.serve(&mut pending.fault, may_take_frame);
        self.charge_handling(Some(tid), self.now() - began);

        self.witness_progress(tid, progress);
        match progress {
            Progress::Served(frame) => self.finish_fault(tid, Some(frame)),
            Progress::Void => self.finish_fault(tid, None),
            Progress::AwaitsDisk(transfer) => {
                self.disk_waiters.add(transfer, tid);
                self.start_waiting(tid);
            }
            Progress::AwaitsFrame => self.await_frame(tid, age),
        }
    }

    /// Whether an older instruction waits for a frame of the same pool.
    #[cold]
    fn has_older_rival(&self, tid: Tid, age: u64) -> bool {
        let pool_of = |&tid: &Tid| self.pager.spaces[self.threads[tid].space].pool;
        let mut older = self.frame_waiters.range(..age);
        older.any(|(_, older)| pool_of(older) == pool_of(&tid))
    }

    #[cold]
    fn await_frame(&mut self, tid: Tid, age: u64) {
        let eldest = self
            .frame_waiters
            .first_key_value()
            .map(|(&age, &tid)| (age, tid));
        if let Some((_, younger)) = eldest.map(|eldest| eldest.max((age, tid))) {
            self.release_pins(younger);
        }
        self.frame_waiters.insert(age, tid);
        self.start_waiting(tid);
    }

    #[inline(always)]
    pub(super) fn charge_handling(&mut self, tid: Option<Tid>, cycles: u64) {
        self.handling_cycles += cycles;
        if let Some(thread) = tid.and_then(|tid| self.threads.get_mut(tid)) {
            thread
                .fault
                .iter_mut()
                .for_each(|pending| pending.handling += cycles);
            let pid = thread.pid;
            self.processes[pid].handling_cycles += cycles;
        }
    }

    /// Lets the instruction restart, with the `frame` that it lacked pinned.
    pub(super) fn finish_fault(&mut self, tid: Tid, frame: Option<Frame>) {
        self.make_ready(tid);
        // Nothing may come between here and the restart, or emulated bits could be cleared for ever.
        self.interruptible &= self.running != Some(tid);
        let thread = &mut self.threads[tid];
        if let Some(frame) = frame {
            self.pager.pin(frame);
            thread.pins.push(frame);
        }
        let (pid, pc) = (thread.pid, thread.hart.pc);
        let (
            Some(PendingFault {
                fault,
                began,
                waited,
                handling,
                ..
            }),
            Some(frame),
        ) = (thread.fault.take(), frame)
        else {
            return;
        };
        if fault.lacks_only_marks && waited == 0 {
            self.faults.emulated += 1;
            return;
        }

        let counts = &mut self.faults;
        *match fault.kind {
            FaultKind::ZeroFill => &mut counts.zero_fill,
            FaultKind::File => &mut counts.file,
            FaultKind::Swap => &mut counts.swap,
            FaultKind::Reclaim => &mut counts.reclaim,
            FaultKind::Cow => &mut counts.cow,
        } += 1;
        let major = u64::from(fault.kind.is_major());
        (counts.total, counts.major) = (counts.total + 1, counts.major + major);
        self.major_service_cycles = self
            .major_service_cycles
            .saturating_add(major * (waited + handling));
        let process = &mut self.processes[pid];
        (process.faults, process.major_faults) = (process.faults + 1, process.major_faults + major);

        let page = self.pager.page_size().page_of(fault.address);
        self.pager.map_page(fault.space, page, 1);
        self.attribution
            .add(&self.pager.spaces[fault.space].segments, pc, &fault);
        self.announce(|system| {
            let segments = &system.pager.spaces[fault.space].segments;
            Event::Fault(FaultStory {
                time: began,
                pid,
                pc,
                function: super::attribution::function_at(segments, pc)
                    .map(|(name, _)| name.to_owned()),
                address: fault.address.0,
                access: ["fetch", "read", "write"][fault.access as usize],
                segment: segments
                    .at(fault.address.0)
                    .map_or_else(String::new, |segment| segment.label.to_string()),
                kind: fault.kind,
                frame: frame.0,
                victim: fault.victim,
                writeback: fault.wrote_back,
                wait: waited,
            })
        });
    }

    #[inline(always)]
    pub(super) fn release_pins(&mut self, tid: Tid) {
        let pins = &mut self.threads[tid].pins;
        pins.iter().for_each(|&frame| self.pager.unpin(frame));
        pins.clear();
    }

    #[inline(always)]
    pub(super) fn retire_faulted_instruction(&mut self, tid: Tid) {
        self.release_pins(tid);
        self.threads[tid].age = None;
    }
}
