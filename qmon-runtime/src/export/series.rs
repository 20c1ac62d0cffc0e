//! A monitor's metrics: their names, help texts, labels and numbers, for every exporter.

use std::cmp::Ordering;
use std::collections::HashSet;

use qmon_core::event::spec::Spec;
use qmon_core::monitor::row::{RawRow, Slice};
use qmon_core::monitor::run::Stats;
use qmon_core::value::{Bounds, Datum, Scale};
use qmon_core::verdict::Sampling;

/// Names that end so would pass for a counter's or a histogram's.
const RESERVED: [&str; 6] = ["_count", "_sum", "_bucket", "_total", "_created", "_info"];

/// `HTTPServer` as `http_server`, with anything that a metric's name cannot hold as `_`.
fn snake_case(name: &str) -> String {
    let letters: Vec<_> = name
        .chars()
        .map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '_' })
        .collect();
    let mut snake = String::new();
    for (index, letter) in letters.iter().enumerate() {
        let ends_word = |before: &char| {
            !before.is_ascii_uppercase()
                || letters.get(index + 1).is_some_and(char::is_ascii_lowercase)
        };
        if letter.is_ascii_uppercase()
            && letters[..index].last().is_some_and(|before| *before != '_' && ends_word(before))
        {
            snake.push('_');
        }
        snake.push(letter.to_ascii_lowercase());
    }
    snake
}

/// Names of labels that Prometheus takes, and that are neither ours nor each other's.
pub fn label_names<'a>(labels: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for label in labels {
        let mut name = label.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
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

/// A bound as a float. An integer that no float holds gives the one on this `side` of it.
fn beside(bound: Datum, side: Ordering) -> f64 {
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

/// Which of a verdict's figures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Figure {
    Verdict,
    Sum,
    Count,
    Status,
    Sampled,
}

#[derive(Clone, Copy, Debug)]
enum Side {
    Value,
    Lower,
    Upper,
}

/// One of the monitor's `stats()`.
#[derive(Debug)]
pub struct Counter {
    /// Its name without `_total`.
    pub stem: String,
    pub help: &'static str,
    pub count: fn(&Stats) -> u64,
}

/// One figure of one field, for every group and element.
#[derive(Debug)]
pub struct Gauge {
    /// Its name without `_seconds`.
    pub stem: String,
    pub is_seconds: bool,
    pub help: String,
    field: &'static str,
    figure: Figure,
    side: Side,
}

impl Counter {
    pub fn name(&self) -> String {
        format!("{}_total", self.stem)
    }
}

impl Gauge {
    pub fn name(&self) -> String {
        format!("{}{}", self.stem, if self.is_seconds { "_seconds" } else { "" })
    }

    fn number(&self, row: &RawRow) -> f64 {
        let tallied = |of: Option<Bounds<f64>>, unit: f64| {
            let Bounds { lower, upper } = of.unwrap_or(Bounds { lower: 0.0, upper: f64::INFINITY });
            [lower, lower, upper].map(|number| number / unit)
        };
        let sides = match self.figure {
            Figure::Verdict => [
                row.value.to_f64(),
                beside(row.bounds.lower, Ordering::Less),
                beside(row.bounds.upper, Ordering::Greater),
            ],
            Figure::Sum => {
                tallied(row.tally.map(|it| it.sum), if self.is_seconds { 1e9 } else { 1.0 })
            }
            Figure::Count => tallied(row.tally.map(|it| it.count), 1.0),
            Figure::Status => [row.status.map_or(0.5, |it| Datum::from(it).to_f64()); 3],
            Figure::Sampled => match row.sampling {
                Some(Sampling { is_empty: true, .. }) => [0.0; 3],
                Some(Sampling { fewest: 1.., .. }) => [1.0; 3],
                _ => [0.5; 3],
            },
        };
        sides[self.side as usize]
    }

    /// Each of its series in `rows`, as labels and a number. `by` is [`Series::by`].
    pub fn points<'a>(
        &'a self,
        rows: &'a [RawRow],
        by: &'a [String],
    ) -> impl Iterator<Item = (Vec<(&'a str, String)>, f64)> {
        // A status is the whole field's.
        let is_whole = self.figure == Figure::Status;
        let is_own = move |row: &&RawRow| {
            row.field.name == self.field && (!is_whole || matches!(row.lane, None | Some(0)))
        };
        rows.iter().filter(is_own).map(move |row| {
            let group = by.iter().zip(row.labels()).map(|(name, (_, it))| (&**name, it.to_owned()));
            let rest = (row.slice == Slice::Rest).then(|| ("rest", "true".into()));
            let index = row.lane.filter(|_| !is_whole).map(|it| ("index", it.to_string()));
            (group.chain(rest).chain(index).collect(), self.number(row))
        })
    }
}

/// All of a monitor's metrics. No two have one name.
#[derive(Debug)]
pub struct Series {
    pub counters: Vec<Counter>,
    pub gauges: Vec<Gauge>,
    /// The names of the labels of `by`.
    pub by: Vec<String>,
    monitor: String,
    taken: HashSet<String>,
}

impl Series {
    /// `rows` has at least one of each field.
    pub fn new(spec: &Spec, rows: &[RawRow]) -> Series {
        let (counters, gauges, taken) = Default::default();
        let (by, monitor) = (label_names(spec.by.iter().copied()), snake_case(spec.name));
        let mut series = Series { counters, gauges, by, monitor, taken };
        series.counter("seen_events", "Events that the monitor has seen.", |stats| stats.events);
        series.counter("lost_events", "Events that the monitor has lost.", |stats| stats.lost);
        series
            .counter("unmatched_answers", "Answers that had no request.", |stats| stats.unmatched);
        series
            .counter("shed_alerts", "Alerts that found the queue full.", |stats| stats.alerts_shed);
        let mut seen = HashSet::new();
        let fields: Vec<_> = rows.iter().filter(|row| seen.insert(row.field.name)).collect();
        for &row in &fields {
            series.bounded(row, Figure::Verdict, ("", ""));
            if row.status.is_some() {
                let help = " Status: 1 holds, 0 is breached, 0.5 is unknown.";
                series.gauge(row, (Figure::Status, Side::Value), ("_status", help));
            }
            if row.tally.is_some() {
                series.bounded(row, Figure::Sum, ("_summed", " Sum of the samples."));
                series.bounded(row, Figure::Count, ("_samples", " Number of samples."));
            }
        }
        // These come last, so that they take no field's name.
        for row in fields.into_iter().filter(|row| row.sampling.is_some()) {
            let help = " 1 if it rests on some sample, 0 if on none, 0.5 if that is unknown.";
            series.gauge(row, (Figure::Sampled, Side::Value), ("_sampled", help));
        }
        series
    }

    /// A stem that is free, with `suffix` and without.
    fn stem(&mut self, own: &str, suffix: &str) -> String {
        let mut stem = format!("{}_{own}", self.monitor);
        while RESERVED.iter().any(|end| stem.ends_with(end))
            || [&stem, &format!("{stem}{suffix}")].iter().any(|&name| self.taken.contains(name))
        {
            stem += "_value";
        }
        stem
    }

    fn counter(&mut self, own: &str, help: &'static str, count: fn(&Stats) -> u64) {
        let counter = Counter { stem: self.stem(own, "_total"), help, count };
        self.taken.extend([counter.stem.clone(), counter.name()]);
        self.counters.push(counter);
    }

    /// `more` is what it adds to the field's name and to its help.
    fn gauge(
        &mut self,
        &RawRow { field, scale, .. }: &RawRow,
        (figure, side): (Figure, Side),
        more: (&str, &str),
    ) {
        let name = snake_case(field.name);
        let own = name.strip_suffix("_seconds").filter(|_| scale == Scale::Time).unwrap_or(&name);
        let is_seconds = scale == Scale::Time && matches!(figure, Figure::Verdict | Figure::Sum);
        let stem = self.stem(&format!("{own}{}", more.0), if is_seconds { "_seconds" } else { "" });
        let help = match field.doc {
            "" => format!("The verdict of {}.{}", field.name, more.1),
            doc => format!("{doc}{}", more.1),
        };
        let gauge = Gauge { stem, is_seconds, help, field: field.name, figure, side };
        self.taken.extend([gauge.stem.clone(), gauge.name()]);
        self.gauges.push(gauge);
    }

    fn bounded(&mut self, row: &RawRow, figure: Figure, (name, help): (&str, &str)) {
        let sides = [
            (Side::Value, "", ""),
            (Side::Lower, "_lower", " Lower bound."),
            (Side::Upper, "_upper", " Upper bound."),
        ];
        for (side, end, remark) in sides {
            self.gauge(row, (figure, side), (&format!("{name}{end}"), &format!("{help}{remark}")));
        }
    }
}
