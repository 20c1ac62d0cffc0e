//! Which rows have a chart.

use std::collections::HashMap;

use qmon_core::alert::Alert;
use qmon_core::monitor::row::RawRow;

use crate::column::Cell;
use crate::name::Name;

/// Further rows get no chart, to keep the page small.
pub(super) const CHARTS: usize = 100;

/// Numbers the first rows that it is shown.
#[derive(Clone, Debug, Default)]
pub(super) struct Series(HashMap<Name, usize>);

impl Series {
    pub(super) fn number(&self, row: &RawRow) -> Option<usize> {
        self.0.get(&Name::of(row)).copied()
    }

    /// A cell for each series, in order.
    pub(super) fn cells(&mut self, rows: &[RawRow]) -> Vec<Cell> {
        let mut cells = Vec::new();
        for row in rows {
            let next = self.0.len();
            let add = |all: &mut HashMap<_, _>| {
                (next < CHARTS).then(|| *all.entry(Name::of(row)).or_insert(next))
            };
            let number = self.number(row).or_else(|| add(&mut self.0));
            cells.extend(number.map(|number| (number, Cell::of(row))));
        }
        cells.sort_unstable_by_key(|&(number, _)| number);
        cells.into_iter().map(|(_, cell)| cell).collect()
    }

    /// The series that an alert is about.
    pub(super) fn of(&self, alert: &Alert) -> Vec<usize> {
        self.0
            .iter()
            .filter(|(name, _)| name.is_subject_of(alert))
            .map(|(_, &number)| number)
            .collect()
    }
}
