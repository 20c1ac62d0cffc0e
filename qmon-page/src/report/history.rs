//! The course of some verdicts, thinned to a fixed size that keeps their extremes.

use crate::column::{Cell, Column};

/// Columns in all, over every chart of a page. One takes up to 100 bytes of it.
const BUDGET: usize = 12_000;

impl Column {
    fn extend(&mut self, later: &[Cell]) {
        self.cells.iter_mut().zip(later).for_each(|(cell, later)| cell.extend(later));
        self.cells.extend(later.iter().skip(self.cells.len()));
    }
}

/// Columns of equal width. When the positions outgrow them, neighbours merge.
#[derive(Clone, Debug, Default)]
pub(super) struct History {
    pub(super) columns: Vec<Column>,
    /// A column is 2 to this power wide.
    shift: u32,
}

impl History {
    pub(super) fn width(&self) -> u64 {
        1 << self.shift
    }

    /// Adds a reading of each series. There may be more of them than before.
    pub(super) fn add(&mut self, at: u64, cells: &[Cell]) {
        let most = (BUDGET / cells.len().max(1)).clamp(8, 1_000) as u64;
        let start = self.columns.first().map_or(at, |first| first.from);
        let place = |position: u64, shift: u32| (position - start) >> shift;
        while place(at, self.shift) >= most {
            self.shift += 1;
            self.columns.dedup_by(|later, earlier| {
                let merge = place(later.from, self.shift) == place(earlier.from, self.shift);
                if merge {
                    (earlier.to, earlier.has_gap) = (later.to, earlier.has_gap || later.has_gap);
                    earlier.extend(&later.cells);
                }
                merge
            });
        }
        match self
            .columns
            .last_mut()
            .filter(|last| place(last.from, self.shift) == place(at, self.shift))
        {
            Some(last) => {
                last.to = at;
                last.extend(cells);
            }
            None => self.columns.push(Column {
                from: at,
                to: at,
                has_gap: false,
                cells: cells.to_vec(),
            }),
        }
    }

    pub(super) fn mark_gap(&mut self) {
        self.columns.last_mut().into_iter().for_each(|last| last.has_gap = true);
    }

    pub(super) fn mark_alert(&mut self, row: usize) {
        self.columns
            .last_mut()
            .and_then(|last| last.cells.get_mut(row))
            .into_iter()
            .for_each(|cell| cell.alerted = true);
    }
}
