//! Makes the snapshots that the program reads. This is the only part of the coordinator's work that
//! depends on the monitor's type, so the coordinator has it behind a trait object.

use std::sync::Arc;

use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::{self, Thresholds};
use qmon_core::monitor::in_flight::InFlight;
use qmon_core::monitor::mappers::Absent;
use qmon_core::monitor::run::{Run, Stats};
use qmon_runtime::error::Error;
use qmon_runtime::live::{Outbox, Published, Snapshot};

use crate::collector::shard::{RoundReports, RunSetup};
use crate::collector::typed;

/// What a snapshot says besides the verdicts.
pub(super) struct SnapshotFacts {
    /// Whether the runs have had any message. Until then the verdicts allow for any trace.
    pub(super) has_begun: bool,
    /// The names of the absent processes.
    pub(super) absent: Vec<String>,
    pub(super) stats: Stats,
}

/// Publishes the snapshots of one trace, with the thresholds that the trace started with.
pub(super) trait SnapshotPublisher {
    /// Whether any of the monitor's fields has a window.
    fn has_windows(&self) -> bool;

    /// The publisher of the trace that follows a reset, which has the thresholds of that reset.
    fn for_next_trace(&self) -> Box<dyn SnapshotPublisher>;

    /// Merges the verdicts of one round, and makes them the latest snapshot. Returns the requests
    /// in flight that the shards have listed, longest first.
    fn publish(
        &self,
        reports: &RoundReports,
        setup: RunSetup,
        facts: SnapshotFacts,
    ) -> Result<Vec<InFlight>, Error>;
}

/// The publisher of a monitor of the type `M`.
pub(super) struct TypedPublisher<M: Monitor> {
    /// The place from which the program's handles read the latest snapshot.
    pub(super) published: Arc<Published<M>>,
    thresholds: Thresholds<M>,
}

impl<M: Monitor> TypedPublisher<M> {
    /// Evaluates the thresholds, and publishes the verdicts of a collector that has heard nothing.
    /// It also returns the queue through which alerts reach the program.
    pub(super) fn new() -> (Self, Outbox) {
        let thresholds = engine::thresholds::<M>();
        let run = Run::<M>::with_thresholds(thresholds);
        let (published, alerts) = Published::new(thresholds, || {
            Snapshot::new(run.verdicts().__map(&mut Absent::All), run.stats())
        });
        (TypedPublisher { published, thresholds }, alerts)
    }
}

impl<M: Monitor> SnapshotPublisher for TypedPublisher<M> {
    fn has_windows(&self) -> bool {
        typed::has_windows::<M>(self.thresholds)
    }

    fn for_next_trace(&self) -> Box<dyn SnapshotPublisher> {
        let thresholds = self.published.thresholds();
        Box::new(TypedPublisher { published: self.published.clone(), thresholds })
    }

    fn publish(
        &self,
        reports: &RoundReports,
        setup: RunSetup,
        SnapshotFacts { has_begun, absent, stats }: SnapshotFacts,
    ) -> Result<Vec<InFlight>, Error> {
        let (mut verdicts, in_flight) = typed::merge_reports::<M>(reports, setup, self.thresholds)?;
        if !has_begun {
            verdicts = verdicts.__map(&mut Absent::All);
        } else if !absent.is_empty() {
            verdicts = verdicts.__map(&mut Absent::Some);
        }
        self.published.latest.set(Snapshot { verdicts, stats, absent });
        Ok(in_flight)
    }
}
