//! A [`Watch`] as a prometheus-client collector.

use std::collections::HashSet;
use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::registry::Unit;
use qmon_core::monitor::row::{RawRow, Slice};
use qmon_core::monitor::{Monitor, rows};
use qmon_core::value::{Bounds, Datum, Scale};
use qmon_core::verdict::Sampling;

use crate::live::Watch;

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

struct Families<'a> {
    encoder: DescriptorEncoder<'a>,
    monitor: String,
    taken: HashSet<String>,
    /// The names of the labels of `by`.
    by: Vec<String>,
}

/// The labels of `by`, as names that Prometheus takes and that are not ours.
fn label_names(by: &[&str]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for label in by {
        let mut name = label.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        if name.starts_with("__") || name.starts_with(|first: char| first.is_ascii_digit()) {
            name.insert_str(0, "label_");
        }
        while names.contains(&name) || name == "index" || name == "rest" {
            name.push('_');
        }
        names.push(name);
    }
    names
}

impl Families<'_> {
    /// A name that no other family has, and that does not pass for a counter's or a histogram's.
    fn name(&mut self, own: &str) -> String {
        let mut name = format!("{}_{own}", self.monitor);
        while ["_count", "_sum", "_bucket", "_total", "_created", "_info"]
            .iter()
            .any(|suffix| name.ends_with(suffix))
            || !self.taken.insert(name.clone())
        {
            name += "_value";
        }
        name
    }

    fn counter(&mut self, own: &str, help: &str, count: u64) -> fmt::Result {
        let name = self.name(own);
        ConstCounter::new(count).encode(self.encoder.encode_descriptor(
            &name,
            help,
            None,
            MetricType::Counter,
        )?)
    }

    fn gauge(
        &mut self,
        own: &str,
        help: &str,
        scale: Scale,
        rows: &[RawRow],
        value: impl Fn(&RawRow) -> f64,
    ) -> fmt::Result {
        let (name, unit) = (self.name(own), (scale == Scale::Time).then_some(Unit::Seconds));
        let mut family =
            self.encoder.encode_descriptor(&name, help, unit.as_ref(), MetricType::Gauge)?;
        rows.iter().try_for_each(|row| {
            let group =
                self.by.iter().zip(row.labels()).map(|(name, (_, it))| (&**name, it.to_owned()));
            let rest = (row.slice == Slice::Rest).then(|| ("rest", "true".into()));
            let labels: Vec<_> =
                group.chain(rest).chain(row.lane.map(|it| ("index", it.to_string()))).collect();
            match labels.is_empty() {
                true => family.encode_gauge(&value(row)),
                false => family.encode_family(&labels)?.encode_gauge(&value(row)),
            }
        })
    }

    /// The families `own`, `own_lower` and `own_upper`.
    fn bounded(
        &mut self,
        own: &str,
        help: &str,
        scale: Scale,
        rows: &[RawRow],
        of: impl Fn(&RawRow) -> (f64, Bounds<f64>),
    ) -> fmt::Result {
        self.gauge(own, help, scale, rows, |row| of(row).0)?;
        self.gauge(&format!("{own}_lower"), &format!("{help} Lower bound."), scale, rows, |row| {
            of(row).1.lower
        })?;
        self.gauge(&format!("{own}_upper"), &format!("{help} Upper bound."), scale, rows, |row| {
            of(row).1.upper
        })
    }

    /// A field's own name and its help.
    fn describe(&RawRow { field, scale, .. }: &RawRow) -> (String, String) {
        let name = snake_case(field.name);
        let own = name.strip_suffix("_seconds").filter(|_| scale == Scale::Time).unwrap_or(&name);
        // One of the library's encoders escapes help texts and the other does not, so no escape
        // would suit both. This character looks like a backslash, and needs none.
        let doc = field.doc.replace('\\', "\u{29f5}");
        let help = if doc.is_empty() { format!("The verdict of {}.", field.name) } else { doc };
        (own.into(), help)
    }

    fn sampled(&mut self, first: &RawRow, rows: &[RawRow]) -> fmt::Result {
        let (own, help) = Self::describe(first);
        let help =
            format!("{help} 1 if it rests on some sample, 0 if on none, 0.5 if that is unknown.");
        self.gauge(&format!("{own}_sampled"), &help, Scale::Number, rows, |row| {
            match row.sampling {
                Some(Sampling { is_empty: true, .. }) => 0.0,
                Some(Sampling { fewest: 1.., .. }) => 1.0,
                _ => 0.5,
            }
        })
    }

    fn field(&mut self, first: &RawRow, rows: &[RawRow]) -> fmt::Result {
        let ((own, help), scale) = (Self::describe(first), first.scale);
        let own = &own;
        self.bounded(own, &help, scale, rows, |row| {
            (
                row.value.to_f64(),
                Bounds { lower: row.bounds.lower.to_f64(), upper: row.bounds.upper.to_f64() },
            )
        })?;
        if first.status.is_some() {
            let help = format!("{help} Status: 1 holds, 0 is breached, 0.5 is unknown.");
            let firsts = rows.iter().filter(|row| matches!(row.lane, None | Some(0)));
            let whole: Vec<_> = firsts.map(|row| RawRow { lane: None, ..row.clone() }).collect();
            let status = |row: &RawRow| row.status.map_or(0.5, |it| Datum::from(it).to_f64());
            self.gauge(&format!("{own}_status"), &help, Scale::Number, &whole, status)?;
        }
        if first.tally.is_some() {
            let unit = if scale == Scale::Time { 1e9 } else { 1.0 };
            let from_below = |of: Option<Bounds<f64>>, unit: f64| {
                let Bounds { lower, upper } =
                    of.unwrap_or(Bounds { lower: 0.0, upper: f64::INFINITY });
                (lower / unit, Bounds { lower: lower / unit, upper: upper / unit })
            };
            let (name, more) = (format!("{own}_summed"), format!("{help} Sum of the samples."));
            self.bounded(&name, &more, scale, rows, |row| {
                from_below(row.tally.map(|it| it.sum), unit)
            })?;
            let (name, more) = (format!("{own}_samples"), format!("{help} Number of samples."));
            self.bounded(&name, &more, Scale::Number, rows, |row| {
                from_below(row.tally.map(|it| it.count), 1.0)
            })?;
        }
        Ok(())
    }
}

/// Each scrape is a [`read`](Watch::read). Register a clone of the handle:
/// `registry.register_collector(Box::new(watch.clone()))`.
impl<M: Monitor> Collector for Watch<M> {
    fn encode(&self, encoder: DescriptorEncoder) -> fmt::Result {
        let (rows, stats) = (rows(&self.read()), self.latest_stats());
        let mut families = Families {
            encoder,
            monitor: snake_case(M::__SPEC.name),
            taken: HashSet::new(),
            by: label_names(M::__SPEC.by),
        };
        families.counter("seen_events", "Events that the monitor has seen.", stats.events)?;
        families.counter("lost_events", "Events that the monitor has lost.", stats.lost)?;
        families.counter("unmatched_answers", "Answers that had no request.", stats.unmatched)?;
        families.counter("shed_alerts", "Alerts that found the queue full.", stats.alerts_shed)?;
        let mut fields: Vec<Vec<RawRow>> = Vec::new();
        for row in rows {
            match fields.iter_mut().find(|rows| rows[0].field.name == row.field.name) {
                Some(rows) => rows.push(row),
                None => fields.push(vec![row]),
            }
        }
        fields.iter().try_for_each(|rows| families.field(&rows[0], rows))?;
        // These come last, so that they take no field's name.
        let mut sampled = fields.iter().filter(|rows| rows[0].sampling.is_some());
        sampled.try_for_each(|rows| families.sampled(&rows[0], rows))
    }
}
