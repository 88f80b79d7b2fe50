//! The effective access time over the whole run, in bounded memory.

/// Samples are thinned to about this many whenever there are twice as many.
const SAMPLES: usize = 2048;

/// Running totals of references and of the cycles that they cost.
pub(super) struct History(Vec<(u64, u64)>);

impl History {
    pub(super) fn new() -> Self {
        Self(vec![(0, 0)])
    }

    pub(super) fn note(&mut self, references: u64, cycles: u64) {
        match self.0.last_mut() {
            // A wait belongs to the reference that caused it.
            Some(last) if last.0 == references => last.1 = cycles,
            _ => self.0.push((references, cycles)),
        }
        if self.0.len() > 2 * SAMPLES {
            let (gap, mut next) = (references / SAMPLES as u64, 0);
            self.0.retain(|&(at, _)| {
                let is_kept = at >= next || at == references;
                next = if is_kept { at + gap } else { next };
                is_kept
            });
        }
    }

    /// The nanoseconds a reference in each of at most `parts` equal parts of the references.
    pub(super) fn access_times(&self, parts: u16) -> Vec<f64> {
        let references = self.0.last().map_or(0, |last| last.0);
        let parts = references.min(parts.into());
        let width = references as f64 / parts as f64;
        let edge = |part: u64| self.cycles_at(part as f64 * width);
        (0..parts)
            .map(|part| (edge(part + 1) - edge(part)) / width)
            .collect()
    }

    fn cycles_at(&self, references: f64) -> f64 {
        let next = self.0.partition_point(|&(at, _)| at as f64 <= references);
        let (from, spent) = self.0[next - 1];
        let slope = self.0.get(next).map_or(0.0, |&(to, then)| {
            (then as f64 - spent as f64) / (to - from) as f64
        });
        spent as f64 + slope * (references - from as f64)
    }
}
