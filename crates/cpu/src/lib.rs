//! The cycle-counting RV64GC core of pagelab.
//!
//! `execute.rs` says what each instruction means, once. Two engines run it: `step.rs`, a plain
//! one that fetches and decodes every instruction, and `fast/`, which decodes ahead. They agree
//! in every counter. What a trap leads to is the kernel's business.

mod costs;
mod cpu;
mod decode;
mod disassemble;
mod execute;
mod execute_float;
mod fast;
mod float;
mod hart;
mod instruction;
mod step;
mod translation;

pub use costs::Costs;
pub use cpu::{Counters, Cpu, Engine, Trap};
pub use disassemble::disassemble;
pub use fast::CodeCache;
pub use hart::Hart;
