//! `pagelab replay`: a reference string or a trace, under policies and memory sizes.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{ArgGroup, Args};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use pagelab_disk::Model;
use pagelab_policy::Spec;
use pagelab_report::{html, replay as report};
use pagelab_trace::{
    Error, Format, Latencies, Plan, Radix, ReadOptions, Replay, ThirdColumn, Trace,
};

use crate::output::{self, OutputFlags};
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
/// Smaller files are done before a progress bar could be read.
const BYTES_WORTH_A_BAR: u64 = 1 << 20;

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

#[derive(Args)]
#[command(next_help_heading = "Reading the trace (told from its content unless given)")]
struct ReadingFlags {
    /// pages, address-rw, load-store, lackey, pin, dinero, arc, csv, oracle-general or recording
    #[arg(long)]
    format: Option<Format>,
    /// Bytes in a page, any whole number; it turns listed numbers into addresses [default: 4K]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    page_size: Option<u64>,
    /// The base of numbers without 0x: 10 or 16
    #[arg(long)]
    radix: Option<Radix>,
    /// The CSV column of pages or addresses: its name, or its number from 1
    #[arg(long)]
    column: Option<String>,
    /// The CSV column that tells writes from reads
    #[arg(long, value_name = "COLUMN")]
    write_column: Option<String>,
    /// What the third column of a load/store trace is: process or gap
    #[arg(long, value_name = "MEANING")]
    third_column: Option<ThirdColumn>,
}

impl ReadingFlags {
    fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.format;
        options.page_size = self.page_size;
        options.radix = self.radix;
        options.column.clone_from(&self.column);
        options.write_column.clone_from(&self.write_column);
        options.third_column = self.third_column;
        options
    }
}

pub(crate) fn execute(flags: &Flags) -> Result<ExitCode> {
    let plan = flags.plan()?;
    let mut outputs = flags.output.open(flags.file())?;
    let mut input = Remembering::new(flags.input()?);
    let replay = flags.replay(plan.clone(), &mut input)?;
    if let Some(file) = outputs.json.take() {
        file.write_json(&replay)?;
    }
    if let Some(file) = outputs.csv.take() {
        file.write(|stream| report::write_csv(&replay, stream))?;
    }
    if let Some(file) = outputs.html.take() {
        let stepped = flags.replay_with_steps(plan, &replay, &input);
        let shown = stepped.as_ref().unwrap_or(&replay);
        file.write(|stream| html::replay_page(stream, &flags.subject(), shown))?;
    }
    match flags.output.quiet {
        // A guess about the input is a warning, and not part of the summary.
        true => output::print_aside(report::notes(&replay, text_width()))?,
        false => outputs.print(report::text(&replay, text_width()))?,
    }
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

    fn input(&self) -> Result<Box<dyn Read>> {
        let Some(path) = self.file() else {
            return Ok(Box::new(io::stdin().lock()));
        };
        let file = File::open(path).with_context(|| {
            format!(
                "cannot open {} (name a trace file, or give a reference string with --refs)",
                path.display()
            )
        })?;
        Ok(Box::new(self.progress(&file).wrap_read(file)))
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
    fn replay_with_steps(
        &self,
        mut plan: Plan,
        first: &Replay,
        input: &Remembering,
    ) -> Option<Replay> {
        if plan.steps || !html::suits_frame_tables(first) {
            return None;
        }
        plan.steps = true;
        self.replay(plan, input.all()?).ok()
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

    fn progress(&self, file: &File) -> ProgressBar {
        let length = file.metadata().map_or(0, |metadata| metadata.len());
        if self.output.quiet || length < BYTES_WORTH_A_BAR {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("replaying {wide_bar} {percent}%, {eta} left");
        let bar = ProgressBar::new(length).with_finish(ProgressFinish::AndClear);
        bar.with_style(style.unwrap_or(ProgressStyle::default_bar()))
    }
}

/// An input that can be read again if it was short, even from a pipe.
struct Remembering {
    input: Box<dyn Read>,
    bytes: Option<Vec<u8>>,
}

impl Remembering {
    const MAX_BYTES: usize = 1 << 16;

    fn new(input: Box<dyn Read>) -> Self {
        Self {
            input,
            bytes: Some(Vec::new()),
        }
    }

    fn all(&self) -> Option<&[u8]> {
        self.bytes.as_deref()
    }
}

impl Read for Remembering {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        self.bytes
            .take_if(|bytes| bytes.len() + length > Self::MAX_BYTES);
        if let Some(bytes) = &mut self.bytes {
            bytes.extend(&buffer[..length]);
        }
        Ok(length)
    }
}

/// The columns that text may fill: `$COLUMNS`, or the terminal's, or 80.
pub(super) fn text_width() -> usize {
    let stated = std::env::var("COLUMNS")
        .ok()
        .and_then(|columns| columns.parse().ok());
    let terminal = || {
        console::Term::stdout()
            .size_checked()
            .filter(|_| io::stdout().is_terminal())
    };
    stated
        .filter(|&columns| columns > 0)
        .or_else(|| Some(terminal()?.1.into()))
        .unwrap_or(80)
}
