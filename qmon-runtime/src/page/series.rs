//! Which rows have a chart. Groups come as a run goes on, so a row's place among the others moves.

use std::collections::HashMap;

use qmon_core::alert::Alert;
use qmon_core::monitor::row::{RawRow, Slice};

use super::history::Cell;

/// Further rows get no chart, to keep the page small.
pub(super) const CHARTS: usize = 100;

type Name = (Slice, &'static str, Option<usize>);

fn name(row: &RawRow) -> Name {
    (row.slice.clone(), row.field.name, row.lane)
}

/// Numbers the first rows that it is shown.
#[derive(Clone, Debug, Default)]
pub(super) struct Series(HashMap<Name, usize>);

impl Series {
    pub(super) fn number(&self, row: &RawRow) -> Option<usize> {
        self.0.get(&name(row)).copied()
    }

    /// A cell for each series, in order.
    pub(super) fn cells(&mut self, rows: &[RawRow]) -> Vec<Cell> {
        let mut cells = Vec::new();
        for row in rows {
            let next = self.0.len();
            let add = |all: &mut HashMap<_, _>| {
                (next < CHARTS).then(|| *all.entry(name(row)).or_insert(next))
            };
            let number = self.number(row).or_else(|| add(&mut self.0));
            cells.extend(number.map(|number| (number, Cell::of(row))));
        }
        cells.sort_unstable_by_key(|&(number, _)| number);
        cells.into_iter().map(|(_, cell)| cell).collect()
    }

    /// The series that an alert is about.
    pub(super) fn of(&self, alert: &Alert) -> Vec<usize> {
        let is_about = |(slice, field, lane): &Name| {
            let has = |(name, value): &(&str, String)| alert.label(name) == Some(value);
            let is_in = match slice {
                Slice::Group(labels) => labels.iter().all(has),
                Slice::Rest => alert.label("rest").is_some(),
                Slice::Whole => true,
            };
            is_in && *field == alert.field() && alert.index().is_none_or(|it| *lane == Some(it))
        };
        self.0.iter().filter(|(name, _)| is_about(name)).map(|(_, &number)| number).collect()
    }
}
