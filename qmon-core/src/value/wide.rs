//! The integers that monitors compute in.

/// Wide enough for sums of 64-bit samples. Its two ends stand for the infinities.
pub type Wide = i128;
/// ∞.
pub const INFINITY: Wide = i128::MAX;
/// −∞.
pub const NEG_INFINITY: Wide = i128::MIN;

/// A count that saturates, read as an upper bound: its last value may stand for more.
#[inline]
pub(crate) fn at_most(count: u64) -> Wide {
    if count == u64::MAX { INFINITY } else { count.into() }
}

/// Which way to go when a type cannot hold a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Round {
    /// For a lower bound.
    Down,
    /// For an upper bound.
    Up,
}

/// A fraction whose denominator is not 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ratio {
    pub(crate) numerator: Wide,
    pub(crate) denominator: u128,
}

impl From<Wide> for Ratio {
    #[inline]
    fn from(numerator: Wide) -> Self {
        Ratio { numerator, denominator: 1 }
    }
}

impl Ratio {
    /// The float nearest to a finite one.
    #[inline]
    pub(crate) fn nearest(self) -> f64 {
        let (magnitude, denominator) = (self.numerator.unsigned_abs(), self.denominator);
        if (magnitude | denominator) >> f64::MANTISSA_DIGITS == 0 {
            return self.numerator as i64 as f64 / denominator as i64 as f64;
        }
        // A float cannot hold them, so integers give the digits; the last says if more would follow.
        let shift = magnitude.leading_zeros().min(127);
        let (quotient, rest) =
            ((magnitude << shift) / denominator, (magnitude << shift) % denominator);
        let quotient = match quotient >> (f64::MANTISSA_DIGITS + 1) {
            0 => (magnitude << shift) as f64 / denominator as f64,
            _ => (quotient | u128::from(rest != 0)) as f64,
        };
        (quotient / (1u128 << shift) as f64).copysign(self.numerator as f64)
    }

    #[inline]
    pub(crate) fn floor(self) -> Wide {
        match (self.numerator, i128::try_from(self.denominator)) {
            (INFINITY | NEG_INFINITY, _) | (_, Ok(0 | 1)) => self.numerator,
            (numerator, denominator) => numerator.div_euclid(denominator.unwrap_or(i128::MAX)),
        }
    }
}
