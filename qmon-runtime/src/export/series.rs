//! The metrics of a monitor: their names, help texts, labels and numbers. Every exporter uses
//! these, so that a monitor looks the same through each.

use std::cmp::Ordering;
use std::collections::HashSet;

use qmon_core::event::spec::Spec;
use qmon_core::monitor::row::{RawRow, Slice};
use qmon_core::monitor::run::Stats;
use qmon_core::value::{Bounds, Datum, Scale};
use qmon_core::verdict::Sampling;

/// A name with one of these endings would pass for part of a counter or a histogram.
const RESERVED_SUFFIXES: [&str; 6] = ["_count", "_sum", "_bucket", "_total", "_created", "_info"];

/// Turns `HTTPServer` into `http_server`, and anything that a metric's name cannot hold into `_`.
fn snake_case(name: &str) -> String {
    let chars: Vec<_> = name
        .chars()
        .map(|character| if character.is_ascii_alphanumeric() { character } else { '_' })
        .collect();
    let mut snake = String::new();
    for (index, character) in chars.iter().enumerate() {
        let ends_word = |before: &char| {
            !before.is_ascii_uppercase()
                || chars.get(index + 1).is_some_and(char::is_ascii_lowercase)
        };
        if character.is_ascii_uppercase()
            && chars[..index].last().is_some_and(|before| *before != '_' && ends_word(before))
        {
            snake.push('_');
        }
        snake.push(character.to_ascii_lowercase());
    }
    snake
}

/// Adapts label names so that Prometheus accepts them, and so that they differ from each other and
/// from qmon's own `index` and `rest`.
pub fn label_names<'a>(labels: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for label in labels {
        let mut name = label.replace(|character: char| !character.is_ascii_alphanumeric(), "_");
        if name.starts_with("__") || name.chars().next().is_none_or(|first| first.is_ascii_digit())
        {
            name.insert_str(0, "label_");
        }
        while names.contains(&name) || name == "index" || name == "rest" {
            name.push('_');
        }
        names.push(name);
    }
    names
}

/// A bound as a float. An integer that no float holds is rounded towards `side`, which is `Less`
/// for a lower bound, so that the bound stays true.
fn round_outwards(bound: Datum, side: Ordering) -> f64 {
    match (bound, bound.to_f64()) {
        (Datum::Integer(integer), float) if (float as i128).cmp(&integer) == side.reverse() => {
            if side.is_lt() {
                float.next_down()
            } else {
                float.next_up()
            }
        }
        (_, float) => float,
    }
}

/// Which of a verdict's figures a gauge shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Figure {
    Verdict,
    /// The sum of the samples.
    Sum,
    /// The number of samples.
    Count,
    /// Whether the field's threshold holds.
    Status,
    /// Whether the verdict rests on any sample.
    Sampled,
}

/// Whether a gauge shows a figure's value or one of its bounds. The order is that of the arrays in
/// `Gauge::number`.
#[derive(Clone, Copy, Debug)]
enum GaugeSide {
    Value,
    Lower,
    Upper,
}

/// A counter for one of the monitor's `stats()`.
#[derive(Debug)]
pub struct Counter {
    /// The name without `_total`.
    pub stem: String,
    /// The help text.
    pub help: &'static str,
    /// Picks the count out of the stats.
    pub count: fn(&Stats) -> u64,
}

/// A family of gauges for one figure of one field, with a series for every group and array element.
#[derive(Debug)]
pub struct Gauge {
    /// The name without `_seconds`.
    pub stem: String,
    /// Whether the numbers are times, in seconds.
    pub is_seconds: bool,
    /// The help text.
    pub help: String,
    field: &'static str,
    figure: Figure,
    side: GaugeSide,
}

impl Counter {
    /// The counter's whole name.
    pub fn name(&self) -> String {
        format!("{}_total", self.stem)
    }
}

impl Gauge {
    /// The gauge's whole name.
    pub fn name(&self) -> String {
        format!("{}{}", self.stem, if self.is_seconds { "_seconds" } else { "" })
    }

    /// The gauge's number in one row of its field.
    fn number(&self, row: &RawRow) -> f64 {
        let tallied = |of: Option<Bounds<f64>>, unit: f64| {
            let Bounds { lower, upper } = of.unwrap_or(Bounds { lower: 0.0, upper: f64::INFINITY });
            [lower, lower, upper].map(|number| number / unit)
        };
        let sides = match self.figure {
            Figure::Verdict => [
                row.value.to_f64(),
                round_outwards(row.bounds.lower, Ordering::Less),
                round_outwards(row.bounds.upper, Ordering::Greater),
            ],
            Figure::Sum => {
                tallied(row.tally.map(|tally| tally.sum), if self.is_seconds { 1e9 } else { 1.0 })
            }
            Figure::Count => tallied(row.tally.map(|tally| tally.count), 1.0),
            Figure::Status => [row.status.map_or(0.5, |status| Datum::from(status).to_f64()); 3],
            Figure::Sampled => match row.sampling {
                Some(Sampling { is_empty: true, .. }) => [0.0; 3],
                Some(Sampling { fewest: 1.., .. }) => [1.0; 3],
                _ => [0.5; 3],
            },
        };
        sides[self.side as usize]
    }

    /// The labels and the number of each of the gauge's series in `rows`. `by` is [`Series::by`].
    pub fn points<'a>(
        &'a self,
        rows: &'a [RawRow],
        by: &'a [String],
    ) -> impl Iterator<Item = (Vec<(&'a str, String)>, f64)> {
        // An array field has one status for all of its elements.
        let is_per_field = self.figure == Figure::Status;
        let is_of_field = move |row: &&RawRow| {
            row.field.name == self.field && (!is_per_field || matches!(row.lane, None | Some(0)))
        };
        rows.iter().filter(is_of_field).map(move |row| {
            let group =
                by.iter().zip(row.labels()).map(|(name, (_, value))| (&**name, value.to_owned()));
            let rest = (row.slice == Slice::Rest).then(|| ("rest", "true".into()));
            let index =
                row.lane.filter(|_| !is_per_field).map(|index| ("index", index.to_string()));
            (group.chain(rest).chain(index).collect(), self.number(row))
        })
    }
}

/// All of a monitor's metrics. No two have the same name.
#[derive(Debug)]
pub struct Series {
    /// The counters of the monitor as a whole.
    pub counters: Vec<Counter>,
    /// The gauges of all of its fields.
    pub gauges: Vec<Gauge>,
    /// The names of the labels that the monitor groups by, as they are exported.
    pub by: Vec<String>,
    /// The monitor's name in snake case, with which every metric's name starts.
    monitor: String,
    /// The names and stems that are in use.
    taken: HashSet<String>,
}

impl Series {
    /// Names the metrics of the monitor with this `spec`. `rows` must have at least one row of each
    /// field.
    pub fn new(spec: &Spec, rows: &[RawRow]) -> Series {
        let mut series = Series {
            counters: Vec::new(),
            gauges: Vec::new(),
            by: label_names(spec.by.iter().copied()),
            monitor: snake_case(spec.name),
            taken: HashSet::new(),
        };
        series
            .add_counter("seen_events", "Events that the monitor has seen.", |stats| stats.events);
        series.add_counter("lost_events", "Events that the monitor has lost.", |stats| stats.lost);
        series.add_counter("unmatched_answers", "Answers that had no request.", |stats| {
            stats.unmatched
        });
        series.add_counter("shed_alerts", "Alerts that found the queue full.", |stats| {
            stats.alerts_shed
        });
        let mut seen = HashSet::new();
        let fields: Vec<_> = rows.iter().filter(|row| seen.insert(row.field.name)).collect();
        for &row in &fields {
            series.add_with_bounds(row, Figure::Verdict, "", "");
            if row.status.is_some() {
                let help = " Status: 1 holds, 0 is breached, 0.5 is unknown.";
                series.add_gauge(row, Figure::Status, GaugeSide::Value, "_status", help);
            }
            if row.tally.is_some() {
                series.add_with_bounds(row, Figure::Sum, "_summed", " Sum of the samples.");
                series.add_with_bounds(row, Figure::Count, "_samples", " Number of samples.");
            }
        }
        // The gauges below come last, so that they take no name that a field would have had.
        for row in fields.into_iter().filter(|row| row.sampling.is_some()) {
            let help = " 1 if it rests on some sample, 0 if on none, 0.5 if that is unknown.";
            series.add_gauge(row, Figure::Sampled, GaugeSide::Value, "_sampled", help);
        }
        series
    }

    /// A stem for `base_name` that is not in use, either with `suffix` or without.
    fn stem(&mut self, base_name: &str, suffix: &str) -> String {
        let mut stem = format!("{}_{base_name}", self.monitor);
        while RESERVED_SUFFIXES.iter().any(|end| stem.ends_with(end))
            || [&stem, &format!("{stem}{suffix}")].iter().any(|&name| self.taken.contains(name))
        {
            stem += "_value";
        }
        stem
    }

    fn add_counter(&mut self, base_name: &str, help: &'static str, count: fn(&Stats) -> u64) {
        let counter = Counter { stem: self.stem(base_name, "_total"), help, count };
        self.taken.extend([counter.stem.clone(), counter.name()]);
        self.counters.push(counter);
    }

    /// Adds a gauge for the field of a row. The suffixes are appended to the field's name and help
    /// text.
    fn add_gauge(
        &mut self,
        &RawRow { field, scale, .. }: &RawRow,
        figure: Figure,
        side: GaugeSide,
        name_suffix: &str,
        help_suffix: &str,
    ) {
        let name = snake_case(field.name);
        let base_name =
            name.strip_suffix("_seconds").filter(|_| scale == Scale::Time).unwrap_or(&name);
        let is_seconds = scale == Scale::Time && matches!(figure, Figure::Verdict | Figure::Sum);
        let stem = self
            .stem(&format!("{base_name}{name_suffix}"), if is_seconds { "_seconds" } else { "" });
        let help = match field.doc {
            "" => format!("The verdict of {}.{help_suffix}", field.name),
            doc => format!("{doc}{help_suffix}"),
        };
        let gauge = Gauge { stem, is_seconds, help, field: field.name, figure, side };
        self.taken.extend([gauge.stem.clone(), gauge.name()]);
        self.gauges.push(gauge);
    }

    /// Adds three gauges for a figure: its value, its lower bound and its upper bound.
    fn add_with_bounds(
        &mut self,
        row: &RawRow,
        figure: Figure,
        name_suffix: &str,
        help_suffix: &str,
    ) {
        let sides = [
            (GaugeSide::Value, "", ""),
            (GaugeSide::Lower, "_lower", " Lower bound."),
            (GaugeSide::Upper, "_upper", " Upper bound."),
        ];
        for (side, end, remark) in sides {
            self.add_gauge(
                row,
                figure,
                side,
                &format!("{name_suffix}{end}"),
                &format!("{help_suffix}{remark}"),
            );
        }
    }
}
