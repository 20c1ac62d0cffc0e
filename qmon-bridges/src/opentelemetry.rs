//! Verdicts as instruments of [OpenTelemetry](https://docs.rs/opentelemetry)'s metrics API.
//!
//! It needs the feature `opentelemetry`.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use opentelemetry::KeyValue;
use opentelemetry::metrics::Meter;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::Stats;
use qmon_runtime::export::series::Series;
use qmon_runtime::live::Watch;
use qmon_runtime::locked::Locked;

/// An instrument that asks this long after the last is not part of the same collection.
const PAUSE: Duration = Duration::from_secs(1);

struct Collection {
    snapshot: Arc<(Vec<RawRow>, Stats)>,
    /// The instruments that have had it, and when the last did.
    served: Vec<usize>,
    at: Instant,
}

/// The API has a callback for each instrument, and none for a collection. A value must go with its
/// own bounds, so they share a snapshot until one of them asks again.
struct Shared<M> {
    watch: Watch<M>,
    series: Series,
    collection: Mutex<Option<Collection>>,
}

impl<M: Monitor> Shared<M> {
    fn snapshot(&self, instrument: usize) -> Arc<(Vec<RawRow>, Stats)> {
        let mut collection = self.collection.locked();
        collection.take_if(|it| it.served.contains(&instrument) || it.at.elapsed() > PAUSE);
        let collection = collection.get_or_insert_with(|| Collection {
            snapshot: Arc::new(self.watch.read_rows()),
            served: Vec::new(),
            at: Instant::now(),
        });
        collection.served.push(instrument);
        collection.at = Instant::now();
        collection.snapshot.clone()
    }
}

/// An instrument's name must start with a letter.
fn lettered(name: String) -> String {
    if name.starts_with(|first: char| first.is_ascii_alphabetic()) {
        name
    } else {
        format!("qmon{name}")
    }
}

/// Gives `meter` an observable instrument for each of the watch's metrics. Each collection is one
/// [`read`](Watch::read), and the watch runs for as long as the meter's provider has them.
pub fn register<M: Monitor>(watch: &Watch<M>, meter: &Meter) {
    let series = Series::new(M::__SPEC, &watch.template());
    let shared = Arc::new(Shared { watch: watch.clone(), series, collection: Mutex::new(None) });
    for (index, gauge) in shared.series.gauges.iter().enumerate() {
        let shared = shared.clone();
        let builder =
            meter.f64_observable_gauge(lettered(gauge.name())).with_description(gauge.help.clone());
        let builder = if gauge.is_seconds { builder.with_unit("s") } else { builder };
        let builder = builder.with_callback(move |observer| {
            let (snapshot, Series { gauges, by, .. }) = (shared.snapshot(index), &shared.series);
            for (labels, number) in gauges[index].points(&snapshot.0, by) {
                let labels =
                    labels.into_iter().map(|(name, value)| KeyValue::new(name.to_owned(), value));
                // The SDK drops infinities, and a bound that is left out would narrow those of a fleet.
                observer.observe(number.clamp(f64::MIN, f64::MAX), &Vec::from_iter(labels));
            }
        });
        builder.build();
    }
    for (index, counter) in (shared.series.gauges.len()..).zip(&shared.series.counters) {
        let (shared, count) = (shared.clone(), counter.count);
        let builder =
            meter.u64_observable_counter(lettered(counter.name())).with_description(counter.help);
        builder
            .with_callback(move |observer| observer.observe(count(&shared.snapshot(index).1), &[]))
            .build();
    }
}
