//! How each summary takes in events and their values.

use crate::event::value::Reading;
use crate::summary::slack::HasSlack;
use crate::summary::{Average, Count, Estimate, Last, Max, Min, Quantile, Small, Sum, Total};
use crate::value::wide::{Round, Wide};
use crate::value::{Bounds, Ext, Number, ordinal};
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Side};

/// The type of a field that summarises values, and how it makes samples of them.
pub trait Sampled: Number {
    /// Why its bounds can differ when nothing else says why.
    const ROUNDING: Option<Cause> = None;

    /// A value's sample, in the order of the values.
    #[inline]
    fn sample(value: Reading) -> Wide {
        value.integer().unwrap_or(0).into()
    }

    /// The way back.
    #[inline]
    fn values(estimate: &Estimate) -> Bounds<Ext<Self>> {
        Self::bounds(estimate.lower, estimate.upper)
    }
}

impl Sampled for u64 {}
impl Sampled for i64 {}

impl Sampled for f64 {
    const ROUNDING: Option<Cause> = Some(Cause::Rounding);

    #[inline]
    fn sample(value: Reading) -> Wide {
        match value {
            Reading::Float(float) => ordinal::of_float(float),
            _ => ordinal::of_integer(value.integer().unwrap_or(0)),
        }
    }

    #[inline]
    fn values(estimate: &Estimate) -> Bounds<Ext<f64>> {
        Bounds {
            lower: ordinal::to_float(estimate.lower.floor(), Round::Down),
            upper: ordinal::to_float(estimate.upper.floor(), Round::Up),
        }
    }
}

/// A summary, as a property of events.
pub trait Aggregation: HasSlack {
    /// The guarantee over a whole run.
    const GUARANTEE: Guarantee;
    /// Whether it reads values, and so leaves out the events that have none.
    const OF_VALUES: bool = true;
    /// Whether it needs a whole window of samples to reach its usual size.
    const ACCUMULATES: bool = false;
    /// Whether the order of the samples matters.
    const IS_ORDERED: bool = false;
    /// Why its bounds differ even when nothing is lost.
    const ROUNDING: Option<Cause> = None;

    /// Adds a value, for a field of the type `V`.
    #[inline]
    fn add<V: Sampled>(&mut self, value: Reading) {
        self.exact(V::sample(value));
    }

    /// Says where in the run the next samples lie.
    #[inline]
    fn place(&mut self, _: u128) {}
}

impl Aggregation for Count {
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(1);
    const OF_VALUES: bool = false;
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
    fn place(&mut self, place: u128) {
        self.place = place;
    }
}

impl Aggregation for Quantile {
    const GUARANTEE: Guarantee = Guarantee::BUCKETED;
    const ROUNDING: Option<Cause> = Some(Cause::Bucket);
}

/// The method for a summary that keeps floats apart from integers.
macro_rules! add_by_kind {
    () => {
        #[inline]
        fn add<V: Sampled>(&mut self, value: Reading) {
            match value {
                Reading::Float(float) => self.float(float),
                _ => Small::exact(self, i64::sample(value)),
            }
        }
    };
}

impl Aggregation for Sum {
    const GUARANTEE: Guarantee = <Total as Aggregation>::GUARANTEE;
    const ACCUMULATES: bool = true;
    add_by_kind!();
}

impl Aggregation for Average {
    const GUARANTEE: Guarantee = Guarantee::fluctuating(Side::Above).with_registers(2);
    add_by_kind!();
}
