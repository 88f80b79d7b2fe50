//! Every rounded operation, in every mode, against Berkeley SoftFloat built for RISC-V.

use softfloat_wrapper::{ExceptionFlags, F32, F64, Float, RoundingMode};

use super::operands::Operands;
use crate::float::*;

const CASES: usize = 2_000_000;

fn judge_mode(rounding: Rounding) -> RoundingMode {
    match rounding {
        Rounding::NearestEven => RoundingMode::TiesToEven,
        Rounding::TowardZero => RoundingMode::TowardZero,
        Rounding::Down => RoundingMode::TowardNegative,
        Rounding::Up => RoundingMode::TowardPositive,
        Rounding::NearestAway => RoundingMode::TiesToAway,
    }
}

/// One set of operands, and every flag that the judge has raised so far.
struct Trial {
    operands: [u64; 3],
    rounding: Rounding,
    seen: u8,
}

impl Trial {
    /// Runs ours twice: with inexact set already, it may take the host's path.
    fn check(&mut self, name: &str, ours: impl Fn(&mut u8) -> u64, judge: impl FnOnce() -> u64) {
        let mut raised = ExceptionFlags::default();
        raised.set();
        let expected = judge();
        raised.get();
        self.seen |= raised.to_bits();
        for before in [0, INEXACT] {
            let mut flags = before;
            let actual = (ours(&mut flags), flags);
            let wanted = (expected, raised.to_bits() | before);
            assert!(
                actual == wanted,
                "{name} {:x?} {:?}: {actual:x?}, not {wanted:x?}",
                self.operands,
                self.rounding
            );
        }
    }
}

fn judge_format<F: Format, J: Float + Copy>(from_register: fn(u64) -> J, register: fn(J) -> u64) {
    let mut source = Operands::new();
    let mut trial = Trial {
        operands: [0; 3],
        rounding: Rounding::Up,
        seen: 0,
    };
    for _ in 0..CASES {
        trial.operands = source.triple::<F>();
        trial.rounding =
            Rounding::from_bits(source.below(8) as u8).unwrap_or(Rounding::NearestEven);
        let ([a, b, c], ours, mode) = (trial.operands, trial.rounding, judge_mode(trial.rounding));
        let [x, y, z] = trial.operands.map(from_register);
        trial.check(
            "add",
            |f| add::<F>(a, b, ours, f),
            || register(x.add(y, mode)),
        );
        trial.check(
            "sub",
            |f| sub::<F>(a, b, ours, f),
            || register(x.sub(y, mode)),
        );
        trial.check(
            "mul",
            |f| mul::<F>(a, b, ours, f),
            || register(x.mul(y, mode)),
        );
        trial.check(
            "div",
            |f| div::<F>(a, b, ours, f),
            || register(x.div(y, mode)),
        );
        trial.check("sqrt", |f| sqrt::<F>(a, ours, f), || register(x.sqrt(mode)));
        for (negate_product, negate_addend) in
            [(false, false), (false, true), (true, false), (true, true)]
        {
            let x = if negate_product { x.neg() } else { x };
            let z = if negate_addend { z.neg() } else { z };
            trial.check(
                "mul_add",
                |f| mul_add::<F>(a, b, c, negate_product, negate_addend, ours, f),
                || register(x.fused_mul_add(y, z, mode)),
            );
        }
        trial.check("eq", |f| eq::<F>(a, b, f), || x.eq(y).into());
        trial.check("lt", |f| lt::<F>(a, b, f), || x.lt(y).into());
        trial.check("le", |f| le::<F>(a, b, f), || x.le(y).into());
        trial.check(
            "to i32",
            |f| to_int::<F>(a, Int::I32, ours, f),
            || x.to_i32(mode, true) as u64,
        );
        trial.check(
            "to u32",
            |f| to_int::<F>(a, Int::U32, ours, f),
            || x.to_u32(mode, true) as i32 as u64,
        );
        trial.check(
            "to i64",
            |f| to_int::<F>(a, Int::I64, ours, f),
            || x.to_i64(mode, true) as u64,
        );
        trial.check(
            "to u64",
            |f| to_int::<F>(a, Int::U64, ours, f),
            || x.to_u64(mode, true),
        );
        if F::FRACTION_BITS == Single::FRACTION_BITS {
            trial.check(
                "widen",
                |f| convert::<F, Double>(a, ours, f),
                || x.to_f64(mode).to_bits(),
            );
        } else {
            trial.check(
                "narrow",
                |f| convert::<F, Single>(a, ours, f),
                || box_single(x.to_f32(mode).to_bits()),
            );
        }

        let n = source.pattern();
        trial.operands = [n, 0, 0];
        trial.check(
            "i32",
            |f| from_int::<F>(n, Int::I32, ours, f),
            || register(J::from_i32(n as i32, mode)),
        );
        trial.check(
            "u32",
            |f| from_int::<F>(n, Int::U32, ours, f),
            || register(J::from_u32(n as u32, mode)),
        );
        trial.check(
            "i64",
            |f| from_int::<F>(n, Int::I64, ours, f),
            || register(J::from_i64(n as i64, mode)),
        );
        trial.check(
            "u64",
            |f| from_int::<F>(n, Int::U64, ours, f),
            || register(J::from_u64(n, mode)),
        );
    }
    assert_eq!(
        trial.seen, 0b11111,
        "the operands must raise every exception"
    );
}

#[test]
fn singles_match() {
    judge_format::<Single, F32>(
        |image| F32::from_bits(image as u32),
        |value| box_single(value.to_bits()),
    );
}

#[test]
fn doubles_match() {
    judge_format::<Double, F64>(F64::from_bits, |value| value.to_bits());
}
