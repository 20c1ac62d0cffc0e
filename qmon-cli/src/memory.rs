//! Works out how a monitor depends on earlier events, which decides what `--from` makes of them.

use qmon_core::event::spec::{Pair, Spec};
use qmon_replay::stream::{Memory, Repeats};
use qmon_spec::plan::{Events, Formula, Measurement, MonitorPlan, Property, Repeat};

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

/// Whether the property is a rule about order, and not a statistic of the events that it is given.
fn looks_back(property: &Property) -> bool {
    match property {
        Property::Simple(_)
        | Property::Aggregate(_)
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
        Some(Repeat::KeepFirst | Repeat::Restart) => Repeats::Merged,
        Some(Repeat::Infinite) | None => Repeats::Ambiguous,
        Some(Repeat::Queue) => Repeats::Queued,
    })
}

/// How the monitor of `plan` and `spec` depends on earlier events.
pub fn of(plan: &MonitorPlan, spec: &Spec) -> Memory {
    let measurements = || plan.measurements().map(|(_, measurement)| measurement);
    let of_pair = |pair| measurements().filter_map(|measurement| repeats(measurement, pair)).max();
    Memory {
        looks_back: measurements().any(|measurement| looks_back(&measurement.property)),
        repeats: spec.pairs.iter().map(|pair| of_pair(pair).unwrap_or(Repeats::Queued)).collect(),
    }
}
