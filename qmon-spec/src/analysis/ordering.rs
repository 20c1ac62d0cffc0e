//! Whether a monitor needs the order of events from different threads.
//!
//! If it does not, the channel only has to keep each request before its answer, which is cheaper.

use crate::plan::{
    Capacity, FieldPlan, Measurement, MonitorPlan, OrderDependence, Property, ResponseStatistic,
    Unit, ValueStatistic,
};

/// Whether some field's verdicts or alerts may depend on the order of events from different threads.
pub fn needs_order(plan: &MonitorPlan) -> bool {
    plan.fields.iter().any(field_needs_order)
}

fn field_needs_order(field: &FieldPlan) -> bool {
    // Each operand answers for its own verdicts, but two of them can cross a combination's
    // threshold in one order and not in another.
    match field.measurement().map_or(OrderDependence::Alerts, order_dependence) {
        OrderDependence::Verdicts => true,
        OrderDependence::Alerts => field.threshold.is_some(),
        OrderDependence::Nothing => false,
    }
}

/// What depends on the order of events for one measurement, with all of its options.
pub fn order_dependence(measurement: &Measurement) -> OrderDependence {
    if options_need_order(measurement) {
        return OrderDependence::Verdicts;
    }
    // An average, a quantile and a ratio opt in fully only when they have a window of time.
    let of_windowed_statistic = match measurement.window {
        Some(_) => OrderDependence::Nothing,
        None => OrderDependence::Alerts,
    };
    match &measurement.property {
        Property::Simple(simple) => simple.definition.refinements.order,
        Property::Aggregate(aggregate) => match aggregate.statistic {
            ValueStatistic::Count | ValueStatistic::Max | ValueStatistic::Min => {
                OrderDependence::Nothing
            }
            ValueStatistic::Mean | ValueStatistic::Quantile(_) => of_windowed_statistic,
            ValueStatistic::Total => OrderDependence::Alerts,
            _ => OrderDependence::Verdicts,
        },
        Property::Share => of_windowed_statistic,
        Property::Response(response)
            if matches!(
                response.statistic,
                ResponseStatistic::Max
                    | ResponseStatistic::Mean
                    | ResponseStatistic::Min
                    | ResponseStatistic::Quantile { .. }
                    | ResponseStatistic::OnTime { .. }
            ) =>
        {
            OrderDependence::Nothing
        }
        _ => OrderDependence::Verdicts,
    }
}

/// Whether the measurement's options make its verdicts depend on the order, whatever its property.
///
/// Anything that is measured in steps counts the events in between. A table that the user has
/// limited is expected to fill, and the order then decides which entries get a place.
fn options_need_order(measurement: &Measurement) -> bool {
    let is_simple_in_steps = matches!(&measurement.property, Property::Simple(simple) if simple.unit == Some(Unit::Steps));
    let pairing_needs_order = measurement.pairing().is_some_and(|pairing| {
        pairing.unit == Unit::Steps || pairing.capacity != Capacity::Default
    });
    is_simple_in_steps
        || pairing_needs_order
        || measurement.has_window_of(Unit::Steps)
        || measurement.per_key.is_some()
        || measurement.is_budgeted()
}
