//! Which fields can raise alerts, and what has to be evaluated to find those.

use std::collections::BTreeSet;

use super::histograms::histogram_owner;
use crate::plan::{
    FieldKind, FieldPlan, Measurement, MonitorPlan, Property, Repeat, ResponseStatistic, Scalar,
    Threshold, Unit, ValueStatistic,
};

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

/// How the alarms of some fields are checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Checks {
    /// The fields whose alarms are checked, in order.
    pub judged: Vec<usize>,
    /// The fields whose verdicts must be computed first, in order: the combinations among `judged`,
    /// and all that those read.
    pub read: Vec<usize>,
    /// The fields that decide when the alarms must be checked again if no event comes, in order.
    pub watched: Vec<Watched>,
}

impl Checks {
    /// The measured fields that the combinations among `judged` read, in order.
    pub fn operands(&self) -> impl Iterator<Item = usize> {
        self.watched.iter().filter_map(|watched| match *watched {
            Watched::Judged(_) => None,
            Watched::Operand(index) | Watched::PolledOperand(index) => Some(index),
        })
    }
}

/// Why the passing of time in the field at an index matters to some [`Checks`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Watched {
    /// The field's own alarm is checked.
    Judged(usize),
    /// A combination whose alarm is checked reads the field.
    Operand(usize),
    /// The field is such an operand, and must be polled. It is a response property with a threshold,
    /// and so schedules its checks for that threshold and not for the combination's.
    PolledOperand(usize),
}

/// How every alarm of the monitor is checked.
pub fn all_checks(plan: &MonitorPlan) -> Checks {
    checks(plan, alerting_fields(plan))
}

/// How the alarms that depend on a window of time are checked, which is done within a silence too.
pub fn window_checks(plan: &MonitorPlan) -> Checks {
    let with_windows = fields_with_time_windows(plan);
    let mut judged = alerting_fields(plan);
    judged.retain(|index| with_windows.contains(index));
    checks(plan, judged)
}

fn checks(plan: &MonitorPlan, judged: Vec<usize>) -> Checks {
    let read = combinations_and_operands(plan, &judged);
    let mut watched = Vec::new();
    for (index, measurement) in plan.measurements() {
        if judged.contains(&index) {
            watched.push(Watched::Judged(index));
        }
        if read.contains(&index) {
            let owner = &plan.fields[histogram_owner(plan, index).unwrap_or(index)];
            let is_polled = !measurement.pairs.is_empty() && owner.threshold.is_some();
            watched.push(if is_polled {
                Watched::PolledOperand(index)
            } else {
                Watched::Operand(index)
            });
        }
    }
    Checks { judged, read: read.into_iter().collect(), watched }
}

/// The fields that have a window of time, or that combine such a field, in order. Their verdicts
/// can change during a silence, as samples leave the window.
fn fields_with_time_windows(plan: &MonitorPlan) -> BTreeSet<usize> {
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
fn combinations_and_operands(plan: &MonitorPlan, judged: &[usize]) -> BTreeSet<usize> {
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

/// How the samples of a field are kept if some threshold is judged on them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JudgedSamples {
    /// Whether the recent samples must be held back under skew, until they have surely happened.
    pub needs_watermark: bool,
}

/// How the field's samples must be kept, or `None` if no threshold is judged on them.
///
/// They are judged if the field has a threshold, and also if any combination has one, whichever
/// fields that reads. The instances of a `per_key` field are judged in another way.
pub fn judged_samples(plan: &MonitorPlan, field: &FieldPlan) -> Option<JudgedSamples> {
    let measurement = field.measurement().filter(|measurement| measurement.per_key.is_none())?;
    let is_judged_combination =
        |other: &FieldPlan| other.combination().is_some() && other.threshold.is_some();
    let is_safe = if plan.fields.iter().any(is_judged_combination) {
        false
    } else {
        alerts_in_any_order(measurement, field.threshold.as_ref()?)
    };
    // The latest value is never held back, since its order is either known or a conflict.
    let is_ordered = matches!(&measurement.property, Property::Aggregate(aggregate) if aggregate.statistic == ValueStatistic::Last);
    Some(JudgedSamples { needs_watermark: !is_safe && !is_ordered })
}

/// Whether each alert that the samples raise in the order of their stamps is true in any order.
fn alerts_in_any_order(measurement: &Measurement, threshold: &Threshold) -> bool {
    // A maximum that is too high stays so whichever further samples truly came before.
    let is_only_at_most = threshold.at_least.is_none() && threshold.min_samples.is_none();
    let is_only_at_least = threshold.at_most.is_none() && threshold.min_samples.is_none();
    match &measurement.property {
        Property::Aggregate(aggregate) => match aggregate.statistic {
            // A count passes through the same values in every order.
            ValueStatistic::Count => true,
            ValueStatistic::Max => is_only_at_most,
            ValueStatistic::Min => is_only_at_least,
            _ => false,
        },
        Property::Response(response) => {
            let can_fall =
                response.pairing.has_cancel || response.pairing.repeat == Repeat::Restart;
            match response.statistic {
                // With no window, each request alerts by itself and nothing ever recovers.
                ResponseStatistic::Max => {
                    is_only_at_most && (!can_fall || measurement.window.is_none())
                }
                ResponseStatistic::Min => is_only_at_least,
                _ => false,
            }
        }
        _ => false,
    }
}
