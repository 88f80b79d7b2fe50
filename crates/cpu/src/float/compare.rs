//! The operations that never round: comparing, choosing, classifying and sign injection.

use super::soft::invalid_if_signalling;
use super::{Flagged, Format, INVALID, deliver};

/// A quiet comparison: only a signalling NaN is invalid.
#[inline(always)]
pub(crate) fn eq<F: Format>(a: u64, b: u64, flags: &mut u8) -> u64 {
    let (a, b) = (F::unboxed(a), F::unboxed(b));
    if unordered::<F>(a, b) {
        *flags |= invalid_if_signalling::<F>(&[a, b]);
    }
    u64::from(F::to_host(a) == F::to_host(b))
}

#[inline(always)]
pub(crate) fn lt<F: Format>(a: u64, b: u64, flags: &mut u8) -> u64 {
    let (a, b) = ordered_operands::<F>(a, b, flags);
    u64::from(a < b)
}

#[inline(always)]
pub(crate) fn le<F: Format>(a: u64, b: u64, flags: &mut u8) -> u64 {
    let (a, b) = ordered_operands::<F>(a, b, flags);
    u64::from(a <= b)
}

/// The operands of a signalling comparison, for which any NaN is invalid.
#[inline(always)]
fn ordered_operands<F: Format>(a: u64, b: u64, flags: &mut u8) -> (F::Host, F::Host) {
    let (a, b) = (F::unboxed(a), F::unboxed(b));
    if unordered::<F>(a, b) {
        *flags |= INVALID;
    }
    (F::to_host(a), F::to_host(b))
}

#[inline(always)]
fn unordered<F: Format>(a: u64, b: u64) -> bool {
    F::to_host(a).partial_cmp(&F::to_host(b)).is_none()
}

#[inline(always)]
pub(crate) fn min<F: Format>(a: u64, b: u64, flags: &mut u8) -> u64 {
    deliver::<F>(choose::<F>(F::unboxed(a), F::unboxed(b), true), flags)
}

#[inline(always)]
pub(crate) fn max<F: Format>(a: u64, b: u64, flags: &mut u8) -> u64 {
    deliver::<F>(choose::<F>(F::unboxed(a), F::unboxed(b), false), flags)
}

/// A number is preferred to a NaN, and −0 counts as less than +0.
#[inline(never)]
fn choose<F: Format>(a: u64, b: u64, want_lesser: bool) -> Flagged {
    let a_is_lesser = F::to_host(a) < F::to_host(b) || F::is_negative(a) && !F::is_negative(b);
    let chosen = match (F::is_nan(a), F::is_nan(b)) {
        (true, true) => F::CANONICAL_NAN,
        (false, true) => a,
        (false, false) if a_is_lesser == want_lesser => a,
        _ => b,
    };
    (chosen, invalid_if_signalling::<F>(&[a, b]))
}

/// One bit of ten: −∞, −normal, −subnormal, −0, +0, +subnormal, +normal, +∞, signalling, quiet.
#[inline(never)]
pub(crate) fn classify<F: Format>(a: u64) -> u64 {
    let a = F::unboxed(a);
    if F::is_nan(a) {
        return if F::is_signalling(a) { 1 << 8 } else { 1 << 9 };
    }
    let steps_from_zero = match F::magnitude(a) {
        0 => 0,
        magnitude if magnitude < F::SMALLEST_NORMAL => 1,
        magnitude if magnitude < F::INFINITY => 2,
        _ => 3,
    };
    if F::is_negative(a) {
        1 << (3 - steps_from_zero)
    } else {
        1 << (4 + steps_from_zero)
    }
}

/// `a` with the sign of `b`.
#[inline(always)]
pub(crate) fn sign_copy<F: Format>(a: u64, b: u64) -> u64 {
    F::boxed(F::magnitude(F::unboxed(a)) | F::unboxed(b) & F::SIGN)
}

/// `a` with the opposite of the sign of `b`.
#[inline(always)]
pub(crate) fn sign_negate<F: Format>(a: u64, b: u64) -> u64 {
    sign_copy::<F>(a, b) ^ F::SIGN
}

/// `a`, negated if `b` is negative.
#[inline(always)]
pub(crate) fn sign_xor<F: Format>(a: u64, b: u64) -> u64 {
    F::boxed(F::unboxed(a) ^ F::unboxed(b) & F::SIGN)
}
