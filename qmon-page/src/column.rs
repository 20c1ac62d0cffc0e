//! The data of a chart. A *reading* is a verdict's value and bounds at one moment, and a *column*
//! sums up the readings over a range of steps or of time.

use qmon_core::monitor::row::RawRow;
use qmon_core::value::Datum;

/// The number that a value is plotted as. Truths are 0 to 4, from `False` to `True`.
pub(super) fn plotted_value(datum: Datum) -> f64 {
    match datum {
        Datum::Truth(truth) => (truth as u8).into(),
        _ => datum.to_f64(),
    }
}

/// The least and the greatest of some numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub(super) min: f64,
    pub(super) max: f64,
}

impl Extent {
    /// The extent of no numbers at all.
    const EMPTY: Extent = Extent { min: f64::INFINITY, max: f64::NEG_INFINITY };

    fn point(number: f64) -> Extent {
        Extent { min: number, max: number }
    }

    fn union(self, other: Extent) -> Extent {
        Extent { min: self.min.min(other.min), max: self.max.max(other.max) }
    }
}

/// One verdict's readings within a column, in constant space.
///
/// This is M4 aggregation: the first, last, least and greatest value are all that it takes to draw
/// the line through a narrow column, and two summaries merge without losing an extreme.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extremes {
    pub(super) first: f64,
    pub(super) last: f64,
    pub(super) value: Extent,
    /// From the least lower bound to the greatest upper bound.
    pub(super) bounds: Extent,
    /// The extent of the bounds that were finite, which an infinite one must not hide.
    pub(super) finite_bounds: Extent,
    /// Whether the verdict raised an alert for a breach.
    pub(super) has_alert: bool,
}

impl Extremes {
    /// The summary of a single reading.
    pub(super) fn of(row: &RawRow) -> Extremes {
        let value = plotted_value(row.value);
        let bounds =
            Extent { min: plotted_value(row.bounds.lower), max: plotted_value(row.bounds.upper) };
        let mut finite_bounds = Extent::EMPTY;
        for bound in [bounds.min, bounds.max] {
            if bound.is_finite() {
                finite_bounds = finite_bounds.union(Extent::point(bound));
            }
        }
        Extremes {
            first: value,
            last: value,
            value: Extent::point(value),
            bounds,
            finite_bounds,
            has_alert: false,
        }
    }

    /// Adds readings that were taken after all of this summary's.
    pub(super) fn merge(&mut self, later: &Extremes) {
        self.last = later.last;
        self.value = self.value.union(later.value);
        self.bounds = self.bounds.union(later.bounds);
        self.finite_bounds = self.finite_bounds.union(later.finite_bounds);
        self.has_alert |= later.has_alert;
    }

    pub(super) fn is_unbounded_below(&self) -> bool {
        self.bounds.min == f64::NEG_INFINITY
    }

    pub(super) fn is_unbounded_above(&self) -> bool {
        self.bounds.max == f64::INFINITY
    }

    /// The values that the line passes through in this column, in order: the first, the extremes and
    /// the last. If an extreme is infinite, the line also passes through the finite extremes.
    pub(super) fn line_vertices(&self) -> Vec<f64> {
        let Extent { min, max } = self.value;
        let mut vertices = vec![self.first, min];
        if max - min == f64::INFINITY {
            let finite = [self.finite_bounds.min, self.finite_bounds.max];
            vertices.extend(finite.into_iter().filter(|value| (min..=max).contains(value)));
        }
        vertices.push(max);
        if self.first > self.last {
            vertices[1..].reverse();
        }
        vertices.push(self.last);
        vertices.dedup();
        vertices
    }
}

/// The readings of some verdicts over a range of positions, which count steps or nanoseconds.
#[derive(Clone, Debug)]
pub(super) struct ChartColumn {
    /// The position of the first reading.
    pub(super) from: u64,
    /// The position of the last reading.
    pub(super) to: u64,
    /// Whether events were lost within this range.
    pub(super) has_gap: bool,
    /// Each verdict's readings, by the index of its series. A series that began after this column
    /// has an index past the end.
    pub(super) series: Vec<Extremes>,
}
