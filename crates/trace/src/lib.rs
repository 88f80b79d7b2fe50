//! Reading, writing and replaying page reference traces for pagelab.

mod page_ids;
mod recording;
mod stack_distance;

pub use recording::Recorder;
pub use stack_distance::{LruCurve, StackDistances};
