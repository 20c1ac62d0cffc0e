//! Sharing a trace out among the workers' runs, and merging what they make of it.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use qmon_core::alert::Alert;
use qmon_core::event::gap::Telling;
use qmon_core::event::key::Key;
use qmon_core::event::skew::Clocks;
use qmon_core::event::spec::Sharing;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::Engine;
use qmon_core::monitor::in_flight::InFlight;
use qmon_core::monitor::run::{Run, Stats, Thresholds};
use qmon_core::value::wire::{Portable, Reader, Writer};
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::files::replay::cue::{Audience, Cue, Hole, Notice};
use crate::files::replay::player::Player;
use crate::live::panic_message;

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
    setup: Option<Setup>,
    cues: Vec<Cue>,
    wanted: Wanted,
    is_whole: bool,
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

/// Gives each cue to the workers whose shares it bears on.
pub(super) struct Router {
    sharing: Sharing,
    /// The first worker that has a share. The last ones have the least else to do.
    first: usize,
    cues: Vec<Vec<Cue>>,
    /// The share of the events that find no room among the groups.
    rest: usize,
    setup: Option<Setup>,
}

impl Router {
    pub(super) fn new<M: Monitor>(
        workers: usize,
        setup: Setup,
        thresholds: Thresholds<M>,
    ) -> Router {
        // With no skew a pane starts at its first sample, so each share would have other panes.
        let has_own_panes = || {
            setup.skew == 0 && M::__Engine::template(thresholds).iter().any(|row| row.is_windowed())
        };
        let sharing = match M::__SPEC.sharing {
            _ if workers == 1 => Sharing::None,
            Sharing::ByKey if has_own_panes() => Sharing::None,
            sharing => sharing,
        };
        let shares = if sharing == Sharing::None { 1 } else { workers };
        Router {
            sharing,
            first: workers - shares,
            cues: vec![Vec::new(); shares],
            rest: M::__SPEC.groups % shares,
            setup: Some(setup),
        }
    }

    /// The cues since the last call, each batch with its worker.
    pub(super) fn batches(&mut self, wanted: Wanted) -> Vec<(usize, Batch)> {
        let (setup, is_whole) = (self.setup.take(), self.sharing == Sharing::None);
        let batch = |cues: &mut Vec<Cue>| {
            let room = Vec::with_capacity(cues.len() + cues.len() / 8);
            Batch { setup, cues: std::mem::replace(cues, room), wanted, is_whole }
        };
        (self.first..).zip(self.cues.iter_mut().map(batch)).collect()
    }

    #[inline]
    fn owner(&self, key: Key) -> usize {
        let mixed = key.into_parts().1.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        (mixed as usize * self.cues.len()) >> 32
    }

    /// What a notice is to one share.
    fn version(&self, notice: &Notice, share: usize) -> Option<Notice> {
        Some(match (notice, self.sharing) {
            (Notice::Full { .. }, _) => Notice::Full { keeps_rest: share == self.rest },
            (Notice::Gap(hole, until), Sharing::ByKey) if share > 0 => {
                let mut copy = Hole::clone(hole).told(Telling::Copy);
                copy.missing.retain(|missing| !missing.are_apart());
                Notice::Gap(Arc::new(copy), *until)
            }
            (Notice::Unanswered(answers), Sharing::ByKey) => {
                let own =
                    answers.iter().filter(|it| it.key.is_none_or(|key| self.owner(key.0) == share));
                Notice::Unanswered(
                    Some(Vec::from_iter(own.copied())).filter(|own| !own.is_empty())?,
                )
            }
            _ => notice.clone(),
        })
    }
}

impl Audience for Router {
    #[inline(always)]
    fn take(&mut self, cue: Cue) {
        let share = match (&cue, self.sharing) {
            (_, Sharing::None) => 0,
            (Cue::Event(event) | Cue::Dismissal(event), Sharing::ByKey) => self.owner(event.key),
            (Cue::Event(event) | Cue::Dismissal(event), Sharing::ByGroup) => {
                event.slice as usize % self.cues.len()
            }
            (Cue::Notice(time, notice), _) => {
                for share in 0..self.cues.len() {
                    let own = self.version(notice, share);
                    self.cues[share].extend(own.map(|notice| Cue::Notice(*time, notice)));
                }
                return;
            }
        };
        self.cues[share].push(cue);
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
                run.clocks(Clocks::Differ(setup.skew));
            }
            run.merge(&mut shares)
        });
        let verdicts =
            panic::catch_unwind(merge).map_err(|panic| Error::Panicked(panic_message(&*panic)))?;
        let differs = || {
            Error::Cluster(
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
