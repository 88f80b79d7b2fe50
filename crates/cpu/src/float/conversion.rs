//! Conversions between the formats, and to and from integers.

use super::arithmetic::{host_may_round, is_comfortably_normal};
use super::format::Unpacked;
use super::soft::propagate_nan;
use super::{Flagged, Format, INEXACT, INVALID, Rounding, deliver};

/// The integer side of a conversion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Int {
    I32,
    U32,
    I64,
    U64,
}

impl Int {
    #[inline(always)]
    fn bounds(self) -> (i128, i128) {
        match self {
            Self::I32 => (i32::MIN.into(), i32::MAX.into()),
            Self::U32 => (0, u32::MAX.into()),
            Self::I64 => (i64::MIN.into(), i64::MAX.into()),
            Self::U64 => (0, u64::MAX.into()),
        }
    }

    #[inline(always)]
    fn value_in(self, register: u64) -> i128 {
        match self {
            Self::I32 => (register as i32).into(),
            Self::U32 => (register as u32).into(),
            Self::I64 => (register as i64).into(),
            Self::U64 => register.into(),
        }
    }

    /// Registers hold 32-bit values sign-extended, even unsigned ones.
    #[inline(always)]
    fn register_for(self, value: i128) -> u64 {
        match self {
            Self::I32 | Self::U32 => value as i32 as u64,
            Self::I64 | Self::U64 => value as u64,
        }
    }
}

/// Out of range, the result is the nearer bound (the upper for a NaN) and only invalid is raised.
#[inline(always)]
pub(crate) fn to_int<F: Format>(a: u64, int: Int, rounding: Rounding, flags: &mut u8) -> u64 {
    let a = F::unboxed(a);
    let value = F::widen(a);
    let (lowest, highest) = int.bounds();
    // A cast in C truncates, so this is nearly every conversion that programs make.
    if rounding == Rounding::TowardZero
        && value >= lowest as f64
        && value < (highest as f64).min(i64::MAX as f64)
    {
        let whole = value as i64;
        *flags |= if whole as f64 == value { 0 } else { INEXACT };
        return int.register_for(whole.into());
    }
    let (register, raised) = soft_to_int::<F>(a, int, rounding);
    *flags |= raised;
    register
}

#[inline(never)]
fn soft_to_int<F: Format>(a: u64, int: Int, rounding: Rounding) -> Flagged {
    let (lowest, highest) = int.bounds();
    let negative = F::is_negative(a) && !F::is_nan(a);
    let saturated = (
        int.register_for(if negative { lowest } else { highest }),
        INVALID,
    );
    // Infinities and NaNs unpack as huge numbers, too.
    let value = Unpacked::new::<F>(a);
    if value.exponent > 64 {
        return saturated;
    }
    let (magnitude, inexact) = rounding.to_units(value, 0);
    let whole = if negative {
        -(magnitude as i128)
    } else {
        magnitude as i128
    };
    if !(lowest..=highest).contains(&whole) {
        return saturated;
    }
    (int.register_for(whole), if inexact { INEXACT } else { 0 })
}

#[inline(always)]
pub(crate) fn from_int<F: Format>(
    register: u64,
    int: Int,
    rounding: Rounding,
    flags: &mut u8,
) -> u64 {
    let value = int.value_in(register);
    let exact_up_to = 2 << F::FRACTION_BITS;
    if (-exact_up_to..=exact_up_to).contains(&value) {
        return F::boxed(F::narrow(value as i64 as f64));
    }
    deliver::<F>(soft_from_int::<F>(register, int, rounding), flags)
}

#[inline(never)]
fn soft_from_int<F: Format>(register: u64, int: Int, rounding: Rounding) -> Flagged {
    let value = int.value_in(register);
    rounding.pack::<F>(Unpacked {
        negative: value < 0,
        significand: value.unsigned_abs(),
        exponent: 0,
    })
}

#[inline(always)]
pub(crate) fn convert<From: Format, To: Format>(a: u64, rounding: Rounding, flags: &mut u8) -> u64 {
    let a = From::unboxed(a);
    let converted = To::narrow(From::widen(a));
    let widening = To::FRACTION_BITS > From::FRACTION_BITS;
    if (widening || host_may_round(rounding, *flags)) && is_comfortably_normal::<To>(converted) {
        return To::boxed(converted);
    }
    deliver::<To>(soft_convert::<From, To>(a, rounding), flags)
}

#[inline(never)]
fn soft_convert<From: Format, To: Format>(a: u64, rounding: Rounding) -> Flagged {
    if let Some((_, raised)) = propagate_nan::<From>(&[a]) {
        (To::CANONICAL_NAN, raised)
    } else if From::is_infinite(a) {
        (To::with_sign(From::is_negative(a), To::INFINITY), 0)
    } else {
        rounding.pack::<To>(Unpacked::new::<From>(a))
    }
}
