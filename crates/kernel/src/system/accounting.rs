//! What each process has used.

use std::ops::{AddAssign, Sub};

use super::{Pid, System};

/// Counters that are credited to whichever process is running.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub instructions: u64,
    pub references: u64,
    pub user_cycles: u64,
    pub walk_cycles: u64,
    pub kernel_cycles: u64,
}

impl Sub for Tally {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            instructions: self.instructions - earlier.instructions,
            references: self.references - earlier.references,
            user_cycles: self.user_cycles - earlier.user_cycles,
            walk_cycles: self.walk_cycles - earlier.walk_cycles,
            kernel_cycles: self.kernel_cycles - earlier.kernel_cycles,
        }
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, more: Self) {
        self.instructions += more.instructions;
        self.references += more.references;
        self.user_cycles += more.user_cycles;
        self.walk_cycles += more.walk_cycles;
        self.kernel_cycles += more.kernel_cycles;
    }
}

/// What `getrusage` reports.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub instructions: u64,
    pub user_cycles: u64,
    pub kernel_cycles: u64,
    pub minor_faults: u64,
    pub major_faults: u64,
    pub peak_resident_bytes: u64,
}

impl System {
    /// Credits what the counters have gained to the running thread's process.
    pub(super) fn account(&mut self) {
        let board = &self.pager.board;
        let tally = Tally {
            instructions: board.cpu.counters.instructions,
            references: board.cpu.counters.references,
            user_cycles: board.cpu.counters.cycles,
            walk_cycles: board.mmu.counters().walk_cycles,
            kernel_cycles: board.kernel_cycles,
        };
        let gained = tally - std::mem::replace(&mut self.accounted, tally);
        let Some(thread) = self.running.map(|tid| &self.threads[tid]) else {
            return;
        };
        if let Some(process) = self.processes.get_mut(thread.pid) {
            process.tally += gained;
            self.jobs[process.job].clock += gained.instructions;
            self.load
                .credit(thread.space, gained.user_cycles + gained.walk_cycles);
        }
    }

    /// The same, when only the kernel has run since: every reference is credited at once.
    #[inline(always)]
    pub(super) fn account_kernel_time(&mut self) {
        let cycles = self.pager.board.kernel_cycles;
        let gained = cycles - std::mem::replace(&mut self.accounted.kernel_cycles, cycles);
        debug_assert_eq!(
            self.accounted.references,
            self.pager.board.cpu.counters.references
        );
        if let Some(tid) = self.running
            && let Some(process) = self.processes.get_mut(self.threads[tid].pid)
        {
            process.tally.kernel_cycles += gained;
        }
    }

    pub(crate) fn usage(&self, pid: Pid) -> Usage {
        let process = &self.processes[pid];
        let resident = process
            .space
            .map_or(0, |space| self.pager.spaces[space].peak_resident);
        Usage {
            instructions: process.tally.instructions,
            user_cycles: process.tally.user_cycles + process.tally.walk_cycles,
            kernel_cycles: process.tally.kernel_cycles,
            minor_faults: process.faults - process.major_faults,
            major_faults: process.major_faults,
            peak_resident_bytes: process.peak_resident.max(resident) * self.settings.page_size,
        }
    }
}
