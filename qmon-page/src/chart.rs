//! Draws one verdict's history as SVG. No text of the user's goes into it.

use plotters::prelude::*;
use qmon_core::monitor::row::RawRow;
use qmon_core::value::{Scale, Truth};

use super::column::{Cell, Column, height};
use super::words::TIME_UNITS;

const VALUE: RGBColor = RGBColor(0x1d, 0x4e, 0xd8);
const BAND: RGBColor = RGBColor(0xbf, 0xdb, 0xfe);
const ALARM: RGBColor = RGBColor(0xdc, 0x26, 0x26);
const GAP: RGBColor = RGBColor(0xf5, 0x9e, 0x0b);
const GRID: RGBColor = RGBColor(0xe5, 0xe7, 0xeb);
const TRUTHS: [Truth; 5] =
    [Truth::False, Truth::CurrentlyFalse, Truth::Unknown, Truth::CurrentlyTrue, Truth::True];

/// What is around a chart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Frame {
    /// Axes, over steps.
    Steps,
    /// Axes, over nanoseconds.
    Time,
    /// Nothing; it is small, and over nanoseconds.
    Bare,
}

/// The unit that suits times up to `largest` seconds, and its length.
fn time_unit(largest: f64) -> (&'static str, f64) {
    let (unit, length, _) = TIME_UNITS
        .into_iter()
        .find(|&(.., least)| (largest * 1e9).max(1.0) >= least)
        .unwrap_or_default();
    (unit, length / 1e9)
}

fn label(number: f64, unit: &str) -> String {
    // Ticks are round numbers, up to the error of a float.
    let rounded: f64 = format!("{number:.11e}").parse().unwrap_or(number);
    if rounded.abs() >= 1e10 {
        format!("{rounded:e}{unit}")
    } else {
        format!("{}{unit}", rounded + 0.0)
    }
}

/// The vertical axis. Infinities are drawn at its ends, clear of everything finite.
struct Axis {
    finite: (f64, f64),
    ends: (f64, f64),
    unit: (&'static str, f64),
}

/// The least and greatest of 0 and the finite numbers, small enough that the axis cannot overflow.
fn extent(numbers: impl Iterator<Item = f64>) -> (f64, f64) {
    let finite =
        numbers.filter(|number| number.is_finite()).map(|number| number.clamp(-1e300, 1e300));
    finite.fold((0.0, 0.0), |(least, greatest), number| (number.min(least), number.max(greatest)))
}

impl Axis {
    fn new<'a>(row: &RawRow, cells: impl Iterator<Item = &'a Cell> + Clone) -> Axis {
        if row.scale == Scale::Truth {
            return Axis { finite: (0.0, 4.0), ends: (-0.3, 4.3), unit: ("", 1.0) };
        }
        let thresholds =
            [row.threshold.lower, row.threshold.upper].into_iter().flatten().map(height);
        let values = cells.clone().flat_map(corners).chain(thresholds);
        let (low, high) = extent(values);
        // A bound that runs away leaves the chart, rather than flatten the value.
        let (least, greatest) = extent(
            cells.clone().flat_map(|cell| [cell.finite.0, cell.finite.1]).chain([low, high]),
        );
        let reach = if high > low { (high - low) / 2.0 } else { f64::INFINITY };
        let (least, greatest) = (least.max(low - reach), greatest.min(high + reach));
        let greatest = if greatest - least < 1e-12 { least + 1.0 } else { greatest };
        let unit = if row.scale == Scale::Time { time_unit(greatest) } else { ("", 1.0) };
        let (least, greatest) = (least / unit.1, greatest / unit.1);
        let room = |infinite| (greatest - least) * if infinite { 0.25 } else { 0.05 };
        let below = room(cells.clone().any(|cell| cell.lower == f64::NEG_INFINITY));
        let above = room(cells.clone().any(|cell| cell.upper == f64::INFINITY));
        Axis { finite: (least, greatest), ends: (least - below, greatest + above), unit }
    }

    fn place(&self, value: f64) -> f64 {
        (value / self.unit.1).clamp(self.ends.0, self.ends.1)
    }
}

/// The corners of the value's line in one column. Between an infinity and the rest, the finite
/// extreme comes in too.
fn corners(cell: &Cell) -> Vec<f64> {
    let finite = [cell.finite.0, cell.finite.1]
        .into_iter()
        .filter(|value| (cell.least..=cell.greatest).contains(value));
    let mut middle: Vec<_> = [cell.least]
        .into_iter()
        .chain(finite.filter(|_| cell.greatest - cell.least == f64::INFINITY))
        .chain([cell.greatest])
        .collect();
    if cell.first > cell.last {
        middle.reverse();
    }
    let mut all = [&[cell.first][..], &middle, &[cell.last]].concat();
    all.dedup();
    all
}

/// `index` is the place of the row's cell in each column.
pub(super) fn draw(
    columns: &[Column],
    index: usize,
    row: &RawRow,
    frame: Frame,
) -> Result<String, Box<dyn std::error::Error>> {
    let cells = columns.iter().filter_map(|column| Some((column, column.cells.get(index)?)));
    let (timed, is_bare) = (frame != Frame::Steps, frame == Frame::Bare);
    let axis = Axis::new(row, cells.clone().map(|(_, cell)| cell));
    let (start, end) =
        (columns.first().map_or(0, |first| first.from), columns.last().map_or(0, |last| last.to));
    let (x_unit, length) = if timed { time_unit(end as f64 / 1e9) } else { ("", 1e-9) };
    let x = |position: u64| position as f64 / 1e9 / length;
    let span = x(start)..x(end).max(x(start) * 1.000_001 + 1e-9).max(if timed { 0.0 } else { 1.0 });

    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, if is_bare { (280, 56) } else { (920, 170) })
            .into_drawing_area();
        let mut builder = ChartBuilder::on(&area);
        match is_bare {
            true => builder.margin(4),
            false => {
                builder.margin_top(10).margin_right(30).x_label_area_size(24).y_label_area_size(100)
            }
        };
        let mut chart = builder.build_cartesian_2d(span.clone(), axis.ends.0..axis.ends.1)?;
        let y_label = |&y: &f64| match row.scale {
            Scale::Truth => TRUTHS.get(y as usize).map_or(String::new(), Truth::to_string),
            _ if y < axis.finite.0 - 1e-9
                || y > axis.finite.1 + 0.06 * (axis.finite.1 - axis.finite.0) =>
            {
                String::new()
            }
            _ => label(y, axis.unit.0),
        };
        let font = ("sans-serif", 15);
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(if timed { 10 } else { (end - start).clamp(1, 9) as usize + 1 })
            .y_labels(if row.scale == Scale::Truth { 5 } else { 6 });
        mesh.max_light_lines(0).bold_line_style(GRID).label_style(font);
        if !is_bare {
            mesh.x_label_formatter(&|&x| label(x, x_unit)).y_label_formatter(&y_label).draw()?;
        }

        let edge = |bound: fn(&Cell) -> f64| {
            let axis = &axis;
            cells.clone().flat_map(move |(column, cell)| {
                [column.from, column.to].map(|at| (x(at), axis.place(bound(cell))))
            })
        };
        if cells.clone().any(|(_, cell)| cell.lower < cell.least || cell.upper > cell.greatest) {
            let mut band: Vec<_> =
                edge(|cell| cell.upper).chain(edge(|cell| cell.lower).rev()).collect();
            band.dedup();
            chart.draw_series([Polygon::new(band, BAND)])?;
        }
        let thick = (span.end - span.start) / 500.0;
        for stretch in
            columns.chunk_by(|a, b| a.has_gap == b.has_gap).filter(|stretch| stretch[0].has_gap)
        {
            let (from, to) =
                (x(stretch[0].from), stretch.last().map_or(0.0, |last: &Column| x(last.to)));
            chart.draw_series([Rectangle::new(
                [(from - thick, axis.ends.0), (to + thick, axis.ends.1)],
                GAP.mix(0.6).filled(),
            )])?;
        }
        for threshold in [row.threshold.lower, row.threshold.upper].into_iter().flatten() {
            let y = axis.place(height(threshold));
            chart.draw_series([PathElement::new([(span.start, y), (span.end, y)], ALARM)])?;
        }
        let line = cells.clone().flat_map(|(column, cell)| {
            let (corners, axis) = (corners(cell), &axis);
            let last = corners.last().map(|&value| (x(column.to), axis.place(value)));
            corners.into_iter().map(move |value| (x(column.from), axis.place(value))).chain(last)
        });
        let mut line: Vec<_> = line.collect();
        line.dedup();
        chart.draw_series([PathElement::new(line, VALUE.stroke_width(2))])?;

        // One mark for a run of alerts, so that there are few.
        let mut marked = f64::NEG_INFINITY;
        for (column, cell) in cells.clone().filter(|(_, cell)| cell.alerted) {
            if x(column.from) - marked > (span.end - span.start) / 100.0 {
                marked = x(column.from);
                chart.draw_series([Circle::new(
                    (marked, axis.place(cell.last)),
                    4,
                    ALARM.filled(),
                )])?;
            }
        }
        let infinities = [
            ("∞", axis.ends.1, cells.clone().any(|(_, cell)| cell.upper == f64::INFINITY)),
            ("−∞", axis.ends.0, cells.clone().any(|(_, cell)| cell.lower == f64::NEG_INFINITY)),
        ];
        for (text, y, _) in infinities.into_iter().filter(|&(.., drawn)| drawn && !is_bare) {
            let (left, top) = chart.backend_coord(&(span.start, y));
            area.draw(&Text::new(text, (left - 28, top - 7), ("sans-serif", 19)))?;
        }
        area.present()?;
    }
    Ok(svg)
}
