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
const SHORTEST_PERIOD: Duration = Duration::from_millis(10);

/// Sets a recorder's gauges from a watch, which it keeps running.
///
/// A recorder keeps a gauge's last number for good. So when a group is gone after a reset, and when
/// the exporter is dropped, the gauges become NaN and do not go on saying that all is well.
#[derive(Debug)]
#[must_use = "it exports only when it is told to, with `record` or `every`"]
pub struct Exporter<M: Monitor> {
    watch: Watch<M>,
    series: Series,
    /// What each counter was when it was last recorded.
    counts: Vec<u64>,
    /// By their place in `series`, and their labels.
    gauges: HashMap<(usize, Vec<Label>), Gauge>,
}

/// An [`Exporter`] on a thread of its own. Dropping this stops it.
#[derive(Debug)]
#[must_use = "exporting stops when the handle is dropped; keep it with `let _exporting = …`"]
pub struct Exporting(#[expect(dead_code, reason = "it is only dropped")] Ticker);

impl<M: Monitor> Exporter<M> {
    /// One that has recorded nothing yet.
    pub fn new(watch: &Watch<M>) -> Self {
        let series = Series::new(M::__SPEC, &watch.template());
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
            period.max(SHORTEST_PERIOD)
        };
        Ticker::start("qmon-metrics", Duration::ZERO, tick).map(Exporting)
    }

    fn record_to(&mut self, recorder: &dyn Recorder) {
        let (rows, stats) = self.watch.read_rows();
        for (counter, last) in self.series.counters.iter().zip(&mut self.counts) {
            let count = (counter.count)(&stats);
            recorder.describe_counter(counter.name().into(), None, counter.help.into());
            // A counter only rises, and after a reset all of the count is new.
            let more = count.checked_sub(std::mem::replace(last, count)).unwrap_or(count);
            recorder.register_counter(&Key::from_name(counter.name()), &METADATA).increment(more);
        }
        let mut stale = std::mem::take(&mut self.gauges);
        for (index, gauge) in self.series.gauges.iter().enumerate() {
            let unit = gauge.is_seconds.then_some(Unit::Seconds);
            recorder.describe_gauge(gauge.name().into(), unit, gauge.help.clone().into());
            for (labels, number) in gauge.points(&rows, &self.series.by) {
                let labels =
                    labels.into_iter().map(|(name, value)| Label::new(name.to_owned(), value));
                let own = (index, Vec::from_iter(labels));
                let key = Key::from_parts(gauge.name(), own.1.clone());
                // A recorder may have dropped a gauge that was idle, so a handle is never used twice.
                let handle = recorder.register_gauge(&key, &METADATA);
                handle.set(number);
                stale.remove(&own);
                self.gauges.insert(own, handle);
            }
        }
        stale.values().for_each(|gauge| gauge.set(f64::NAN));
    }
}

impl<M: Monitor> Drop for Exporter<M> {
    fn drop(&mut self) {
        self.gauges.values().for_each(|gauge| gauge.set(f64::NAN));
    }
}
