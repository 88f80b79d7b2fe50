//! What to replay a trace under.

use pagelab_policy::Spec;
use serde::Serialize;

/// The policies, memory sizes and extras of one replay.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Plan {
    /// Each is run at each of `frames`, unless it chooses its own size.
    pub policies: Vec<Spec>,
    /// The memory sizes.
    pub frames: Vec<usize>,
    /// References between ticks: by default the number of frames, and 0 for none. Where the trace
    /// has `|` marks, they are the only ticks.
    pub tick: Option<u64>,
    /// The seed of every random choice.
    pub seed: u64,
    /// Pages that are resident at the start, as a reference string.
    pub preload: String,
    /// Whether to keep what happened at each reference.
    pub steps: bool,
    /// The windows, in references, whose working sets are wanted.
    pub windows: Vec<u64>,
    /// If given, each result has an effective access time.
    pub latencies: Option<Latencies>,
}

impl Plan {
    /// Each of `policies` at each of `frames`, with no extras.
    pub fn new(policies: Vec<Spec>, frames: Vec<usize>) -> Self {
        Self {
            policies,
            frames,
            ..Self::default()
        }
    }
}

/// The two times in the formula for effective access time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Latencies {
    /// Nanoseconds for a reference that hits.
    pub memory_ns: u64,
    /// Nanoseconds to read or write one page.
    pub disk_ns: u64,
}

impl Latencies {
    /// Both in nanoseconds.
    pub fn new(memory_ns: u64, disk_ns: u64) -> Self {
        Self { memory_ns, disk_ns }
    }

    pub(super) fn effective_access(self, references: u64, faults: u64, writebacks: u64) -> f64 {
        let hits = (references - faults) as f64 * self.memory_ns as f64;
        (hits + (faults + writebacks) as f64 * self.disk_ns as f64) / references as f64
    }
}
