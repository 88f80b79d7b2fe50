//! The rounded operations: the host's answer where it must be right, or else the soft one.
//!
//! The host rounds to nearest-even and tells of no exceptions. So its answer stands when that is
//! the mode, the sticky inexact flag is set already, and the result rules out the other four.

use super::{Format, INEXACT, Rounding, deliver, soft};

/// The x87 unit rounds twice.
const HOST_IS_EXACT: bool = !cfg!(all(target_arch = "x86", not(target_feature = "sse2")));
/// Other systems' C libraries have shipped an `fma` that rounds twice.
const HOST_FUSES: bool = cfg!(any(
    all(target_os = "linux", target_env = "gnu"),
    target_arch = "aarch64"
));

#[inline(always)]
pub(super) fn host_may_round(rounding: Rounding, flags: u8) -> bool {
    HOST_IS_EXACT && rounding == Rounding::NearestEven && flags & INEXACT != 0
}

/// Finite and above the smallest normal, to which an underflowing result may have been rounded.
#[inline(always)]
pub(super) fn is_comfortably_normal<F: Format>(bits: u64) -> bool {
    (F::SMALLEST_NORMAL + 1..F::INFINITY).contains(&F::magnitude(bits))
}

#[inline(always)]
pub(crate) fn add<F: Format>(a: u64, b: u64, rounding: Rounding, flags: &mut u8) -> u64 {
    add_bits::<F>(F::unboxed(a), F::unboxed(b), rounding, flags)
}

#[inline(always)]
pub(crate) fn sub<F: Format>(a: u64, b: u64, rounding: Rounding, flags: &mut u8) -> u64 {
    add_bits::<F>(F::unboxed(a), F::unboxed(b) ^ F::SIGN, rounding, flags)
}

#[inline(always)]
fn add_bits<F: Format>(a: u64, b: u64, rounding: Rounding, flags: &mut u8) -> u64 {
    let sum = F::from_host(F::to_host(a) + F::to_host(b));
    // A tiny sum is exact, so it never underflows.
    if host_may_round(rounding, *flags) && F::magnitude(sum) < F::INFINITY {
        return F::boxed(sum);
    }
    deliver::<F>(soft::add::<F>(a, b, rounding), flags)
}

#[inline(always)]
pub(crate) fn mul<F: Format>(a: u64, b: u64, rounding: Rounding, flags: &mut u8) -> u64 {
    let (a, b) = (F::unboxed(a), F::unboxed(b));
    let product = F::from_host(F::to_host(a) * F::to_host(b));
    if host_may_round(rounding, *flags)
        && (is_comfortably_normal::<F>(product)
            || F::is_zero(product) && (F::is_zero(a) || F::is_zero(b)))
    {
        return F::boxed(product);
    }
    deliver::<F>(soft::mul::<F>(a, b, rounding), flags)
}

#[inline(always)]
pub(crate) fn div<F: Format>(a: u64, b: u64, rounding: Rounding, flags: &mut u8) -> u64 {
    let (a, b) = (F::unboxed(a), F::unboxed(b));
    let quotient = F::from_host(F::to_host(a) / F::to_host(b));
    if host_may_round(rounding, *flags)
        && (is_comfortably_normal::<F>(quotient) || F::is_zero(quotient) && F::is_zero(a))
    {
        return F::boxed(quotient);
    }
    deliver::<F>(soft::div::<F>(a, b, rounding), flags)
}

#[inline(always)]
pub(crate) fn sqrt<F: Format>(a: u64, rounding: Rounding, flags: &mut u8) -> u64 {
    let a = F::unboxed(a);
    // Positive and no NaN: the root can only be inexact.
    if host_may_round(rounding, *flags) && a <= F::INFINITY {
        return F::boxed(F::from_host(F::host_sqrt(F::to_host(a))));
    }
    deliver::<F>(soft::sqrt::<F>(a, rounding), flags)
}

/// ±(`a` × `b`) ± `c`, rounded once.
#[inline(always)]
pub(crate) fn mul_add<F: Format>(
    a: u64,
    b: u64,
    c: u64,
    negate_product: bool,
    negate_addend: bool,
    rounding: Rounding,
    flags: &mut u8,
) -> u64 {
    let a = F::unboxed(a) ^ F::with_sign(negate_product, 0);
    let b = F::unboxed(b);
    let c = F::unboxed(c) ^ F::with_sign(negate_addend, 0);
    if HOST_FUSES && host_may_round(rounding, *flags) {
        let result = F::from_host(F::host_mul_add(F::to_host(a), F::to_host(b), F::to_host(c)));
        if is_comfortably_normal::<F>(result)
            || F::is_zero(result) && (F::is_zero(a) || F::is_zero(b))
        {
            return F::boxed(result);
        }
    }
    deliver::<F>(soft::mul_add::<F>(a, b, c, rounding), flags)
}
