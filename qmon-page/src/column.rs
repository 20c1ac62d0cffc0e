//! What some verdicts did within one column of a chart.

use qmon_core::monitor::row::RawRow;
use qmon_core::value::Datum;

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
