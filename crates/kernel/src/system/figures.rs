//! From the counters to an [`Outcome`].

use pagelab_policy::allocation::Scope;

use super::process::Process;
use super::thrashing::Mark;
use super::{Pid, System};
use crate::{
    AccessTime, DiskCounts, FaultCounts, Load, MemoryUse, Outcome, Prefetch, ProcessOutcome,
    Textbook, TlbCounts,
};

const CYCLES_A_SECOND: f64 = 1e9;

fn mean(sum: u64, count: u64) -> Option<f64> {
    (count > 0).then(|| sum as f64 / count as f64)
}

fn ratio(part: u64, whole: u64) -> f64 {
    mean(part, whole).unwrap_or(0.0)
}

impl System {
    pub(crate) fn fault_counts(&self) -> &FaultCounts {
        &self.faults
    }

    /// What has been measured so far. The caller adds the ending and what only it knows.
    pub(crate) fn outcome(&mut self) -> Outcome {
        self.account();
        self.pager.settle();
        self.note_working_sets();
        let (board, counts) = (&self.pager.board, &self.pager.counts);
        let (cycles, references) = (board.cycles(), board.cpu.counters.references);
        let processes: Vec<_> = self
            .processes
            .iter()
            .map(|(pid, process)| self.process_outcome(pid, process))
            .collect();
        let access_time = self.access_time(&processes);
        let AccessTime {
            memory_cycles,
            walk_cycles,
            handling_cycles,
            blocked_cycles,
            ..
        } = access_time;
        let (disk, kernel_memory) = (board.disk.stats(cycles.total), self.pager.heap.usage());
        Outcome {
            format: Outcome::FORMAT,
            config: self.settings.clone(),
            exit_status: processes
                .first()
                .and_then(|first| first.exit_status)
                .unwrap_or(0),
            instructions: board.cpu.counters.instructions,
            references,
            seconds: cycles.total as f64 / CYCLES_A_SECOND,
            eat_ns: ratio(
                (memory_cycles + walk_cycles + handling_cycles).saturating_add(blocked_cycles),
                references,
            ),
            cpu_utilization: ratio(board.executed(), cycles.total),
            cycles,
            tlb: self.tlb_counts(),
            faults: self.faults.clone(),
            evictions: counts.evictions,
            writebacks: counts.writebacks,
            disk: DiskCounts {
                reads: disk.reads,
                writes: disk.writes,
                busy_cycles: disk.busy_cycles,
                bytes_moved: disk.bytes_read + disk.bytes_written,
            },
            access_time,
            load: self.load_figures(&processes),
            processes,
            memory: MemoryUse {
                peak_frames: self.pager.peak_frames(),
                peak_swap_pages: self.pager.peak_swap_pages(),
                pages_touched: counts.pages_touched,
                page_table_bytes: kernel_memory.page_table_bytes,
                internal_fragmentation_bytes: self.pager.unasked_bytes(),
            },
            prefetch: Prefetch {
                pages: counts.prefetched,
                used: counts.prefetched_and_used,
            },
            kernel_memory,
            top_faults: self.attribution.top(),
            notices: self.notices.clone(),
            ..Outcome::default()
        }
    }

    fn process_outcome(&self, pid: Pid, process: &Process) -> ProcessOutcome {
        let tally = process.tally;
        let blocked_cycles = process
            .blocked_cycles
            .saturating_add(self.unfinished_waits(pid));
        let memory_cycles = tally.references * u64::from(self.settings.cpu_costs.memory);
        ProcessOutcome {
            pid,
            command: process.command.clone(),
            exit_status: process.exit_status,
            instructions: tally.instructions,
            references: tally.references,
            faults: process.faults,
            major_faults: process.major_faults,
            eat_ns: ratio(
                (memory_cycles + tally.walk_cycles + process.handling_cycles)
                    .saturating_add(blocked_cycles),
                tally.references,
            ),
            blocked_cycles,
            suspended_cycles: process.suspended_cycles
                + process
                    .space
                    .map_or(0, |space| self.load.suspended_for(space, self.now())),
            ended_at: process.ended_at.unwrap_or(self.now()),
        }
    }

    fn tlb_counts(&self) -> TlbCounts {
        let mmu = self.pager.board.mmu.counters();
        let misses = mmu.instruction_misses + mmu.data_misses;
        TlbCounts {
            hits: self.pager.board.cpu.counters.references - misses,
            misses,
            instruction_misses: mmu.instruction_misses,
            data_misses: mmu.data_misses,
            l2_hits: mmu.second_level_hits,
            walks: mmu.walks,
        }
    }

    fn access_time(&self, processes: &[ProcessOutcome]) -> AccessTime {
        let (references, latency) = (
            self.pager.board.cpu.counters.references,
            self.settings.cpu_costs.memory,
        );
        let blocked_cycles = processes
            .iter()
            .map(|process| process.blocked_cycles)
            .fold(0, u64::saturating_add);
        let (fault_rate, memory_ns) = (ratio(self.faults.total, references), f64::from(latency));
        let fault_ns = ratio(
            blocked_cycles.saturating_add(self.handling_cycles),
            self.faults.total,
        );
        AccessTime {
            memory_cycles: references * u64::from(latency),
            walk_cycles: self.pager.board.mmu.counters().walk_cycles,
            handling_cycles: self.handling_cycles,
            blocked_cycles,
            textbook: Textbook {
                fault_rate,
                memory_ns,
                fault_ns,
                eat_ns: (1.0 - fault_rate) * memory_ns + fault_rate * fault_ns,
            },
        }
    }

    fn load_figures(&self, processes: &[ProcessOutcome]) -> Load {
        let end = self.mark();
        Load {
            thrashed: end.thrashed_since(Mark::default()),
            paging_cycles: end.paging,
            thrashing_spans: self.thrashing.spans(end),
            mean_time_between_faults_ns: mean(self.pager.board.executed(), self.faults.major),
            mean_fault_service_ns: mean(self.major_service_cycles, self.faults.major),
            working_set_window: self.load.allocator().window(),
            peak_working_sets: self.load.peak_working_sets,
            suspensions: self.load.suspensions,
            suspended_cycles: processes
                .iter()
                .map(|process| process.suspended_cycles)
                .fold(0, u64::saturating_add),
            switches: self.switches,
        }
    }

    /// Why `opt`, rehearsed in phases of `phase_pages`, was not exact; `None` if it was.
    pub(crate) fn why_opt_is_an_estimate(&self, phase_pages: u64) -> Option<&'static str> {
        let (counts, scope) = (&self.pager.counts, self.load.allocator().scope());
        let smallest_choice = counts.smallest_choice?;
        if self.pager.observers.future.as_ref()?.departed {
            Some("the run made other references than its recording pass")
        } else if scope == Scope::Variable {
            Some("the allocator changes each process's share as it runs")
        } else if scope == Scope::Global && self.load.has_had_company {
            Some("how several processes interleave in one pool depends on the choices themselves")
        } else if counts.prefetched > 0 || self.settings.free_pool.is_some() {
            Some("prefetching and page buffering evict pages outside faults")
        } else if smallest_choice < phase_pages {
            Some("a process had fewer frames than the recording pass allowed for")
        } else {
            None
        }
    }
}
