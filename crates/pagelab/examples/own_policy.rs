//! A replacement policy of one's own, on a real program: FIFO that takes clean pages first.

use std::collections::VecDeque;

use pagelab::policy::{Frame, Frames, PageKey, Policy, Use};
use pagelab::{Machine, Program, RunError, Settings, Streams, Workload};

/// The occupied frames, oldest first.
#[derive(Default)]
struct CleanFirst(VecDeque<Frame>);

impl Policy for CleanFirst {
    fn loaded(&mut self, frame: Frame, _page: PageKey, _first: Use) {
        self.0.push_back(frame);
    }

    fn removed(&mut self, frame: Frame) {
        self.0.retain(|&other| other != frame);
    }

    fn victim(&mut self, _incoming: Option<PageKey>, frames: &mut dyn Frames) -> Option<Frame> {
        let mut older_half = self.0.iter().take(self.0.len() / 2);
        let clean = older_half.position(|&frame| !frames.pinned(frame) && !frames.dirty(frame));
        let oldest = || self.0.iter().position(|&frame| !frames.pinned(frame));
        self.0.remove(clean.or_else(oldest)?)
    }
}

fn main() -> Result<(), RunError> {
    let mut settings = Settings::default();
    settings.frames = 64;
    settings.policy = "fifo".to_owned();
    let workload = Workload::new(Program::new("guest:sort").with_arguments(["merge"]));
    let builder = || Machine::builder(&settings, &workload, Streams::discarded());

    let ours = builder().policy("clean-first", || Box::new(CleanFirst::default()));
    for machine in [builder(), ours] {
        let outcome = machine.build()?.run()?;
        let (name, faults) = (outcome.config.policy, outcome.faults.total);
        println!(
            "{name}: {faults} faults, {} write-backs",
            outcome.writebacks
        );
    }
    Ok(())
}
