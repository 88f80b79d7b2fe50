//! Faults that wait for the disk or for a frame: the time that takes, and what ends it.

use super::process::State;
use super::{Pid, System, Tid};
use crate::pager::{Interrupt, Progress};

impl System {
    #[inline(always)]
    pub(super) fn start_waiting(&mut self, tid: Tid) {
        self.unschedule(tid);
        let now = self.now();
        let thread = &mut self.threads[tid];
        thread.state = State::Paging;
        if let Some(pending) = &mut thread.fault {
            pending.waiting_since = Some(now);
        }
    }

    /// Stops the clock on the wait of `tid`, and takes it out of the line for frames.
    #[inline(always)]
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
    pub(super) fn unfinished_waits(&self, pid: Pid) -> u64 {
        let pending = self
            .threads_of(pid)
            .iter()
            .filter_map(|&tid| self.threads[tid].fault.as_ref()?.waiting_since);
        pending
            .map(|since| self.now() - since)
            .fold(0, u64::saturating_add)
    }

    #[inline(always)]
    pub(super) fn take_disk_interrupts(&mut self) {
        while self
            .pager
            .board
            .disk
            .next_completion()
            .is_some_and(|cycle| cycle <= self.now())
        {
            let began = self.now();
            let Some(interrupt) = self.pager.take_interrupt() else {
                break;
            };
            let cycles = self.now() - began;
            if let Some(tid) = self.disk_waiters.only_one(interrupt.transfer)
                && self.wake_initiator(tid, interrupt)
            {
                self.thrashing.waited_for_pages += cycles;
            } else {
                self.wake_waiters(interrupt, cycles);
            }
        }
    }

    /// A short way for the usual case, in which `tid` began the transfer and needs nothing else.
    /// False if that is not the case.
    #[inline(always)]
    fn wake_initiator(&mut self, tid: Tid, interrupt: Interrupt) -> bool {
        let Interrupt {
            transfer,
            frame,
            goes_on,
        } = interrupt;
        let thread = self
            .threads
            .get(tid)
            .filter(|thread| thread.state == State::Paging);
        let Some(pending) = thread.and_then(|thread| thread.fault.as_ref()) else {
            return false;
        };
        if pending.fault.filled_by != Some(transfer) {
            return false;
        }
        if goes_on {
            self.witness_progress(tid, Progress::AwaitsDisk(transfer));
            return true;
        }
        if !self.pager.is_served_by(&pending.fault, frame) {
            return false;
        }
        self.disk_waiters.take(transfer);
        self.stop_waiting(tid);
        self.witness_progress(tid, Progress::Served(frame));
        self.finish_fault(tid, Some(frame));
        true
    }

    #[inline(never)]
    fn wake_waiters(
        &mut self,
        Interrupt {
            transfer, goes_on, ..
        }: Interrupt,
        cycles: u64,
    ) {
        let mut waiters = self.disk_waiters.take(transfer);
        // A thread may have ended, or been suspended, since it began to wait.
        waiters.remove(|tid| {
            self.threads
                .get(tid)
                .is_none_or(|thread| thread.state != State::Paging)
        });
        // The interrupt falls within its waiter's blocked time, and must not count twice.
        if waiters.is_empty() {
            self.charge_handling(None, cycles);
        } else {
            self.thrashing.waited_for_pages += cycles;
        }
        for tid in waiters.iter() {
            let pending = self.threads[tid].fault.as_ref();
            if goes_on && pending.is_some_and(|pending| pending.fault.filled_by == Some(transfer)) {
                self.witness_progress(tid, Progress::AwaitsDisk(transfer));
                self.disk_waiters.add(transfer, tid);
            } else {
                self.continue_fault(tid);
            }
        }
    }

    pub(super) fn has_frames_to_retry(&self) -> bool {
        self.pager.frames_changed && self.has_frame_waiters()
    }

    pub(crate) fn has_frame_waiters(&self) -> bool {
        !self.frame_waiters.is_empty()
    }

    /// Offers frames to those who wait for one, oldest first.
    pub(super) fn retry_frame_waiters(&mut self) {
        if std::mem::take(&mut self.pager.frames_changed) && self.has_frame_waiters() {
            self.offer_frames();
        }
    }

    #[inline(never)]
    fn offer_frames(&mut self) {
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
