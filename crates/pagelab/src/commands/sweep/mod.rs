//! `pagelab sweep`: run programs once for each combination of settings.

mod journal;
mod plan;
mod workers;

use std::num::NonZeroUsize;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use pagelab_report::number::{count, counted};
use pagelab_report::sweep::{self, Sweep};
use pagelab_report::{html, sheet};

use self::journal::Journal;
use self::plan::{Plan, Shard};
use crate::machine::{MachineFlags, ProgramFlags};
use crate::output::{self, OutputFlags, Outputs};
use crate::{interrupt, terminal};

const EXAMPLES: &str = "\
A LIST is a,b,c or A..B (both ends included), A..B:STEP or A..B:x2. Every run reads the same input,
and changes nothing on the host; its output is dropped.

Examples:
  pagelab sweep --frames 16..128:16 --policy fifo,lru,clock,opt guest:phases
  pagelab sweep --frames 256 --copies 1..8 --alloc global,ws guest:scan
  pagelab sweep --memory 1M --page-size 4K..128K:x2 --csv sizes.csv guest:hash
  pagelab sweep --frames 8..256 --json all.jsonl --resume guest:sort";

#[derive(Args)]
#[command(after_help = EXAMPLES, override_usage = "pagelab sweep [OPTIONS] PROGRAM [ARG]...")]
pub(super) struct Flags {
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    programs: ProgramFlags,
    #[command(flatten)]
    output: OutputFlags,
    /// Sweep any other setting that `pagelab machine` prints, such as read_ahead=0..8; repeats
    #[arg(long, value_name = "KEY=LIST", help_heading = "Sweep")]
    vary: Vec<String>,
    /// Keep the runs that the --json file has already, and do the rest
    #[arg(long, requires = "json", help_heading = "Sweep")]
    resume: bool,
    /// Do only the Kth of N parts, from 1; `pagelab merge` joins them
    #[arg(long, value_name = "K/N", help_heading = "Sweep")]
    shard: Option<Shard>,
    /// Runs at a time [default: one for each core]
    #[arg(short, long, value_name = "N", help_heading = "Sweep")]
    jobs: Option<NonZeroUsize>,
}

pub(super) fn execute(flags: &Flags) -> Result<ExitCode> {
    terminal::start_log([]);
    let plan = Plan::new(flags.machine.grid(&flags.vary)?, flags.programs.workload())?;
    let inputs = flags.programs.inputs();
    let mut outputs = flags
        .output
        .open(inputs.iter().map(Path::new).chain(flags.machine.file()))?;
    let share = plan.share(flags.shard);
    let mut journal = Journal::open(&mut outputs, &plan.position(0), &share, flags.resume)?;
    let pending: Vec<_> = share
        .iter()
        .copied()
        .filter(|&index| journal.sweep().get(index).is_none())
        .collect();
    if flags.resume && !flags.output.quiet {
        let (kept, all) = (
            (share.len() - pending.len()) as u64,
            counted(share.len() as u64, "run"),
        );
        output::print_aside(format!(
            "Resuming: {} of {all} done already.\n",
            count(kept)
        ))?;
    }

    interrupt::catch()?;
    workers::run_all(&plan, &pending, flags.jobs, flags.output.quiet, |run| {
        journal.add(run)
    })?;

    if share
        .iter()
        .any(|&index| journal.sweep().get(index).is_none())
    {
        let (sweep, advice) = journal.leave()?;
        outputs.print(sweep::summary(&sweep))?;
        output::print_aside(format!("pagelab: interrupted{advice}\n"))?;
        return Ok(ExitCode::from(interrupt::STATUS));
    }
    present(&journal.finish()?, outputs)
}

/// Writes the outputs that are still open, and prints the table and the charts.
pub(super) fn present(sweep: &Sweep, mut outputs: Outputs) -> Result<ExitCode> {
    let saved = [
        outputs
            .json
            .take()
            .map(|file| file.write(|stream| sweep.write(stream))),
        outputs
            .csv
            .take()
            .map(|file| file.write(|stream| sheet::write_sweep(stream, sweep))),
        outputs
            .html
            .take()
            .map(|file| file.write(|stream| html::sweep_page(stream, sweep))),
    ];
    outputs.print(sweep::summary(sweep))?;
    saved.into_iter().flatten().collect::<Result<()>>()?;
    Ok(ExitCode::SUCCESS)
}
