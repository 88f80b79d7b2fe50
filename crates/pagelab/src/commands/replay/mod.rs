//! `pagelab replay`: a reference string or a trace, under policies and memory sizes.

mod input;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgGroup, Args};
use pagelab_disk::Model;
use pagelab_policy::Spec;
use pagelab_report::{html, replay as report};
use pagelab_trace::{Error, Latencies, Plan, Replay, Trace};

use self::input::{Input, ReadingFlags};
use crate::output::{self, OutputFlags};
use crate::terminal::text_width;
use crate::values::{self, List};

const EXAMPLES: &str = "\
Examples:
  pagelab replay --refs '7 0 1 2 0 3' --frames 3 --policy fifo,lru,opt --steps
  pagelab replay --refs '1 2 3 4 1 2 5 1 2 3 4 5' --frames 1..6 --policy fifo,lru
  pagelab replay gcc.trace.gz --frames 8..1024:x2 --policy lru,clock,aging:bits=16 --csv curve.csv
  pagelab replay gcc.trace.gz --window 1000,100000";

const DEFAULT_POLICIES: [&str; 4] = ["fifo", "lru", "clock", "opt"];
/// What a fault reads where the trace gives no page size.
const USUAL_PAGE_BYTES: u64 = 4096;

#[derive(Args)]
#[command(after_help = EXAMPLES, group(ArgGroup::new("input").required(true)))]
pub(crate) struct Flags {
    /// A trace in any known form, plain or compressed; - is standard input
    #[arg(group = "input")]
    trace: Option<PathBuf>,
    /// A reference string: numbers or names; a* is a write and | a clock tick
    #[arg(long, group = "input", value_name = "STRING")]
    refs: Option<String>,
    /// Memory sizes, such as 3, 3,4 or 8..256:x2
    #[arg(long, value_name = "LIST", value_parser = values::counts)]
    frames: Option<List<u64>>,
    /// Policies from `pagelab policies`, or all [default: fifo,lru,clock,opt]
    #[arg(long, value_name = "LIST", value_parser = values::words)]
    policy: Vec<List<String>>,
    /// Show memory after each reference, as a textbook does
    #[arg(long)]
    steps: bool,
    /// Show the working set's size over time, for these windows in references
    #[arg(long, alias = "windows", value_name = "LIST", value_parser = values::counts)]
    window: Option<List<u64>>,
    /// References between clock ticks; 0 for none [default: the number of frames]
    #[arg(long, value_name = "N", value_parser = values::count)]
    tick: Option<u64>,
    /// Pages that are resident at the start, and not counted
    #[arg(long, value_name = "STRING")]
    preload: Option<String>,
    /// The seed of random choices
    #[arg(long, value_name = "N", default_value = "0", value_parser = values::count)]
    seed: u64,
    /// The disk for the effective access time: hdd, ssd, nvme or fixed:TIME
    #[arg(long, default_value = "ssd")]
    disk: Model,
    /// The time of a hit, for the effective access time
    #[arg(long, value_name = "TIME", default_value = "1ns", value_parser = values::nanoseconds)]
    memory_time: u64,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    output: OutputFlags,
}

pub(crate) fn execute(flags: &Flags) -> Result<ExitCode> {
    let plan = flags.plan()?;
    let mut outputs = flags.output.open(flags.file())?;
    let mut input = Input::open(flags.file(), flags.output.quiet)?;
    let replay = flags.replay(plan.clone(), &mut input)?;
    // Each output is tried, so that a failing one does not cost the user the rest.
    let saved = [
        outputs.json.take().map(|file| file.write_json(&replay)),
        (outputs.csv.take()).map(|file| file.write(|stream| report::write_csv(&replay, stream))),
        outputs.html.take().map(|file| {
            let stepped = flags.replay_with_steps(plan, &replay, &input);
            let shown = stepped.as_ref().unwrap_or(&replay);
            file.write(|stream| html::replay_page(stream, &flags.subject(), shown))
        }),
    ];
    match flags.output.quiet {
        // A guess about the input is a warning, and not part of the summary.
        true => output::print_aside(report::notes(&replay, text_width()))?,
        false => outputs.print(report::text(&replay, text_width()))?,
    }
    saved.into_iter().flatten().collect::<Result<()>>()?;
    Ok(ExitCode::SUCCESS)
}

impl Flags {
    fn file(&self) -> Option<&Path> {
        self.trace.as_deref().filter(|&path| path != "-")
    }

    fn plan(&self) -> Result<Plan> {
        let mut names: Vec<&str> = self
            .policy
            .iter()
            .flat_map(|list| &list.0)
            .map(String::as_str)
            .collect();
        if names.is_empty() && (self.frames.is_some() || self.window.is_none()) {
            names.extend(DEFAULT_POLICIES);
        }
        let mut policies = Vec::new();
        for name in names {
            let specs = match name {
                "all" => Spec::all()
                    .filter(|spec| spec.about().runs_on_machine)
                    .collect(),
                _ => vec![name.parse()?],
            };
            for spec in specs {
                if !policies.contains(&spec) {
                    policies.push(spec);
                }
            }
        }
        let frames = self.frames.iter().flat_map(|list| &list.0);
        let mut plan = Plan::new(
            policies,
            frames
                .map(|&frames| frames.try_into().unwrap_or(usize::MAX))
                .collect(),
        );
        plan.tick = self.tick;
        plan.seed = self.seed;
        plan.preload = self.preload.clone().unwrap_or_default();
        plan.steps = self.steps;
        plan.windows = self.window.clone().map_or(Vec::new(), |list| list.0);
        Ok(plan)
    }

    fn input_name(&self) -> String {
        match (&self.refs, self.file()) {
            (Some(_), _) => "--refs".to_owned(),
            (None, None) => "standard input".to_owned(),
            (None, Some(path)) => path.display().to_string(),
        }
    }

    fn subject(&self) -> String {
        self.refs.clone().unwrap_or_else(|| self.input_name())
    }

    /// A short trace once more, so that its page has frame tables even without --steps.
    fn replay_with_steps(&self, mut plan: Plan, first: &Replay, input: &Input) -> Option<Replay> {
        if plan.steps || !html::suits_frame_tables(first) {
            return None;
        }
        plan.steps = true;
        self.replay(plan, input.again()?).ok()
    }

    fn replay(&self, mut plan: Plan, input: impl Read) -> Result<Replay> {
        let options = self.reading.options();
        let trace = match &self.refs {
            Some(string) => Trace::from_string(string, &options),
            None => Trace::open(input, &options),
        };
        let outcome = trace.and_then(|trace| {
            let transfer = self.disk.typical_read(
                trace
                    .page_size()
                    .filter(|&size| size > 1)
                    .unwrap_or(USUAL_PAGE_BYTES),
            );
            plan.latencies = Some(Latencies::new(self.memory_time, transfer));
            pagelab_trace::replay(trace, &plan)
        });
        outcome.map_err(|error| match error {
            Error::Plan(_) | Error::Policy(_) => error.into(),
            _ => anyhow::Error::new(error).context(self.input_name()),
        })
    }
}
