//! The `pagelab` command, tried as a user would: a module a feature.

mod explain;
#[allow(dead_code)]
mod harness;
mod replay;
mod usage;
