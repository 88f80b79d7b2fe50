//! The two binary formats, and taking a value apart.
//!
//! ```text
//!          sign  exponent  fraction
//! single     1      8         23      in a register, the upper 32 bits are all ones
//! double     1     11         52
//! ```

use std::ops::{Add, Div, Mul, Sub};

/// A binary floating-point format. Its functions take bare bits unless they say otherwise.
pub(crate) trait Format {
    /// The host's type of the same format.
    type Host: Copy
        + PartialOrd
        + Add<Output = Self::Host>
        + Sub<Output = Self::Host>
        + Mul<Output = Self::Host>
        + Div<Output = Self::Host>;

    const EXPONENT_BITS: u32;
    const FRACTION_BITS: u32;

    const BIAS: i32 = (1 << (Self::EXPONENT_BITS - 1)) - 1;
    const SIGN: u64 = 1 << (Self::EXPONENT_BITS + Self::FRACTION_BITS);
    const SMALLEST_NORMAL: u64 = 1 << Self::FRACTION_BITS;
    const INFINITY: u64 = Self::SIGN - Self::SMALLEST_NORMAL;
    const QUIET: u64 = Self::SMALLEST_NORMAL >> 1;
    const CANONICAL_NAN: u64 = Self::INFINITY | Self::QUIET;

    /// The bits held in a register; the canonical NaN if they are not properly boxed.
    fn unboxed(register: u64) -> u64;
    /// The register image of `bits`.
    fn boxed(bits: u64) -> u64;

    fn to_host(bits: u64) -> Self::Host;
    fn from_host(value: Self::Host) -> u64;
    fn host_sqrt(value: Self::Host) -> Self::Host;
    fn host_mul_add(a: Self::Host, b: Self::Host, c: Self::Host) -> Self::Host;
    /// Exact, unless the value is a NaN.
    fn widen(bits: u64) -> f64;
    /// Rounds to nearest, ties to even.
    fn narrow(value: f64) -> u64;

    #[inline(always)]
    fn magnitude(bits: u64) -> u64 {
        bits & (Self::SIGN - 1)
    }

    #[inline(always)]
    fn is_negative(bits: u64) -> bool {
        bits & Self::SIGN != 0
    }

    #[inline(always)]
    fn is_zero(bits: u64) -> bool {
        Self::magnitude(bits) == 0
    }

    #[inline(always)]
    fn is_infinite(bits: u64) -> bool {
        Self::magnitude(bits) == Self::INFINITY
    }

    #[inline(always)]
    fn is_nan(bits: u64) -> bool {
        Self::magnitude(bits) > Self::INFINITY
    }

    #[inline(always)]
    fn is_signalling(bits: u64) -> bool {
        Self::is_nan(bits) && bits & Self::QUIET == 0
    }

    #[inline(always)]
    fn with_sign(negative: bool, magnitude: u64) -> u64 {
        magnitude | if negative { Self::SIGN } else { 0 }
    }
}

/// IEEE 754 binary32.
pub(crate) struct Single;

/// IEEE 754 binary64.
pub(crate) struct Double;

/// The register image of a single.
#[inline(always)]
pub(crate) fn box_single(bits: u32) -> u64 {
    0xffff_ffff_0000_0000 | u64::from(bits)
}

macro_rules! host_float {
    ($host:ty) => {
        type Host = $host;

        #[inline(always)]
        fn to_host(bits: u64) -> $host {
            <$host>::from_bits(bits as _)
        }

        #[inline(always)]
        fn from_host(value: $host) -> u64 {
            value.to_bits().into()
        }

        #[inline(always)]
        fn host_sqrt(value: $host) -> $host {
            value.sqrt()
        }

        #[inline(always)]
        fn host_mul_add(a: $host, b: $host, c: $host) -> $host {
            a.mul_add(b, c)
        }

        #[inline(always)]
        fn widen(bits: u64) -> f64 {
            Self::to_host(bits).into()
        }

        #[inline(always)]
        fn narrow(value: f64) -> u64 {
            Self::from_host(value as $host)
        }
    };
}

impl Format for Single {
    const EXPONENT_BITS: u32 = 8;
    const FRACTION_BITS: u32 = 23;

    #[inline(always)]
    fn unboxed(register: u64) -> u64 {
        if register >= box_single(0) {
            register & 0xffff_ffff
        } else {
            Self::CANONICAL_NAN
        }
    }

    #[inline(always)]
    fn boxed(bits: u64) -> u64 {
        box_single(bits as u32)
    }

    host_float!(f32);
}

impl Format for Double {
    const EXPONENT_BITS: u32 = 11;
    const FRACTION_BITS: u32 = 52;

    #[inline(always)]
    fn unboxed(register: u64) -> u64 {
        register
    }

    #[inline(always)]
    fn boxed(bits: u64) -> u64 {
        bits
    }

    host_float!(f64);
}

/// The number ±`significand` × 2^`exponent`.
#[derive(Clone, Copy)]
pub(super) struct Unpacked {
    pub(super) negative: bool,
    pub(super) significand: u128,
    pub(super) exponent: i32,
}

impl Unpacked {
    /// Takes a finite value apart.
    pub(super) fn new<F: Format>(bits: u64) -> Self {
        let field = (F::magnitude(bits) >> F::FRACTION_BITS) as i32;
        let hidden_bit = if field == 0 { 0 } else { F::SMALLEST_NORMAL };
        Self {
            negative: F::is_negative(bits),
            significand: u128::from(hidden_bit | bits & (F::SMALLEST_NORMAL - 1)),
            exponent: field.max(1) - F::BIAS - F::FRACTION_BITS as i32,
        }
    }

    /// The same nonzero number with its leading one moved up to bit `position`.
    pub(super) fn normalized(self, position: u32) -> Self {
        let shift = position - self.significand.ilog2();
        Self {
            significand: self.significand << shift,
            exponent: self.exponent - shift as i32,
            ..self
        }
    }

    /// The exact product.
    pub(super) fn times(self, other: Self) -> Self {
        Self {
            negative: self.negative != other.negative,
            significand: self.significand * other.significand,
            exponent: self.exponent + other.exponent,
        }
    }
}
