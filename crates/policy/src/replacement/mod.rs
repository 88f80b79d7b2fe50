//! The replacement policies. To add one, write its file and list it here.

mod clock;
mod fifo;
mod lru;
mod opt;
mod random;

use crate::spec::Definition;

/// Every policy, in the order of `pagelab policies`.
pub(crate) const REGISTRY: &[&Definition] = &[
    &random::RANDOM,
    &fifo::FIFO,
    &opt::OPT,
    &lru::LRU,
    &clock::CLOCK,
];
