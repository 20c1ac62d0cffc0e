//! A [`Watch`] as a prometheus-client collector.

use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Unit;
use qmon_core::monitor::Monitor;

use super::series::{Series, label_names};
use crate::live::Watch;

/// A function that escapes a help text as `encoder` needs it.
///
/// The library's OpenMetrics text encoder escapes nothing, and its others escape what they must, so
/// no one text suits all. Only the encoder's `Debug` output says which it is.
fn help_for(encoder: &DescriptorEncoder) -> impl Fn(&str) -> String + use<> {
    let quote = if format!("{encoder:?}").contains("(Text(") { "\\\"" } else { "\"" };
    // U+29F5 looks like a backslash, and needs no escape.
    move |help| help.replace('\\', "\u{29f5}").replace('"', quote)
}

/// Reads several watches of one monitor, and encodes their metrics with one description of each. If
/// there is a `label`, each watch comes with the value that its series have for it.
pub fn encode<'a, M: Monitor>(
    mut encoder: DescriptorEncoder,
    label: Option<&str>,
    watches: impl Iterator<Item = (&'a str, &'a Watch<M>)>,
) -> fmt::Result {
    let label =
        label.and_then(|label| label_names(M::__spec().by.iter().copied().chain([label])).pop());
    let read = |(value, watch): (&str, &Watch<M>)| {
        let extra_label = label.as_deref().map(|label| (label, value.to_owned()));
        let (rows, stats) = watch.read_rows();
        (extra_label, rows, stats)
    };
    let snapshots = Vec::from_iter(watches.map(read));
    let help = help_for(&encoder);
    let any_rows = snapshots.iter().map(|(_, rows, _)| &rows[..]).find(|rows| !rows.is_empty());
    let series = Series::new(M::__spec(), any_rows.unwrap_or_default());
    for counter in &series.counters {
        let mut family =
            encoder.encode_descriptor(&counter.stem, counter.help, None, MetricType::Counter)?;
        for (extra_label, _, stats) in &snapshots {
            let count = (counter.count)(stats);
            match extra_label {
                Some(extra_label) => family
                    .encode_family(&std::slice::from_ref(extra_label))?
                    .encode_counter::<NoLabelSet, _, u64>(&count, None),
                None => family.encode_counter::<NoLabelSet, _, u64>(&count, None),
            }?;
        }
    }
    for gauge in &series.gauges {
        let unit = gauge.is_seconds.then_some(Unit::Seconds);
        let mut family = encoder.encode_descriptor(
            &gauge.stem,
            &help(&gauge.help),
            unit.as_ref(),
            MetricType::Gauge,
        )?;
        for (extra_label, rows, _) in &snapshots {
            for (mut labels, number) in gauge.points(rows, &series.by) {
                labels.extend(extra_label.clone());
                if labels.is_empty() {
                    family.encode_gauge(&number)?;
                } else {
                    family.encode_family(&labels)?.encode_gauge(&number)?;
                }
            }
        }
    }
    Ok(())
}

/// Each scrape is a [`read`](Watch::read). Register a clone of the handle:
/// `registry.register_collector(Box::new(watch.clone()))`.
impl<M: Monitor> Collector for Watch<M> {
    fn encode(&self, encoder: DescriptorEncoder) -> fmt::Result {
        encode(encoder, None, [("", self)].into_iter())
    }
}
