//! Tells the reference that loaded a page from a real second use, with only the R bit.

use super::FrameSet;
use crate::options::Setting;
use crate::spec::LOAD_REF;
use crate::{Context, Frame, Frames, Host, Spec};

/// `load-ref` for policies whose papers load a page with its bit clear.
pub(crate) const LOAD_REF_CLEAR: Setting = LOAD_REF.computed("0 in replay, 1 in run", |context| {
    u64::from(context.host == Host::Machine)
});

/// Pages whose R bit may only show the reference that loaded them.
///
/// Hardware sets R when the faulting instruction restarts, which would make every new page look
/// reused. So its R is cleared once, at the first eviction after that instruction has retired.
#[derive(Debug)]
pub(crate) struct Newcomers {
    loads_referenced: bool,
    waiting: FrameSet,
}

impl Newcomers {
    pub(crate) fn new(spec: &Spec, context: &Context) -> Self {
        Self {
            loads_referenced: spec.loads_referenced(context),
            waiting: FrameSet::default(),
        }
    }

    pub(crate) fn loaded(&mut self, frame: Frame) {
        if self.loads_referenced {
            self.waiting.insert(frame);
        }
    }

    pub(crate) fn removed(&mut self, frame: Frame) {
        self.waiting.remove(frame);
    }

    pub(crate) fn forget_first_references(&mut self, frames: &mut dyn Frames) {
        let mut from = 0;
        while self.waiting.len() > 0
            && let Some(frame) = self.waiting.first_from(from)
        {
            from = frame.index() + 1;
            if !frames.pinned(frame) {
                frames.take_referenced(frame);
                self.waiting.remove(frame);
            }
        }
    }
}
