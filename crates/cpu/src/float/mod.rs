//! IEEE 754 arithmetic as the RISC-V F and D extensions define it.
//!
//! Operands and results are 64-bit register images, so singles are NaN-boxed. Exceptions
//! accumulate in `flags`, laid out as in `fflags`. `soft` defines every result with integers
//! alone; `arithmetic` lets the host answer where it provably gives the same bits and flags.

mod arithmetic;
mod compare;
mod conversion;
mod format;
mod rounding;
mod soft;
#[cfg(test)]
mod tests;

pub(crate) use arithmetic::{add, div, mul, mul_add, sqrt, sub};
pub(crate) use compare::{classify, eq, le, lt, max, min, sign_copy, sign_negate, sign_xor};
pub(crate) use conversion::{Int, convert, from_int, to_int};
pub(crate) use format::{Double, Format, Single, box_single};
pub(crate) use rounding::Rounding;

const INEXACT: u8 = 1;
const UNDERFLOW: u8 = 2;
const OVERFLOW: u8 = 4;
const DIVIDE_BY_ZERO: u8 = 8;
const INVALID: u8 = 16;

/// A result and the exceptions that it raised. Small enough to come back in two registers.
type Flagged = (u64, u8);

/// Adds the exceptions to `flags` and boxes the result.
#[inline(always)]
fn deliver<F: Format>((bits, raised): Flagged, flags: &mut u8) -> u64 {
    *flags |= raised;
    F::boxed(bits)
}
