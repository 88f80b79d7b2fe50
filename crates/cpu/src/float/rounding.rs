//! The five rounding modes, and the one place where a result is rounded and packed.

use super::format::{Format, Unpacked};
use super::{Flagged, INEXACT, OVERFLOW, UNDERFLOW};

/// A rounding mode, numbered as in `frm`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rounding {
    NearestEven,
    TowardZero,
    Down,
    Up,
    NearestAway,
}

impl Rounding {
    /// `None` for the reserved encodings and for 7, which means "see `frm`".
    #[inline(always)]
    pub(crate) fn from_bits(bits: u8) -> Option<Self> {
        match bits {
            0 => Some(Self::NearestEven),
            1 => Some(Self::TowardZero),
            2 => Some(Self::Down),
            3 => Some(Self::Up),
            4 => Some(Self::NearestAway),
            _ => None,
        }
    }

    /// The magnitude of `value` in whole units of 2^`unit`, and whether rounding changed it.
    /// The caller sees to it that the count fits.
    pub(super) fn to_units(self, value: Unpacked, unit: i32) -> (u128, bool) {
        let dropped = unit - value.exponent;
        if dropped <= 0 {
            return (value.significand << -dropped, false);
        }
        // Two bits below the unit decide: the half, and whether anything lies beneath it.
        let extended = match dropped {
            1 => value.significand << 1,
            _ => shift_right_sticky(value.significand, dropped as u32 - 2),
        };
        let (whole, quarters) = (extended >> 2, extended & 3);
        let increment = match self {
            Self::NearestEven => quarters + (whole & 1) > 2,
            Self::NearestAway => quarters >= 2,
            Self::TowardZero => false,
            Self::Down => quarters != 0 && value.negative,
            Self::Up => quarters != 0 && !value.negative,
        };
        (whole + u128::from(increment), quarters != 0)
    }

    /// The value of format `F` that `value` rounds to.
    pub(super) fn pack<F: Format>(self, value: Unpacked) -> Flagged {
        if value.significand == 0 {
            return (F::with_sign(value.negative, 0), 0);
        }
        let fraction_bits = F::FRACTION_BITS as i32;
        let subnormal_unit = 1 - F::BIAS - fraction_bits;
        let full_precision_unit = value.exponent + value.significand.ilog2() as i32 - fraction_bits;
        let unit = full_precision_unit.max(subnormal_unit);
        let (units, inexact) = self.to_units(value, unit);

        // Adding lets the hidden bit, and any carry from rounding, raise the exponent field.
        let magnitude = (((unit - subnormal_unit) as u128) << fraction_bits) + units;
        if magnitude >= u128::from(F::INFINITY) {
            return (self.overflowed::<F>(value.negative), OVERFLOW | INEXACT);
        }
        let mut flags = if inexact { INEXACT } else { 0 };
        if inexact && full_precision_unit < subnormal_unit {
            // RISC-V judges tininess after rounding, as if the exponent had no lower bound.
            let (unbounded, _) = self.to_units(value, full_precision_unit);
            if full_precision_unit + unbounded.ilog2() as i32 - fraction_bits < subnormal_unit {
                flags |= UNDERFLOW;
            }
        }
        (F::with_sign(value.negative, magnitude as u64), flags)
    }

    fn overflowed<F: Format>(self, negative: bool) -> u64 {
        let stays_finite = match self {
            Self::NearestEven | Self::NearestAway => false,
            Self::TowardZero => true,
            Self::Down => !negative,
            Self::Up => negative,
        };
        F::with_sign(negative, F::INFINITY - u64::from(stays_finite))
    }
}

/// Shifts right, leaving the lowest bit set if any one fell off.
pub(super) fn shift_right_sticky(value: u128, shift: u32) -> u128 {
    match value.checked_shr(shift) {
        Some(kept) => kept | u128::from(kept << shift != value),
        None => u128::from(value != 0),
    }
}
