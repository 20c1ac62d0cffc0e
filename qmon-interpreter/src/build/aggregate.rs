//! Builds `count`, `share` and the aggregates of values.

use qmon_core::property::aggregate::Aggregate;
use qmon_core::property::aggregation::{AggregateValue, Aggregation};
use qmon_core::property::event_ratio::EventRatio;
use qmon_core::summary::retention::Lifetime;
use qmon_core::summary::{
    Average, CopySummary, Count, CountRatio, Last, Max, Min, Quantile, Sum, Total,
};
use qmon_spec::plan::{self, Scalar, ValueStatistic};
use syn::Result;

use super::BuiltField;
use super::builder::{FieldBuilder, New};
use super::constants::Limit;
use crate::value::FieldValue;

/// A type that an aggregate's verdict can have.
trait Output: AggregateValue + FieldValue<Element: Limit> {}

impl<V: AggregateValue + FieldValue<Element: Limit>> Output for V {}

pub(super) fn build(field: &FieldBuilder, aggregate: plan::Aggregate) -> Result<BuiltField> {
    let of_floats = aggregate.scalar == Scalar::F64;
    match aggregate.statistic {
        ValueStatistic::Count => small::<Count, u64>(field),
        ValueStatistic::Total if of_floats => small::<Sum, f64>(field),
        ValueStatistic::Total => small::<Total, i64>(field),
        ValueStatistic::Max if of_floats => small::<Max, f64>(field),
        ValueStatistic::Max => small::<Max, i64>(field),
        ValueStatistic::Min if of_floats => small::<Min, f64>(field),
        ValueStatistic::Min => small::<Min, i64>(field),
        ValueStatistic::Mean => small::<Average, f64>(field),
        ValueStatistic::Last if of_floats => small::<Last, f64>(field),
        ValueStatistic::Last => small::<Last, i64>(field),
        ValueStatistic::Quantile(quantile) if of_floats => {
            of_summary::<Quantile, f64>(field, move || histogram(quantile, true))
        }
        ValueStatistic::Quantile(quantile) => {
            of_summary::<Quantile, i64>(field, move || histogram(quantile, false))
        }
    }
}

/// The empty summary for `quantile`.
pub(super) fn histogram<const WITH_PENDING: bool>(
    quantile: plan::Quantile,
    of_floats: bool,
) -> Quantile<WITH_PENDING> {
    Quantile::new(quantile.rank, plan::Quantile::RANK_SCALE, quantile.precision_bits, of_floats)
}

/// The field of a summary that is small enough to keep for each key.
fn small<S: Aggregation + CopySummary, V: Output>(field: &FieldBuilder) -> Result<BuiltField> {
    let instance = || Aggregate::<S, _, V>::new(Lifetime::new(S::default()));
    field.per_key(instance).unwrap_or_else(|| of_summary::<S, V>(field, S::default))
}

fn of_summary<S: Aggregation, V: Output>(
    field: &FieldBuilder,
    empty: impl New<S>,
) -> Result<BuiltField> {
    let memory = field.memory();
    field.shardable(move || Aggregate::<S, _, V>::new(memory.start(empty())))
}

pub(super) fn share(field: &FieldBuilder) -> Result<BuiltField> {
    let memory = field.memory();
    field.shardable(move || EventRatio::new(memory.start(CountRatio::<0>::default())))
}
