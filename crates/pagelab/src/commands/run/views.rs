//! The outputs of `run` that need more than its totals: the page, the trace events and the curve.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

use anyhow::Result;
use clap::Args;
use pagelab_kernel::{Builder, Outcome, Timeline};
use pagelab_report::{html, perfetto};

use crate::output::{self, OutputFile, Outputs};

const USUAL_SLOWDOWNS: [f64; 3] = [0.01, 0.1, 1.0];

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct ViewFlags {
    /// Write the timeline as Chrome trace events, for Perfetto
    #[arg(long, value_name = "FILE")]
    perfetto: Option<PathBuf>,
    /// Count lru's faults in every size of memory, and say how much memory the run needs
    #[arg(long)]
    curve: bool,
    /// The slowdowns that --curve finds the memory for, such as 5% or 2x [default: 1%,10%,100%]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = slowdown)]
    slowdown: Vec<f64>,
}

/// The extra time that `10%` or `1.1x` allows, as a share.
fn slowdown(text: &str) -> Result<f64, String> {
    let text = text.trim();
    let number = |suffix| text.strip_suffix(suffix)?.parse::<f64>().ok();
    let percent = number('%').or_else(|| Some(number('x')? * 100.0 - 100.0));
    percent
        .filter(|percent| (0.0..=1e12).contains(percent))
        // Rounded, or 1.1x would be 10.000000000000014%.
        .map(|percent| (percent.abs() * 1e6).round() / 1e8)
        .ok_or("give the extra time, such as 10%, or a factor from 1x up, such as 2x".to_owned())
}

pub(super) struct Views {
    page: Option<OutputFile>,
    trace: Option<(OutputFile, Rc<RefCell<perfetto::Trace>>)>,
    slowdowns: Vec<f64>,
}

impl Views {
    pub(super) fn open(flags: &ViewFlags, outputs: &mut Outputs) -> Result<Self> {
        let trace = outputs.open("--perfetto", flags.perfetto.as_deref())?;
        Ok(Self {
            page: outputs.html.take(),
            trace: trace.map(|file| (file, Rc::default())),
            slowdowns: match flags.slowdown[..] {
                [] if flags.curve => USUAL_SLOWDOWNS.to_vec(),
                _ => flags.slowdown.clone(),
            },
        })
    }

    /// Has the machine keep what these views need.
    pub(super) fn prepare(&self, mut builder: Builder) -> Builder {
        if self.page.is_some() || self.trace.is_some() {
            builder = builder.timeline();
        }
        if let Some((_, trace)) = &self.trace {
            let trace = Rc::clone(trace);
            builder = builder.events(move |event| trace.borrow_mut().add(event));
        }
        if !self.slowdowns.is_empty() {
            builder = builder.curve(self.slowdowns.iter().copied());
        }
        builder
    }

    /// Writes each view, even if another fails.
    pub(super) fn write(self, command: &str, outcome: &Outcome, timeline: &Timeline) -> Result<()> {
        let page = (self.page)
            .map(|file| file.write(|stream| html::run_page(stream, command, outcome, timeline)));
        let trace = self.trace.map(|(file, trace)| {
            let trace = trace.borrow();
            file.write(|stream| trace.write(stream, outcome, timeline))?;
            let omission = trace.omission(outcome, timeline);
            omission.map_or(Ok(()), |text| {
                output::print_aside(format!("pagelab: {text}\n"))
            })
        });
        page.into_iter().chain(trace).collect()
    }
}
