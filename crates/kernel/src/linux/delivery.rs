//! Sending signals, and entering and leaving their handlers.

use std::rc::Rc;

use pagelab_cpu::Hart;
use pagelab_mmu::Rights;

use super::call::{A0, Call, RETURN_ADDRESS, Reply, STACK_POINTER};
use super::loader::anonymous;
use super::process::Wait;
use super::record::{self, Record};
use super::signal::*;
use super::{Linux, PAGE};
use crate::file::{Errno, FixedFile};
use crate::system::{CallError, End, FileRange, Mapping, Pid, Place, System, Tid};

// The frame that a handler finds on its stack (Linux's `rt_sigframe`):
//
//     0 siginfo | 128 flags, link, stack | 168 mask | 304 pc, x1..x31 | 560 f0..f31 | 816 fcsr
const MASK_OFFSET: usize = 168;
const REGISTERS_OFFSET: usize = 304;
const FRAME_SIZE: usize = 1088;

/// `li a7, 139; ecall`: rt_sigreturn, in the very words that libgcc's unwinder looks for.
const RETURN_CODE: [u8; 8] = [0x93, 0x08, 0xb0, 0x08, 0x73, 0, 0, 0];
/// The file id of that code. Inode numbers start at 1.
const RETURN_CODE_ID: u64 = 0;

#[derive(Clone, Copy)]
pub(super) enum Recipient {
    Process(Pid),
    Thread(Tid),
}

impl Linux {
    /// Delivers the signals that a thread no longer blocks, just before it runs user code.
    pub(crate) fn before_resume(&mut self, system: &mut System, tid: Tid) {
        if self.has_queued_a_signal || self.files.has_lost_write() {
            self.deliver_pending(system, tid);
            self.settle(system);
        }
    }

    /// Raises the signal for a thread's bad access or instruction. It cannot be put off.
    pub(crate) fn trap(
        &mut self,
        system: &mut System,
        tid: Tid,
        signal: u8,
        code: i32,
        address: u64,
    ) {
        let thread = self.thread(tid);
        let (pid, is_blocked) = (thread.pid, thread.mask.contains(signal));
        let is_handled = self
            .process(pid)
            .inherited
            .action(signal)
            .disposition(signal)
            == Disposition::Handle;
        let info = SignalInfo {
            signal,
            code,
            details: [address, 0],
        };
        if is_blocked || !is_handled || self.enter_handler(system, tid, info).is_err() {
            let bad_address = matches!(signal, SIGSEGV | SIGBUS).then_some(address);
            self.end_process(
                system,
                pid,
                End::Killed {
                    signal,
                    by: Some((tid, bad_address)),
                },
            );
        }
        self.settle(system);
    }

    /// Sends a signal to a live recipient, which may be gone on return. `sender` is the thread
    /// that asked, if any. Returns whether the signal will make anything run.
    pub(super) fn send(
        &mut self,
        system: &mut System,
        to: Recipient,
        info: SignalInfo,
        sender: Option<Tid>,
    ) -> Result<bool, Errno> {
        let signal = info.signal;
        let (pid, candidates) = match to {
            Recipient::Process(pid) => (pid, self.process(pid).threads.clone()),
            Recipient::Thread(tid) => (self.thread(tid).pid, vec![tid]),
        };
        let awaits = |tid: &Tid| matches!(self.threads[tid].progress.wait, Some(Wait::Signal(set)) if set.contains(signal));
        let awaiting = candidates.iter().copied().find(awaits);
        let taker = awaiting.or(candidates
            .iter()
            .copied()
            .find(|tid| !self.threads[tid].mask.contains(signal)));
        match self
            .process(pid)
            .inherited
            .action(signal)
            .disposition(signal)
        {
            _ if taker.is_none() || awaiting.is_some() => {}
            Disposition::Handle => {}
            Disposition::Ignore => return Ok(false),
            Disposition::Kill => {
                let by = sender
                    .filter(|tid| {
                        self.threads
                            .get(tid)
                            .is_some_and(|thread| thread.pid == pid)
                    })
                    .map(|tid| (tid, None));
                self.end_process(system, pid, End::Killed { signal, by });
                return Ok(false);
            }
        }
        match to {
            Recipient::Process(_) => self.process(pid).pending.add(info)?,
            Recipient::Thread(tid) => self.thread(tid).pending.add(info)?,
        }
        self.has_queued_a_signal = true;
        Ok(taker.map(|tid| system.wake(tid)).is_some())
    }

    /// Wakes a thread for each of the process's signals that another thread has now blocked or
    /// left behind.
    pub(super) fn redirect_pending(&mut self, system: &mut System, pid: Pid) {
        let process = &self.processes[&pid];
        for signal in process.pending.among(SignalSet::default().complement()) {
            if let Some(&taker) = process
                .threads
                .iter()
                .find(|tid| !self.threads[tid].mask.contains(signal))
            {
                system.wake(taker);
            }
        }
    }

    /// The action of the first signal that must break a thread's wait.
    pub(super) fn interrupting_action(&self, tid: Tid) -> Option<Action> {
        let thread = &self.threads[&tid];
        let process = &self.processes[&thread.pid];
        let allowed = thread.mask.complement();
        thread
            .pending
            .among(allowed)
            .chain(process.pending.among(allowed))
            .find_map(|signal| {
                let action = process.inherited.actions[usize::from(signal) - 1];
                (action.disposition(signal) != Disposition::Ignore).then_some(action)
            })
    }

    pub(super) fn take_signal(&mut self, tid: Tid, allowed: SignalSet) -> Option<SignalInfo> {
        let thread = self.thread(tid);
        let pid = thread.pid;
        thread
            .pending
            .take(allowed)
            .or_else(|| self.process(pid).pending.take(allowed))
    }

    fn deliver_pending(&mut self, system: &mut System, tid: Tid) {
        let Some(thread) = self
            .threads
            .get(&tid)
            .filter(|thread| !thread.progress.stalled)
        else {
            return;
        };
        let pid = thread.pid;
        let killed = |signal| End::Killed {
            signal,
            by: Some((tid, None)),
        };
        // As on a full disk under Linux, a mapping that cannot be written back is a bus error.
        if self.files.has_lost_write() && self.process(pid).inherited.has_written_mapping {
            self.files.forget_lost_write();
            return self.end_process(system, pid, killed(SIGBUS));
        }
        while let Some(info) = self.take_signal(tid, self.threads[&tid].mask.complement()) {
            match self
                .process(pid)
                .inherited
                .action(info.signal)
                .disposition(info.signal)
            {
                Disposition::Ignore => {}
                Disposition::Kill => return self.end_process(system, pid, killed(info.signal)),
                Disposition::Handle => {
                    if self.enter_handler(system, tid, info).is_err() {
                        return self.end_process(system, pid, killed(SIGSEGV));
                    }
                }
            }
        }
        let thread = self.thread(tid);
        thread.mask = thread.saved_mask.take().unwrap_or(thread.mask);
    }

    /// Saves the thread's registers in a frame on its stack and points it at the handler.
    fn enter_handler(
        &mut self,
        system: &mut System,
        tid: Tid,
        info: SignalInfo,
    ) -> Result<(), Errno> {
        let pid = self.thread(tid).pid;
        let return_address = self.signal_return_page(system, pid)?;
        let slot = self.process(pid).inherited.action(info.signal);
        let action = *slot;
        if action.flags & SA_RESETHAND != 0 {
            slot.handler = Action::default().handler;
        }

        let thread = self.thread(tid);
        let (alternate, stack_pointer) =
            (thread.alternate_stack, system.hart(tid).x(STACK_POINTER));
        let switches = action.flags & SA_ONSTACK != 0
            && alternate.size != 0
            && !alternate.holds(stack_pointer);
        let top = if switches {
            alternate.base.wrapping_add(alternate.size)
        } else {
            stack_pointer
        };
        let frame = top.wrapping_sub(FRAME_SIZE as u64) & !15;
        if alternate.holds(top) && !alternate.holds(frame) {
            return Err(Errno::EFAULT);
        }
        let mask = thread.saved_mask.take().unwrap_or(thread.mask);
        let context = alternate
            .append_to(info.record().words([0, 0]), stack_pointer)
            .u64(mask.0);
        system.write_user(tid, frame, save_registers(context, system.hart(tid)).into())?;

        thread.mask.0 |= action.mask.0;
        if action.flags & SA_NODEFER == 0 {
            thread.mask.0 |= SignalSet::only(info.signal).0;
        }
        let hart = system.hart_mut(tid);
        hart.pc = action.handler & !1;
        hart.set_x(RETURN_ADDRESS, return_address);
        hart.set_x(STACK_POINTER, frame);
        hart.set_x(A0, info.signal.into());
        hart.set_x(A0 + 1, frame);
        hart.set_x(A0 + 2, frame + SignalInfo::SIZE as u64);
        Ok(())
    }

    fn signal_return_page(&mut self, system: &mut System, pid: Pid) -> Result<u64, Errno> {
        let page = &mut self.process(pid).inherited.signal_return;
        if let Some(address) = *page {
            return Ok(address);
        }
        let file = Rc::new(FixedFile {
            id: RETURN_CODE_ID,
            bytes: RETURN_CODE,
        });
        let mapping = Mapping {
            file: Some(FileRange {
                file,
                offset: 0,
                len: None,
            }),
            may_write: false,
            ..anonymous(
                Place::Anywhere { hint: 0 },
                PAGE,
                Rights::READ | Rights::EXECUTE,
                "sigreturn",
            )
        };
        Ok(*page.insert(system.map(pid, mapping)?))
    }
}

fn save_registers(frame: Record, hart: &Hart) -> Record {
    let frame = frame.pad_to(REGISTERS_OFFSET).u64(hart.pc);
    let frame = frame.words((1..32).map(|number| hart.x(number)));
    frame
        .words((0..32).map(|number| hart.f(number)))
        .u32(hart.fcsr())
        .pad_to(FRAME_SIZE)
}

impl Call<'_> {
    /// Goes back to what a handler interrupted, with any changes that it made to the frame.
    pub(super) fn rt_sigreturn(&mut self) -> Reply {
        let address = self.system.hart(self.tid).x(STACK_POINTER);
        let frame: Vec<u64> = match self.read_bytes(address, FRAME_SIZE) {
            Ok(bytes) => record::words(&bytes).collect(),
            Err(CallError::Errno(errno)) => {
                let by = Some((self.tid, Some(address)));
                self.linux.end_process(
                    self.system,
                    self.pid,
                    End::Killed {
                        signal: SIGSEGV,
                        by,
                    },
                );
                return Err(errno.into());
            }
            Err(stall) => return Err(stall),
        };
        self.thread().mask = SignalSet::blockable(frame[MASK_OFFSET / 8]);
        let saved = &frame[REGISTERS_OFFSET / 8..];
        let hart = self.system.hart_mut(self.tid);
        hart.pc = saved[0] & !1;
        (1..32).for_each(|number| hart.set_x(number, saved[usize::from(number)]));
        (0..32).for_each(|number| hart.set_f(number, saved[32 + usize::from(number)]));
        hart.set_fcsr(saved[64] as u32 & 0xff);
        Ok(hart.x(A0))
    }
}
