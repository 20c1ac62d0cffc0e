//! The course of some verdicts, thinned to a fixed size that keeps their extremes.

use qmon_core::monitor::row::RawRow;
use qmon_core::value::Datum;

/// Columns in all, over every chart of a page. One takes up to 100 bytes of it.
const BUDGET: usize = 12_000;

/// What one verdict did within a column.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub(super) first: f64,
    pub(super) last: f64,
    pub(super) least: f64,
    pub(super) greatest: f64,
    /// The extremes of its bounds.
    pub(super) lower: f64,
    pub(super) upper: f64,
    /// The extremes of whatever was finite, which an infinity must not hide.
    pub(super) finite: (f64, f64),
    pub(super) alerted: bool,
}

/// A value's height. Truths go by their order.
pub(super) fn height(datum: Datum) -> f64 {
    match datum {
        Datum::Truth(truth) => (truth as u8).into(),
        _ => datum.to_f64(),
    }
}

impl Cell {
    pub(super) fn of(row: &RawRow) -> Cell {
        let [value, lower, upper] = [row.value, row.bounds.lower, row.bounds.upper].map(height);
        let finite = [lower, upper].into_iter().filter(|bound| bound.is_finite());
        let finite = finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, greatest), bound| {
            (least.min(bound), greatest.max(bound))
        });
        Cell {
            first: value,
            last: value,
            least: value,
            greatest: value,
            lower,
            upper,
            finite,
            alerted: false,
        }
    }

    pub(super) fn extend(&mut self, later: &Cell) {
        self.last = later.last;
        (self.least, self.greatest) =
            (self.least.min(later.least), self.greatest.max(later.greatest));
        (self.lower, self.upper) = (self.lower.min(later.lower), self.upper.max(later.upper));
        self.finite = (self.finite.0.min(later.finite.0), self.finite.1.max(later.finite.1));
        self.alerted |= later.alerted;
    }
}

/// The readings from position `from` to `to`.
#[derive(Clone, Debug)]
pub(super) struct Column {
    pub(super) from: u64,
    pub(super) to: u64,
    pub(super) has_gap: bool,
    /// By series. One that began later has no cell here.
    pub(super) cells: Vec<Cell>,
}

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
