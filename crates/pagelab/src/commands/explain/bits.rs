//! Frames that are nothing but R bits, on which a topic runs the machine's own policies.

use anyhow::Result;
use pagelab_policy::{Context, Frame, Frames, Host, Policy, Spec};

pub(super) fn policy(spec: &str, frames: usize) -> Result<Box<dyn Policy>> {
    Ok(spec
        .parse::<Spec>()?
        .build(&Context::new(frames, 0, Host::Replay))?)
}

/// Each frame's R bit.
pub(super) struct Bits(pub(super) Vec<bool>);

impl Frames for Bits {
    fn now(&self, _frame: Frame) -> u64 {
        0
    }

    fn referenced(&self, frame: Frame) -> bool {
        self.0[frame.index()]
    }

    fn take_referenced(&mut self, frame: Frame) -> bool {
        std::mem::take(&mut self.0[frame.index()])
    }

    fn dirty(&self, _frame: Frame) -> bool {
        false
    }

    fn pinned(&self, _frame: Frame) -> bool {
        false
    }

    fn start_write(&mut self, _frame: Frame) {}
}
