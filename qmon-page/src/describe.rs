//! Describes a verdict in plain words: its value, threshold, status, main caveat and guarantee.

use qmon_core::monitor::row::RawRow;
use qmon_core::value::{Datum, Scale, Truth};
use qmon_core::verdict::cause::Cause;
use qmon_core::verdict::guarantee::{Modality, Monotonicity, Side};

use super::numbers::{Rounding, format_distinct_from, format_threshold};

/// A verdict's value if that is exact, and otherwise the range that it lies in.
pub(super) fn value(row: &RawRow) -> String {
    if row.scale == Scale::Truth {
        return row.value.to_string();
    }
    if row.is_unsampled() {
        return "no data".into();
    }
    // No number may be rounded onto a threshold, and a ratio just below 1 must not be shown as 1.
    let one = matches!(row.value, Datum::Real(0.99..1.0)).then_some(Datum::Real(1.0));
    let avoided =
        Vec::from_iter([row.threshold.lower, row.threshold.upper, one].into_iter().flatten());
    if row.bounds.lower == row.bounds.upper {
        return format_distinct_from(row.bounds.lower, &avoided, Rounding::Nearest);
    }
    let lower = format_distinct_from(row.bounds.lower, &avoided, Rounding::Down);
    let upper = format_distinct_from(row.bounds.upper, &avoided, Rounding::Up);
    match (row.bounds.lower, row.bounds.upper) {
        (Datum::NegInfinity, Datum::Infinity) => "anything".into(),
        (_, Datum::Infinity) => format!("at least {lower}"),
        (Datum::NegInfinity, _) => format!("at most {upper}"),
        _ => match lower.rsplit_once(' ') {
            // A unit that both bounds have is written once.
            Some((number, unit)) if upper.ends_with(&format!(" {unit}")) => {
                format!("{number} to {upper}")
            }
            _ => format!("{lower} to {upper}"),
        },
    }
}

/// What a verdict's thresholds require of it, or `None` if it has none.
pub(super) fn threshold(row: &RawRow) -> Option<String> {
    match (row.threshold.lower.map(format_threshold), row.threshold.upper.map(format_threshold)) {
        (Some(lower), Some(upper)) => Some(format!("must be {lower} to {upper}")),
        (Some(lower), None) => Some(format!("at least {lower}")),
        (None, Some(upper)) => Some(format!("limit {upper}")),
        (None, None) => None,
    }
}

/// Whether a verdict meets its threshold or formula. The variants are ordered from the worst to the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum VerdictStatus {
    Breached,
    Unknown,
    Holds,
    /// The field has no threshold or formula.
    Unjudged,
}

impl VerdictStatus {
    pub(super) fn of(row: &RawRow) -> VerdictStatus {
        match row.status {
            Some(status) if status.fails() => VerdictStatus::Breached,
            Some(Truth::Unknown) => VerdictStatus::Unknown,
            Some(_) => VerdictStatus::Holds,
            None => VerdictStatus::Unjudged,
        }
    }

    /// The status's class in `style.css`, which is also the word that the page shows for it.
    pub(super) fn class(self) -> &'static str {
        match self {
            VerdictStatus::Breached => "breached",
            VerdictStatus::Unknown => "unknown",
            VerdictStatus::Holds => "holds",
            VerdictStatus::Unjudged => "",
        }
    }
}

/// The most important reason to read a verdict with care, or `None` if there is no such reason.
pub(super) fn main_caveat(row: &RawRow) -> Option<&'static str> {
    let has = |wanted| row.causes.iter().any(|cause| cause == wanted);
    let is_unknown = VerdictStatus::of(row) == VerdictStatus::Unknown;
    let caveats = [
        (has(Cause::Stopped), "the monitor has stopped"),
        (has(Cause::Filtered), "a log filter may hide events"),
        (has(Cause::Absent), "a process is not heard from"),
        (has(Cause::Lost), "events were lost"),
        (has(Cause::Capacity), "too much was in flight"),
        (has(Cause::RepeatedRequest), "requests shared a key"),
        (has(Cause::Overflow), "a number overflowed"),
        (
            has(Cause::AlwaysTrue) || has(Cause::AlwaysFalse) || row.mistake.is_some(),
            "its declaration looks wrong",
        ),
        (has(Cause::CutOff), "the file was cut off"),
        (row.lacks_samples(), "too few samples to judge"),
        (has(Cause::Skew), "the clocks may differ"),
        (has(Cause::Pending), "a request is still open"),
        (has(Cause::Budget), "kept in little memory"),
        (is_unknown && row.threshold.lower.or(row.threshold.upper).is_some(), "too close to tell"),
    ];
    caveats.into_iter().find_map(|(applies, caveat)| applies.then_some(caveat))
}

/// A verdict's guarantee in two sentences: what it gives in the long run, and which way it can move.
pub(super) fn guarantee(row: &RawRow) -> String {
    let guarantee = row.guarantee;
    let side = match guarantee.side() {
        _ if row.scale == Scale::Truth => "In the long run it never claims what is not so",
        Side::Below => "In the long run it never overstates the true value",
        Side::Above => "In the long run it never understates the true value",
    };
    let modality = match guarantee.modality() {
        Modality::Universal => "In the long run it gives the true value, whatever happens.".into(),
        Modality::Existential => format!("{side}, and it can always still reach it."),
        Modality::Approximate => format!("{side}, but it may stay away from it."),
    };
    let monotonicity = match guarantee.monotonicity() {
        Monotonicity::Unrestricted => "It can move both ways.",
        _ if row.scale == Scale::Truth => "It changes at most once.",
        Monotonicity::Increasing => "It never falls.",
        Monotonicity::Decreasing => "It never rises.",
    };
    format!("{modality} {monotonicity}")
}
