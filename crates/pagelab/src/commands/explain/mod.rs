//! `pagelab explain`: textbook problems worked step by step, a module a topic.

mod aging;
mod buddy;
mod eat;
mod fit;
mod input;
mod pages;
mod paging;
mod requests;
mod segments;
mod share;
mod slab;
mod walk;
mod working_set;

use std::fmt::Display;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, Subcommand};
use serde_json::{Value, json};

use crate::output::Outputs;

const FORMAT: u32 = 1;

const EXAMPLES: &str = "\
Examples:
  pagelab explain paging --page-size 4 --table 5,6,1,2 0 3 4 13
  pagelab explain eat --memory 200ns --fault-time 8ms --slowdown 10%
  pagelab explain buddy --memory 64K A=11K B=5K free:A

`pagelab explain TOPIC --help` lists a topic's flags, with more examples.";

#[derive(Args)]
#[command(after_help = EXAMPLES, subcommand_value_name = "TOPIC", subcommand_help_heading = "Topics")]
pub(crate) struct Flags {
    #[command(subcommand)]
    topic: Topic,
    /// Write the answer as JSON; - is standard output
    #[arg(long, global = true, value_name = "FILE", help_heading = "Output")]
    json: Option<PathBuf>,
    /// Print no text
    #[arg(short, long, global = true, help_heading = "Output")]
    quiet: bool,
}

#[derive(Subcommand)]
enum Topic {
    /// Split addresses into page and offset, and map them through a page table
    Paging(paging::Flags),
    /// Map addresses through a base and limit table, or find them in a program's segments
    Segments(segments::Flags),
    /// Follow addresses through the three Sv39 levels of a running program
    Walk(Box<walk::Flags>),
    /// Count the frames that a process takes, and its internal fragmentation
    Fit(fit::Flags),
    /// Reduce addresses to a reference string
    Pages(pages::Flags),
    /// Work out the effective access time, or the fault rate that a slowdown allows
    Eat(eat::Flags),
    /// Shift R bits into aging counters
    Aging(aging::Flags),
    /// Follow the working set of a reference string
    WorkingSet(working_set::Flags),
    /// Share frames among processes, equally and in proportion
    Share(share::Flags),
    /// Split and rejoin the blocks of a buddy allocator
    Buddy(buddy::Flags),
    /// Fill and empty the slabs of object caches
    Slab(slab::Flags),
}

/// The working, for people, and the same figures as the fields of a JSON object.
struct Answer {
    text: Text,
    fields: Value,
}

/// Lines for the terminal.
#[derive(Default)]
struct Text(String);

impl Text {
    fn line(&mut self, line: impl Display) {
        self.0 += line.to_string().trim_end();
        self.0.push('\n');
    }

    /// A line or a table, set off from what came before.
    fn paragraph(&mut self, lines: impl Display) {
        if !self.0.is_empty() {
            self.0.push('\n');
        }
        self.line(lines);
    }
}

pub(crate) fn execute(flags: &Flags) -> Result<ExitCode> {
    let inputs = match &flags.topic {
        Topic::Segments(topic) => topic.program.iter().map(PathBuf::from).collect(),
        Topic::Walk(topic) => topic.inputs(),
        _ => Vec::new(),
    };
    let mut outputs = Outputs::protecting(inputs);
    let json_file = outputs.open("--json", flags.json.as_deref())?;
    let (name, answer) = match &flags.topic {
        Topic::Paging(topic) => ("paging", topic.work()?),
        Topic::Segments(topic) => ("segments", topic.work()?),
        Topic::Walk(topic) => ("walk", topic.work()?),
        Topic::Fit(topic) => ("fit", topic.work()?),
        Topic::Pages(topic) => ("pages", topic.work()?),
        Topic::Eat(topic) => ("eat", topic.work()?),
        Topic::Aging(topic) => ("aging", topic.work()?),
        Topic::WorkingSet(topic) => ("working-set", topic.work()?),
        Topic::Share(topic) => ("share", topic.work()?),
        Topic::Buddy(topic) => ("buddy", topic.work()?),
        Topic::Slab(topic) => ("slab", topic.work()?),
    };
    if let Some(file) = json_file {
        let mut object = json!({"format": FORMAT, "topic": name});
        for (key, value) in answer.fields.as_object().into_iter().flatten() {
            object[key] = value.clone();
        }
        file.write_json(&object)?;
    }
    if !flags.quiet {
        outputs.print(answer.text.0)?;
    }
    Ok(ExitCode::SUCCESS)
}
