//! Faults that wait for the disk or for a frame: the time that takes, and what ends it.

use super::process::State;
use super::{Pid, System, Tid};
use crate::pager::Progress;

impl System {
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
        self.pager.frames_changed && self.has_frame_waiters()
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
