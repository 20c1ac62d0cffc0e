//! Draws one verdict's history as SVG: its value as a line and its bounds as a band, with its
//! thresholds, gaps and alerts.
//!
//! No text of the user's goes into a chart, so the SVG needs no escaping.

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use qmon_core::monitor::row::RawRow;
use qmon_core::value::{Scale, Truth};

use super::axis::{AxisUnit, ValueAxis};
use super::column::{ChartColumn, Extremes, plotted_value};

const VALUE_COLOUR: RGBColor = RGBColor(0x1d, 0x4e, 0xd8);
const BOUNDS_COLOUR: RGBColor = RGBColor(0xbf, 0xdb, 0xfe);
const ALARM_COLOUR: RGBColor = RGBColor(0xdc, 0x26, 0x26);
const GAP_COLOUR: RGBColor = RGBColor(0xf5, 0x9e, 0x0b);
const GRID_COLOUR: RGBColor = RGBColor(0xe5, 0xe7, 0xeb);

/// The truths, each at the index that is its plotted value.
const TRUTHS: [Truth; 5] =
    [Truth::False, Truth::CurrentlyFalse, Truth::Unknown, Truth::CurrentlyTrue, Truth::True];

type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type DrawResult<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// How large a chart is, and what the positions of its columns count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ChartKind {
    /// A full chart with axes, whose positions count steps.
    OverSteps,
    /// A full chart with axes, whose positions count nanoseconds.
    OverTime,
    /// A small chart with no axes, whose positions count nanoseconds.
    Sparkline,
}

/// The SVG for the history of `row`, whose extremes are at the index `series` in each column.
pub(super) fn draw(
    columns: &[ChartColumn],
    series: usize,
    row: &RawRow,
    kind: ChartKind,
) -> DrawResult<String> {
    let mut svg = String::new();
    let pixels = if kind == ChartKind::Sparkline { (280, 56) } else { (920, 170) };
    Chart::new(columns, series, row, kind)
        .draw_on(SVGBackend::with_string(&mut svg, pixels).into_drawing_area())?;
    Ok(svg)
}

/// One verdict's history, with the axes that have been chosen for it.
struct Chart<'a> {
    row: &'a RawRow,
    kind: ChartKind,
    columns: &'a [ChartColumn],
    /// The columns in which the verdict was read, each with the verdict's extremes there.
    history: Vec<(&'a ChartColumn, &'a Extremes)>,
    x_unit: AxisUnit,
    /// The ends of the horizontal axis, in `x_unit`. They always differ.
    left: f64,
    right: f64,
    /// At most how many labels the horizontal axis has.
    x_labels: usize,
    y_axis: ValueAxis,
}

/// The horizontal coordinate of a position, which counts steps or nanoseconds.
fn x_coordinate(position: u64, unit: AxisUnit) -> f64 {
    position as f64 / 1e9 / unit.size
}

impl<'a> Chart<'a> {
    fn new(columns: &'a [ChartColumn], series: usize, row: &'a RawRow, kind: ChartKind) -> Self {
        let history: Vec<_> = columns
            .iter()
            .filter_map(|column| Some((column, column.series.get(series)?)))
            .collect();
        let y_axis = ValueAxis::new(row, history.iter().map(|&(_, extremes)| extremes));

        let start = columns.first().map_or(0, |first| first.from);
        let end = columns.last().map_or(0, |last| last.to);
        let is_timed = kind != ChartKind::OverSteps;
        let x_unit = if is_timed {
            AxisUnit::for_seconds(end as f64 / 1e9)
        } else {
            // Every position is scaled from nanoseconds to seconds, which this size undoes.
            AxisUnit { suffix: "", size: 1e-9 }
        };
        let left = x_coordinate(start, x_unit);
        let right = x_coordinate(end, x_unit).max(left * 1.000_001 + 1e-9).max(if is_timed {
            0.0
        } else {
            1.0
        });
        let x_labels = if is_timed { 10 } else { (end - start).clamp(1, 9) as usize + 1 };
        Chart { row, kind, columns, history, x_unit, left, right, x_labels, y_axis }
    }

    fn x(&self, position: u64) -> f64 {
        x_coordinate(position, self.x_unit)
    }

    fn y(&self, value: f64) -> f64 {
        self.y_axis.coordinate(value)
    }

    fn any_column(&self, test: impl Fn(&Extremes) -> bool) -> bool {
        self.history.iter().any(|(_, extremes)| test(extremes))
    }

    /// Draws each layer of the chart, from the back to the front.
    fn draw_on(&self, area: DrawingArea<SVGBackend<'_>, Shift>) -> DrawResult {
        let has_axes = self.kind != ChartKind::Sparkline;
        let mut builder = ChartBuilder::on(&area);
        if has_axes {
            builder.margin_top(10).margin_right(30).x_label_area_size(24).y_label_area_size(100);
        } else {
            builder.margin(4);
        }
        let y_range = self.y_axis.full.min..self.y_axis.full.max;
        let mut plot = builder.build_cartesian_2d(self.left..self.right, y_range)?;
        if has_axes {
            self.draw_axes(&mut plot)?;
        }
        self.draw_bounds(&mut plot)?;
        self.draw_gaps(&mut plot)?;
        self.draw_thresholds(&mut plot)?;
        self.draw_value(&mut plot)?;
        self.draw_alerts(&mut plot)?;
        if has_axes {
            self.label_infinities(&area, &plot)?;
        }
        Ok(area.present()?)
    }

    fn draw_axes(&self, plot: &mut Plot) -> DrawResult {
        let is_truth = self.row.scale == Scale::Truth;
        let y_label = |&y: &f64| {
            if is_truth {
                TRUTHS.get(y as usize).map_or(String::new(), Truth::to_string)
            } else if self.y_axis.is_in_margin(y) {
                String::new()
            } else {
                self.y_axis.unit.label(y)
            }
        };
        plot.configure_mesh()
            .x_labels(self.x_labels)
            .y_labels(if is_truth { 5 } else { 6 })
            .max_light_lines(0)
            .bold_line_style(GRID_COLOUR)
            .label_style(("sans-serif", 15))
            .x_label_formatter(&|&x| self.x_unit.label(x))
            .y_label_formatter(&y_label)
            .draw()?;
        Ok(())
    }

    /// Draws the band between the bounds, unless they never differ from the value.
    fn draw_bounds(&self, plot: &mut Plot) -> DrawResult {
        if !self.any_column(|it| it.bounds.min < it.value.min || it.bounds.max > it.value.max) {
            return Ok(());
        }
        // The outline runs along the upper bound from left to right, and back along the lower one.
        let mut outline = Vec::new();
        for (column, extremes) in &self.history {
            let y = self.y(extremes.bounds.max);
            outline.extend([(self.x(column.from), y), (self.x(column.to), y)]);
        }
        for (column, extremes) in self.history.iter().rev() {
            let y = self.y(extremes.bounds.min);
            outline.extend([(self.x(column.to), y), (self.x(column.from), y)]);
        }
        outline.dedup();
        plot.draw_series([Polygon::new(outline, BOUNDS_COLOUR)])?;
        Ok(())
    }

    /// Shades each run of columns in which events were lost.
    fn draw_gaps(&self, plot: &mut Plot) -> DrawResult {
        // The padding keeps a gap visible even if it took no time.
        let padding = (self.right - self.left) / 500.0;
        for run in self.columns.chunk_by(|a, b| a.has_gap == b.has_gap) {
            if run[0].has_gap {
                let bottom_left = (self.x(run[0].from) - padding, self.y_axis.full.min);
                let top_right = (self.x(run[run.len() - 1].to) + padding, self.y_axis.full.max);
                let style = GAP_COLOUR.mix(0.6).filled();
                plot.draw_series([Rectangle::new([bottom_left, top_right], style)])?;
            }
        }
        Ok(())
    }

    fn draw_thresholds(&self, plot: &mut Plot) -> DrawResult {
        for threshold in [self.row.threshold.lower, self.row.threshold.upper].into_iter().flatten()
        {
            let y = self.y(plotted_value(threshold));
            plot.draw_series([PathElement::new([(self.left, y), (self.right, y)], ALARM_COLOUR)])?;
        }
        Ok(())
    }

    /// Draws the value's line. It goes through a column's extremes at the column's left edge, and
    /// then runs level to the right edge.
    fn draw_value(&self, plot: &mut Plot) -> DrawResult {
        let mut line = Vec::new();
        for (column, extremes) in &self.history {
            let vertices = extremes.line_vertices();
            line.extend(vertices.iter().map(|&value| (self.x(column.from), self.y(value))));
            if let Some(&last) = vertices.last() {
                line.push((self.x(column.to), self.y(last)));
            }
        }
        line.dedup();
        plot.draw_series([PathElement::new(line, VALUE_COLOUR.stroke_width(2))])?;
        Ok(())
    }

    /// Marks the alerts. Those within 1% of the chart's width share a mark, so that there are few.
    fn draw_alerts(&self, plot: &mut Plot) -> DrawResult {
        let mut last_mark = f64::NEG_INFINITY;
        for (column, extremes) in &self.history {
            let x = self.x(column.from);
            if extremes.has_alert && x - last_mark > (self.right - self.left) / 100.0 {
                last_mark = x;
                let centre = (x, self.y(extremes.last));
                plot.draw_series([Circle::new(centre, 4, ALARM_COLOUR.filled())])?;
            }
        }
        Ok(())
    }

    /// Labels each end of the vertical axis at which an infinite bound is drawn.
    fn label_infinities(&self, area: &DrawingArea<SVGBackend, Shift>, plot: &Plot) -> DrawResult {
        let label = |text, y| {
            let (left, top) = plot.backend_coord(&(self.left, y));
            area.draw(&Text::new(text, (left - 28, top - 7), ("sans-serif", 19)))
        };
        if self.any_column(Extremes::is_unbounded_above) {
            label("∞", self.y_axis.full.max)?;
        }
        if self.any_column(Extremes::is_unbounded_below) {
            label("−∞", self.y_axis.full.min)?;
        }
        Ok(())
    }
}
