//! One pool and no load control: every process runs, and takes frames from any other.

use super::{Allocator, Definition, Pressure, Scope, Tenant};

pub(super) const GLOBAL: Definition = Definition {
    name: "global",
    aliases: &[],
    summary: "one pool; a victim may belong to any process",
    options: &[],
    build: |_| Ok(Box::new(Global)),
};

struct Global;

impl Allocator for Global {
    fn scope(&self) -> Scope {
        Scope::Global
    }

    fn watches_faults(&self) -> bool {
        false
    }

    fn is_overloaded(&mut self, _: &[Tenant], _: &Pressure) -> bool {
        false
    }

    fn admits(&mut self, _: &Tenant, _: &[Tenant], _: &Pressure) -> bool {
        true
    }
}
