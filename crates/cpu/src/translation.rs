//! Asking the modelled TLB, through one copy of the MMU's code for each kind of access.

use pagelab_mmu::{Access, Attempt, Location, Mmu, VirtAddr};

/// As [`Mmu::translate`].
#[inline(always)]
pub(crate) fn translate(
    mmu: &mut Mmu,
    address: VirtAddr,
    access: Access,
    time: u64,
    attempt: Attempt,
) -> Option<Location> {
    match access {
        Access::Execute => translate_for(mmu, address, || Access::Execute, time, attempt),
        Access::Read => translate_for(mmu, address, || Access::Read, time, attempt),
        Access::Write => translate_for(mmu, address, || Access::Write, time, attempt),
    }
}

/// `access` is a closure so that each kind gets its own copy, with no test on it.
#[inline(never)]
fn translate_for(
    mmu: &mut Mmu,
    address: VirtAddr,
    access: impl Fn() -> Access,
    time: u64,
    attempt: Attempt,
) -> Option<Location> {
    mmu.translate(address, access(), time, attempt)
}
