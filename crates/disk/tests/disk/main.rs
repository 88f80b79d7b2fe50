//! The disk, against times and orders worked out on paper.

mod blocks;
mod latency;
mod queueing;
mod settings;

use pagelab_disk::{Completion, Disk, Kind, Request};

fn page(tag: u64, offset: u64, kind: Kind) -> Request {
    Request {
        tag,
        offset,
        bytes: 4096,
        kind,
    }
}

fn drain(disk: &mut Disk) -> Vec<Completion> {
    std::iter::from_fn(|| disk.complete(disk.next_completion()?)).collect()
}
