//! The hardware, and the clock that runs on it.

use pagelab_cpu::Cpu;
use pagelab_disk::Disk;
use pagelab_mmu::Mmu;

use crate::{CycleCounts, Settings, SettingsError, SystemCosts};

pub(crate) struct Board {
    pub cpu: Cpu,
    pub mmu: Box<Mmu>,
    pub disk: Disk,
    pub costs: SystemCosts,
    pub kernel_cycles: u64,
    pub idle_cycles: u64,
}

impl Board {
    pub(crate) fn new(settings: &Settings) -> Result<Self, SettingsError> {
        Ok(Self {
            cpu: Cpu::new(settings.cpu_costs, settings.engine),
            mmu: Mmu::new(settings.mmu_config()?)?,
            disk: Disk::new(settings.disk, settings.disk_order),
            costs: settings.system_costs,
            kernel_cycles: 0,
            idle_cycles: 0,
        })
    }

    /// Time is the sum of its uses, so the books cannot fail to balance.
    pub(crate) fn now(&self) -> u64 {
        self.executed() + self.kernel_cycles + self.idle_cycles
    }

    /// Cycles of user instructions and walks.
    pub(crate) fn executed(&self) -> u64 {
        self.cpu.counters.cycles + self.mmu.counters().walk_cycles
    }

    /// Spends time in the kernel.
    pub(crate) fn charge(&mut self, cycles: impl Into<u64>) {
        self.kernel_cycles += cycles.into();
    }

    /// Spends the time to zero or copy `bytes`.
    pub(crate) fn charge_copy(&mut self, bytes: u64) {
        self.charge(bytes * u64::from(self.costs.copy_kilobyte) / 1024);
    }

    pub(crate) fn cycles(&self) -> CycleCounts {
        CycleCounts {
            total: self.now(),
            user: self.cpu.counters.cycles,
            walk: self.mmu.counters().walk_cycles,
            kernel: self.kernel_cycles,
            idle: self.idle_cycles,
        }
    }
}
