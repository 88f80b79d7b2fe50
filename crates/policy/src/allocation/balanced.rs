//! The "L = S" rule: under global replacement, run as many processes as keeps the mean time
//! between faults at least the time to serve one.

use super::{Allocator, Definition, MIN_FRAMES, Pressure, Scope, Tenant, fits};
use crate::options::Setting;

pub(super) const BALANCED: Definition = Definition {
    name: "balanced",
    aliases: &[],
    summary: "global replacement; processes are suspended while faults come faster than they are served",
    options: &[
        Setting::number(
            "slack",
            (1, 1_000_000),
            4,
            "how many transfers paging may fall behind before a suspension",
        ),
        Setting::number(
            "probe",
            (1, 1_000_000_000),
            1000,
            "after this many transfer times of calm, try one more process",
        ),
    ],
    build: |spec| {
        Ok(Box::new(Balanced {
            slack: spec.number("slack"),
            probe: spec.number("probe"),
            ..Balanced::default()
        }))
    },
};

/// How many transfer times a suspension is given to take effect.
const SETTLING: u64 = 20;

#[derive(Default)]
struct Balanced {
    slack: u64,
    probe: u64,
    /// By how much the time to serve recent faults exceeds the time executed between them.
    backlog: u64,
    seen: Pressure,
    /// The executed time at which there was last a backlog, or a process was tried.
    calm_since: u64,
    /// How many were left active by the last suspension.
    reduced_to: Option<usize>,
}

impl Balanced {
    fn observe(&mut self, pressure: &Pressure) {
        let served = (pressure.contended_transfers - self.seen.contended_transfers)
            .saturating_mul(pressure.transfer_time);
        self.backlog = self
            .backlog
            .saturating_add(served)
            .saturating_sub(pressure.executed - self.seen.executed);
        self.seen = *pressure;
        if self.backlog > pressure.transfer_time.saturating_mul(self.slack) {
            self.calm_since = pressure.executed;
        }
    }
}

impl Allocator for Balanced {
    fn scope(&self) -> Scope {
        Scope::Global
    }

    fn is_overloaded(&mut self, active: &[Tenant], pressure: &Pressure) -> bool {
        self.observe(pressure);
        let is_behind = self.backlog > pressure.transfer_time.saturating_mul(self.slack);
        if is_behind {
            self.backlog = 0;
            self.reduced_to = Some(active.len() - 1);
        }
        is_behind || active.len() as u64 * MIN_FRAMES > pressure.frames
    }

    fn admits(&mut self, candidate: &Tenant, active: &[Tenant], pressure: &Pressure) -> bool {
        self.observe(pressure);
        // A process alone may fall behind without limit, which says nothing about the future.
        self.backlog = self
            .backlog
            .min(pressure.transfer_time.saturating_mul(self.slack + 1));
        if (active.len() as u64 + 1) * MIN_FRAMES > pressure.frames {
            return false;
        }
        let calm = (pressure.executed - self.calm_since) / pressure.transfer_time.max(1);
        if calm >= self.probe {
            self.calm_since = pressure.executed;
            return true;
        }
        let has_settled =
            calm >= SETTLING || self.reduced_to.is_none_or(|count| active.len() < count);
        has_settled
            && fits(candidate, active, pressure.frames, |tenant| {
                tenant.working_set
            })
    }
}
