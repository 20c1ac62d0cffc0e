//! Holds each cue back by the skew, so that its event is given with its `company`, and is given no
//! gap too late. `haze` has the gaps that may truly lie on the other side of an event.

mod company;
mod haze;

use std::collections::VecDeque;
use std::sync::Arc;

use company::Crowd;
use haze::Haze;
use qmon_core::event::skew::Concurrency;
use qmon_core::event::spec::Spec;

use super::cue::{Cue, Happening, Hole, Notice, Ruled};

/// Past this many cues within the skew, each event is taken to have every kind of rival.
const MOST_WAITING: usize = 1 << 20;

/// Takes the cues when their turn has come.
pub(super) trait Stage {
    fn event(&mut self, event: Happening, company: Option<&Concurrency>);
    fn ruled(&mut self, ruled: Ruled);
    fn notice(&mut self, time: u64, notice: Notice);
    /// Stops at the times up to `until` at which an alert may fall due, a few times a skew at most.
    fn linger(&mut self, until: u64);
}

pub(super) struct Lookahead {
    spec: &'static Spec,
    skew: u64,
    waiting: VecDeque<Cue>,
    /// A gap that lasts until the next time, and the cues after it, until that time has come.
    undated: Vec<Cue>,
    crowd: Crowd,
    haze: Haze,
    /// The time of the last event that was given.
    last_event: u64,
}

impl Lookahead {
    pub(super) fn new(spec: &'static Spec, skew: u64) -> Lookahead {
        let crowd = Crowd::new(spec.alphabet.len(), skew);
        Lookahead {
            spec,
            skew,
            waiting: VecDeque::new(),
            undated: Vec::new(),
            crowd,
            haze: Haze::default(),
            last_event: 0,
        }
    }

    #[inline(never)]
    pub(super) fn take(&mut self, cue: Cue, stage: &mut impl Stage) {
        let (time, is_end) = (cue.time(), matches!(cue, Cue::Notice(_, Notice::End(_))));
        if let Some(first) = self.undated.first()
            && (time > first.time() || is_end || self.undated.len() == MOST_WAITING)
        {
            // The run will stop at times in between, and must not take one of those for the next.
            let next = if time > first.time() || is_end { time } else { u64::MAX };
            for mut cue in std::mem::take(&mut self.undated) {
                if let Cue::Notice(_, Notice::Gap(hole, until @ None)) = &mut cue {
                    Arc::make_mut(hole).missing.iter_mut().for_each(|it| *it = it.dated());
                    *until = Some(next);
                }
                self.admit(cue, stage);
            }
        }
        match self.undated.is_empty() && !matches!(cue, Cue::Notice(_, Notice::Gap(_, None))) {
            true => self.admit(cue, stage),
            false => self.undated.push(cue),
        }
    }

    #[inline]
    fn admit(&mut self, mut cue: Cue, stage: &mut impl Stage) {
        let (time, is_end) = (cue.time(), matches!(cue, Cue::Notice(_, Notice::End(_))));
        while let Some(oldest) = self.waiting.front() {
            if !is_end && time - oldest.time() <= self.skew {
                if self.waiting.len() < MOST_WAITING {
                    break;
                }
                self.crowd.overflow(time);
            }
            self.play(stage);
        }
        if let Cue::Notice(_, notice) = &mut cue {
            if let Notice::Unanswered(answers) = notice {
                *notice = Notice::Gap(Arc::new(Hole::of(self.spec, answers)), None);
            }
            if let Notice::Gap(hole, until) = notice {
                let lasts = time.max(until.unwrap_or(0)).saturating_add(self.skew);
                self.haze.add((hole, *until), lasts, self.crowd.has_waiting());
            }
        } else if let Cue::Event(event) = &cue {
            self.crowd.add(event);
        }
        self.waiting.push_back(cue);
        if is_end {
            self.play(stage);
        }
    }

    /// The time up to which every cue has been given.
    pub(super) fn reach(&self) -> Option<u64> {
        self.waiting.back()?.time().checked_sub(self.skew.checked_add(1)?)
    }

    /// Gives the oldest cue to the stage.
    #[inline(always)]
    fn play(&mut self, stage: &mut impl Stage) {
        let Some(cue) = self.waiting.pop_front() else { return };
        // What an event proves may show only once it has surely happened, and a window may lose it again.
        if cue.time() - self.last_event > self.skew {
            stage.linger(
                self.last_event.saturating_add(self.skew.saturating_mul(3)).min(cue.time()),
            );
        }
        match cue {
            Cue::Event(event) => {
                let time = event.time;
                self.haze.before(time, &mut |notice| stage.notice(time, notice));
                let company = self.crowd.next(event.is_lost);
                stage.event(event, company.as_ref());
                self.haze.after(&mut |notice| stage.notice(time, notice));
                self.last_event = time;
            }
            Cue::Ruled(ruled) => stage.ruled(*ruled),
            // A gap that may lie after it gives rise to the rest, in whichever share that is.
            Cue::Notice(time, full @ Notice::Full { .. }) => {
                stage.notice(time, full);
                self.haze.before(time, &mut |notice| stage.notice(time, notice));
                self.haze.after(&mut |notice| stage.notice(time, notice));
            }
            Cue::Notice(time, notice) => {
                let is_gap = matches!(notice, Notice::Gap(..));
                self.haze.follow(&notice);
                stage.notice(time, notice);
                if is_gap {
                    self.haze.mingle(time, &mut |notice| stage.notice(time, notice));
                }
            }
        }
    }
}
