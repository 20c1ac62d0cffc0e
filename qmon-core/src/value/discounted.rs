//! The values of discounted formulas.

use core::fmt;

/// The value of a discounted formula: 0, 1, or a number of the form 2⁻ⁿ or 1 − 2⁻ⁿ.
///
/// It is exact for every n, whereas an `f64` cannot tell 1 − 2⁻⁵⁴ from 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Discounted(
    /// An encoding that has the order of the numbers. It is n − 1 for 1 − 2⁻ⁿ and 1 − n for 2⁻ⁿ, so
    /// that ½ is 0. The numbers 0 and 1 are `-i128::MAX` and `i128::MAX`.
    i128,
);

impl Discounted {
    /// The number 0, which is the least value.
    pub const ZERO: Discounted = Discounted(-i128::MAX);
    /// The number 1, which is the greatest value.
    pub const ONE: Discounted = Discounted(i128::MAX);

    /// The number 2⁻ⁿ, which is the value of a co-safety formula that was satisfied at step `n`.
    #[must_use]
    pub const fn satisfied_at(n: u64) -> Discounted {
        Discounted(-Discounted::violated_at(n).0)
    }

    /// The number 1 − 2⁻ⁿ, which is the value of a safety formula that was violated at step `n`.
    #[must_use]
    pub const fn violated_at(n: u64) -> Discounted {
        if n == 0 { Discounted::ZERO } else { Discounted(n as i128 - 1) }
    }

    /// The step n for which this is 2⁻ⁿ or 1 − 2⁻ⁿ, or `None` if this is 0 or 1.
    #[must_use]
    pub fn step(self) -> Option<u64> {
        (self.0.unsigned_abs() + 1).try_into().ok()
    }

    /// The `f64` that is nearest to this number.
    #[must_use]
    pub fn to_f64(self) -> f64 {
        // 2⁻ⁿ is built from its bits. It is a normal float, a subnormal one, or too small for
        // either.
        let power = match self.step() {
            Some(n @ ..=1022) => f64::from_bits((1023 - n) << 52),
            Some(n @ ..=1074) => f64::from_bits(1 << (1074 - n)),
            _ => 0.0,
        };
        if self.0 > 0 { 1.0 - power } else { power }
    }
}

impl fmt::Display for Discounted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.step() {
            None => write!(f, "{}", u8::from(self.0 > 0)),
            Some(n) if self.0 > 0 => write!(f, "1 - 2^-{n}"),
            Some(n) => write!(f, "2^-{n}"),
        }
    }
}

impl fmt::Debug for Discounted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
