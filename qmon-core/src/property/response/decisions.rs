//! What `on_time` keeps of the requests that its pairing decides, or leaves in doubt.
//!
//! A request is *decided* when it is answered or its limit passes, whichever is first. Each decision
//! is one sample of a ratio. A request that the pairing cannot time is [`Undecided`] until its limit
//! has surely passed, and then becomes a sample that may be of either kind.

use super::pairing::{Identity, Outcomes, Request, UncertainAnswer};
use crate::event::Now;
use crate::summary::retention::Retention;
use crate::summary::{CopySummary, CountRatio, RatioSide};
use crate::value::Bounds;
use crate::value::wide::Wide;
use crate::verdict::cause::{Cause, Causes};

/// The sample of a request that was answered in time, which counts above and below the line.
const PUNCTUAL: RatioSide = RatioSide::Both;
/// The sample of a late request, which counts only below the line.
pub(super) const LATE: RatioSide = RatioSide::Whole;
/// The least and the greatest sample of a decision that may have gone either way.
pub(super) const EITHER: Bounds<Wide> = Bounds { lower: LATE as Wide, upper: PUNCTUAL as Wide };

/// In `lost_until`, the mark of a gap that ends at the next time.
const UNDATED: u64 = u64::MAX;

/// Some requests that may have been decided already, one way or the other, or may be yet.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Undecided {
    /// There are at most this many.
    pub(super) count: u64,
    /// All are decided by this time, in nanoseconds.
    pub(super) until: u64,
    pub(super) causes: Causes,
}

impl Undecided {
    pub(super) fn add(&mut self, other: Undecided) {
        self.count = self.count.saturating_add(other.count);
        self.until = self.until.max(other.until);
        self.causes |= other.causes;
    }
}

/// The part of an `OnTime` that receives its pairing's [`Outcomes`]. All times are in nanoseconds.
pub(super) struct Decisions<M> {
    pub(super) memory: M,
    /// The longest wait that is on time.
    pub(super) limit: u64,
    /// By how much two clocks may differ. A pending request is found late only this long after its
    /// limit, since its answer's stamp may be that far ahead.
    pub(super) skew: u64,
    /// The position that the memory has been moved to.
    pub(super) now: Now,
    /// The undecided requests, in two batches. The first takes no more once it has some, so that it
    /// ends even while losses go on. The second takes all others, and then becomes the first.
    pub(super) undecided: [Undecided; 2],
    /// The undecided requests of undated gaps. Their `until` is not known before the next time.
    pub(super) undated: Undecided,
    /// The requests that were taken to be answered in time, and whose answers may have been to lost
    /// requests. Such a request is decided later. Their count is a bound for the whole run.
    pub(super) displaced: Undecided,
    /// Whether a request goes on waiting if its answer was to a lost one, as it does in a queue.
    queues: bool,
    /// No lost step is later than this time. It is `None` before the first gap, and may be
    /// [`UNDATED`].
    lost_until: Option<u64>,
    /// The last request that was found late, which an alert names if the ratio is too low.
    pub(super) last_late: Option<Request>,
}

impl<M: Retention<CountRatio<1>>> Decisions<M> {
    pub(super) fn new(memory: M, limit: u64, queues: bool) -> Self {
        Decisions {
            memory,
            limit,
            skew: 0,
            now: Now::default(),
            undecided: Default::default(),
            undated: Undecided::default(),
            displaced: Undecided::default(),
            queues,
            lost_until: None,
            last_late: None,
        }
    }

    /// The longest wait by the stamps that may truly be on time.
    #[inline]
    pub(super) fn limit_with_skew(&self) -> u64 {
        self.limit.saturating_add(self.skew)
    }

    /// Takes in that steps were lost up to the time `until`, or with `None` up to the next time.
    pub(super) fn note_gap(&mut self, until: Option<u64>) {
        self.lost_until = self.lost_until.max(Some(until.unwrap_or(UNDATED)));
    }

    /// Whether a gap is waiting for the next time, which [`date_gaps`](Self::date_gaps) must be given.
    #[inline]
    pub(super) fn has_undated_gap(&self) -> bool {
        self.lost_until == Some(UNDATED)
    }

    /// Takes in that the undated gaps have ended by `time`.
    #[cold]
    pub(super) fn date_gaps(&mut self, time: u64) {
        let undated = core::mem::take(&mut self.undated);
        self.lost_until = Some(time);
        if undated.count > 0 {
            let until = time.saturating_add(self.limit_with_skew());
            self.add_undecided(Undecided { until, ..undated });
        }
    }

    fn add_undecided(&mut self, undecided: Undecided) {
        let [first, second] = &mut self.undecided;
        debug_assert!(first.count > 0 || second.count == 0, "the first batch fills first");
        let batch = if first.count == 0 { first } else { second };
        batch.add(undecided);
    }

    /// Moves the memory to `time`, unless it is there already or beyond.
    #[inline]
    pub(super) fn move_to(&mut self, time: u64) {
        if self.undecided[0].count | self.displaced.count > 0 {
            self.expire_undecided(time);
        }
        self.now.time = self.now.time.max(time);
        self.memory.catch_up(self.now);
    }

    /// Puts into the memory each batch that is decided before `time`. It goes in at its last possible
    /// time, so that a window keeps it for as long as any of its requests may count.
    #[cold]
    fn expire_undecided(&mut self, time: u64) {
        while self.undecided[0].count > 0 && self.undecided[0].until < time {
            let [Undecided { count, until, causes }, second] = self.undecided;
            self.undecided = [second, Undecided::default()];
            self.now.time = self.now.time.max(until);
            self.memory.catch_up(self.now);
            self.memory.current(None, self.now).add_possible(count, EITHER, causes);
        }
        if self.displaced.count > 0 && self.displaced.until < time {
            let Undecided { count, until, causes } = core::mem::take(&mut self.displaced);
            self.now.time = self.now.time.max(until);
            self.memory.catch_up(self.now);
            let sample_set = self.memory.current(None, self.now);
            sample_set.summary.add_displaced(count);
            sample_set.causes |= causes;
        }
    }

    /// Adds the `decision` on a certain request, as far as its `identity` lets that be trusted.
    #[inline(always)]
    fn decide(&mut self, decision: RatioSide, identity: Identity, causes: Causes) {
        match identity {
            Identity::Known => {
                let sample_set = self.memory.current(Some(decision.sample_value()), self.now);
                sample_set.summary.add_exact(decision as Wide);
            }
            Identity::KnownExceptFor(exceptions) => {
                let sample_set = self.memory.current(None, self.now);
                sample_set.summary.add_probable(decision, exceptions);
                sample_set.causes |= causes;
                // Under skew, the answer may truly have come before the request.
                if decision == PUNCTUAL && self.queues || self.skew > 0 {
                    let until = self.now.time.saturating_add(self.limit_with_skew());
                    self.displaced = Undecided { count: exceptions, until, causes };
                }
            }
            Identity::Unknown => {
                let until = self.now.time.saturating_add(self.limit_with_skew());
                self.add_undecided(Undecided { count: 1, until, causes });
            }
        }
    }

    /// Decides that a pending `request` is late, at the time when its limit passed. `causes` are those
    /// of the pairing's doubts.
    pub(super) fn decide_late(
        &mut self,
        request: &Request,
        mut identity: Identity,
        causes: Causes,
    ) {
        let deadline = request.start + self.limit;
        self.move_to(deadline);
        // A window of steps needs to know between which two steps the deadline lies. That is not
        // known under skew, nor if steps were lost around it.
        if self.memory.lifespan().counts_steps()
            && (self.skew > 0 || self.lost_until.is_some_and(|until| deadline <= until))
        {
            identity = Identity::Unknown;
        }
        self.last_late = Some(*request);
        let causes = if causes == Causes::NONE { Cause::Lost.into() } else { causes };
        self.decide(LATE, identity, causes);
    }

    /// Adds a decision that the skew leaves in doubt. If it was made, it is one of these `samples`.
    fn add_possible_decision(&mut self, samples: Bounds<Wide>) {
        self.memory.current(None, self.now).add_possible(1, samples, Cause::Skew.into());
    }
}

/// A request whose wait by the stamps is past the limit and the skew was decided while it was pending,
/// so its answer adds nothing here.
impl<M: Retention<CountRatio<1>>> Outcomes for Decisions<M> {
    #[inline(always)]
    fn completed(&mut self, wait: u64, _: Now) {
        if wait <= self.limit {
            self.decide(PUNCTUAL, Identity::Known, Causes::NONE);
        } else if wait <= self.limit_with_skew() {
            self.decide(LATE, Identity::Known, Causes::NONE);
        }
    }

    fn answered_in_doubt(&mut self, answer: UncertainAnswer, _: Now) {
        // Any request but a certain one has been counted as undecided already.
        let (Some(identity), Some(wait)) = (answer.identity, answer.own_wait) else { return };
        if wait.upper <= self.limit.into() {
            self.decide(PUNCTUAL, identity, answer.causes);
        } else if wait.is_exact() && wait.lower <= self.limit_with_skew() {
            self.decide(LATE, identity, answer.causes);
        } else if wait.lower <= self.limit {
            self.add_possible_decision(EITHER);
        }
    }

    fn abandoned(&mut self, wait: u64, is_late: bool, _: Now) {
        // Under skew, the limit may truly have passed before the request was abandoned.
        if !is_late && self.skew > 0 && wait.saturating_add(self.skew) > self.limit {
            self.add_possible_decision(Bounds::point(LATE as Wide));
        }
    }

    fn unmeasured(&mut self, count: u64, latest_start: Option<u64>, cause: Cause) {
        if count == 0 {
            return;
        }
        let causes = cause.into();
        let Some(start) = latest_start else {
            return self.undated.add(Undecided { count, until: 0, causes });
        };
        let until = start.saturating_add(self.limit_with_skew());
        // A request whose limit has passed was decided then.
        if until >= self.now.time {
            self.add_undecided(Undecided { count, until, causes });
        }
    }
}
