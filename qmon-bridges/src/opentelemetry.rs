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

/// A callback that comes this long after the last one is not part of the same collection.
const MAX_COLLECTION_PAUSE: Duration = Duration::from_secs(1);

/// The snapshot that the callbacks of one collection share.
struct Collection {
    snapshot: Arc<(Vec<RawRow>, Stats)>,
    /// The indices of the instruments that have had the snapshot.
    served: Vec<usize>,
    /// When the last of those instruments got it.
    last_served: Instant,
}

/// What the callbacks of one watch's instruments share.
///
/// The API has a callback for each instrument, and none for a collection as a whole. A value must
/// go with its own bounds, so the callbacks share a snapshot until one of them asks again.
struct CallbackState<M> {
    watch: Watch<M>,
    series: Series,
    collection: Mutex<Option<Collection>>,
}

impl<M: Monitor> CallbackState<M> {
    /// The rows and counts for the callback of the instrument with this index.
    fn snapshot(&self, instrument: usize) -> Arc<(Vec<RawRow>, Stats)> {
        let mut collection = self.collection.locked();
        collection.take_if(|collection| {
            collection.served.contains(&instrument)
                || collection.last_served.elapsed() > MAX_COLLECTION_PAUSE
        });
        let collection = collection.get_or_insert_with(|| Collection {
            snapshot: Arc::new(self.watch.read_rows()),
            served: Vec::new(),
            last_served: Instant::now(),
        });
        collection.served.push(instrument);
        collection.last_served = Instant::now();
        collection.snapshot.clone()
    }
}

/// A metric's name as an instrument's, which must start with a letter.
fn instrument_name(name: String) -> String {
    if name.starts_with(|first: char| first.is_ascii_alphabetic()) {
        name
    } else {
        format!("qmon{name}")
    }
}

/// Gives `meter` an observable instrument for each of the watch's metrics. Each collection is one
/// [`read`](Watch::read), and the watch runs for as long as the meter's provider has them.
pub fn register<M: Monitor>(watch: &Watch<M>, meter: &Meter) {
    let series = Series::new(M::__spec(), &watch.template());
    let state =
        Arc::new(CallbackState { watch: watch.clone(), series, collection: Mutex::new(None) });
    for (index, gauge) in state.series.gauges.iter().enumerate() {
        let state = state.clone();
        let builder = meter
            .f64_observable_gauge(instrument_name(gauge.name()))
            .with_description(gauge.help.clone());
        let builder = if gauge.is_seconds { builder.with_unit("s") } else { builder };
        let builder = builder.with_callback(move |observer| {
            let snapshot = state.snapshot(index);
            let Series { gauges, by, .. } = &state.series;
            for (labels, number) in gauges[index].points(&snapshot.0, by) {
                let labels =
                    labels.into_iter().map(|(name, value)| KeyValue::new(name.to_owned(), value));
                // The SDK drops infinities, and a bound that is left out would narrow those of a fleet.
                observer.observe(number.clamp(f64::MIN, f64::MAX), &Vec::from_iter(labels));
            }
        });
        builder.build();
    }
    for (index, counter) in (state.series.gauges.len()..).zip(&state.series.counters) {
        let state = state.clone();
        let count = counter.count;
        let builder = meter
            .u64_observable_counter(instrument_name(counter.name()))
            .with_description(counter.help);
        builder
            .with_callback(move |observer| observer.observe(count(&state.snapshot(index).1), &[]))
            .build();
    }
}
