//! Which fields count the answers that had no request.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::plan::MonitorPlan;

/// The fields whose counts of unmatched answers are added up for the whole monitor.
///
/// Fields with the same pair find the same unmatched answers, so a field is chosen only if it has a
/// pair that no chosen field has. Fields with a budget come last, since they have too little state
/// to notice every unmatched answer, and fields with more pairs come first.
pub fn counting_fields(plan: &MonitorPlan) -> Vec<usize> {
    let mut candidates: Vec<_> = plan.measurements().collect();
    candidates.sort_by_key(|(_, measurement)| {
        (measurement.is_budgeted(), Reverse(measurement.pairs.len()))
    });
    let mut covered = BTreeSet::new();
    let mut chosen = Vec::new();
    for (index, measurement) in candidates {
        let covered_before = covered.len();
        covered.extend(&measurement.pairs);
        if covered.len() > covered_before {
            chosen.push(index);
        }
    }
    chosen
}
