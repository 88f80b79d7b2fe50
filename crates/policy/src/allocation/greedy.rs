//! The classic mistake: whenever the CPU is under-used, admit another process. Once paging is
//! what idles the CPU, each admission makes it worse.

use super::{Allocator, Definition, MIN_FRAMES, Pressure, Scope, Tenant};
use crate::options::Setting;

pub(super) const GREEDY: Definition = Definition {
    name: "greedy",
    aliases: &[],
    summary: "global replacement; admits one more process whenever the CPU is under-used",
    options: &[
        Setting::number(
            "target",
            (1, 100),
            95,
            "the CPU utilization, in percent, below which it admits",
        ),
        Setting::number(
            "period",
            (1, 1 << 50),
            100_000,
            "the least cycles over which utilization is measured",
        ),
    ],
    build: |spec| {
        Ok(Box::new(Greedy {
            target: spec.number("target"),
            period: spec.number("period"),
            seen: Pressure::default(),
        }))
    },
};

struct Greedy {
    target: u64,
    period: u64,
    seen: Pressure,
}

impl Allocator for Greedy {
    fn scope(&self) -> Scope {
        Scope::Global
    }

    fn is_overloaded(&mut self, active: &[Tenant], pressure: &Pressure) -> bool {
        active.len() as u64 * MIN_FRAMES > pressure.frames
    }

    fn admits(&mut self, _: &Tenant, active: &[Tenant], pressure: &Pressure) -> bool {
        let (elapsed, executed) = (
            pressure.now - self.seen.now,
            pressure.executed - self.seen.executed,
        );
        if elapsed < self.period {
            return false;
        }
        self.seen = *pressure;
        let is_under_used =
            u128::from(executed) * 100 < u128::from(elapsed) * u128::from(self.target);
        is_under_used && (active.len() as u64 + 1) * MIN_FRAMES <= pressure.frames
    }
}
