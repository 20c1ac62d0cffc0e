//! Whether a monitor's events can be divided among several workers by key.

use super::ordering::order_dependence;
use crate::plan::{
    FieldPlan, Measurement, MonitorPlan, OrderDependence, Property, Response, ResponseStatistic,
    Shardability, Threshold, ValueStatistic,
};

/// Whether workers that each take the events of some keys give, once merged, the same verdicts and
/// alerts as one worker that takes them all.
pub fn can_shard_by_key(plan: &MonitorPlan) -> bool {
    plan.fields.iter().all(|field| match shardability(field) {
        Shardability::Never => false,
        Shardability::WithoutThreshold => field.threshold.is_none(),
        Shardability::Always => true,
    })
}

fn shardability(field: &FieldPlan) -> Shardability {
    let Some(measurement) = field.measurement() else {
        // A combination is computed after its operands have been merged.
        return Shardability::WithoutThreshold;
    };
    if measurement.per_key.is_some() {
        // Each instance sees the events of one key, in their order, on one worker.
        return Shardability::Always;
    }
    if order_dependence(measurement) == OrderDependence::Verdicts {
        return Shardability::Never;
    }
    match &measurement.property {
        Property::Simple(simple) => simple.definition.refinements.sharding,
        Property::Aggregate(aggregate) => match aggregate.statistic {
            ValueStatistic::Count
            | ValueStatistic::Total
            | ValueStatistic::Max
            | ValueStatistic::Min
            | ValueStatistic::Mean
            | ValueStatistic::Quantile(_) => Shardability::WithoutThreshold,
            _ => Shardability::Never,
        },
        Property::Share => Shardability::WithoutThreshold,
        Property::Response(Response { statistic, side: None, .. }) => {
            of_response(statistic, measurement, field.threshold.as_ref())
        }
        _ => Shardability::Never,
    }
}

fn of_response(
    statistic: &ResponseStatistic,
    measurement: &Measurement,
    threshold: Option<&Threshold>,
) -> Shardability {
    // A plain `at_most` on the maximum is a deadline, which each request meets or misses alone.
    let is_deadline = *statistic == ResponseStatistic::Max
        && measurement.window.is_none()
        && threshold.is_none_or(|limits| limits.at_least.is_none() && limits.min_samples.is_none());
    let can_merge = matches!(
        statistic,
        ResponseStatistic::Max
            | ResponseStatistic::Mean
            | ResponseStatistic::Min
            | ResponseStatistic::Quantile { .. }
            | ResponseStatistic::OnTime { .. }
    );
    if is_deadline {
        Shardability::Always
    } else if can_merge {
        Shardability::WithoutThreshold
    } else {
        Shardability::Never
    }
}
