//! A machine that is running a workload.

use pagelab_mmu::{VirtAddr, WalkStep};
use pagelab_policy::allocation::{AllocationSpec, MIN_FRAMES, Scope};

use crate::builder::{assemble, named_policy};
use crate::future::{Future, FutureRecorder, MAX_VISITS};
use crate::kernel::Kernel;
use crate::pager::Observers;
use crate::system::Stride;
use crate::{
    MemoryCurve, Outcome, Settings, SettingsError, StartError, Streams, Timeline, Workload,
};

/// A slice of [`Machine::advance`] ends after this many instructions or turns of the kernel.
const SLICE_INSTRUCTIONS: u64 = 4_000_000;
const SLICE_TURNS: u32 = 10_000;

/// Why a run could not start or go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// No machine can have these settings.
    #[error(transparent)]
    Settings(#[from] SettingsError),
    /// A program cannot be loaded.
    #[error(transparent)]
    Start(#[from] StartError),
    /// The trace could not be written.
    #[error("cannot write the recording")]
    Record(#[source] std::io::Error),
    /// The future does not fit in the host's memory.
    #[error(
        "the run is too long for opt, which keeps at most {MAX_VISITS} visits to pages; give it more frames, or set --max-instructions"
    )]
    TooLongForOpt,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Whether this is the recording pass that `opt` needs first.
    pub rehearsing: bool,
    /// Instructions retired.
    pub instructions: u64,
    /// Simulated time.
    pub cycles: u64,
    /// Page faults served.
    pub faults: u64,
}

/// The same workload in ample memory, with no effect on the host, run to learn its references.
pub(crate) struct Rehearsal {
    kernel: Kernel,
    phase_pages: u64,
}

impl Rehearsal {
    pub(crate) fn new(
        settings: &Settings,
        workload: &Workload,
        streams: Streams,
    ) -> Result<Self, RunError> {
        let jobs = u64::from(settings.copies) + workload.programs.len().saturating_sub(1) as u64;
        let allocation: AllocationSpec = settings.alloc.parse().map_err(SettingsError::from)?;
        let scope = allocation.build().map_err(SettingsError::from)?.scope();
        // The fewest frames that the policy is expected to choose among.
        let has_even_shares = scope == Scope::Global
            || allocation.in_force() == "equal"
            || (scope == Scope::Fixed && jobs == 1);
        let frames = u64::from(settings.frames - settings.free_pool.map_or(0, |marks| marks.high));
        let phase_pages = if has_even_shares {
            (frames / jobs).max(MIN_FRAMES)
        } else {
            MIN_FRAMES
        };

        let mut ample = Settings {
            frames: settings.frames + (settings.swap / settings.page_size) as u32,
            swap: 0,
            policy: "clock".to_owned(),
            alloc: "global".to_owned(),
            free_pool: None,
            read_ahead: 0,
            emulate_ad: false,
            // Any one job may get all of the instructions that the real run allows.
            max_instructions: settings
                .max_instructions
                .map(|limit| limit.saturating_mul(jobs)),
            ..settings.clone()
        };
        let observers = Observers {
            rehearsal: Some(FutureRecorder::new(phase_pages)),
            ..Observers::default()
        };
        let make_policy = named_policy(&mut ample)?;
        let mut system = assemble(ample, make_policy, observers)?;
        // The guest is told what it will be told in the real run.
        system.settings.frames = settings.frames;
        let workload = Workload {
            strace: false,
            ..workload.clone()
        };
        Ok(Self {
            kernel: Kernel::boot(system, &workload, streams)?,
            phase_pages,
        })
    }

    fn into_future(mut self) -> Option<Future> {
        let pager = &mut self.kernel.system.pager;
        pager.settle();
        let unfinished = pager.spaces.iter().map(|(id, space)| (id, space.clock));
        Some(pager.observers.rehearsal.take()?.finish(unfinished))
    }
}

/// A machine with its programs loaded.
///
/// ```
/// use pagelab_kernel::{Machine, Program, Settings, Streams, Workload};
///
/// let mut settings = Settings::default();
/// settings.frames = 4;
/// settings.policy = "lru".to_owned();
/// let workload = Workload::new(Program::new("guest:touch"));
/// let outcome = Machine::builder(&settings, &workload, Streams::discarded()).build()?.run()?;
/// // The textbook's 12 faults in three frames, and one each for the code and the stack.
/// assert_eq!(outcome.faults.total, 14);
/// # Ok::<(), pagelab_kernel::RunError>(())
/// ```
pub struct Machine {
    pub(crate) kernel: Kernel,
    rehearsal: Option<Box<Rehearsal>>,
    phase_pages: Option<u64>,
    slowdowns: Vec<f64>,
}

impl Machine {
    pub(crate) fn new(kernel: Kernel, rehearsal: Option<Rehearsal>, slowdowns: Vec<f64>) -> Self {
        Self {
            kernel,
            slowdowns,
            phase_pages: rehearsal.as_ref().map(|rehearsal| rehearsal.phase_pages),
            rehearsal: rehearsal.map(Box::new),
        }
    }

    /// Runs to the end.
    pub fn run(mut self) -> Result<Outcome, RunError> {
        while self.advance()? {}
        self.finish()
    }

    /// Runs for some milliseconds of the host's time, and says whether more remains.
    pub fn advance(&mut self) -> Result<bool, RunError> {
        if let Some(rehearsal) = &mut self.rehearsal {
            let is_over = !run_slice(&mut rehearsal.kernel);
            if rehearsal
                .kernel
                .system
                .pager
                .observers
                .rehearsal
                .as_ref()
                .is_some_and(|recorder| recorder.visits > MAX_VISITS)
            {
                return Err(RunError::TooLongForOpt);
            }
            if let Some(rehearsal) = self.rehearsal.take_if(|_| is_over) {
                self.kernel.system.pager.observers.future = rehearsal.into_future();
            }
            return Ok(true);
        }
        let goes_on = run_slice(&mut self.kernel);
        if let Some(trace) = self
            .kernel
            .system
            .pager
            .observers
            .trace
            .take_if(|trace| trace.failed())
        {
            trace.finish().map_err(RunError::Record)?;
        }
        Ok(goes_on)
    }

    /// Runs until one more instruction has retired, and says whether more remains. Stepping
    /// changes no figure.
    pub fn step(&mut self) -> Result<bool, RunError> {
        while self.rehearsal.is_some() {
            self.advance()?;
        }
        let before = self.progress().instructions;
        while self.kernel.ending().is_none() && self.progress().instructions == before {
            self.kernel.turn(Stride::Instruction);
        }
        Ok(self.kernel.ending().is_none())
    }

    /// How far the run has come.
    pub fn progress(&self) -> Progress {
        let system = &self
            .rehearsal
            .as_ref()
            .map_or(&self.kernel, |rehearsal| &rehearsal.kernel)
            .system;
        Progress {
            rehearsing: self.rehearsal.is_some(),
            instructions: system.pager.board.cpu.counters.instructions,
            cycles: system.now(),
            faults: system.fault_counts().total,
        }
    }

    /// The entries that a walk for `address` would read now, in the oldest live process.
    pub fn walk(&self, address: VirtAddr) -> Vec<WalkStep> {
        let (system, mut steps) = (&self.kernel.system, Vec::new());
        if let Some(pid) = system.live_pids().next() {
            let (pager, size) = (&system.pager, system.pager.page_size());
            let table = pager.spaces[system.space_of(pid)].table;
            table.walk(
                &pager.board.mmu.memory,
                size.start_of(size.page_of(address)),
                |step| steps.push(step),
            );
        }
        steps
    }

    /// Checks that every frame and swap slot has one owner or is free, and names the first that
    /// has not. It looks at all of memory, so it is for tests.
    pub fn audit(&self) -> Result<(), String> {
        self.kernel.system.pager.audit()
    }

    /// The history so far, if [`Builder::timeline`](crate::Builder::timeline) asked for it.
    pub fn timeline(&mut self) -> Option<Timeline> {
        self.kernel.system.timeline()
    }

    /// Ends the run, early or not, and completes its recording.
    pub fn finish(mut self) -> Result<Outcome, RunError> {
        let mut outcome = self.kernel.outcome();
        let reason = self
            .phase_pages
            .and_then(|pages| self.kernel.system.why_opt_is_an_estimate(pages));
        outcome.estimate = reason.map(str::to_owned);
        if let Some(distances) = &self.kernel.system.pager.observers.distances {
            outcome.curve = Some(MemoryCurve::new(
                &distances.curve(),
                &outcome,
                &self.slowdowns,
            ));
        }
        if let Some(trace) = self.kernel.system.pager.observers.trace.take() {
            trace
                .finish()
                .and_then(|mut out| out.flush())
                .map_err(RunError::Record)?;
        }
        Ok(outcome)
    }
}

/// False once the run is over.
fn run_slice(kernel: &mut Kernel) -> bool {
    let instructions = |kernel: &Kernel| kernel.system.pager.board.cpu.counters.instructions;
    let until = instructions(kernel) + SLICE_INSTRUCTIONS;
    for _ in 0..SLICE_TURNS {
        if kernel.ending().is_some() || instructions(kernel) >= until {
            break;
        }
        kernel.turn(Stride::Slice);
    }
    kernel.ending().is_none()
}
