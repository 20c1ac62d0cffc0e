//! Orders a monitor's groups from the worst to the best, so that the live page shows trouble first.

use qmon_core::monitor::row::RawRow;

use crate::describe::VerdictStatus;

/// How near a verdict is to breaching a threshold: 1 at the threshold, more beyond it and less within
/// it. The result is negative infinity if the verdict has no threshold or no samples.
fn severity(row: &RawRow) -> f64 {
    let mut severity = f64::NEG_INFINITY;
    if row.is_unsampled() {
        return severity;
    }
    let value = row.value.to_f64();
    if let Some(upper) = row.threshold.upper.map(|upper| upper.to_f64()) {
        severity = severity.max(1.0 + relative_excess(value - upper, upper));
    }
    if let Some(lower) = row.threshold.lower.map(|lower| lower.to_f64()) {
        severity = severity.max(1.0 + relative_excess(lower - value, lower));
    }
    severity
}

/// The amount by which a threshold is exceeded, as a fraction of what the threshold allows.
fn relative_excess(excess: f64, threshold: f64) -> f64 {
    // What an objective such as 0.999 allows is its error budget, which is 0.001.
    let is_objective = excess.abs() <= 1.0 && (0.5..1.0).contains(&threshold);
    excess / if is_objective { 1.0 - threshold } else { threshold.abs() }
}

/// The rows of one group, with what the group is ranked by.
pub(super) struct RankedGroup<'a> {
    /// The group's rows, of which there is at least one.
    pub(super) rows: &'a [RawRow],
    /// The worst status of any row.
    pub(super) status: VerdictStatus,
    /// The greatest severity among the rows that have that status.
    severity: f64,
}

impl RankedGroup<'_> {
    fn new(rows: &[RawRow]) -> RankedGroup<'_> {
        let status = rows.iter().map(VerdictStatus::of).min().unwrap_or(VerdictStatus::Unjudged);
        let worst_rows = rows.iter().filter(|row| VerdictStatus::of(row) == status);
        let severity = worst_rows.map(severity).fold(f64::NEG_INFINITY, f64::max);
        RankedGroup { rows, status, severity }
    }
}

/// Splits a snapshot's rows into its groups, and puts the worst first. Ties keep the snapshot's order.
pub(super) fn groups_worst_first(rows: &[RawRow]) -> Vec<RankedGroup<'_>> {
    let mut groups: Vec<_> =
        rows.chunk_by(|a, b| a.slice == b.slice).map(RankedGroup::new).collect();
    groups.sort_by(|a, b| a.status.cmp(&b.status).then(b.severity.total_cmp(&a.severity)));
    groups
}
