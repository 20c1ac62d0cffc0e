//! What tells a row from the others over time. Groups come as a run goes on, so its place moves.

use qmon_core::alert::Alert;
use qmon_core::monitor::row::{RawRow, Slice};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Name(Slice, &'static str, Option<usize>);

impl Name {
    pub(super) fn of(row: &RawRow) -> Name {
        Name(row.slice.clone(), row.field.name, row.lane)
    }

    pub(super) fn is_subject_of(&self, alert: &Alert) -> bool {
        let Name(slice, field, lane) = self;
        let has = |(name, value): &(&str, String)| alert.label(name) == Some(value);
        let is_in = || match slice {
            Slice::Group(labels) => labels.iter().all(has),
            Slice::Rest => alert.label("rest") == Some("true"),
            Slice::Whole => true,
        };
        *field == alert.field() && alert.index().is_none_or(|it| *lane == Some(it)) && is_in()
    }
}
