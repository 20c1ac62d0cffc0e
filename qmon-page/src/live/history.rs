//! The last five minutes of a watch's verdicts, from which the live page draws its sparklines.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::event::nanos;
use qmon_core::monitor::row::RawRow;

use crate::column::{ChartColumn, Extremes};
use crate::describe::VerdictStatus;
use crate::row_id::RowId;

/// For how long a reading is kept.
const RETENTION: Duration = Duration::from_secs(300);
/// The readings within this time of a column's first share that column.
const COLUMN_WIDTH: Duration = Duration::from_secs(5);
/// At most this many verdicts have a history. Those that are breached or unknown come first.
const MAX_VERDICTS: usize = 2_048;

/// A [`ChartColumn`] of one verdict, which needs no allocation. Its positions are nanoseconds.
#[derive(Debug)]
struct StoredColumn {
    from: u64,
    to: u64,
    has_gap: bool,
    extremes: Extremes,
}

/// A sliding window of columns for each verdict. Its memory is bounded: up to [`MAX_VERDICTS`]
/// verdicts have about 60 columns each.
#[derive(Debug, Default)]
pub(super) struct RollingHistory {
    /// The columns of each verdict that was in the last reading, oldest first.
    columns: HashMap<RowId, VecDeque<StoredColumn>>,
    /// How many events had been lost in all at the last reading.
    lost: u64,
}

impl RollingHistory {
    /// Adds a reading of every verdict, and forgets any verdict that is not among `rows`.
    ///
    /// `now` counts from the start of the history. `lost` is the total of lost events so far, and a
    /// rise in it is drawn as a gap.
    pub(super) fn add(&mut self, now: Duration, rows: &[RawRow], lost: u64) {
        let now = nanos(now);
        let has_gap = lost > self.lost;
        self.lost = lost;
        let mut rows: Vec<_> = rows.iter().collect();
        if rows.len() > MAX_VERDICTS {
            rows.sort_by_key(|row| VerdictStatus::of(row).min(VerdictStatus::Holds));
            rows.truncate(MAX_VERDICTS);
        }
        let is_expired = |column: &StoredColumn| column.to.saturating_add(nanos(RETENTION)) < now;
        let mut previous = std::mem::take(&mut self.columns);
        for row in rows {
            let id = RowId::of(row);
            let extremes = Extremes::of(row);
            let mut columns = previous.remove(&id).unwrap_or_default();
            while columns.front().is_some_and(is_expired) {
                columns.pop_front();
            }
            match columns.back_mut() {
                Some(last) if now.saturating_sub(last.from) < nanos(COLUMN_WIDTH) => {
                    last.to = now;
                    last.has_gap |= has_gap;
                    last.extremes.merge(&extremes);
                }
                _ => columns.push_back(StoredColumn { from: now, to: now, has_gap, extremes }),
            }
            self.columns.insert(id, columns);
        }
        debug_assert!(self.columns.len() <= MAX_VERDICTS);
    }

    /// Marks the newest column of each verdict that `alert` is about.
    pub(super) fn mark_alert(&mut self, alert: &Alert) {
        for (id, columns) in &mut self.columns {
            if id.is_subject_of(alert)
                && let Some(last) = columns.back_mut()
            {
                last.extremes.has_alert = true;
            }
        }
    }

    /// The columns of the verdict in `row`, which is their only series. There are none if that verdict
    /// has no history.
    pub(super) fn columns_of(&self, row: &RawRow) -> Vec<ChartColumn> {
        let Some(columns) = self.columns.get(&RowId::of(row)) else { return Vec::new() };
        let for_chart = |&StoredColumn { from, to, has_gap, extremes }: &StoredColumn| {
            ChartColumn { from, to, has_gap, series: vec![extremes] }
        };
        columns.iter().map(for_chart).collect()
    }
}

#[cfg(test)]
mod tests {
    use qmon_core::monitor::row::{Field, Slice};
    use qmon_core::value::{Bounds, Datum, Scale, Truth};
    use qmon_core::verdict::guarantee::{Guarantee, Modality, Monotonicity, Side};

    use super::*;

    fn row(group: usize, value: u64, status: Truth) -> RawRow {
        let value = Datum::from(value);
        RawRow {
            field: Field { name: "field", doc: "", pairs: &[], events: None, max_elements: 1 },
            slice: Slice::Group(vec![("group", group.to_string())]),
            lane: None,
            scale: Scale::Number,
            value,
            bounds: Bounds { lower: value, upper: value },
            limit: Bounds { lower: value, upper: value },
            threshold: Bounds { lower: None, upper: None },
            status: Some(status),
            guarantee: Guarantee::new(Modality::Universal, Side::Below, Monotonicity::Unrestricted),
            causes: Default::default(),
            tally: None,
            instances: 0,
            key: None,
            sampling: None,
            mistake: None,
        }
    }

    #[test]
    fn it_keeps_five_minutes_of_the_worst_verdicts() {
        let mut history = RollingHistory::default();
        for second in 0..1_000 {
            history.add(Duration::from_secs(second), &[row(0, second, Truth::True)], 0);
        }
        let columns = history.columns_of(&row(0, 0, Truth::True));
        assert_eq!(
            (columns.len(), columns[0].series[0].value.min, columns[60].series[0].value.max),
            (61, 695.0, 999.0)
        );

        let status = |group| if group == 2 * MAX_VERDICTS { Truth::False } else { Truth::True };
        let rows = Vec::from_iter((0..=2 * MAX_VERDICTS).map(|group| row(group, 0, status(group))));
        history.add(Duration::from_secs(1_000), &rows, 0);
        assert_eq!(
            (history.columns.len(), history.columns_of(&rows[2 * MAX_VERDICTS]).len()),
            (MAX_VERDICTS, 1)
        );
    }
}
