//! Which quantiles of response times can read one histogram.
//!
//! Fields such as a median and a 99th percentile of the same waits need the same histogram. One of
//! them, the *owner*, keeps it, and the others have no state of their own.

use crate::plan::{FieldPlan, MonitorPlan, Property, ResponseStatistic, Roles, Unit};

/// What two fields must agree on to have the same histogram.
#[derive(PartialEq)]
struct HistogramKey<'a> {
    roles: &'a Roles,
    unit: Unit,
    options: &'a str,
}

/// The key of the field's histogram, or `None` if the field cannot share one.
fn histogram_key(field: &FieldPlan) -> Option<HistogramKey<'_>> {
    let measurement = field.measurement()?;
    let Property::Response(response) = &measurement.property else { return None };
    let ResponseStatistic::Quantile { histogram_options, .. } = &response.statistic else {
        return None;
    };
    let unit = response.pairing.unit;
    Some(HistogramKey { roles: &measurement.roles, unit, options: histogram_options })
}

/// The field whose histogram the field at `index` reads, or `None` if it needs no other's state.
///
/// A field with a threshold always keeps its own histogram, because its threshold check is cached
/// there. Any other field reads that of the first such field, or else of the first field of all,
/// that has the same histogram.
pub fn histogram_owner(plan: &MonitorPlan, index: usize) -> Option<usize> {
    let has_threshold = |index: usize| plan.fields[index].threshold.is_some();
    let key = histogram_key(&plan.fields[index]).filter(|_| !has_threshold(index))?;
    (0..plan.fields.len())
        .filter(|&other| histogram_key(&plan.fields[other]).as_ref() == Some(&key))
        .min_by_key(|&other| !has_threshold(other))
        .filter(|&owner| owner != index)
}
