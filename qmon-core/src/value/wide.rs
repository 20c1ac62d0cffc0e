//! The 128-bit integers and fractions that properties compute in.

/// An integer that is wide enough for sums of 64-bit samples. Its least and greatest values stand
/// for the infinities.
pub type Wide = i128;
/// The [`Wide`] that stands for ∞.
pub const INFINITY: Wide = i128::MAX;
/// The [`Wide`] that stands for −∞.
pub const NEG_INFINITY: Wide = i128::MIN;

/// A doubt of this size or more has no bound. It comes from a count or a time that stands for "any",
/// since as a wait it would be 146 years.
pub(crate) const OPEN: Wide = 1 << 62;

/// Converts a saturating count to an upper bound. `u64::MAX` may stand for more, and so becomes ∞.
#[inline]
pub(crate) fn at_most(count: u64) -> Wide {
    if count == u64::MAX { INFINITY } else { count.into() }
}

/// In which direction to round a number that a type cannot hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Round {
    /// Towards −∞, as a lower bound must be.
    Down,
    /// Towards ∞, as an upper bound must be.
    Up,
}

/// An exact fraction, which need not be in its lowest terms. Its denominator is not 0, and it is
/// infinite if its numerator is.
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
    /// The float that is nearest to the fraction, which must be finite.
    #[inline]
    pub(crate) fn nearest(self) -> f64 {
        debug_assert!(self.denominator != 0);
        let magnitude = self.numerator.unsigned_abs();
        let denominator = self.denominator;
        if (magnitude | denominator) >> f64::MANTISSA_DIGITS == 0 {
            return self.numerator as i64 as f64 / denominator as i64 as f64;
        }
        // Converting either operand to a float would round twice. So the digits come from an
        // integer division, and the lowest bit is set if there is a remainder, to break ties the
        // right way.
        let shift = magnitude.leading_zeros().min(127);
        let quotient = (magnitude << shift) / denominator;
        let remainder = (magnitude << shift) % denominator;
        let quotient = match quotient >> (f64::MANTISSA_DIGITS + 1) {
            0 => (magnitude << shift) as f64 / denominator as f64,
            _ => (quotient | u128::from(remainder != 0)) as f64,
        };
        (quotient / (1u128 << shift) as f64).copysign(self.numerator as f64)
    }

    /// The greatest integer that is not above the fraction. An infinity stays as it is.
    #[inline]
    pub(crate) fn floor(self) -> Wide {
        match (self.numerator, i128::try_from(self.denominator)) {
            (INFINITY | NEG_INFINITY, _) | (_, Ok(0 | 1)) => self.numerator,
            (numerator, denominator) => numerator.div_euclid(denominator.unwrap_or(i128::MAX)),
        }
    }
}
