//! The exit status.

use qmon_core::event::spec::Spec;
use qmon_core::monitor::row::RawRow;
use qmon_core::value::Truth;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Nothing was breached, or there was nothing to judge.
    Success = 0,
    /// Something has alerted, or fails at the end.
    Breached = 1,
    Error = 2,
    /// Nothing was breached, but something cannot be judged.
    Unknown = 3,
}

impl Status {
    /// The status of a monitor that has raised so many `alerts`, and has these verdicts at its end.
    pub fn of(spec: &Spec, rows: &[RawRow], alerts: u64) -> Status {
        let mut statuses = rows.iter().filter_map(|row| row.status);
        // A monitor that has no group yet has no rows, and so has judged nothing.
        let has_judged_nothing = rows.is_empty() && spec.can_alert();
        if alerts > 0 || statuses.clone().any(Truth::fails) {
            Status::Breached
        } else if has_judged_nothing || statuses.any(|status| status == Truth::Unknown) {
            Status::Unknown
        } else {
            Status::Success
        }
    }
}
