//! The pager, scheduler and Linux calls of pagelab.

mod elf;
mod file;
mod fs;
mod streams;
mod workload;

pub use elf::{ElfError, ElfLayout, ElfSegment};
pub use streams::{Capture, Streams};
pub use workload::{Program, StartError, Workload};
