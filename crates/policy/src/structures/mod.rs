//! The containers that policies are built from. Each grows with the frames in use.

mod frame_set;
mod list;
mod ranking;
mod table;

pub(crate) use frame_set::{Dial, FrameSet};
pub(crate) use list::List;
pub(crate) use ranking::{Ranking, TIES_FIFO, TIES_LRU, TIES_RANDOM};
pub(crate) use table::Table;
