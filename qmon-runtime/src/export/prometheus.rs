//! A [`Watch`] as a prometheus-client collector.

use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Unit;
use qmon_core::monitor::Monitor;

use super::series::{Series, label_names};
use crate::live::Watch;

/// A help text as this encoder must be given it.
///
/// The library's OpenMetrics text encoder escapes nothing, and its others escape what they must, so
/// no one text suits all. Only its `Debug` says which it is.
fn help_for(encoder: &DescriptorEncoder) -> impl Fn(&str) -> String + use<> {
    let quote = if format!("{encoder:?}").contains("(Text(") { "\\\"" } else { "\"" };
    // That character looks like a backslash, and needs no escape.
    move |help| help.replace('\\', "\u{29f5}").replace('"', quote)
}

/// Each watch comes with its value of `label`, if there is one.
pub fn encode<'a, M: Monitor>(
    mut encoder: DescriptorEncoder,
    label: Option<&str>,
    watches: impl Iterator<Item = (&'a str, &'a Watch<M>)>,
) -> fmt::Result {
    let label =
        label.and_then(|label| label_names(M::__SPEC.by.iter().copied().chain([label])).pop());
    let read = |(value, watch): (&str, &Watch<M>)| {
        let own = label.as_deref().map(|label| (label, value.to_owned()));
        let (rows, stats) = watch.read_rows();
        (own, rows, stats)
    };
    let (snapshots, help) = (Vec::from_iter(watches.map(read)), help_for(&encoder));
    let any_rows = snapshots.iter().map(|(_, rows, _)| &rows[..]).find(|rows| !rows.is_empty());
    let series = Series::new(M::__SPEC, any_rows.unwrap_or_default());
    for counter in &series.counters {
        let mut family =
            encoder.encode_descriptor(&counter.stem, counter.help, None, MetricType::Counter)?;
        for (own, _, stats) in &snapshots {
            let count = (counter.count)(stats);
            match own {
                Some(own) => family
                    .encode_family(&std::slice::from_ref(own))?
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
        for (own, rows, _) in &snapshots {
            for (mut labels, number) in gauge.points(rows, &series.by) {
                labels.extend(own.clone());
                match labels.is_empty() {
                    true => family.encode_gauge(&number),
                    false => family.encode_family(&labels)?.encode_gauge(&number),
                }?;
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
