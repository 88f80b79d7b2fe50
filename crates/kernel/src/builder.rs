//! Putting a machine together.

use std::io::Write;
use std::rc::Rc;

use pagelab_policy::allocation::AllocationSpec;
use pagelab_policy::{Context, Host, Needs, Policy, Spec};
use pagelab_trace::{Recorder, StackDistances};

use crate::kernel::Kernel;
use crate::machine::Rehearsal;
use crate::pager::{Observers, PolicyMaker};
use crate::system::{Listener, System};
use crate::{Event, Machine, RunError, Settings, SettingsError, Streams, Workload};

/// A machine that is not built yet; see [`Machine::builder`].
pub struct Builder {
    settings: Settings,
    workload: Workload,
    streams: Streams,
    listeners: Vec<Listener>,
    trace: Option<Box<dyn Write>>,
    own_policy: Option<PolicyMaker>,
    wants_timeline: bool,
    slowdowns: Option<Vec<f64>>,
}

impl Machine {
    /// Begins a machine that runs `workload`: its first program `copies` times, the others once.
    pub fn builder(settings: &Settings, workload: &Workload, streams: Streams) -> Builder {
        Builder {
            settings: settings.clone(),
            workload: workload.clone(),
            streams,
            listeners: Vec::new(),
            trace: None,
            own_policy: None,
            wants_timeline: false,
            slowdowns: None,
        }
    }
}

impl Builder {
    /// Calls `listener` with everything that happens.
    pub fn events(mut self, listener: impl FnMut(&Event) + 'static) -> Self {
        self.listeners.push(Box::new(listener));
        self
    }

    /// Writes every reference to `trace`, in the format that `replay` reads.
    pub fn record(mut self, trace: Box<dyn Write>) -> Self {
        self.trace = Some(trace);
        self
    }

    /// Keeps the history that [`Machine::timeline`] gives. That changes no figure.
    pub fn timeline(mut self) -> Self {
        self.wants_timeline = true;
        self
    }

    /// Fills in [`Outcome::curve`](crate::Outcome::curve), with the memory that each of
    /// `slowdowns` needs: 0.1 allows a run to take 10% longer than in ample memory.
    pub fn curve(mut self, slowdowns: impl IntoIterator<Item = f64>) -> Self {
        self.slowdowns = Some(slowdowns.into_iter().collect());
        self
    }

    /// Uses a policy of your own, called `name` in the results. `make` is called for each pool
    /// of frames: once, or under local allocation once for each process.
    pub fn policy(
        mut self,
        name: impl Into<String>,
        make: impl Fn() -> Box<dyn Policy> + 'static,
    ) -> Self {
        self.settings.policy = name.into();
        self.own_policy = Some(Rc::new(move |frames| {
            let mut policy = make();
            policy.resized(frames);
            policy
        }));
        self
    }

    /// Checks the settings and loads the programs.
    pub fn build(self) -> Result<Machine, RunError> {
        let Self {
            mut settings,
            workload,
            streams,
            listeners,
            trace,
            own_policy,
            wants_timeline,
            slowdowns,
        } = self;
        settings.check_hardware()?;
        let make_policy = own_policy.map_or_else(|| named_policy(&mut settings), Ok)?;
        let needs_future = make_policy(1).needs() == Needs::NextUse;
        let rehearsal = needs_future
            .then(|| Rehearsal::new(&settings, &workload, streams.rehearsal()))
            .transpose()?;

        let trace = trace
            .map(|out| Recorder::new(out, settings.page_size))
            .transpose()
            .map_err(RunError::Record)?;
        let mut system = assemble(
            settings,
            make_policy,
            Observers {
                trace,
                distances: slowdowns.is_some().then(StackDistances::new),
                ..Observers::default()
            },
        )?;
        system.listeners = listeners;
        if wants_timeline {
            system.start_timeline();
        }
        Ok(Machine::new(
            Kernel::boot(system, &workload, streams)?,
            rehearsal,
            slowdowns.unwrap_or_default(),
        ))
    }
}

pub(crate) fn assemble(
    mut settings: Settings,
    make_policy: PolicyMaker,
    observers: Observers,
) -> Result<System, SettingsError> {
    let allocation: AllocationSpec = settings.alloc.parse()?;
    settings.alloc = allocation.in_force();
    System::new(&settings, allocation.build()?, make_policy, observers)
}

/// The policy that `settings` names. Its options in force are written back.
pub(crate) fn named_policy(settings: &mut Settings) -> Result<PolicyMaker, SettingsError> {
    let (spec, seed): (Spec, _) = (settings.policy.parse()?, settings.seed);
    let context = Context::new(settings.frames as usize, seed, Host::Machine);
    spec.build(&context)?;
    settings.policy = spec.in_force(&context);
    Ok(Rc::new(move |frames| {
        // Options are judged against the whole memory, so that they mean the same in every pool.
        let mut policy = spec.build(&context).expect("it was built once before");
        policy.resized(frames);
        policy
    }))
}
