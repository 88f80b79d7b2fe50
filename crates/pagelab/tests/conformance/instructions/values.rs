//! Seeded choices that favour the values at which instructions go wrong.

pub(super) struct Dice(oorandom::Rand64);

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        Self(oorandom::Rand64::new(seed.into()))
    }

    pub(super) fn below(&mut self, bound: u64) -> u64 {
        self.0.rand_range(0..bound)
    }

    pub(super) fn one_in(&mut self, odds: u64) -> bool {
        self.below(odds) == 0
    }

    pub(super) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    pub(super) fn integer(&mut self) -> u64 {
        let any = self.0.rand_u64();
        match self.below(5) {
            0 => self.pick(&[
                0,
                1,
                -1,
                i64::MIN,
                i64::MAX,
                i32::MIN.into(),
                i32::MAX.into(),
                u32::MAX.into(),
            ]) as u64,
            1 => self.below(140).wrapping_sub(70),
            2 => (1_u64 << self.below(64))
                .wrapping_add(self.below(3))
                .wrapping_sub(1),
            3 => (any as i64 >> self.below(64)) as u64,
            _ => any,
        }
    }

    /// The bits of a zero, a subnormal, a number near 1 or an integer's limit, an infinity or a NaN.
    pub(super) fn float(&mut self, exponent_bits: u32, fraction_bits: u32) -> u64 {
        let top = (1 << exponent_bits) - 1;
        let exponent = match self.below(8) {
            0 => self.below(2),
            1 => top - self.below(2),
            2 => top / 2 + self.pick(&[23, 24, 30, 31, 32, 52, 53, 62, 63, 64]),
            3 => self.below(top),
            _ => top / 2 - 3 + self.below(8),
        };
        let fraction = match self.below(4) {
            0 => 0,
            1 => self.below(8) << (fraction_bits - 3),
            _ => self.integer() % (1 << fraction_bits),
        };
        (self.below(2) << exponent_bits | exponent) << fraction_bits | fraction
    }

    /// An immediate from `LOW..HIGH/STEP`, often one of the ends.
    pub(super) fn immediate(&mut self, range: &str) -> i64 {
        let (bounds, step) = range.trim_start_matches('!').split_once('/').unwrap();
        let (low, high) = bounds.split_once("..").unwrap();
        let [low, high, step] = [low, high, step].map(|number| number.parse::<i64>().unwrap());
        let any = low + self.below(((high - low) / step + 1) as u64) as i64 * step;
        match self.pick(&[low, high, 0.clamp(low, high), any, any, any, any]) {
            0 if range.starts_with('!') => step,
            value => value,
        }
    }
}
