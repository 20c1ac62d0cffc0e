//! The parts of a collector that know the monitor's type `M`.
//!
//! The rest of the collector is compiled once, and reaches the monitor through [`ShardedMonitor`]
//! and [`ShardRun`], with one dynamic call for each round. Only what is here, and the making of a
//! live snapshot, is compiled again for each monitor. So keep this small.

use std::marker::PhantomData;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use qmon_core::event::message::Message;
use qmon_core::event::skew::Clocks;
use qmon_core::event::spec::Spec;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::{self, Thresholds};
use qmon_core::monitor::in_flight::InFlight;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::Run;
use qmon_core::value::wire::ShardWriter;
use qmon_replay::message::TraceSink;
use qmon_replay::play::Player;
use qmon_runtime::error::Error;
use qmon_runtime::live::panic_message;

use super::shard::{
    RoundReports, RunSetup, ShardBatch, ShardReport, ShardRun, ShardedMonitor, read_in_flight,
};

/// Stands for the monitor type `M`.
struct MonitorOfType<M>(PhantomData<fn() -> M>);

/// The monitor `M`, in the form that the rest of the collector takes.
pub(super) fn erased<M: Monitor>() -> Arc<dyn ShardedMonitor> {
    Arc::new(MonitorOfType::<M>(PhantomData))
}

impl<M: Monitor> ShardedMonitor for MonitorOfType<M> {
    fn spec(&self) -> &'static Spec {
        M::__spec()
    }

    fn template(&self) -> Vec<RawRow> {
        engine::template::<M>(engine::thresholds::<M>())
    }

    fn new_run(&self, setup: RunSetup) -> Box<dyn ShardRun> {
        let mut run = Run::<M>::new();
        run.expect_keys(setup.expects_keys);
        Box::new(Player::new(run, setup.skew))
    }
}

impl<M: Monitor> ShardRun for Player<M, Run<M>> {
    fn play(&mut self, batch: ShardBatch) -> ShardReport {
        let ShardBatch { messages, request, is_only_shard, .. } = batch;
        messages.into_iter().for_each(|message| self.send(message));
        if request.is_live {
            self.catch_up();
        }
        let unusable_events = self.unusable_events();
        let run = self.driven();
        let mut state = ShardWriter::default();
        if request.verdicts {
            let in_flight = run.in_flight(request.in_flight);
            run.export(is_only_shard, &mut state);
            for waiting in &in_flight {
                waiting.write(M::__spec(), &mut state);
            }
        }
        let mut stats = run.stats();
        stats.lost = unusable_events;
        ShardReport { alerts: run.alerts().collect(), stats, state: state.0, panic: None }
    }
}

/// Whether any field of `M` has a window.
pub(super) fn has_windows<M: Monitor>(thresholds: Thresholds<M>) -> bool {
    engine::template::<M>(thresholds).iter().any(RawRow::is_windowed)
}

/// Merges the shards' states into the verdicts on the whole trace, and lists their requests in
/// flight, longest first. Verdicts must have been requested for the round of these `reports`.
pub(super) fn merge_reports<M: Monitor>(
    reports: &RoundReports,
    setup: RunSetup,
    thresholds: Thresholds<M>,
) -> Result<(M, Vec<InFlight>), Error> {
    let mut readers = reports.state_readers();
    let merge = AssertUnwindSafe(|| {
        let mut run = Run::<M>::with_thresholds(thresholds);
        run.expect_keys(setup.expects_keys);
        if setup.skew > 0 {
            run.handle(Message::Clocks(Clocks::Differ(setup.skew)));
        }
        run.merge(&mut readers)
    });
    match panic::catch_unwind(merge) {
        Ok(Some(verdicts)) => Ok((verdicts, read_in_flight(M::__spec(), &mut readers))),
        Ok(None) => Err(Error::cluster(
            "a worker's verdicts cannot be read; do all hosts run the same build?".into(),
        )),
        Err(panic) => Err(Error::Panicked(panic_message(&*panic))),
    }
}
