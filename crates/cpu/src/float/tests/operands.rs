//! Seeded operands that crowd around the places where rounding goes wrong.

use crate::float::{Format, Rounding, mul};

pub(super) struct Operands(oorandom::Rand64);

impl Operands {
    pub(super) fn new() -> Self {
        Self(oorandom::Rand64::new(754))
    }

    pub(super) fn below(&mut self, bound: u64) -> u64 {
        self.0.rand_range(0..bound)
    }

    /// Runs of ones and zeros, which make ties and long carries.
    pub(super) fn pattern(&mut self) -> u64 {
        let run = (u64::MAX >> self.below(64)) << self.below(64);
        match self.below(7) {
            0 => 0,
            1 => u64::MAX - self.below(3),
            2 => run,
            3 => !run,
            4 => run ^ 1 << self.below(64),
            5 => self.0.rand_u64() & run,
            _ => self.0.rand_u64(),
        }
    }

    /// A register image.
    pub(super) fn value<F: Format>(&mut self) -> u64 {
        let bias = F::BIAS as u64;
        let top = 2 * bias + 1;
        let exponent = match self.below(9) {
            0 => self.below(3),
            1 => top - self.below(3),
            2 | 3 => bias - 2 + self.below(4),
            4 => bias - 3 + self.below(70),
            5 => bias / 2 - 30 + self.below(60),
            // The edges of the single format, as a double sees them.
            6 => (bias + 100 + self.below(30)).min(top),
            7 => bias.saturating_sub(120 + self.below(35)),
            _ => self.below(top),
        };
        let magnitude = exponent << F::FRACTION_BITS | self.pattern() & (F::SMALLEST_NORMAL - 1);
        F::boxed(F::with_sign(self.below(2) == 0, magnitude))
    }

    /// Three register images; often the second nearly cancels the first, or the third their product.
    pub(super) fn triple<F: Format>(&mut self) -> [u64; 3] {
        let [a, b, c] = [(); 3].map(|()| self.value::<F>());
        let nudge = self.below(4) | F::with_sign(self.below(2) == 0, 0);
        match self.below(6) {
            0 => [a, a ^ nudge, c],
            1 => [a, b, mul::<F>(a, b, Rounding::TowardZero, &mut 0) ^ nudge],
            _ => [a, b, c],
        }
    }
}
