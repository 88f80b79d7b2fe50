//! The pager, scheduler and Linux calls of pagelab.

mod elf;
mod file;
mod fs;
mod guests;
mod heap;
mod streams;
mod workload;

pub use elf::{ElfError, ElfLayout, ElfSegment};
pub use guests::{Guest, guests};
pub use heap::{Block, Buddy, CacheUsage, HeapError, HeapUsage, SlabCache};
pub use streams::{Capture, Streams};
pub use workload::{Program, StartError, Workload};
