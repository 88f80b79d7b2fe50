//! Answers that follow from the text of IEEE 754 and of the RISC-V specification.

use crate::float::Rounding::{Down, NearestAway, NearestEven, TowardZero, Up};
use crate::float::*;

const NAN: u64 = 0x7ff8_0000_0000_0000;
const SIGNALLING: u64 = 0x7ff0_0000_0000_0001;

fn double(value: f64) -> u64 {
    value.to_bits()
}

fn single(value: f32) -> u64 {
    box_single(value.to_bits())
}

fn flagged(operation: impl FnOnce(&mut u8) -> u64) -> Flagged {
    let mut flags = 0;
    (operation(&mut flags), flags)
}

#[test]
fn a_tie_goes_where_each_mode_says() {
    // 2^24 + 1 lies halfway between two singles.
    let (even, odd) = (16_777_216.0, 16_777_218.0);
    for (mode, positive, negative) in [
        (NearestEven, even, -even),
        (TowardZero, even, -even),
        (Down, even, -odd),
        (Up, odd, -even),
        (NearestAway, odd, -odd),
    ] {
        assert_eq!(
            flagged(|f| add::<Single>(single(even), single(1.0), mode, f)),
            (single(positive), INEXACT)
        );
        assert_eq!(
            flagged(|f| sub::<Single>(single(-even), single(1.0), mode, f)),
            (single(negative), INEXACT)
        );
        assert_eq!(
            flagged(|f| from_int::<Single>(16_777_217, Int::I32, mode, f)),
            (single(positive), INEXACT)
        );
    }
}

#[test]
fn overflow_stays_finite_when_rounding_inward() {
    let doubled = |mode| flagged(|f| mul::<Double>(double(f64::MAX), double(2.0), mode, f));
    assert_eq!(doubled(Up), (double(f64::INFINITY), OVERFLOW | INEXACT));
    assert_eq!(doubled(Down), (double(f64::MAX), OVERFLOW | INEXACT));
}

#[test]
fn tininess_is_judged_after_rounding() {
    let smallest = f64::from(f32::MIN_POSITIVE);
    let narrowed = |value| flagged(|f| convert::<Double, Single>(double(value), NearestEven, f));
    // Both round to the smallest normal, but 1 − 2^−24 fits in 24 bits and so stays tiny.
    let just_below = |bits: u32| smallest * (1.0 - 1.0 / f64::from(1 << bits));
    assert_eq!(
        narrowed(just_below(24)),
        (single(f32::MIN_POSITIVE), UNDERFLOW | INEXACT)
    );
    assert_eq!(
        narrowed(just_below(25)),
        (single(f32::MIN_POSITIVE), INEXACT)
    );
    assert_eq!(narrowed(smallest / 2.0), (box_single(0x0040_0000), 0));
}

#[test]
fn a_cancelled_sum_is_negative_only_when_rounding_down() {
    let one = double(1.0);
    for (mode, zero) in [(NearestEven, 0.0), (Up, 0.0), (Down, -0.0)] {
        assert_eq!(
            flagged(|f| mul_add::<Double>(one, one, one, true, false, mode, f)),
            (double(zero), 0)
        );
        assert_eq!(
            flagged(|f| mul_add::<Double>(0, one, 0, false, true, mode, f)),
            (double(zero), 0)
        );
    }
    assert_eq!(
        flagged(|f| mul_add::<Double>(0, one, 0, true, true, Up, f)),
        (double(-0.0), 0)
    );
}

#[test]
fn invalid_operations_give_the_canonical_nan() {
    let infinity = double(f64::INFINITY);
    assert_eq!(
        flagged(|f| sqrt::<Double>(SIGNALLING, Up, f)),
        (NAN, INVALID)
    );
    assert_eq!(
        flagged(|f| sqrt::<Double>(double(-1.0), Up, f)),
        (NAN, INVALID)
    );
    assert_eq!(
        flagged(|f| sqrt::<Double>(double(-0.0), Up, f)),
        (double(-0.0), 0)
    );
    assert_eq!(
        flagged(|f| mul_add::<Double>(0, infinity, NAN, false, false, Up, f)),
        (NAN, INVALID)
    );
    assert_eq!(flagged(|f| div::<Double>(0, 0, Up, f)), (NAN, INVALID));
    assert_eq!(
        flagged(|f| div::<Double>(double(1.0), 0, Up, f)),
        (infinity, DIVIDE_BY_ZERO)
    );
}

#[test]
fn conversions_to_integers_saturate() {
    for (value, int, expected) in [
        (-f64::NAN, Int::I32, (0x7fff_ffff, INVALID)),
        (f64::NEG_INFINITY, Int::I64, (1 << 63, INVALID)),
        (3e9, Int::I32, (0x7fff_ffff, INVALID)),
        (3e9, Int::U32, (0xffff_ffff_b2d0_5e00, 0)),
        (-1.0, Int::U64, (0, INVALID)),
        (-0.9, Int::U64, (0, INEXACT)),
        (-2.5, Int::I32, (-2_i64 as u64, INEXACT)),
    ] {
        assert_eq!(
            flagged(|f| to_int::<Double>(double(value), int, TowardZero, f)),
            expected,
            "{value}"
        );
    }
}

#[test]
fn a_badly_boxed_single_is_a_quiet_nan() {
    let unboxed_one = u64::from(1.0_f32.to_bits());
    assert_eq!(
        flagged(|f| add::<Single>(unboxed_one, single(1.0), Up, f)),
        (box_single(0x7fc0_0000), 0)
    );
    assert_eq!(
        sign_negate::<Single>(unboxed_one, single(1.0)),
        box_single(0xffc0_0000)
    );
    assert_eq!(classify::<Single>(unboxed_one), 1 << 9);
}

#[test]
fn signs_are_injected() {
    assert_eq!(sign_copy::<Double>(double(2.0), double(-1.0)), double(-2.0));
    assert_eq!(sign_xor::<Single>(single(-2.0), single(-1.0)), single(2.0));
}

#[test]
fn min_and_max_prefer_numbers_and_order_the_zeros() {
    assert_eq!(
        flagged(|f| min::<Double>(0, double(-0.0), f)),
        (double(-0.0), 0)
    );
    assert_eq!(flagged(|f| max::<Double>(double(-0.0), 0, f)), (0, 0));
    assert_eq!(
        flagged(|f| min::<Double>(double(-1.0), double(-2.0), f)),
        (double(-2.0), 0)
    );
    assert_eq!(
        flagged(|f| max::<Double>(SIGNALLING, double(1.0), f)),
        (double(1.0), INVALID)
    );
    assert_eq!(flagged(|f| min::<Double>(NAN | 5, NAN | 6, f)), (NAN, 0));
}

#[test]
fn only_equality_is_quiet() {
    assert_eq!(flagged(|f| eq::<Double>(NAN, NAN, f)), (0, 0));
    assert_eq!(flagged(|f| eq::<Double>(SIGNALLING, 0, f)), (0, INVALID));
    assert_eq!(flagged(|f| lt::<Double>(NAN, 0, f)), (0, INVALID));
    assert_eq!(flagged(|f| le::<Double>(0, double(-0.0), f)), (1, 0));
}

#[test]
fn each_class_has_its_bit() {
    let numbers = [
        f64::NEG_INFINITY,
        -1.0,
        -1e-310,
        -0.0,
        0.0,
        1e-310,
        1.0,
        f64::INFINITY,
    ]
    .map(double);
    for (bit, value) in numbers.into_iter().chain([SIGNALLING, NAN]).enumerate() {
        assert_eq!(classify::<Double>(value), 1 << bit);
    }
}
