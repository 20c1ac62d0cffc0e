//! The values of discounted formulas.

use core::fmt;

/// A number of the form 2⁻ⁿ or 1 − 2⁻ⁿ, or 0 or 1. It is exact for every n, whereas an `f64` takes
/// 1 − 2⁻⁵⁴ for 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Discounted(
    /// The place in the order: 0 for ½, n − 1 for 1 − 2⁻ⁿ, 1 − n for 2⁻ⁿ, and the extremes for 0 and 1.
    i128,
);

impl Discounted {
    /// 0.
    pub const ZERO: Discounted = Discounted(-i128::MAX);
    /// 1.
    pub const ONE: Discounted = Discounted(i128::MAX);

    /// 2⁻ⁿ: a co-safety formula that was satisfied at step `n`.
    #[must_use]
    pub const fn satisfied_at(n: u64) -> Discounted {
        Discounted(-Discounted::violated_at(n).0)
    }

    /// 1 − 2⁻ⁿ: a safety formula that was violated at step `n`.
    #[must_use]
    pub const fn violated_at(n: u64) -> Discounted {
        if n == 0 { Discounted::ZERO } else { Discounted(n as i128 - 1) }
    }

    /// The n of 2⁻ⁿ or 1 − 2⁻ⁿ, or `None` for 0 and 1.
    #[must_use]
    pub fn step(self) -> Option<u64> {
        (self.0.unsigned_abs() + 1).try_into().ok()
    }

    /// The nearest `f64`.
    #[must_use]
    pub fn to_f64(self) -> f64 {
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
