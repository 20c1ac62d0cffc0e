//! What `Aggregate` needs to know of each summary, and of each type that its field can have.

use crate::event::value::Reading;
use crate::summary::slack::HasSlack;
use crate::summary::{Average, CopySummary, Count, Estimate, Last, Max, Min, Quantile, Sum, Total};
use crate::value::wide::{Round, Wide};
use crate::value::{Bounds, Ext, Number, ordinal};
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Side};

/// The `T` of an aggregate's `Verdict<T>`. It decides how events' values are held as samples: as
/// integers, or as the ordinals of floats.
pub trait AggregateValue: Number {
    /// The cause to give if the verdict's bounds differ and there is no other cause.
    const ROUNDING: Option<Cause> = None;

    /// Converts an event's value to a sample. Samples have the same order as their values.
    #[inline]
    fn sample(value: Reading) -> Wide {
        value.integer().unwrap_or(0).into()
    }

    /// Converts a bound on some values to one on their samples. `round` is away from the values.
    fn sample_bound(value: Reading, round: Round) -> Wide {
        value.rounded(round)
    }

    /// Converts bounds on an aggregate of samples back to the field's type.
    #[inline]
    fn bounds_of(estimate: &Estimate) -> Bounds<Ext<Self>> {
        Self::bounds(estimate.lower, estimate.upper)
    }
}

impl AggregateValue for u64 {}
impl AggregateValue for i64 {}

impl AggregateValue for f64 {
    const ROUNDING: Option<Cause> = Some(Cause::Rounding);

    #[inline]
    fn sample(value: Reading) -> Wide {
        value.ordinal().unwrap_or(0)
    }

    fn sample_bound(value: Reading, _: Round) -> Wide {
        Self::sample(value)
    }

    #[inline]
    fn bounds_of(estimate: &Estimate) -> Bounds<Ext<f64>> {
        Bounds {
            lower: ordinal::to_float(estimate.lower.floor(), Round::Down),
            upper: ordinal::to_float(estimate.upper.floor(), Round::Up),
        }
    }
}

/// A summary that `Aggregate` can use as a property of events.
pub trait Aggregation: HasSlack {
    /// What the verdict promises if the field has no window.
    const GUARANTEE: Guarantee;
    /// Whether the aggregate reads events' values, and so leaves out the events that have none.
    const READS_VALUES: bool = true;
    /// Whether the aggregate grows with the number of samples, so that it reaches its usual size
    /// only after a whole window.
    const ACCUMULATES: bool = false;
    /// Whether the order of the samples matters.
    const IS_ORDERED: bool = false;
    /// Why the verdict's bounds can differ even if nothing is lost. It is `None` if the summary is
    /// exact.
    const ROUNDING: Option<Cause> = None;

    /// Adds an event's value as a sample, for a field of the type `V`.
    #[inline]
    fn add<V: AggregateValue>(&mut self, value: Reading) {
        self.add_exact(V::sample(value));
    }

    /// Converts a bound on some values to one that `add_between` and `add_possible` take.
    fn sample_bound<V: AggregateValue>(value: Reading, round: Round) -> Wide {
        V::sample_bound(value, round)
    }

    /// Gives the samples that are added next a number that orders them within the run. Only an
    /// aggregate that [is ordered](Self::IS_ORDERED) uses it.
    #[inline]
    fn set_sequence(&mut self, _: u64) {}
}

impl Aggregation for Count {
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(1);
    const READS_VALUES: bool = false;
    const ACCUMULATES: bool = true;
}

impl Aggregation for Total {
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Below).with_registers(1);
    const ACCUMULATES: bool = true;
}

impl Aggregation for Max {
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(1);
}

impl Aggregation for Min {
    const GUARANTEE: Guarantee = Guarantee::FALLING.with_registers(1);
}

impl Aggregation for Last {
    const IS_ORDERED: bool = true;
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Above).with_registers(1);

    #[inline]
    fn set_sequence(&mut self, sequence: u64) {
        self.sequence = sequence;
    }
}

impl Aggregation for Quantile {
    const GUARANTEE: Guarantee = Guarantee::BUCKETED;
    const ROUNDING: Option<Cause> = Some(Cause::Bucket);
}

/// Defines how a summary that keeps floats apart from integers takes values.
macro_rules! add_integer_or_float {
    () => {
        #[inline]
        fn add<V: AggregateValue>(&mut self, value: Reading) {
            match value {
                Reading::Float(float) => self.add_float(float),
                _ => CopySummary::add_exact(self, i64::sample(value)),
            }
        }

        fn sample_bound<V: AggregateValue>(value: Reading, round: Round) -> Wide {
            value.rounded(round)
        }
    };
}

impl Aggregation for Sum {
    const GUARANTEE: Guarantee = <Total as Aggregation>::GUARANTEE;
    const ACCUMULATES: bool = true;
    add_integer_or_float!();
}

impl Aggregation for Average {
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Above).with_registers(2);
    add_integer_or_float!();
}
