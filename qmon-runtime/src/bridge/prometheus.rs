//! A [`Watch`] as a prometheus-client collector.

use std::collections::HashSet;
use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::registry::Unit;
use qmon_core::monitor::row::Row;
use qmon_core::monitor::{Monitor, rows};
use qmon_core::value::{Bounds, Datum, Scale};
use qmon_core::verdict::Tally;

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
        rows: &[Row],
        value: impl Fn(&Row) -> f64,
    ) -> fmt::Result {
        let (name, unit) = (self.name(own), (scale == Scale::Time).then_some(Unit::Seconds));
        let mut family =
            self.encoder.encode_descriptor(&name, help, unit.as_ref(), MetricType::Gauge)?;
        rows.iter().try_for_each(|row| match row.lane {
            Some(lane) => {
                family.encode_family(&[("index", lane as u64)])?.encode_gauge(&value(row))
            }
            None => family.encode_gauge(&value(row)),
        })
    }

    /// The families `own`, `own_lower` and `own_upper`.
    fn bounded(
        &mut self,
        own: &str,
        help: &str,
        scale: Scale,
        rows: &[Row],
        of: impl Fn(&Row) -> (f64, Bounds<f64>),
    ) -> fmt::Result {
        self.gauge(own, help, scale, rows, |row| of(row).0)?;
        self.gauge(&format!("{own}_lower"), &format!("{help} Lower bound."), scale, rows, |row| {
            of(row).1.lower
        })?;
        self.gauge(&format!("{own}_upper"), &format!("{help} Upper bound."), scale, rows, |row| {
            of(row).1.upper
        })
    }

    fn field(&mut self, first: &Row, rows: &[Row]) -> fmt::Result {
        let Row { field, scale, .. } = *first;
        let name = snake_case(field.name);
        let own = name.strip_suffix("_seconds").filter(|_| scale == Scale::Time).unwrap_or(&name);
        // One of the library's encoders escapes help texts and the other does not, so no escape
        // would suit both. This character looks like a backslash, and needs none.
        let doc = field.doc.replace('\\', "\u{29f5}");
        let help = if doc.is_empty() { format!("The verdict of {}.", field.name) } else { doc };

        self.bounded(own, &help, scale, rows, |row| {
            (
                row.value.to_f64(),
                Bounds { lower: row.bounds.lower.to_f64(), upper: row.bounds.upper.to_f64() },
            )
        })?;
        if let Some(status) = first.status {
            let help = format!("{help} Status: 1 holds, 0 is breached, 0.5 is unknown.");
            self.gauge(
                &format!("{own}_status"),
                &help,
                Scale::Number,
                &[Row { lane: None, ..first.clone() }],
                |_| Datum::from(status).to_f64(),
            )?;
        }
        if let Some(Tally { sum, count }) = first.tally {
            let unit = if scale == Scale::Time { 1e9 } else { 1.0 };
            let sum = Bounds { lower: sum.lower / unit, upper: sum.upper / unit };
            self.bounded(
                &format!("{own}_summed"),
                &format!("{help} Sum of the samples."),
                scale,
                rows,
                |_| (sum.lower, sum),
            )?;
            self.bounded(
                &format!("{own}_samples"),
                &format!("{help} Number of samples."),
                Scale::Number,
                rows,
                |_| (count.lower, count),
            )?;
        }
        Ok(())
    }
}

/// Each scrape is a [`read`](Watch::read). Register a clone of the handle:
/// `registry.register_collector(Box::new(watch.clone()))`.
impl<M: Monitor> Collector for Watch<M> {
    fn encode(&self, encoder: DescriptorEncoder) -> fmt::Result {
        let (rows, stats) = (rows(&self.read()), self.latest_stats());
        let mut families =
            Families { encoder, monitor: snake_case(M::__SPEC.name), taken: HashSet::new() };
        families.counter("seen_events", "Events that the monitor has seen.", stats.events)?;
        families.counter("lost_events", "Events that the monitor has lost.", stats.lost)?;
        families.counter("unmatched_answers", "Answers that had no request.", stats.unmatched)?;
        families.counter("shed_alerts", "Alerts that found the queue full.", stats.alerts_shed)?;
        rows.chunk_by(|a, b| a.field == b.field).try_for_each(|rows| families.field(&rows[0], rows))
    }
}
