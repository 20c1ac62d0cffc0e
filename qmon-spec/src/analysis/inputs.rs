//! What a monitor reads of its events: times, values and keys. Sites leave out the rest.
//!
//! These answers make up the core's `Spec`.

use std::collections::BTreeSet;

use super::alerts::can_alert;
use super::ordering::order_dependence;
use crate::plan::{
    Events, FieldPlan, Letter, Measurement, MonitorPlan, OrderDependence, OrderedBy, Pair,
    Property, Scalar, SimpleInput,
};

/// What a monitor needs of one event.
#[derive(Clone, Debug, PartialEq)]
pub struct EventNeeds {
    /// The fields that need the event's time if they read the time at all. Whether they do is a
    /// constant of each evaluator, which only the core knows.
    pub time_readers: Vec<usize>,
    /// Whether some field needs the event's value.
    pub needs_value: bool,
    /// Whether some field needs the event's value to be an integer.
    pub needs_integer: bool,
}

/// What the monitor needs of the event `letter`.
pub fn event_needs(plan: &MonitorPlan, letter: Letter) -> EventNeeds {
    // An alert shows the times of the events before it, whichever fields those belong to.
    let has_alerts = plan.fields.iter().any(can_alert);
    let mut needs =
        EventNeeds { time_readers: Vec::new(), needs_value: false, needs_integer: false };
    for (index, measurement) in plan.measurements() {
        if has_alerts || reads_all_times(measurement) || measurement.roles.contains(letter) {
            needs.time_readers.push(index);
        }
        if measurement.valued_events.contains(&letter) {
            needs.needs_value = true;
            needs.needs_integer |= !takes_floats(measurement);
        }
    }
    needs
}

/// Whether the property may read the times of events that have no role in it.
fn reads_all_times(measurement: &Measurement) -> bool {
    match &measurement.property {
        Property::Simple(simple) => !simple.definition.refinements.ignores_other_times,
        Property::Custom(_) => true,
        Property::Aggregate(_)
        | Property::Share
        | Property::Response(_)
        | Property::BudgetedResponse(_)
        | Property::OrderedCounts(_)
        | Property::Energy(_)
        | Property::Machine(_)
        | Property::Ltl(_)
        | Property::Discounted(_)
        | Property::StepFormula(_) => false,
    }
}

/// Whether the values that the property reads may be floats.
fn takes_floats(measurement: &Measurement) -> bool {
    match &measurement.property {
        Property::Simple(simple) => simple.definition.input == SimpleInput::Numbers,
        Property::Aggregate(aggregate) => aggregate.scalar == Scalar::F64,
        Property::StepFormula(_) => true,
        _ => false,
    }
}

/// Whether some field may tell events apart by their keys.
pub fn reads_keys(plan: &MonitorPlan) -> bool {
    plan.measurements().any(|(_, measurement)| {
        let property_reads_keys = match &measurement.property {
            Property::Simple(simple) => !simple.definition.refinements.ignores_keys,
            Property::OrderedCounts(counts) => counts.by == OrderedBy::Key,
            Property::Response(_) | Property::BudgetedResponse(_) | Property::Custom(_) => true,
            Property::Aggregate(_)
            | Property::Share
            | Property::Energy(_)
            | Property::Machine(_)
            | Property::Ltl(_)
            | Property::Discounted(_)
            | Property::StepFormula(_) => false,
        };
        property_reads_keys || measurement.per_key.is_some() || !measurement.pairs.is_empty()
    })
}

/// Whether some field is shown the value of every event that has one, without needing any.
pub fn sees_all_values(plan: &MonitorPlan) -> bool {
    plan.measurements().any(|(_, measurement)| matches!(measurement.property, Property::Custom(_)))
}

/// The distinct pairs of requests and answers that the monitor's fields match.
pub fn distinct_pairs(plan: &MonitorPlan) -> BTreeSet<&Pair> {
    plan.measurements().flat_map(|(_, measurement)| &measurement.pairs).collect()
}

/// The only events on which the field's verdict depends, or `None` if any event may affect it.
pub fn relevant_events(field: &FieldPlan) -> Option<Events> {
    let measurement = field.measurement()?;
    (order_dependence(measurement) != OrderDependence::Verdicts)
        .then(|| measurement.roles.iter().map(|(letter, _)| letter).collect())
}
