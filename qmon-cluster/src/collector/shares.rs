//! The workers' runs, each on a share of the trace, and merging what they make of it.

use std::panic::{self, AssertUnwindSafe};

use qmon_core::alert::Alert;
use qmon_core::event::message::Message;
use qmon_core::event::skew::Clocks;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::Thresholds;
use qmon_core::monitor::in_flight::InFlight;
use qmon_core::monitor::run::{Run, Stats};
use qmon_core::value::wire::{Portable, Reader, Writer};
use qmon_replay::cue::{Audience, Cue};
use qmon_replay::player::Player;
use qmon_runtime::error::Error;
use qmon_runtime::live::panic_message;
use serde::{Deserialize, Serialize};

/// What every run of one trace is set up with.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Setup {
    pub(super) skew: u64,
    /// Whether requests can have keys.
    pub(super) keys: bool,
}

/// What the lead wants to hear after a round.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Wanted {
    /// Whether alerts are to be prompt, and not as a replay has them.
    pub(super) is_live: bool,
    pub(super) verdicts: bool,
    pub(super) in_flight: usize,
}

/// What one worker gets in one round.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Batch {
    /// With this it starts anew.
    pub(super) setup: Option<Setup>,
    pub(super) cues: Vec<Cue>,
    pub(super) wanted: Wanted,
    pub(super) is_whole: bool,
}

/// What it says after that.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Report {
    alerts: Vec<Alert>,
    stats: Stats,
    /// Its verdicts' parts if those were wanted, and then its requests in flight.
    #[serde(with = "serde_bytes")]
    state: Vec<u8>,
    panic: Option<String>,
}

struct Bytes<T>(T);

impl Writer for Bytes<&mut Vec<u8>> {
    fn put(&mut self, value: &impl Portable) {
        // Should it fail, so will the reading.
        let _ = bincode::serialize_into(&mut *self.0, value);
    }
}

impl Reader for Bytes<&[u8]> {
    fn take<T: Portable>(&mut self) -> Option<T> {
        bincode::deserialize_from(&mut self.0).ok()
    }
}

/// One worker's run, once it has a share and until it panics.
pub(super) struct Share<M: Monitor>(Option<Player<M, Run<M>>>);

impl<M: Monitor> Share<M> {
    pub(super) fn new() -> Self {
        Share(None)
    }

    pub(super) fn play(&mut self, batch: Batch) -> Report {
        let mut player = self.0.take();
        let play = AssertUnwindSafe(move || {
            if let Some(Setup { skew, keys }) = batch.setup {
                let mut run = Run::new();
                run.expect_keys(keys);
                player = Some(Player::new(run, skew));
            }
            (player.as_mut().map(|player| Share::report(player, batch)), player)
        });
        match panic::catch_unwind(play) {
            Ok((report, player)) => {
                self.0 = player;
                report.unwrap_or_default()
            }
            Err(panic) => Report { panic: Some(panic_message(&*panic)), ..Report::default() },
        }
    }

    fn report(
        player: &mut Player<M, Run<M>>,
        Batch { cues, wanted, is_whole, .. }: Batch,
    ) -> Report {
        cues.into_iter().for_each(|cue| player.take(cue));
        if wanted.is_live {
            player.catch_up();
        }
        let (run, mut state) = (&mut player.seat.driven, Vec::new());
        if wanted.verdicts {
            let (out, waiting) = (&mut Bytes(&mut state), run.in_flight(wanted.in_flight));
            run.export(is_whole, out);
            waiting.iter().for_each(|request| request.write(M::__SPEC, out));
        }
        let mut stats = run.stats();
        stats.lost = player.seat.lost;
        Report { alerts: run.alerts().collect(), stats, state, panic: None }
    }
}

/// All that the workers have said of one round.
pub(super) struct Round(pub(super) Vec<Report>);

impl Round {
    /// Takes its alerts, oldest first.
    pub(super) fn alerts(&mut self) -> Result<Vec<Alert>, Error> {
        if let Some(message) = self.0.iter_mut().find_map(|report| report.panic.take()) {
            return Err(Error::Panicked(message));
        }
        let mut alerts: Vec<_> =
            self.0.iter_mut().flat_map(|report| report.alerts.drain(..)).collect();
        alerts.sort_by_key(Alert::time);
        Ok(alerts)
    }

    /// Its `lost` is only of the events that their values have made count as lost.
    pub(super) fn stats(&self) -> Stats {
        self.0.iter().fold(Stats::default(), |mut all, Report { stats, .. }| {
            (all.events, all.lost) = (all.events + stats.events, all.lost + stats.lost);
            (all.unmatched, all.alerts_shed) =
                (all.unmatched + stats.unmatched, all.alerts_shed + stats.alerts_shed);
            all
        })
    }

    /// If they were wanted: the verdicts, and the requests in flight, longest first.
    pub(super) fn merged<M: Monitor>(
        &self,
        setup: Setup,
        thresholds: Thresholds<M>,
    ) -> Result<(M, Vec<InFlight>), Error> {
        let mut shares: Vec<_> = self.0.iter().map(|report| Bytes(&report.state[..])).collect();
        let merge = AssertUnwindSafe(|| {
            let mut run = Run::<M>::with_thresholds(thresholds);
            run.expect_keys(setup.keys);
            if setup.skew > 0 {
                run.handle(Message::Clocks(Clocks::Differ(setup.skew)));
            }
            run.merge(&mut shares)
        });
        let verdicts =
            panic::catch_unwind(merge).map_err(|panic| Error::Panicked(panic_message(&*panic)))?;
        let differs = || {
            Error::cluster(
                "a worker's verdicts cannot be read; do all hosts run the same build?".into(),
            )
        };
        let each = shares
            .iter_mut()
            .flat_map(|share| std::iter::from_fn(|| InFlight::read(M::__SPEC, share)));
        let mut waiting: Vec<_> = each.collect();
        waiting.sort_by_key(|request| std::cmp::Reverse(request.waited()));
        Ok((verdicts.ok_or_else(differs)?, waiting))
    }
}
