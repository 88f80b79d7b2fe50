//! Least recently used, in the textbook's three implementations. All choose the same victims.
//!
//! Keeping the order at each hit is the hardware's job, so it appears in [`Policy::cost`] and
//! only the search for a victim in [`Policy::work`].
//!
//! [`Policy::cost`]: crate::Policy::cost
//! [`Policy::work`]: crate::Policy::work

mod counter;
mod matrix;
mod stack;

use crate::options::Setting;
use crate::spec::{Definition, LOAD_REF};

const IMPLEMENTATION: Setting = Setting::word(
    "impl",
    &["stack", "counter", "matrix"],
    "when given, reports that implementation's cost; matrix takes up to 4096 frames",
)
.quiet();

pub(super) const LRU: Definition = Definition {
    name: "lru",
    aliases: &[],
    summary: "the page used longest ago",
    options: &[IMPLEMENTATION, LOAD_REF],
    build: |spec, context| match spec.word("impl", context).as_str() {
        "stack" => Ok(Box::new(stack::Stack::new(spec.was_given("impl")))),
        "counter" => Ok(Box::new(counter::Counter::new())),
        _ if context.frames > matrix::MOST_FRAMES => Err(spec.unusable(format!(
            "keeps n × n bits and takes at most {} frames, not {}; use fewer frames, or plain lru",
            matrix::MOST_FRAMES,
            context.frames
        ))),
        _ => Ok(Box::new(matrix::Matrix::new(context.frames))),
    },
};
