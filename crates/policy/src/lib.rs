//! The page replacement and frame allocation policies of pagelab.

mod interface;

pub use interface::{Frame, Frames, Needs, PageKey, Policy, Use};
