//! Jobs, processes and threads: how they begin and end.

use pagelab_cpu::Hart;
use pagelab_mmu::Frame;

use super::accounting::Tally;
use super::faults::PendingFault;
use super::user_copy::Copies;
use super::{Pid, System, Tid};
use crate::Event;
use crate::file::Errno;
use crate::heap::Object;
use crate::settings::MAX_PROCESSES;
use crate::space::SpaceId;

const MAX_THREADS: usize = 4096;
/// Each process that there has been keeps its row in the results.
const MAX_PROCESSES_EVER: usize = 100_000;
/// Linux's own greatest `pid_max`.
const MAX_ID: u32 = 1 << 22;
const MAX_NOTICES: usize = 100;

/// A program that the user started, with its descendants. They share the guest's clock.
#[derive(Default)]
pub(super) struct Job {
    pub clock: u64,
}

#[derive(Default)]
pub(super) struct Process {
    pub command: String,
    pub job: usize,
    /// `None` once it has ended.
    pub space: Option<SpaceId>,
    pub threads: Vec<Tid>,
    pub exit_status: Option<u8>,
    pub ended_at: Option<u64>,
    pub tally: Tally,
    pub faults: u64,
    pub major_faults: u64,
    pub handling_cycles: u64,
    pub blocked_cycles: u64,
    pub suspended_cycles: u64,
    pub peak_resident: u64,
    record: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    /// Running, or in the ready queue.
    Ready,
    /// In a Linux call, perhaps until a cycle, at which the guest's clock will show a time.
    Blocked(Option<(u64, u64)>),
    /// Waiting for the disk or a frame.
    Paging,
    /// It could go on, but its process is suspended.
    Parked,
}

pub(super) struct Thread {
    pub pid: Pid,
    pub space: SpaceId,
    pub hart: Hart,
    pub state: State,
    pub in_call: bool,
    pub copies: Copies,
    pub fault: Option<PendingFault>,
    /// The frames that its faulted instruction needs, and that instruction's place in line.
    pub pins: Vec<Frame>,
    pub age: Option<u64>,
    record: u64,
}

/// The memory of a new process.
#[derive(Clone, Copy)]
pub(crate) enum NewMemory {
    Empty,
    CopyOf(Pid),
    SharedWith(Pid),
}

/// How a process ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Exited(u8),
    /// `by` is the thread that brought the signal on itself, and the address that it could not use.
    Killed {
        signal: u8,
        by: Option<(Tid, Option<u64>)>,
    },
}

impl System {
    /// A process with one ready thread. Without a parent it begins a job.
    pub(crate) fn create_process(
        &mut self,
        parent: Option<Pid>,
        command: String,
        memory: NewMemory,
        hart: Hart,
    ) -> Result<Pid, Errno> {
        if self.live_processes >= MAX_PROCESSES || self.processes.len() >= MAX_PROCESSES_EVER {
            return Err(Errno::EAGAIN);
        }
        let pid = self.next_id()?;
        let job = parent.map_or(self.jobs.len(), |parent| self.processes[parent].job);
        let record = self.kernel_allocate(Object::Process)?;
        let space = self
            .memory_for(pid, job, parent, memory)
            .inspect_err(|_| self.kernel_free(Object::Process, record))?;
        self.jobs
            .resize_with(self.jobs.len().max(job + 1), Job::default);
        self.load.join(space, pid);
        self.processes.insert(
            pid,
            Process {
                command,
                job,
                space: Some(space),
                record,
                ..Process::default()
            },
        );
        self.live_processes += 1;
        if let Err(error) = self.add_thread(pid, pid, hart) {
            self.release_process(pid);
            self.processes.remove(pid);
            return Err(error);
        }
        self.announce_start(pid);
        Ok(pid)
    }

    fn memory_for(
        &mut self,
        pid: Pid,
        job: usize,
        parent: Option<Pid>,
        memory: NewMemory,
    ) -> Result<SpaceId, Errno> {
        if let NewMemory::SharedWith(other) = memory {
            return Ok(self.space_of(other));
        }
        let lineage = parent.map_or(job as u64, |parent| {
            self.pager.next_lineage(self.space_of(parent))
        });
        let space = self.pager.create_space(pid, lineage)?;
        if let NewMemory::CopyOf(other) = memory {
            self.pager
                .fork(self.space_of(other), space)
                .inspect_err(|_| self.pager.destroy_space(space))?;
        }
        self.load.arrive(
            space,
            self.settings
                .weights
                .get(job)
                .map_or(1, |&weight| weight.into()),
            self.now(),
        );
        Ok(space)
    }

    pub(crate) fn create_thread(&mut self, pid: Pid, hart: Hart) -> Result<Tid, Errno> {
        let tid = self.next_id()?;
        self.add_thread(pid, tid, hart)?;
        Ok(tid)
    }

    fn next_id(&mut self) -> Result<u32, Errno> {
        if self.threads.len() >= MAX_THREADS || self.last_id == MAX_ID {
            return Err(Errno::EAGAIN);
        }
        self.last_id += 1;
        Ok(self.last_id)
    }

    fn add_thread(&mut self, pid: Pid, tid: Tid, mut hart: Hart) -> Result<(), Errno> {
        let (record, space) = (self.kernel_allocate(Object::Thread)?, self.space_of(pid));
        hart.abandon_instruction();
        let thread = Thread {
            pid,
            space,
            hart,
            state: State::Ready,
            in_call: false,
            copies: Copies::default(),
            fault: None,
            pins: Vec::new(),
            age: None,
            record,
        };
        self.threads.insert(tid, thread);
        self.processes[pid].threads.push(tid);
        self.ready.push_back(tid);
        Ok(())
    }

    /// `execve`: the process of `tid`, its only thread, gets an empty address space.
    pub(crate) fn replace_image(
        &mut self,
        tid: Tid,
        command: String,
        hart: Hart,
    ) -> Result<(), Errno> {
        let (pid, old) = (self.process_of(tid), self.threads[tid].space);
        let lineage = self.pager.next_lineage(old);
        let space = self.pager.create_space(pid, lineage)?;
        self.account();
        self.release_pins(tid);
        self.load.succeed(old, space, pid, self.now());
        self.leave_space(pid);
        let process = &mut self.processes[pid];
        (process.command, process.space) = (command, Some(space));
        let thread = &mut self.threads[tid];
        (thread.space, thread.hart, thread.copies) = (space, hart, Copies::default());
        self.pager.switch_to(space);
        self.announce_start(pid);
        Ok(())
    }

    fn announce_start(&mut self, pid: Pid) {
        self.announce(|system| Event::Start {
            time: system.now(),
            pid,
            command: system.processes[pid].command.clone(),
        });
    }

    pub(crate) fn exit_thread(&mut self, tid: Tid) {
        if self.threads.get(tid).is_none() {
            return;
        }
        self.account();
        self.stop_waiting(tid);
        self.release_pins(tid);
        self.unschedule(tid);
        if let Some(thread) = self.threads.remove(tid) {
            self.processes[thread.pid]
                .threads
                .retain(|&other| other != tid);
            self.kernel_free(Object::Thread, thread.record);
        }
    }

    /// Ends every thread of `pid`, and frees its memory at once.
    pub(crate) fn exit_process(&mut self, pid: Pid, end: End) {
        if self.processes[pid].space.is_none() {
            return;
        }
        let exit_status = match end {
            End::Exited(status) => status,
            End::Killed { signal, by } => {
                if let Some((tid, address)) = by {
                    self.notify(self.describe_crash(tid, signal, address));
                }
                128 + signal
            }
        };
        self.release_process(pid);
        let time = self.now();
        let process = &mut self.processes[pid];
        (process.exit_status, process.ended_at) = (Some(exit_status), Some(time));
        self.announce(|_| Event::Exit {
            time,
            pid,
            exit_status,
        });
    }

    fn release_process(&mut self, pid: Pid) {
        for tid in self.processes[pid].threads.clone() {
            self.exit_thread(tid);
        }
        self.leave_space(pid);
        self.kernel_free(Object::Process, self.processes[pid].record);
        self.live_processes -= 1;
    }

    fn leave_space(&mut self, pid: Pid) {
        self.pager.settle();
        self.note_working_sets();
        let space = self.space_of(pid);
        let (peak, suspended) = (
            self.pager.spaces[space].peak_resident,
            self.load.suspended_for(space, self.now()),
        );
        let process = &mut self.processes[pid];
        process.peak_resident = process.peak_resident.max(peak);
        process.suspended_cycles += suspended;
        process.space = None;
        if self.load.leave(space, pid) {
            self.pager.destroy_space(space);
        }
    }

    /// Adds a sentence to the results, up to a limit.
    pub(crate) fn notify(&mut self, notice: String) {
        match self.notices.len() {
            ..MAX_NOTICES => self.notices.push(notice),
            MAX_NOTICES => self
                .notices
                .push("Further notices are left out.".to_owned()),
            _ => {}
        }
    }

    pub(crate) fn has_live_processes(&self) -> bool {
        self.live_processes > 0
    }

    /// The live processes, oldest first.
    pub(crate) fn live_pids(&self) -> impl Iterator<Item = Pid> {
        self.processes
            .iter()
            .filter(|(_, process)| process.space.is_some())
            .map(|(pid, _)| pid)
    }

    /// The live process with the most pages; the youngest, among equals.
    pub(crate) fn largest_process(&self) -> Option<Pid> {
        self.live_pids()
            .max_by_key(|&pid| self.pager.spaces[self.space_of(pid)].pages.len())
    }

    /// Such as `process 1 (guest:matrix)`.
    pub(crate) fn name_of(&self, pid: Pid) -> String {
        let command = &self.processes[pid].command;
        format!(
            "process {pid} ({})",
            command.split(' ').next().unwrap_or(command)
        )
    }

    pub(crate) fn threads_of(&self, pid: Pid) -> &[Tid] {
        &self.processes[pid].threads
    }

    pub(crate) fn process_of(&self, tid: Tid) -> Pid {
        self.threads[tid].pid
    }

    pub(crate) fn space_of(&self, pid: Pid) -> SpaceId {
        self.processes[pid]
            .space
            .expect("only live processes use memory")
    }

    pub(crate) fn hart(&self, tid: Tid) -> &Hart {
        &self.threads[tid].hart
    }

    pub(crate) fn hart_mut(&mut self, tid: Tid) -> &mut Hart {
        let hart = &mut self.threads[tid].hart;
        hart.abandon_instruction();
        hart
    }

    pub(crate) fn kernel_allocate(&mut self, object: Object) -> Result<u64, Errno> {
        self.pager.heap.allocate(object).ok_or(Errno::ENOMEM)
    }

    pub(crate) fn kernel_free(&mut self, object: Object, address: u64) {
        self.pager.heap.free(object, address);
    }
}
