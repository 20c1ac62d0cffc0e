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
    /// The float that dividing a finite one gives.
    #[inline]
    pub(crate) fn nearest(self) -> f64 {
        self.numerator as f64 / self.denominator as f64
    }

    #[inline]
    pub(crate) fn floor(self) -> Wide {
        match (self.numerator, i128::try_from(self.denominator)) {
            (INFINITY | NEG_INFINITY, _) | (_, Ok(0 | 1)) => self.numerator,
            (numerator, denominator) => numerator.div_euclid(denominator.unwrap_or(i128::MAX)),
        }
    }
}
