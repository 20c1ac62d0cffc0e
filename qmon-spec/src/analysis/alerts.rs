//! Which fields can raise alerts, and what has to be evaluated to find those.

use std::collections::BTreeSet;

use crate::plan::{FieldKind, FieldPlan, MonitorPlan, Scalar, Unit};

/// Whether the field can raise an alert, because it has a threshold or reports a formula.
pub fn can_alert(field: &FieldPlan) -> bool {
    let scalar = field.value_type.map(|ty| ty.scalar);
    let is_formula =
        field.measurement().is_some() && matches!(scalar, Some(Scalar::Truth | Scalar::Discounted));
    is_formula || field.threshold.is_some()
}

/// The fields that can raise an alert, in order.
pub fn alerting_fields(plan: &MonitorPlan) -> Vec<usize> {
    (0..plan.fields.len()).filter(|&index| can_alert(&plan.fields[index])).collect()
}

/// The fields that have a window of time, or that combine such a field, in order. Their verdicts
/// can change during a silence, as samples leave the window.
pub fn fields_with_time_windows(plan: &MonitorPlan) -> BTreeSet<usize> {
    let mut found = BTreeSet::new();
    for (index, field) in plan.fields.iter().enumerate() {
        let has_time_window = match &field.kind {
            FieldKind::Measured(measurement) => measurement.has_window_of(Unit::Time),
            FieldKind::Combined(combination) => {
                combination.operands().iter().any(|operand| found.contains(operand))
            }
        };
        if has_time_window {
            found.insert(index);
        }
    }
    found
}

/// The fields whose verdicts must be computed in order to judge the combinations among `judged`:
/// those combinations themselves, and all that they read, directly or not.
pub fn combinations_and_operands(plan: &MonitorPlan, judged: &[usize]) -> BTreeSet<usize> {
    let mut needed = BTreeSet::new();
    // An operand stands before its combination, so one pass from the end finds them all.
    for (index, field) in plan.fields.iter().enumerate().rev() {
        if let Some(combination) = field.combination()
            && (judged.contains(&index) || needed.contains(&index))
        {
            needed.insert(index);
            needed.extend(combination.operands());
        }
    }
    needed
}

/// Whether the field's samples should be kept with a cached threshold check.
///
/// That is so if the field has a threshold, and also if any combination has one, whichever fields
/// that reads. The instances of a `per_key` field never have the cache.
pub fn caches_threshold_check(plan: &MonitorPlan, field: &FieldPlan) -> bool {
    let is_judged_combination =
        |other: &FieldPlan| other.combination().is_some() && other.threshold.is_some();
    field.measurement().is_some_and(|measurement| measurement.per_key.is_none())
        && (field.threshold.is_some() || plan.fields.iter().any(is_judged_combination))
}
