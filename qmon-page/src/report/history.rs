//! The history of a whole run's verdicts, downsampled to a fixed size that keeps their extremes.

use crate::column::{ChartColumn, Extremes};

/// How many columns all the charts of a page have together. A column takes up to 100 bytes of the page.
const COLUMN_BUDGET: usize = 12_000;

/// Merges later readings into `column`. They may include series that the column does not have yet.
fn merge_readings(column: &mut ChartColumn, later: &[Extremes]) {
    for (extremes, later) in column.series.iter_mut().zip(later) {
        extremes.merge(later);
    }
    column.series.extend(later.iter().skip(column.series.len()));
}

/// A series of readings, binned into at most 1,000 columns of equal width.
///
/// When the readings outgrow the columns, the width doubles and neighbouring columns merge. So the
/// memory is bounded however long the run is, and no extreme is ever dropped. A bin in which there was
/// no reading has no column.
#[derive(Clone, Debug, Default)]
pub(super) struct DownsampledHistory {
    columns: Vec<ChartColumn>,
    /// The base-2 logarithm of a column's width.
    width_log2: u32,
}

impl DownsampledHistory {
    /// The columns, oldest first.
    pub(super) fn columns(&self) -> &[ChartColumn] {
        &self.columns
    }

    /// How many positions one column covers at present.
    pub(super) fn width(&self) -> u64 {
        1 << self.width_log2
    }

    /// Adds a reading of each series, of which there may be more than before. `position` counts steps
    /// or nanoseconds, and must not be less than that of an earlier reading.
    pub(super) fn add(&mut self, position: u64, readings: &[Extremes]) {
        let max_columns = (COLUMN_BUDGET / readings.len().max(1)).clamp(8, 1_000) as u64;
        let start = self.columns.first().map_or(position, |first| first.from);
        let bin = |position: u64, width_log2: u32| (position - start) >> width_log2;
        while bin(position, self.width_log2) >= max_columns {
            self.width_log2 += 1;
            self.columns.dedup_by(|later, earlier| {
                let share_bin =
                    bin(later.from, self.width_log2) == bin(earlier.from, self.width_log2);
                if share_bin {
                    earlier.to = later.to;
                    earlier.has_gap |= later.has_gap;
                    merge_readings(earlier, &later.series);
                }
                share_bin
            });
        }
        match self.columns.last_mut() {
            Some(last) if bin(last.from, self.width_log2) == bin(position, self.width_log2) => {
                last.to = position;
                merge_readings(last, readings);
            }
            _ => self.columns.push(ChartColumn {
                from: position,
                to: position,
                has_gap: false,
                series: readings.to_vec(),
            }),
        }
    }

    /// Notes that events were lost in the newest column.
    pub(super) fn mark_gap(&mut self) {
        if let Some(last) = self.columns.last_mut() {
            last.has_gap = true;
        }
    }

    /// Notes that the series with this index raised an alert in the newest column.
    pub(super) fn mark_alert(&mut self, series: usize) {
        if let Some(last) = self.columns.last_mut()
            && let Some(extremes) = last.series.get_mut(series)
        {
            extremes.has_alert = true;
        }
    }
}
