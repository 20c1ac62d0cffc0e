//! Chooses the range and the unit of a chart's vertical axis.

use qmon_core::monitor::row::RawRow;
use qmon_core::value::Scale;

use super::column::{Extent, Extremes, plotted_value};
use super::numbers::TIME_UNITS;

/// The unit in which an axis is labelled.
#[derive(Clone, Copy, Debug)]
pub(super) struct AxisUnit {
    /// What follows each label, with any leading space.
    pub(super) suffix: &'static str,
    /// The plotted value that is labelled as 1. Times are plotted in seconds.
    pub(super) size: f64,
}

impl AxisUnit {
    const NONE: AxisUnit = AxisUnit { suffix: "", size: 1.0 };

    /// The unit that suits times of up to `largest` seconds.
    pub(super) fn for_seconds(largest: f64) -> AxisUnit {
        let nanos = (largest * 1e9).max(1.0);
        let unit = TIME_UNITS.into_iter().find(|unit| nanos >= unit.used_from).unwrap_or_default();
        AxisUnit { suffix: unit.suffix, size: unit.size / 1e9 }
    }

    /// The label of a tick at `number`, which is already in this unit.
    pub(super) fn label(self, number: f64) -> String {
        // Ticks are round numbers, up to the error of a float.
        let rounded: f64 = format!("{number:.11e}").parse().unwrap_or(number);
        if rounded.abs() >= 1e10 {
            format!("{rounded:e}{}", self.suffix)
        } else {
            // Adding zero turns -0 into 0.
            format!("{}{}", rounded + 0.0, self.suffix)
        }
    }
}

/// A chart's vertical axis. Infinities are drawn at its ends, clear of everything finite.
pub(super) struct ValueAxis {
    /// The part of the axis that shows finite values, in `unit`.
    pub(super) finite: Extent,
    /// The whole axis with its margins, in `unit`.
    pub(super) full: Extent,
    pub(super) unit: AxisUnit,
}

/// The extent of 0 and the finite `numbers`, which are clamped so that the axis cannot overflow.
fn extent_with_zero(numbers: impl Iterator<Item = f64>) -> Extent {
    let mut extent = Extent { min: 0.0, max: 0.0 };
    for number in numbers.filter(|number| number.is_finite()) {
        let number = number.clamp(-1e300, 1e300);
        extent = Extent { min: number.min(extent.min), max: number.max(extent.max) };
    }
    extent
}

impl ValueAxis {
    /// An axis that shows zero, the thresholds of `row`, and every value in its `history`.
    pub(super) fn new<'a>(
        row: &RawRow,
        history: impl Iterator<Item = &'a Extremes> + Clone,
    ) -> ValueAxis {
        if row.scale == Scale::Truth {
            return ValueAxis {
                finite: Extent { min: 0.0, max: 4.0 },
                full: Extent { min: -0.3, max: 4.3 },
                unit: AxisUnit::NONE,
            };
        }
        let thresholds =
            [row.threshold.lower, row.threshold.upper].into_iter().flatten().map(plotted_value);
        let values =
            extent_with_zero(history.clone().flat_map(Extremes::line_vertices).chain(thresholds));
        let bounds = history.clone().flat_map(|it| [it.finite_bounds.min, it.finite_bounds.max]);
        let bounds = extent_with_zero(bounds.chain([values.min, values.max]));

        // A bound that is far from every value runs off the chart, so that it does not flatten the line.
        let room_for_bounds =
            if values.max > values.min { (values.max - values.min) / 2.0 } else { f64::INFINITY };
        let min = bounds.min.max(values.min - room_for_bounds);
        let max = bounds.max.min(values.max + room_for_bounds);
        let max = if max - min < 1e-12 { min + 1.0 } else { max };

        let unit =
            if row.scale == Scale::Time { AxisUnit::for_seconds(max) } else { AxisUnit::NONE };
        let finite = Extent { min: min / unit.size, max: max / unit.size };
        let margin =
            |has_infinity| (finite.max - finite.min) * if has_infinity { 0.25 } else { 0.05 };
        let below = margin(history.clone().any(Extremes::is_unbounded_below));
        let above = margin(history.clone().any(Extremes::is_unbounded_above));
        ValueAxis {
            finite,
            full: Extent { min: finite.min - below, max: finite.max + above },
            unit,
        }
    }

    /// The coordinate at which a plotted value is drawn. A value beyond the axis is drawn at its end.
    pub(super) fn coordinate(&self, value: f64) -> f64 {
        (value / self.unit.size).clamp(self.full.min, self.full.max)
    }

    /// Whether the coordinate `y` is in a margin that stands for infinity, where a tick has no label.
    pub(super) fn is_in_margin(&self, y: f64) -> bool {
        let Extent { min, max } = self.finite;
        y < min - 1e-9 || y > max + 0.06 * (max - min)
    }
}
