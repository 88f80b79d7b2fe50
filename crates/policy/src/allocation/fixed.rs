//! Local replacement within fixed shares: equal, by size, or by priority.

use super::{Allocator, Definition, MIN_FRAMES, Pressure, Scope, Tenant, shares};

pub(super) const EQUAL: Definition = Definition {
    name: "equal",
    aliases: &[],
    summary: "local replacement; each process gets an equal share",
    options: &[],
    build: |_| Ok(Box::new(Fixed { weight: |_| 1 })),
};

pub(super) const PROPORTIONAL: Definition = Definition {
    name: "proportional",
    aliases: &[],
    summary: "local replacement; shares follow each process's mapped size",
    options: &[],
    build: |_| {
        Ok(Box::new(Fixed {
            weight: |tenant| tenant.size,
        }))
    },
};

pub(super) const PRIORITY: Definition = Definition {
    name: "priority",
    aliases: &[],
    summary: "local replacement; shares follow each job's weight",
    options: &[],
    build: |_| {
        Ok(Box::new(Fixed {
            weight: |tenant| tenant.weight,
        }))
    },
};

struct Fixed {
    weight: fn(&Tenant) -> u64,
}

impl Allocator for Fixed {
    fn scope(&self) -> Scope {
        Scope::Fixed
    }

    fn watches_faults(&self) -> bool {
        false
    }

    fn divide(&mut self, active: &mut [Tenant], frames: u64) {
        let weights: Vec<u64> = active.iter().map(self.weight).collect();
        for (tenant, share) in active.iter_mut().zip(shares(frames, &weights, MIN_FRAMES)) {
            tenant.quota = share;
        }
    }

    fn is_overloaded(&mut self, active: &[Tenant], pressure: &Pressure) -> bool {
        active.len() as u64 * MIN_FRAMES > pressure.frames
    }

    fn admits(&mut self, _: &Tenant, active: &[Tenant], pressure: &Pressure) -> bool {
        (active.len() as u64 + 1) * MIN_FRAMES <= pressure.frames
    }
}
