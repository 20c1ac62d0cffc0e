//! The sum and the average of values that may be floats. Their estimates are [`ordinal`]s.
//!
//! Integers are summed exactly, apart from the floats. Each addition of floats is rounded down for
//! the lower bound and up for the upper one. So the bounds contain the true result, and if nothing
//! is lost they differ only where a float could not hold it.

use super::{CopySummary, Count, Estimate, Max, Mean, Min, Total};
use crate::value::rounding::add;
use crate::value::wide::{INFINITY, NEG_INFINITY, Round, Wide};
use crate::value::{Bounds, Number, ordinal};
use crate::verdict::Tally;

/// The neighbouring float in the direction of `round`.
fn next_float(float: f64, round: Round) -> f64 {
    if round == Round::Up { float.next_up() } else { float.next_down() }
}

/// Bounds on the sum of two numbers, rounded outwards.
#[inline]
fn add_bounds(a: Bounds<f64>, b: Bounds<f64>) -> Bounds<f64> {
    Bounds { lower: add(a.lower, b.lower, Round::Down), upper: add(a.upper, b.upper, Round::Up) }
}

/// `sum / count`, rounded in the direction of `round` unless it is exact.
fn divide(sum: f64, count: u128, round: Round) -> f64 {
    // A count that a float cannot hold is rounded so as to move the quotient the right way.
    let wants_larger_magnitude = (round == Round::Up) == (sum > 0.0);
    let count = Wide::try_from(count).unwrap_or(Wide::MAX);
    let count =
        ordinal::rounded(count, if wants_larger_magnitude { Round::Down } else { Round::Up });
    let quotient = sum / count;
    let significand = |float: f64| {
        let significand = u128::from(float.to_bits() & ((1 << 52) - 1) | 1 << 52);
        significand >> significand.trailing_zeros()
    };
    // Without their trailing zeros, the significands multiply back exactly if nothing was rounded.
    let is_exact =
        quotient.is_normal() && significand(quotient) * significand(count) == significand(sum);
    if is_exact || sum == 0.0 || sum.is_infinite() { quotient } else { next_float(quotient, round) }
}

/// Converts an integer or an infinity, rounding if a float cannot hold it.
fn to_float(integer: Wide, round: Round) -> f64 {
    match integer {
        INFINITY => f64::INFINITY,
        NEG_INFINITY => f64::NEG_INFINITY,
        _ => ordinal::rounded(integer, round),
    }
}

/// The estimate that has these bounds, as ordinals.
fn float_estimate(bounds: Bounds<f64>) -> Estimate {
    Estimate::integers(ordinal::of_float(bounds.lower), ordinal::of_float(bounds.upper))
}

/// The part of a [`Sum`] or an [`Average`] that summarises the samples that are floats.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
struct Floats {
    /// Bounds on the sum, which differ by the rounding so far.
    sum: Bounds<f64>,
    /// Bounds on the sum of any subset of the samples.
    subset_sum: Bounds<f64>,
    count: Count,
    /// The least sample, as an ordinal.
    min: Min,
    /// The greatest sample, as an ordinal.
    max: Max,
}

impl Default for Floats {
    fn default() -> Floats {
        let (count, min, max) = Default::default();
        Floats { sum: Bounds::point(0.0), subset_sum: Bounds::point(0.0), count, min, max }
    }
}

impl Floats {
    fn add(&mut self, float: f64) {
        self.sum = add_bounds(self.sum, Bounds::point(float));
        self.subset_sum =
            add_bounds(self.subset_sum, Bounds { lower: float.min(0.0), upper: float.max(0.0) });
        self.count.add_exact(0);
        self.min.add_exact(ordinal::of_float(float));
        self.max.add_exact(ordinal::of_float(float));
    }

    #[inline]
    fn merge(&mut self, other: &Floats) {
        if other.count.greatest() > 0 {
            self.sum = add_bounds(self.sum, other.sum);
            self.subset_sum = add_bounds(self.subset_sum, other.subset_sum);
            self.count.merge(&other.count);
            self.min.merge(&other.min);
            self.max.merge(&other.max);
        }
    }

    /// The summary of an unknown subset of the samples. The extremes stay, since only their outer
    /// bounds are ever read.
    fn any_subset(&self) -> Floats {
        Floats { sum: self.subset_sum, count: self.count.any_subset(), ..*self }
    }

    /// Bounds on the sum of the floats and the `integers` together.
    fn sum_with(&self, integers: &Total) -> Bounds<f64> {
        let range = integers.range();
        let lower = to_float(range.lower, Round::Down);
        let upper = to_float(range.upper, Round::Up);
        add_bounds(self.sum, Bounds { lower, upper })
    }
}

/// Declares a summary that keeps its integers in a summary of the type `$integers`, and its floats
/// apart.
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
            /// Adds a sample that is a float. The methods of [`CopySummary`] take only integers.
            pub(crate) fn add_float(&mut self, float: f64) {
                self.floats.add(float);
            }
        }

        impl CopySummary for $name {
            #[inline]
            fn add_exact(&mut self, sample: Wide) {
                self.integers.add_exact(sample);
            }

            fn add_between(&mut self, lower: Wide, upper: Wide) {
                self.integers.add_between(lower, upper);
            }

            fn add_possible(&mut self, count: u64, lower: Wide, upper: Wide) {
                self.integers.add_possible(count, lower, upper);
            }

            #[inline]
            fn merge(&mut self, other: &Self) {
                self.integers.merge(&other.integers);
                self.floats.merge(&other.floats);
            }

            fn any_subset(&self) -> Self {
                $name { integers: self.integers.any_subset(), floats: self.floats.any_subset() }
            }

            fn bounds(&self) -> Estimate {
                self.estimate()
            }
        }
    };
}

with_floats!(
    /// The sum of integers and floats.
    Sum(Total)
);
with_floats!(
    /// The average of integers and floats, or 0 if there are none.
    Average(Mean)
);

impl Sum {
    fn estimate(&self) -> Estimate {
        float_estimate(self.floats.sum_with(&self.integers))
    }
}

impl Average {
    fn estimate(&self) -> Estimate {
        let Average { integers, floats } = self;
        if floats.count.greatest() == 0 {
            let exact = integers.bounds();
            let bounds = f64::bounds(exact.lower, exact.upper).map(|bound| bound.to_f64());
            return Estimate { tally: exact.tally, ..float_estimate(bounds) };
        }
        let sum = floats.sum_with(&integers.total);
        let mut count = floats.count;
        count.merge(&integers.count);
        let min_count = u128::from(count.sure.max(1));
        let max_count = count.greatest();
        // The average lies between the extremes. Unless some sample surely exists, it may also be
        // 0.
        let extreme = |float, integer, round| {
            let both = [ordinal::to_float(float, round).to_f64(), to_float(integer, round)];
            both.into_iter().chain((count.sure == 0).then_some(0.0))
        };
        let least = extreme(floats.min.least(), integers.min.least(), Round::Down);
        let greatest = extreme(floats.max.greatest(), integers.max.greatest(), Round::Up);
        let lower =
            divide(sum.lower, if sum.lower < 0.0 { min_count } else { max_count }, Round::Down);
        let upper =
            divide(sum.upper, if sum.upper < 0.0 { max_count } else { min_count }, Round::Up);
        let bounds = Bounds {
            lower: lower.max(least.fold(f64::INFINITY, f64::min)),
            upper: upper.min(greatest.fold(f64::NEG_INFINITY, f64::max)),
        };
        Estimate { tally: Some(Tally { sum, count: count.as_floats() }), ..float_estimate(bounds) }
    }
}
