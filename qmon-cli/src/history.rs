//! Works out how a monitor depends on earlier events, which decides what `--from` makes of them.

use qmon_core::event::spec::{Pair, Spec};
use qmon_replay::stream::{HistoryDependence, Repeats};
use qmon_spec::plan::{
    Events, FieldPlan, Formula, Measurement, MonitorPlan, Property, Repeat, ValueStatistic,
};

/// Whether the formula's value at a step can depend on earlier steps. `current` has the events that the
/// step is known to be among, if it is known.
fn formula_looks_back(formula: &Formula, current: Option<&Events>) -> bool {
    match formula {
        Formula::True | Formula::Events(_) => false,
        Formula::Previously(_) | Formula::Since(..) => true,
        // A comparison reads the latest value, which is an earlier step's unless this step has one.
        Formula::Compare(events, ..) => !current.is_some_and(|current| current.is_subset(events)),
        Formula::And(left, right) => match &**left {
            Formula::Events(events) => formula_looks_back(right, Some(events)),
            _ => formula_looks_back(left, current) || formula_looks_back(right, current),
        },
        Formula::Not(_) | Formula::Iff(..) => {
            formula.operands().iter().any(|operand| formula_looks_back(operand, current))
        }
        Formula::Next(_) | Formula::Until(..) | Formula::Unless(..) | Formula::BoundedUntil(..) => {
            formula.operands().iter().any(|operand| formula_looks_back(operand, None))
        }
    }
}

/// Whether the field could fail only because it has not been given the earlier events.
fn looks_back(field: &FieldPlan) -> bool {
    let Some(Measurement { property, per_key, .. }) = field.measurement() else { return false };
    let is = |wanted| matches!(property, Property::Aggregate(it) if it.statistic == wanted);
    // A key's instance may have started earlier. Without that part of it, only a count is sure to
    // come out no higher.
    let judges_instances = per_key.is_some()
        && field
            .threshold
            .as_ref()
            .is_some_and(|limits| limits.at_least.is_some() || !is(ValueStatistic::Count));
    judges_instances || is(ValueStatistic::Last) || is_rule_about_the_past(property)
}

/// Whether the property is a rule about order, and not a statistic of the events that it is given.
fn is_rule_about_the_past(property: &Property) -> bool {
    match property {
        Property::Simple(simple) => !simple.definition.refinements.is_statistic,
        Property::Aggregate(_)
        | Property::Share
        | Property::Response(_)
        | Property::BudgetedResponse(_) => false,
        Property::StepFormula(step) => formula_looks_back(&step.formula, None),
        Property::OrderedCounts(_)
        | Property::Energy(_)
        | Property::Machine(_)
        | Property::Ltl(_)
        | Property::Discounted(_)
        | Property::Custom(_) => true,
    }
}

/// What `measurement` makes of a repeated request of `pair`, or `None` if it does not have that pair.
fn repeats(measurement: &Measurement, pair: &Pair) -> Option<Repeats> {
    let has_pair = measurement
        .pairs
        .iter()
        .any(|own| own.requests.iter().eq(pair.requests) && own.answers.iter().eq(pair.answers));
    has_pair.then(|| match measurement.pairing().map(|pairing| pairing.repeat) {
        Some(Repeat::Restart) => Repeats::Restarted,
        Some(Repeat::KeepFirst) => Repeats::Ignored,
        Some(Repeat::Infinite) | None => Repeats::Ambiguous,
        Some(Repeat::Queue) => Repeats::Queued,
    })
}

/// How the monitor of `plan` and `spec` depends on earlier events.
pub fn of(plan: &MonitorPlan, spec: &Spec) -> HistoryDependence {
    let measurements = || plan.measurements().map(|(_, measurement)| measurement);
    let of_pair = |pair| measurements().filter_map(|measurement| repeats(measurement, pair)).max();
    HistoryDependence {
        looks_back: plan.fields.iter().any(looks_back),
        repeats: spec.pairs.iter().map(|pair| of_pair(pair).unwrap_or(Repeats::Queued)).collect(),
    }
}
