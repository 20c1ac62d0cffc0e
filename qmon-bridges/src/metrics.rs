//! Verdicts as gauges of the [`metrics`](https://docs.rs/metrics) crate.
//!
//! It needs the feature `metrics`.

use std::collections::HashMap;
use std::time::Duration;

use metrics::{Gauge, Key, Label, Level, Metadata, Recorder, Unit};
use qmon_core::monitor::Monitor;
use qmon_runtime::error::Error;
use qmon_runtime::export::series::Series;
use qmon_runtime::live::{Ticker, Watch};

static METADATA: Metadata = Metadata::new("qmon", Level::INFO, None);
const MIN_PERIOD: Duration = Duration::from_millis(10);

/// Sets a recorder's gauges from a watch, which it keeps running.
///
/// A recorder keeps a gauge's last number for good. So when a group is gone after a reset, and when
/// the exporter is dropped, the gauges become NaN and do not go on saying that all is well.
#[derive(Debug)]
#[must_use = "it exports only when it is told to, with `record` or `every`"]
pub struct Exporter<M: Monitor> {
    watch: Watch<M>,
    series: Series,
    /// The number of each of the `series`' counters when it was last recorded.
    counts: Vec<u64>,
    /// The gauges that were last set, by their index in `series` and their labels.
    gauges: HashMap<(usize, Vec<Label>), Gauge>,
}

/// An [`Exporter`] on a thread of its own. Dropping this stops it.
#[derive(Debug)]
#[must_use = "exporting stops when the handle is dropped; keep it with `let _exporting = …`"]
pub struct Exporting(#[expect(dead_code, reason = "it is only dropped")] Ticker);

impl<M: Monitor> Exporter<M> {
    /// An exporter for `watch` that has recorded nothing yet.
    pub fn new(watch: &Watch<M>) -> Self {
        let series = Series::new(M::__spec(), &watch.template());
        let counts = vec![0; series.counters.len()];
        Exporter { watch: watch.clone(), series, counts, gauges: HashMap::new() }
    }

    /// Gives the current recorder one [`read`](Watch::read). Call it before a scrape is answered.
    pub fn record(&mut self) {
        metrics::with_recorder(|recorder| self.record_to(recorder));
    }

    /// Records to the global recorder at once, and then after each `period`, of at least 10 ms.
    ///
    /// # Errors
    ///
    /// If the thread cannot be started.
    pub fn every(mut self, period: Duration) -> Result<Exporting, Error> {
        let tick = move || {
            self.record();
            period.max(MIN_PERIOD)
        };
        Ticker::start("qmon-metrics", Duration::ZERO, tick).map(Exporting)
    }

    /// Reads the watch and sets every metric. A gauge that the reading no longer has becomes NaN.
    fn record_to(&mut self, recorder: &dyn Recorder) {
        let (rows, stats) = self.watch.read_rows();
        for (counter, last) in self.series.counters.iter().zip(&mut self.counts) {
            let count = (counter.count)(&stats);
            recorder.describe_counter(counter.name().into(), None, counter.help.into());
            // A counter only rises, and after a reset all of the count is new.
            let increase = count.checked_sub(std::mem::replace(last, count)).unwrap_or(count);
            recorder
                .register_counter(&Key::from_name(counter.name()), &METADATA)
                .increment(increase);
        }
        let mut stale = std::mem::take(&mut self.gauges);
        for (index, gauge) in self.series.gauges.iter().enumerate() {
            let unit = gauge.is_seconds.then_some(Unit::Seconds);
            recorder.describe_gauge(gauge.name().into(), unit, gauge.help.clone().into());
            for (labels, number) in gauge.points(&rows, &self.series.by) {
                let labels =
                    labels.into_iter().map(|(name, value)| Label::new(name.to_owned(), value));
                let series_id = (index, Vec::from_iter(labels));
                let key = Key::from_parts(gauge.name(), series_id.1.clone());
                // A recorder may have dropped a gauge that was idle, so a handle is never used twice.
                let handle = recorder.register_gauge(&key, &METADATA);
                handle.set(number);
                stale.remove(&series_id);
                self.gauges.insert(series_id, handle);
            }
        }
        for gauge in stale.values() {
            gauge.set(f64::NAN);
        }
    }
}

impl<M: Monitor> Drop for Exporter<M> {
    fn drop(&mut self) {
        for gauge in self.gauges.values() {
            gauge.set(f64::NAN);
        }
    }
}
