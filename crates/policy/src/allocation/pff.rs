//! Page-fault frequency: a process that faults often gains frames, and one that seldom does loses
//! those that it has not used lately.

use super::{
    AllocationSpec, Allocator, Definition, MIN_FRAMES, Pressure, Scope, Tenant, fits, total,
};
use crate::SpecError;
use crate::options::Setting;

const SECOND: u64 = 1_000_000_000;

pub(super) const PFF: Definition = Definition {
    name: "pff",
    aliases: &["page-fault-frequency"],
    summary: "a process gains frames while it faults often and loses some while it does not",
    options: &[
        Setting::number(
            "upper",
            (1, SECOND),
            100,
            "above this many faults a second of its own time, it gains",
        ),
        Setting::number(
            "lower",
            (1, SECOND),
            50,
            "below this many, it shrinks to its working set",
        ),
    ],
    build,
};

fn build(spec: &AllocationSpec) -> Result<Box<dyn Allocator>, SpecError> {
    let (upper, lower) = (spec.number("upper"), spec.number("lower"));
    if lower > upper {
        return Err(SpecError::Unusable {
            spec: spec.in_force(),
            reason: "has its lower rate above its upper rate; set both".to_owned(),
        });
    }
    Ok(Box::new(FaultFrequency {
        short_gap: SECOND / upper,
        long_gap: SECOND / lower,
    }))
}

/// A rate is judged by the gap since the process's last fault.
struct FaultFrequency {
    short_gap: u64,
    long_gap: u64,
}

impl FaultFrequency {
    fn shrink_if_quiet(&self, tenant: &mut Tenant) {
        if tenant.own_time - tenant.last_fault > self.long_gap {
            tenant.quota = tenant.quota.min(tenant.working_set);
        }
    }
}

impl Allocator for FaultFrequency {
    fn scope(&self) -> Scope {
        Scope::Variable
    }

    /// About the references of one long gap, at two cycles each.
    fn window(&self) -> u64 {
        self.long_gap.div_ceil(2)
    }

    fn faulted(&mut self, tenant: &mut Tenant) {
        self.shrink_if_quiet(tenant);
        let is_frequent = tenant.own_time - tenant.last_fault < self.short_gap;
        if is_frequent && tenant.resident >= tenant.quota {
            tenant.quota = tenant.quota.max(MIN_FRAMES) + 1;
        }
        tenant.last_fault = tenant.own_time;
    }

    fn divide(&mut self, active: &mut [Tenant], frames: u64) {
        for tenant in active {
            self.shrink_if_quiet(tenant);
            tenant.quota = tenant.quota.min(frames).max(MIN_FRAMES);
        }
    }

    fn is_overloaded(&mut self, active: &[Tenant], pressure: &Pressure) -> bool {
        total(active, |tenant| tenant.quota) > pressure.frames
    }

    fn admits(&mut self, candidate: &Tenant, active: &[Tenant], pressure: &Pressure) -> bool {
        fits(candidate, active, pressure.frames, |tenant| tenant.quota)
    }
}
