//! The `pagelab` command, tried as a user would: a module a feature.

#[allow(dead_code)]
mod harness;
mod usage;
