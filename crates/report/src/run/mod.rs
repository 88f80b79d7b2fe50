//! One run, told to people.

mod story;
mod summary;
mod verdict;

pub use story::story;
pub use summary::summary;
pub use verdict::{caveats, verdict};
