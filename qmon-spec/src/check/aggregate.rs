//! Checks `count`, `share` and the aggregates of values.

use syn::Result;

use super::context::{CheckedProperty, FieldContext};
use crate::ast::AggregateKind;
use crate::plan::{
    Aggregate, Events, Measurement, Property, Roles, Scalar, UpTo, ValueStatistic, WorstKey,
};

pub(super) fn check(
    context: &mut FieldContext,
    kind: AggregateKind,
    events: Events,
) -> Result<CheckedProperty> {
    let allowed: &[_] = match kind {
        AggregateKind::Count => &[(Scalar::U64.into(), "")],
        AggregateKind::Mean => &[(Scalar::F64.into(), "")],
        _ => &[(Scalar::I64.into(), "for integers"), (Scalar::F64.into(), "for floats")],
    };
    let scalar = context.expect_type_among(allowed)?.scalar;
    let statistic = match kind {
        AggregateKind::Count => ValueStatistic::Count,
        AggregateKind::Total => ValueStatistic::Total,
        AggregateKind::Max => ValueStatistic::Max,
        AggregateKind::Min => ValueStatistic::Min,
        AggregateKind::Mean => ValueStatistic::Mean,
        AggregateKind::Last => ValueStatistic::Last,
        AggregateKind::Quantile { rank } => ValueStatistic::Quantile(context.take_accuracy(rank)?),
    };
    let property = Property::Aggregate(Aggregate { statistic, scalar });
    let mut measurement = Measurement::new(property, Roles::of_arguments([&events]));

    let is_count = kind == AggregateKind::Count;
    if is_count && let Some(limit) = context.take_up_to(1 << 31)? {
        // There is a state for each count from 0 to the limit, and one for more.
        measurement.up_to = Some(UpTo { limit, states: limit + 2 });
        return Ok(measurement.into());
    }
    measurement.window = context.take_window()?;
    if !is_count {
        measurement.valued_events = events;
    }
    let worst_key = match kind {
        AggregateKind::Quantile { .. } => None,
        AggregateKind::Min => Some(WorstKey::Lowest),
        _ => Some(WorstKey::Highest),
    };
    Ok(CheckedProperty { counts_samples: !is_count, worst_key, ..measurement.into() })
}

pub(super) fn share(
    context: &mut FieldContext,
    part: &Events,
    whole: &Events,
) -> Result<CheckedProperty> {
    context.expect_type(Scalar::F64)?;
    let mut measurement = Measurement::new(Property::Share, Roles::of_arguments([part, whole]));
    measurement.window = context.take_window()?;
    Ok(CheckedProperty { counts_samples: true, ..measurement.into() })
}
