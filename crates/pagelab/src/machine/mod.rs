//! From the command line to a machine: its settings, lists of them, and the programs to run.

mod draft;
mod file;
mod flags;
mod grid;
mod programs;

pub(crate) use file::to_toml;
pub(crate) use flags::MachineFlags;
pub(crate) use grid::Grid;
pub(crate) use programs::{ProgramFlags, named_files};
