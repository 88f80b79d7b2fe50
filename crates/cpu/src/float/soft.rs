//! Arithmetic with integers alone: settle NaNs and infinities, compute exactly, round once.
//!
//! Operands and results are bare bits. Nothing here is inlined, to keep the interpreter's loop small.

use super::format::{Format, Unpacked};
use super::rounding::{Rounding, shift_right_sticky};
use super::{DIVIDE_BY_ZERO, Flagged, INVALID};

/// Where operands' leading ones are put: a sum still fits in 128 bits, with bits to spare below.
const LEADING_BIT: u32 = 125;

#[inline(never)]
pub(super) fn add<F: Format>(a: u64, b: u64, rounding: Rounding) -> Flagged {
    if let Some(nan) = propagate_nan::<F>(&[a, b]) {
        return nan;
    }
    match (F::is_infinite(a), F::is_infinite(b)) {
        (true, true) if a != b => invalid::<F>(),
        (true, _) => (a, 0),
        (_, true) => (b, 0),
        _ => rounding.pack::<F>(sum(Unpacked::new::<F>(a), Unpacked::new::<F>(b), rounding)),
    }
}

#[inline(never)]
pub(super) fn mul<F: Format>(a: u64, b: u64, rounding: Rounding) -> Flagged {
    if let Some(nan) = propagate_nan::<F>(&[a, b]) {
        nan
    } else if is_zero_times_infinity::<F>(a, b) {
        invalid::<F>()
    } else if F::is_infinite(a) || F::is_infinite(b) {
        (F::with_sign(F::is_negative(a ^ b), F::INFINITY), 0)
    } else {
        rounding.pack::<F>(Unpacked::new::<F>(a).times(Unpacked::new::<F>(b)))
    }
}

#[inline(never)]
pub(super) fn mul_add<F: Format>(a: u64, b: u64, c: u64, rounding: Rounding) -> Flagged {
    // RISC-V makes this invalid even when the addend is a quiet NaN.
    if is_zero_times_infinity::<F>(a, b) {
        invalid::<F>()
    } else if let Some(nan) = propagate_nan::<F>(&[a, b, c]) {
        nan
    } else if F::is_infinite(a) || F::is_infinite(b) {
        add::<F>(
            F::with_sign(F::is_negative(a ^ b), F::INFINITY),
            c,
            rounding,
        )
    } else if F::is_infinite(c) {
        (c, 0)
    } else {
        let product = Unpacked::new::<F>(a).times(Unpacked::new::<F>(b));
        rounding.pack::<F>(sum(product, Unpacked::new::<F>(c), rounding))
    }
}

#[inline(never)]
pub(super) fn div<F: Format>(a: u64, b: u64, rounding: Rounding) -> Flagged {
    let negative = F::is_negative(a ^ b);
    if let Some(nan) = propagate_nan::<F>(&[a, b]) {
        nan
    } else if F::is_infinite(a) && F::is_infinite(b) || F::is_zero(a) && F::is_zero(b) {
        invalid::<F>()
    } else if F::is_infinite(a) {
        (F::with_sign(negative, F::INFINITY), 0)
    } else if F::is_zero(b) {
        (F::with_sign(negative, F::INFINITY), DIVIDE_BY_ZERO)
    } else if F::is_zero(a) || F::is_infinite(b) {
        (F::with_sign(negative, 0), 0)
    } else {
        let dividend = Unpacked::new::<F>(a).normalized(LEADING_BIT);
        let divisor = Unpacked::new::<F>(b);
        let quotient = dividend.significand / divisor.significand;
        let remains = quotient * divisor.significand != dividend.significand;
        rounding.pack::<F>(Unpacked {
            negative,
            significand: quotient | u128::from(remains),
            exponent: dividend.exponent - divisor.exponent,
        })
    }
}

#[inline(never)]
pub(super) fn sqrt<F: Format>(a: u64, rounding: Rounding) -> Flagged {
    if let Some(nan) = propagate_nan::<F>(&[a]) {
        nan
    } else if F::is_zero(a) || a == F::INFINITY {
        (a, 0)
    } else if F::is_negative(a) {
        invalid::<F>()
    } else {
        let square = Unpacked::new::<F>(a).normalized(LEADING_BIT);
        // Only an even exponent can be halved.
        let square = square.normalized(LEADING_BIT + (square.exponent & 1) as u32);
        let root = square.significand.isqrt();
        rounding.pack::<F>(Unpacked {
            negative: false,
            significand: root | u128::from(root * root != square.significand),
            exponent: square.exponent / 2,
        })
    }
}

/// The sum, exact but for a sticky bit far below any format's precision.
fn sum(a: Unpacked, b: Unpacked, rounding: Rounding) -> Unpacked {
    let cancelled = Unpacked {
        negative: rounding == Rounding::Down,
        significand: 0,
        exponent: 0,
    };
    match (a.significand, b.significand) {
        (0, 0) if a.negative != b.negative => return cancelled,
        (_, 0) => return a,
        (0, _) => return b,
        _ => {}
    }
    let (a, b) = (a.normalized(LEADING_BIT), b.normalized(LEADING_BIT));
    let a_is_larger = (a.exponent, a.significand) >= (b.exponent, b.significand);
    let (larger, smaller) = if a_is_larger { (a, b) } else { (b, a) };
    let aligned = shift_right_sticky(
        smaller.significand,
        larger.exponent.abs_diff(smaller.exponent),
    );
    let significand = if a.negative == b.negative {
        larger.significand + aligned
    } else {
        larger.significand - aligned
    };
    if significand == 0 {
        cancelled
    } else {
        Unpacked {
            significand,
            ..larger
        }
    }
}

/// The result if any operand is a NaN. RISC-V passes on no payloads.
pub(super) fn propagate_nan<F: Format>(operands: &[u64]) -> Option<Flagged> {
    let any_nan = operands.iter().any(|&bits| F::is_nan(bits));
    any_nan.then(|| (F::CANONICAL_NAN, invalid_if_signalling::<F>(operands)))
}

pub(super) fn invalid_if_signalling<F: Format>(operands: &[u64]) -> u8 {
    if operands.iter().any(|&bits| F::is_signalling(bits)) {
        INVALID
    } else {
        0
    }
}

fn is_zero_times_infinity<F: Format>(a: u64, b: u64) -> bool {
    F::is_zero(a) && F::is_infinite(b) || F::is_infinite(a) && F::is_zero(b)
}

fn invalid<F: Format>() -> Flagged {
    (F::CANONICAL_NAN, INVALID)
}
