//! The policies on their own. Their fault counts are tested by replay, in `pagelab-trace`.

mod hostile;
mod specs;
