//! Processes and threads on top of the pager: who runs, who waits, and who is swapped out.
//!
//! This is all that the Linux calls see of the machine.

mod accounting;
mod attribution;
mod crash;
mod disk_waiters;
mod fault_waits;
mod faults;
mod figures;
mod id_map;
mod inspect;
mod load_control;
mod memory_calls;
mod process;
mod scheduler;
mod thrashing;
mod timeline;
mod user_copy;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use pagelab_policy::allocation::Allocator;

pub(crate) use crate::space::{FileRange, Mapping, Place};
pub(crate) use accounting::Usage;
pub(crate) use faults::Signal;
pub(crate) use process::{End, NewMemory};
pub(crate) use scheduler::{Stride, Work};
pub(crate) use user_copy::{CallError, Stall};

use crate::pager::{Observers, Pager, PolicyMaker};
use crate::{Event, FaultCounts, Settings, SettingsError};
use attribution::Attribution;
use disk_waiters::DiskWaiters;
use id_map::IdMap;
use load_control::LoadControl;
use process::{Job, Process, Thread};
use thrashing::ThrashingLog;
use timeline::TimelineLog;

pub(crate) type Pid = u32;
/// From the same numbers as [`Pid`]; a process's first thread has the process's own.
pub(crate) type Tid = u32;

pub(crate) type Listener = Box<dyn FnMut(&Event)>;

pub(crate) struct System {
    pub pager: Pager,
    pub settings: Settings,
    pub listeners: Vec<Listener>,
    pub notices: Vec<String>,

    jobs: Vec<Job>,
    /// Every process that there has been.
    processes: IdMap<Pid, Process>,
    live_processes: usize,
    threads: IdMap<Tid, Thread>,
    last_id: u32,

    running: Option<Tid>,
    last_run: Option<Tid>,
    ready: VecDeque<Tid>,
    /// Blocked threads with a time limit, by the cycle at which it ends.
    sleepers: BTreeSet<(u64, Tid)>,
    /// False while the running thread is between two points at which interrupts are taken.
    interruptible: bool,
    quantum_ends: u64,
    next_tick: u64,
    next_sample: u64,
    switches: u64,
    /// The counters as of the last time that they were credited to a process.
    accounted: accounting::Tally,

    disk_waiters: DiskWaiters,
    /// Threads that wait for a frame, by the age of their instruction.
    frame_waiters: BTreeMap<u64, Tid>,
    faulted_instructions: u64,
    faults: FaultCounts,
    handling_cycles: u64,
    major_service_cycles: u64,
    attribution: Attribution,

    load: LoadControl,
    thrashing: ThrashingLog,
    witness: inspect::Witness,
    timeline: Option<Box<TimelineLog>>,
}

impl System {
    pub(crate) fn new(
        settings: &Settings,
        allocator: Box<dyn Allocator>,
        make_policy: PolicyMaker,
        observers: Observers,
    ) -> Result<Self, SettingsError> {
        Ok(Self {
            pager: Pager::new(settings, allocator.as_ref(), make_policy, observers)?,
            settings: settings.clone(),
            listeners: Vec::new(),
            notices: Vec::new(),
            jobs: Vec::new(),
            processes: IdMap::new(),
            live_processes: 0,
            threads: IdMap::new(),
            last_id: 0,
            running: None,
            last_run: None,
            ready: VecDeque::new(),
            sleepers: BTreeSet::new(),
            interruptible: true,
            quantum_ends: 0,
            next_tick: settings.tick,
            next_sample: 0,
            switches: 0,
            accounted: accounting::Tally::default(),
            disk_waiters: DiskWaiters::default(),
            frame_waiters: BTreeMap::new(),
            faulted_instructions: 0,
            faults: FaultCounts::default(),
            handling_cycles: 0,
            major_service_cycles: 0,
            attribution: Attribution::default(),
            load: LoadControl::new(allocator),
            thrashing: ThrashingLog::default(),
            witness: inspect::Witness::default(),
            timeline: None,
        })
    }

    /// The machine's time, in cycles.
    pub(crate) fn now(&self) -> u64 {
        self.pager.board.now()
    }

    /// Tells the listeners of an event, which is built only if there are any.
    fn announce(&mut self, event: impl FnOnce(&Self) -> Event) {
        if !self.listeners.is_empty() {
            let event = event(self);
            self.listeners
                .iter_mut()
                .for_each(|listener| listener(&event));
        }
    }
}
