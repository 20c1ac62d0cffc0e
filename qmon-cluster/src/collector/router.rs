//! Sharing a trace out among the workers.

use std::sync::Arc;

use qmon_core::event::gap::GapReport;
use qmon_core::event::key::Key;
use qmon_core::event::spec::Sharing;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::{self, Thresholds};
use qmon_replay::cue::{Audience, Cue, Hole, Notice};

use super::shares::{Batch, Setup, Wanted};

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
            setup.skew == 0 && engine::template::<M>(thresholds).iter().any(|row| row.is_windowed())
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
        ((mixed * self.cues.len() as u64) >> 32) as usize
    }

    /// What a notice is to one share.
    fn version(&self, notice: &Notice, share: usize) -> Option<Notice> {
        Some(match (notice, self.sharing) {
            (Notice::Full { .. }, _) => Notice::Full { keeps_rest: share == self.rest },
            (Notice::Gap(hole, until), Sharing::ByKey) if share > 0 => {
                let mut copy = Hole::clone(hole).reported_as(GapReport::OtherShard);
                copy.missing.retain(|missing| !missing.are_independent_calls());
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
        let event = match &cue {
            _ if self.sharing == Sharing::None => return self.cues[0].push(cue),
            Cue::Event(event) => event,
            Cue::Ruled(ruled) => &ruled.request,
            Cue::Notice(time, notice) => {
                for share in 0..self.cues.len() {
                    let own = self.version(notice, share);
                    self.cues[share].extend(own.map(|notice| Cue::Notice(*time, notice)));
                }
                return;
            }
        };
        let share = match self.sharing {
            Sharing::ByGroup => event.slice as usize % self.cues.len(),
            _ => self.owner(event.key),
        };
        self.cues[share].push(cue);
    }
}
