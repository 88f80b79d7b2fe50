//! Traps, and the threads that wait on faults.
//!
//! The frames of a faulted instruction stay pinned until it retires. That could deadlock, so of
//! the threads that wait for a frame only the oldest keeps its pins, and frames go to the oldest
//! first. With four frames it can always finish.

use pagelab_cpu::Trap;
use pagelab_mmu::{Access, Frame, VirtAddr};

use super::process::State;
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
    fault: Fault,
    began: u64,
    waiting_since: Option<u64>,
    waited: u64,
    handling: u64,
}

impl PendingFault {
    pub(super) fn fault(&self) -> &Fault {
        &self.fault
    }
}

impl System {
    pub(super) fn take_trap(&mut self, tid: Tid, trap: Trap) -> Option<Signal> {
        let pc = self.threads[tid].hart.pc;
        let (number, code, address) = match trap {
            Trap::SystemCall => {
                self.pager.board.charge(self.pager.board.costs.system_call);
                self.threads[tid].in_call = true;
                return None;
            }
            Trap::PageFault { address, access } => {
                let reached = smallvec::SmallVec::from_slice(self.pager.board.cpu.frames_reached());
                match self.page_fault(tid, address, access, reached).err()? {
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

    /// Begins to serve a fault of the running thread, whose instruction had `reached` some frames.
    pub(super) fn page_fault(
        &mut self,
        tid: Tid,
        address: VirtAddr,
        access: Access,
        reached: smallvec::SmallVec<[Frame; 4]>,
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
        reached.iter().for_each(|&frame| self.pager.pin(frame));
        self.faulted_instructions += 1;
        let (age, handling, lacks_frame) = (
            self.faulted_instructions,
            self.now() - began,
            fault.lacks_frame,
        );
        let thread = &mut self.threads[tid];
        thread.pins = reached;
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
        let space = self.threads[tid].space;
        if !self.load.may_run(space) {
            return self.park(tid);
        }
        let (age, began) = (self.threads[tid].age.unwrap_or(0), self.now());
        let pool_of = |&tid: &Tid| self.pager.spaces[self.threads[tid].space].pool;
        let may_take_frame = !self.has_frame_waiters()
            || !self
                .frame_waiters
                .range(..age)
                .any(|(_, older)| pool_of(older) == pool_of(&tid));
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
            Progress::Served(frame) => {
                self.pager.pin(frame);
                self.threads[tid].pins.push(frame);
                self.finish_fault(tid, Some(frame));
            }
            Progress::Void => self.finish_fault(tid, None),
            Progress::AwaitsDisk(transfer) => {
                self.disk_waiters.add(transfer, tid);
                self.start_waiting(tid);
            }
            Progress::AwaitsFrame => {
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
        }
    }

    fn start_waiting(&mut self, tid: Tid) {
        self.unschedule(tid);
        let now = self.now();
        let thread = &mut self.threads[tid];
        thread.state = State::Paging;
        if let Some(pending) = &mut thread.fault {
            pending.waiting_since = Some(now);
        }
    }

    /// Stops the clock on the wait of `tid`, and takes it out of the line for frames.
    pub(super) fn stop_waiting(&mut self, tid: Tid) {
        let now = self.now();
        let Some(thread) = self.threads.get_mut(tid) else {
            return;
        };
        let Some(pending) = &mut thread.fault else {
            return;
        };
        let Some(since) = pending.waiting_since.take() else {
            return;
        };
        pending.waited += now - since;
        let (pid, age) = (thread.pid, thread.age);
        let blocked = &mut self.processes[pid].blocked_cycles;
        *blocked = blocked.saturating_add(now - since);
        if let Some(age) = age.filter(|_| self.has_frame_waiters()) {
            self.frame_waiters.remove(&age);
        }
    }

    /// How long the threads of `pid` have been in waits that have not ended.
    pub(super) fn unfinished_waits(&self, pid: super::Pid) -> u64 {
        let pending = self
            .threads_of(pid)
            .iter()
            .filter_map(|&tid| self.threads[tid].fault.as_ref()?.waiting_since);
        pending
            .map(|since| self.now() - since)
            .fold(0, u64::saturating_add)
    }

    fn charge_handling(&mut self, tid: Option<Tid>, cycles: u64) {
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

    fn finish_fault(&mut self, tid: Tid, frame: Option<Frame>) {
        self.make_ready(tid);
        // Nothing may come between here and the restart, or emulated bits could be cleared for ever.
        self.interruptible &= self.running != Some(tid);
        let thread = &mut self.threads[tid];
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

    pub(super) fn release_pins(&mut self, tid: Tid) {
        let pins = &mut self.threads[tid].pins;
        pins.iter().for_each(|&frame| self.pager.unpin(frame));
        pins.clear();
    }

    pub(super) fn retire_faulted_instruction(&mut self, tid: Tid) {
        self.release_pins(tid);
        self.threads[tid].age = None;
    }

    pub(super) fn take_disk_interrupts(&mut self) {
        while self
            .pager
            .board
            .disk
            .next_completion()
            .is_some_and(|cycle| cycle <= self.now())
        {
            let began = self.now();
            let Some(transfer) = self.pager.take_interrupt() else {
                break;
            };
            let mut waiters = std::mem::take(&mut self.woken);
            self.disk_waiters.take(transfer, &mut waiters);
            // A thread may have ended, or been suspended, since it began to wait.
            waiters.retain(|&tid| {
                self.threads
                    .get(tid)
                    .is_some_and(|thread| thread.state == State::Paging)
            });
            // The interrupt falls within its waiter's blocked time, and must not count twice.
            if waiters.is_empty() {
                self.charge_handling(None, self.now() - began);
            } else {
                self.thrashing.waited_for_pages += self.now() - began;
            }
            for &tid in &waiters {
                let pending = self.threads[tid].fault.as_ref();
                if pending
                    .is_some_and(|pending| self.pager.is_filling_for(&pending.fault, transfer))
                {
                    // Only the victim's write has ended.
                    self.witness_progress(tid, Progress::AwaitsDisk(transfer));
                    self.disk_waiters.add(transfer, tid);
                } else {
                    self.continue_fault(tid);
                }
            }
            self.woken = waiters;
        }
    }

    pub(super) fn has_frames_to_retry(&self) -> bool {
        self.pager.frames_changed && !self.frame_waiters.is_empty()
    }

    pub(crate) fn has_frame_waiters(&self) -> bool {
        !self.frame_waiters.is_empty()
    }

    /// Offers frames to those who wait for one, oldest first.
    pub(super) fn retry_frame_waiters(&mut self) {
        if !std::mem::take(&mut self.pager.frames_changed) || !self.has_frame_waiters() {
            return;
        }
        let (mut from, mut dry_pools) = (0, Vec::new());
        while let Some((&age, &tid)) = self.frame_waiters.range(from..).next() {
            from = age + 1;
            let pool = self.pager.spaces[self.threads[tid].space].pool;
            if !dry_pools.contains(&pool) {
                self.continue_fault(tid);
                if self.frame_waiters.contains_key(&age) {
                    dry_pools.push(pool);
                }
            }
        }
    }
}
