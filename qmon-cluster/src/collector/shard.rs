//! The run that a worker keeps on its shard of the trace, and what it reports to the coordinator.
//!
//! In each round a [`Shard`] takes a [`ShardBatch`] and answers with a [`ShardReport`]. The
//! coordinator gathers those as [`RoundReports`]. A panic in the monitor's own code, such as a
//! `custom` property, is caught here and becomes an error of the collector.

use std::cmp::Reverse;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use qmon_core::alert::Alert;
use qmon_core::event::spec::Spec;
use qmon_core::monitor::in_flight::InFlight;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::Stats;
use qmon_core::value::wire::ShardReader;
use qmon_replay::message::TraceMessage;
use qmon_runtime::error::Error;
use qmon_runtime::live::panic_message;
use serde::{Deserialize, Serialize};

/// What every run on one trace is set up with. Their states can be merged only if they agree on it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct RunSetup {
    /// The most by which two clocks differ, in nanoseconds.
    pub(super) skew: u64,
    /// Whether requests can have keys, for `Run::expect_keys`.
    pub(super) expects_keys: bool,
}

/// What the coordinator wants of each shard after a round, besides its alerts and statistics.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct ReportRequest {
    /// Whether the run should catch up with the trace's time, so that alerts are prompt. Otherwise
    /// they are raised just where a replay raises them.
    pub(super) is_live: bool,
    /// Whether the report should have the state that the verdicts are merged from.
    pub(super) verdicts: bool,
    /// With the verdicts, the report lists up to this many of the requests that have waited
    /// longest.
    pub(super) in_flight: usize,
}

/// What one shard gets in one round.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct ShardBatch {
    /// If it is there, a new trace starts with this batch, and the shard makes a new run for it.
    pub(super) setup: Option<RunSetup>,
    pub(super) messages: Vec<TraceMessage>,
    pub(super) request: ReportRequest,
    /// Whether the shard is the whole trace, so that its verdicts need no merging.
    pub(super) is_only_shard: bool,
}

/// What one shard says after one round.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct ShardReport {
    /// The alerts that were raised in this round.
    pub(super) alerts: Vec<Alert>,
    /// The totals since the trace's start. `lost` counts only the events with unusable values,
    /// since the coordinator counts all other losses itself.
    pub(super) stats: Stats,
    /// If verdicts were requested, the run's exported state and then its requests in flight.
    #[serde(with = "serde_bytes")]
    pub(super) state: Vec<u8>,
    /// The message of a panic in this round.
    pub(super) panic: Option<String>,
}

/// A monitor, as far as the workers need to know it. All threads of a host share it.
pub(super) trait ShardedMonitor: Send + Sync {
    fn spec(&self) -> &'static Spec;

    /// The monitor's rows before any event, which show each field's guarantee and threshold.
    fn template(&self) -> Vec<RawRow>;

    /// Makes the run of one shard of a new trace.
    fn new_run(&self, setup: RunSetup) -> Box<dyn ShardRun>;
}

/// A run of the monitor on one shard.
pub(super) trait ShardRun {
    /// Gives the run one round's messages, and reports what the batch requests.
    fn play(&mut self, batch: ShardBatch) -> ShardReport;
}

/// One worker's part in monitoring the trace.
pub(super) struct Shard {
    monitor: Arc<dyn ShardedMonitor>,
    /// `None` before the first batch, and after a panic.
    run: Option<Box<dyn ShardRun>>,
}

impl Shard {
    pub(super) fn new(monitor: Arc<dyn ShardedMonitor>) -> Shard {
        Shard { monitor, run: None }
    }

    /// Plays one round's messages to the run, and reports on it.
    pub(super) fn play(&mut self, batch: ShardBatch) -> ShardReport {
        // The closure owns the run, so a panic drops it and leaves nothing broken behind.
        let mut run = self.run.take();
        let monitor = &self.monitor;
        let play = AssertUnwindSafe(move || {
            if let Some(setup) = batch.setup {
                run = Some(monitor.new_run(setup));
            }
            let report = run.as_mut().map(|run| run.play(batch));
            (report, run)
        });
        match panic::catch_unwind(play) {
            Ok((report, run)) => {
                self.run = run;
                report.unwrap_or_default()
            }
            Err(panic) => {
                ShardReport { panic: Some(panic_message(&*panic)), ..ShardReport::default() }
            }
        }
    }
}

/// The reports of all shards on one round.
pub(super) struct RoundReports(pub(super) Vec<ShardReport>);

impl RoundReports {
    /// Takes the round's alerts, oldest first. It fails if a shard has panicked.
    pub(super) fn take_alerts(&mut self) -> Result<Vec<Alert>, Error> {
        if let Some(message) = self.0.iter_mut().find_map(|report| report.panic.take()) {
            return Err(Error::Panicked(message));
        }
        let mut alerts: Vec<_> =
            self.0.iter_mut().flat_map(|report| report.alerts.drain(..)).collect();
        alerts.sort_by_key(Alert::time);
        Ok(alerts)
    }

    /// The sum of the shards' statistics. Its `lost` counts only the events with unusable values,
    /// so the caller must add the losses that the merge has counted.
    pub(super) fn stats(&self) -> Stats {
        let mut sum = Stats::default();
        for ShardReport { stats, .. } in &self.0 {
            sum.events += stats.events;
            sum.lost += stats.lost;
            sum.unmatched += stats.unmatched;
            sum.alerts_shed += stats.alerts_shed;
        }
        sum
    }

    /// A reader of each shard's state. Verdicts must have been requested for this round.
    pub(super) fn state_readers(&self) -> Vec<ShardReader<'_>> {
        self.0.iter().map(|report| ShardReader(&report.state[..])).collect()
    }
}

/// Reads the requests in flight that follow each shard's exported state, and sorts them longest
/// first.
pub(super) fn read_in_flight(spec: &'static Spec, readers: &mut [ShardReader]) -> Vec<InFlight> {
    let mut in_flight = Vec::new();
    for reader in readers {
        while let Some(request) = InFlight::read(spec, reader) {
            in_flight.push(request);
        }
    }
    in_flight.sort_by_key(|request| Reverse(request.waited()));
    in_flight
}
