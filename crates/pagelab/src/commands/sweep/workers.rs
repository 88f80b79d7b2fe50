//! Does a sweep's runs on several threads, a machine each.

use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use indicatif::HumanDuration;
use pagelab_kernel::{Machine, Streams};
use pagelab_report::number::{count, counted};
use pagelab_report::sweep::Run;

use super::plan::Plan;
use crate::interrupt;
use crate::terminal::Progress;

const MAX_THREADS: usize = 1024;
const PATIENCE: Duration = Duration::from_millis(100);

/// Does the `pending` runs and gives each to `keep` as it ends. Stops at an error or at Ctrl-C.
pub(super) fn run_all(
    plan: &Plan,
    pending: &[usize],
    jobs: Option<NonZeroUsize>,
    quiet: bool,
    keep: impl FnMut(Run) -> Result<()>,
) -> Result<()> {
    let threads = jobs
        .or_else(|| thread::available_parallelism().ok())
        .map_or(1, usize::from);
    // The guest sees no terminal, so that a shard in a batch job measures what one typed in does.
    let mut streams = Streams::discarded();
    if !io::stdin().is_terminal() {
        streams = streams.with_input(io::stdin());
    }
    let (next, abandoned) = (AtomicUsize::new(0), AtomicBool::new(false));
    let stop = || interrupt::requested() || abandoned.load(Ordering::Relaxed);
    let work = |results: mpsc::Sender<_>| {
        while !stop()
            && let Some(&index) = pending.get(next.fetch_add(1, Ordering::Relaxed))
        {
            let run = plan.about(index, run_one(plan, index, streams.rehearsal(), stop));
            if run
                .transpose()
                .is_some_and(|run| results.send(run).is_err())
            {
                break;
            }
        }
    };

    thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        let started = (0..threads.min(pending.len()).min(MAX_THREADS)).try_for_each(|_| {
            let sender = sender.clone();
            thread::Builder::new()
                .spawn_scoped(scope, || work(sender))
                .map(drop)
        });
        drop(sender);
        let collected = started
            .context("cannot start a thread; lower --jobs")
            .and_then(|()| collect(&results, pending.len() as u64, quiet, keep));
        abandoned.store(true, Ordering::Relaxed);
        collected
    })
}

/// `None` if the run was stopped before its end.
fn run_one(
    plan: &Plan,
    index: usize,
    streams: Streams,
    stop: impl Fn() -> bool,
) -> Result<Option<Run>> {
    let mut machine = Machine::builder(&plan.settings(index)?, &plan.workload, streams).build()?;
    while machine.advance()? {
        if stop() {
            return Ok(None);
        }
    }
    Ok(Some(Run::new(machine.finish()?, plan.position(index))))
}

fn collect(
    results: &Receiver<Result<Run>>,
    total: u64,
    quiet: bool,
    mut keep: impl FnMut(Run) -> Result<()>,
) -> Result<()> {
    let (mut bar, start, mut done) = (Progress::new(quiet), Instant::now(), 0);
    loop {
        match results.recv_timeout(PATIENCE) {
            Ok(run) => {
                keep(run?)?;
                done += 1;
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
        bar.show(done, Some(total), || {
            let mut message = format!("{} of {}", count(done), counted(total, "run"));
            if done > 0 {
                let left = start.elapsed().mul_f64((total - done) as f64 / done as f64);
                message += &format!(", about {} left", HumanDuration(left));
            }
            message
        });
    }
}
