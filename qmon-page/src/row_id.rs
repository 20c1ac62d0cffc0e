//! Identifies a verdict from one snapshot to the next.

use qmon_core::alert::Alert;
use qmon_core::monitor::row::{RawRow, Slice};

/// Which verdict a row is about. The row's index in a snapshot cannot say that, since it changes as
/// new groups appear.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct RowId {
    group: Slice,
    field: &'static str,
    /// The element's index, if the field is an array.
    element: Option<usize>,
}

impl RowId {
    pub(super) fn of(row: &RawRow) -> RowId {
        RowId { group: row.slice.clone(), field: row.field.name, element: row.lane }
    }

    /// Whether `alert` is about this row. An alert with no index is about every element of an array.
    pub(super) fn is_subject_of(&self, alert: &Alert) -> bool {
        self.field == alert.field()
            && alert.index().is_none_or(|index| self.element == Some(index))
            && self.is_in_group_of(alert)
    }

    fn is_in_group_of(&self, alert: &Alert) -> bool {
        match &self.group {
            Slice::Group(labels) => {
                labels.iter().all(|(name, value)| alert.label(name) == Some(value))
            }
            Slice::Rest => alert.label("rest") == Some("true"),
            Slice::Whole => true,
        }
    }
}
