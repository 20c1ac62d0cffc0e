//! The sum and the average of values that may be floats. Their estimates are [`ordinal`]s.
//!
//! Integers are summed exactly, and apart. Each sum of floats is rounded down for the lower bound
//! and up for the upper one, so the bounds differ only where a float could not hold the result.

use super::{Count, Estimate, Max, Mean, Min, Small, Total};
use crate::value::rounding::add;
use crate::value::wide::{INFINITY, NEG_INFINITY, Round, Wide};
use crate::value::{Bounds, Number, ordinal};
use crate::verdict::Tally;

fn outwards(float: f64, round: Round) -> f64 {
    if round == Round::Up { float.next_up() } else { float.next_down() }
}

#[inline]
fn add_both(a: Bounds<f64>, b: Bounds<f64>) -> Bounds<f64> {
    Bounds { lower: add(a.lower, b.lower, Round::Down), upper: add(a.upper, b.upper, Round::Up) }
}

fn divide(sum: f64, count: u128, round: Round) -> f64 {
    let is_larger = (round == Round::Up) == (sum > 0.0);
    let count = Wide::try_from(count).unwrap_or(Wide::MAX);
    let count = ordinal::rounded(count, if is_larger { Round::Down } else { Round::Up });
    let quotient = sum / count;
    let digits = |float: f64| {
        let digits = u128::from(float.to_bits() & ((1 << 52) - 1) | 1 << 52);
        digits >> digits.trailing_zeros()
    };
    let is_exact = quotient.is_normal() && digits(quotient) * digits(count) == digits(sum);
    if is_exact || sum == 0.0 || sum.is_infinite() { quotient } else { outwards(quotient, round) }
}

fn to_float(integer: Wide, round: Round) -> f64 {
    match integer {
        INFINITY => f64::INFINITY,
        NEG_INFINITY => f64::NEG_INFINITY,
        _ => ordinal::rounded(integer, round),
    }
}

fn estimate(bounds: Bounds<f64>) -> Estimate {
    super::whole(ordinal::of_float(bounds.lower), ordinal::of_float(bounds.upper))
}

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
struct Floats {
    sum: Bounds<f64>,
    /// Bounds on the sum of any of them.
    reach: Bounds<f64>,
    count: Count,
    min: Min,
    max: Max,
}

impl Default for Floats {
    fn default() -> Floats {
        let (count, min, max) = Default::default();
        Floats { sum: Bounds::point(0.0), reach: Bounds::point(0.0), count, min, max }
    }
}

impl Floats {
    fn add(&mut self, float: f64) {
        self.sum = add_both(self.sum, Bounds::point(float));
        self.reach = add_both(self.reach, Bounds { lower: float.min(0.0), upper: float.max(0.0) });
        self.count.exact(0);
        self.min.exact(ordinal::of_float(float));
        self.max.exact(ordinal::of_float(float));
    }

    #[inline]
    fn merge(&mut self, other: &Floats) {
        if other.count.greatest() > 0 {
            (self.sum, self.reach) =
                (add_both(self.sum, other.sum), add_both(self.reach, other.reach));
            self.count.merge(&other.count);
            self.min.merge(&other.min);
            self.max.merge(&other.max);
        }
    }

    fn doubted(&self) -> Floats {
        Floats { sum: self.reach, count: self.count.doubted(), ..*self }
    }

    fn plus(&self, integers: &Total) -> Bounds<f64> {
        let (lower, upper) = integers.range();
        let (lower, upper) = (to_float(lower, Round::Down), to_float(upper, Round::Up));
        add_both(self.sum, Bounds { lower, upper })
    }
}

/// Declares a summary of floats and of the integers that `$integers` summarises.
macro_rules! with_floats {
    ($(#[$doc:meta])* $name:ident($integers:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        #[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct $name {
            integers: $integers,
            floats: Floats,
        }

        impl $name {
            pub(crate) fn float(&mut self, float: f64) {
                self.floats.add(float);
            }
        }

        impl Small for $name {
            #[inline]
            fn exact(&mut self, sample: Wide) {
                self.integers.exact(sample);
            }

            fn between(&mut self, lower: Wide, upper: Wide) {
                self.integers.between(lower, upper);
            }

            fn maybe(&mut self, count: u64, lower: Wide, upper: Wide) {
                self.integers.maybe(count, lower, upper);
            }

            #[inline]
            fn merge(&mut self, other: &Self) {
                self.integers.merge(&other.integers);
                self.floats.merge(&other.floats);
            }

            fn doubted(&self) -> Self {
                $name { integers: self.integers.doubted(), floats: self.floats.doubted() }
            }

            fn bounds(&self) -> Estimate {
                self.estimate()
            }
        }
    };
}

with_floats!(
    /// The sum.
    Sum(Total)
);
with_floats!(
    /// The average; 0 of none.
    Average(Mean)
);

impl Sum {
    fn estimate(&self) -> Estimate {
        estimate(self.floats.plus(&self.integers))
    }
}

impl Average {
    fn estimate(&self) -> Estimate {
        let Average { integers, floats } = self;
        if floats.count.greatest() == 0 {
            let exact = integers.bounds();
            let bounds = f64::bounds(exact.lower, exact.upper).map(|bound| bound.to_f64());
            return Estimate { tally: exact.tally, ..estimate(bounds) };
        }
        let (sum, mut count) = (floats.plus(&integers.total), floats.count);
        count.merge(&integers.count);
        let (fewest, most) = (u128::from(count.sure.max(1)), count.greatest());
        // It lies between the extremes, or with no sample for sure it may be the 0 of none.
        let extreme = |float, integer, round| {
            let both = [ordinal::to_float(float, round).to_f64(), to_float(integer, round)];
            both.into_iter().chain((count.sure == 0).then_some(0.0))
        };
        let least = extreme(floats.min.least(), integers.min.least(), Round::Down);
        let greatest = extreme(floats.max.greatest(), integers.max.greatest(), Round::Up);
        let lower = divide(sum.lower, if sum.lower < 0.0 { fewest } else { most }, Round::Down);
        let upper = divide(sum.upper, if sum.upper < 0.0 { most } else { fewest }, Round::Up);
        let bounds = Bounds {
            lower: lower.max(least.fold(f64::INFINITY, f64::min)),
            upper: upper.min(greatest.fold(f64::NEG_INFINITY, f64::max)),
        };
        let count = Bounds { lower: count.sure as f64, upper: most as f64 };
        Estimate { tally: Some(Tally { sum, count }), ..estimate(bounds) }
    }
}
