//! Decides which verdicts have a chart in a report, and numbers them.

use std::collections::HashMap;

use qmon_core::alert::Alert;
use qmon_core::monitor::row::RawRow;

use crate::column::Extremes;
use crate::row_id::RowId;

/// At most this many verdicts have a chart, so that the page stays small.
pub(super) const MAX_CHARTS: usize = 100;

/// Gives each of the first [`MAX_CHARTS`] verdicts that it sees the index of a *series*, which is
/// where that verdict's readings are in each column of the history. An index never changes.
#[derive(Clone, Debug, Default)]
pub(super) struct SeriesIndex(HashMap<RowId, usize>);

impl SeriesIndex {
    /// The index of the series for the verdict in `row`, or `None` if that has no chart.
    pub(super) fn index_of(&self, row: &RawRow) -> Option<usize> {
        self.0.get(&RowId::of(row)).copied()
    }

    /// The index of the series for the verdict in `row`. A new verdict gets one while there is room.
    fn index_or_insert(&mut self, row: &RawRow) -> Option<usize> {
        let next = self.0.len();
        if next < MAX_CHARTS {
            Some(*self.0.entry(RowId::of(row)).or_insert(next))
        } else {
            self.index_of(row)
        }
    }

    /// A reading of each series from a snapshot's `rows`, in the order of the indices.
    pub(super) fn readings(&mut self, rows: &[RawRow]) -> Vec<Extremes> {
        let mut readings = Vec::new();
        for row in rows {
            if let Some(index) = self.index_or_insert(row) {
                readings.push((index, Extremes::of(row)));
            }
        }
        readings.sort_unstable_by_key(|&(index, _)| index);
        readings.into_iter().map(|(_, reading)| reading).collect()
    }

    /// The indices of the series that `alert` is about.
    pub(super) fn subjects_of(&self, alert: &Alert) -> impl Iterator<Item = usize> {
        self.0.iter().filter(|(id, _)| id.is_subject_of(alert)).map(|(_, &index)| index)
    }
}
