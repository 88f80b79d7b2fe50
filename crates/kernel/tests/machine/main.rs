//! The whole machine, on built-in guests and on programs assembled here.

mod assembler;
mod harness;
mod known_traps;
mod on_paper;
mod processes;
mod rules;
mod script;
mod thrashing;
