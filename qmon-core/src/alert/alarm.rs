//! Deciding when a field alerts.

use core::ops::Bound;

use super::AlertKind;
use crate::alert::threshold::{Excess, Threshold};
use crate::event::key::Key;
use crate::event::provenance::Provenance;
use crate::value::{Bounds, Datum, Truth, Value};
use crate::verdict::guarantee::Monotonicity;
use crate::verdict::{Maturity, Verdict};

/// What a property knows of an alert.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Breach {
    pub(crate) kind: AlertKind,
    pub(crate) lane: Option<usize>,
    pub(crate) value: Datum,
    pub(crate) threshold: Option<Datum>,
    pub(crate) key: Key,
    pub(crate) provenance: Provenance,
    /// Whether `key` and `provenance` are known. If not, the current step's are used.
    pub(crate) attributed: bool,
}

impl Breach {
    pub(crate) fn new(value: Datum, threshold: Option<Datum>) -> Breach {
        let kind = AlertKind::Breach;
        Breach {
            kind,
            lane: None,
            value,
            threshold,
            key: Key::NONE,
            provenance: Provenance::NONE,
            attributed: false,
        }
    }

    /// Whether a value has become too high, or else too low.
    pub(crate) fn is_breach_of(&self, at_most: bool) -> bool {
        self.kind == AlertKind::Breach
            && self.threshold.is_some_and(|it| (self.value > it) == at_most)
    }

    pub(crate) fn by(self, key: Key, provenance: Provenance) -> Breach {
        Breach { key, provenance, attributed: true, ..self }
    }
}

/// Makes one breach give one alert.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Latch {
    /// The threshold has not held yet.
    #[default]
    Starting,
    Holding,
    /// It has alerted, of this element and side, and has not been proven to hold since.
    Breached {
        lane: u8,
        high: bool,
    },
}

/// A condition under which an alarm stays as it is.
#[derive(Clone, Copy, Debug)]
pub(crate) enum QuietRange<O> {
    /// The verdict's lower bound stays up to `lower`, and its upper bound from `upper` on.
    Bounds {
        lower: Option<Bound<O>>,
        upper: Option<Bound<O>>,
    },
    FewerSamples(u64),
    Unchanged,
}

/// A field's threshold, or its formula, and whether that has alerted.
#[derive(Debug)]
pub struct Alarm<T: Value> {
    pub(crate) threshold: Threshold<T>,
    pub(crate) latch: Latch,
    /// The bounds before any event.
    pub(crate) initial: Option<Bounds<T::Out>>,
}

impl<T: Value> Alarm<T> {
    /// One that has seen nothing. Its first check must come before any event.
    pub fn new(threshold: Threshold<T>) -> Self {
        Alarm { threshold, latch: Latch::Starting, initial: None }
    }

    /// Raises an alert if `verdict` newly proves a breach, or a window's recovery.
    #[inline]
    pub fn check(&mut self, verdict: &Verdict<T>, raise: &mut impl FnMut(Breach)) {
        self.initial.get_or_insert(verdict.bounds);
        self.latch = self.advance(self.latch, verdict, raise);
    }

    /// Whether checking `verdict` would raise an alert or move the latch. The alarm must have been
    /// checked before.
    #[inline(always)]
    pub(crate) fn would_change(&self, verdict: &Verdict<T>) -> bool {
        let threshold = &self.threshold;
        match self.latch {
            Latch::Holding if threshold.is_set() => threshold.excess(&verdict.bounds).is_some(),
            Latch::Breached { .. } if threshold.is_set() => threshold.admits(&verdict.bounds),
            latch => self.advance(latch, verdict, &mut |_| {}) != latch,
        }
    }

    /// What must stay true of `verdict`, which it has just checked, for further checks to do nothing.
    pub(crate) fn quiet_range(&self, verdict: &Verdict<T>) -> QuietRange<T::Out> {
        let Threshold { at_least, at_most, min_samples } = self.threshold;
        if !self.threshold.can_judge(verdict) {
            return QuietRange::FewerSamples(min_samples);
        }
        let beyond = |excess: Excess| match excess.high {
            true => QuietRange::Bounds { lower: None, upper: at_most.map(Bound::Excluded) },
            false => QuietRange::Bounds { lower: at_least.map(Bound::Excluded), upper: None },
        };
        match (self.latch, self.threshold.possible_excess(&verdict.bounds)) {
            (Latch::Holding, _) => QuietRange::Bounds {
                lower: at_most.map(Bound::Included),
                upper: at_least.map(Bound::Included),
            },
            (Latch::Breached { .. }, Some(excess)) => beyond(excess),
            (Latch::Starting, Some(excess))
                if at_least.and(at_most).is_none() && Self::is_on_its_way(verdict, excess) =>
            {
                beyond(excess)
            }
            _ => QuietRange::Unchanged,
        }
    }

    /// Gives a verdict its status.
    #[inline]
    pub fn apply(&self, verdict: Verdict<T>) -> Verdict<T> {
        self.threshold.apply(verdict)
    }

    /// The same as [`check`](Self::check) with a latch of the caller's, whose next state it returns.
    #[inline]
    pub(crate) fn advance(
        &self,
        latch: Latch,
        verdict: &Verdict<T>,
        raise: &mut impl FnMut(Breach),
    ) -> Latch {
        if !self.threshold.can_judge(verdict) {
            return latch;
        }
        let (excess, holds) = if self.threshold.is_set() {
            (self.threshold.excess(&verdict.bounds), self.threshold.admits(&verdict.bounds))
        } else {
            let violated = verdict.status == Some(Truth::False);
            (violated.then_some(Excess { lane: 0, high: false }), verdict.status().holds())
        };
        match (latch, excess) {
            (Latch::Starting, Some(excess)) if self.is_premature(verdict, excess) => latch,
            (Latch::Starting | Latch::Holding, Some(excess)) => {
                raise(self.breach(AlertKind::Breach, verdict, excess));
                Latch::Breached { lane: excess.lane as u8, high: excess.high }
            }
            (Latch::Breached { lane, high }, None) if holds && verdict.guarantee.windowed => {
                raise(self.breach(
                    AlertKind::Recovery,
                    verdict,
                    Excess { lane: lane.into(), high },
                ));
                Latch::Holding
            }
            _ if holds => Latch::Holding,
            _ => latch,
        }
    }

    /// Whether a threshold that has never held has merely not been reached yet.
    fn is_premature(&self, verdict: &Verdict<T>, excess: Excess) -> bool {
        let is_unsampled = verdict.sampling.is_none_or(|it| it.fewest == 0);
        let is_initial = is_unsampled && Some(verdict.bounds) == self.initial;
        self.threshold.is_set()
            && (Self::is_on_its_way(verdict, excess)
                || verdict.maturity == Maturity::Young && is_initial)
    }

    /// Whether the verdict can only improve, or its first window is filling.
    fn is_on_its_way(verdict: &Verdict<T>, excess: Excess) -> bool {
        let towards = if excess.high { Monotonicity::Decreasing } else { Monotonicity::Increasing };
        match verdict.maturity {
            Maturity::Young => verdict.guarantee.monotonicity == towards,
            Maturity::Filling => !excess.high,
            Maturity::Full => false,
        }
    }

    #[cold]
    fn breach(
        &self,
        kind: AlertKind,
        verdict: &Verdict<T>,
        Excess { lane, high }: Excess,
    ) -> Breach {
        let datum = |out: &T::Out| T::lanes(out)[lane].into();
        let proof = if high == (kind == AlertKind::Breach) {
            &verdict.bounds.lower
        } else {
            &verdict.bounds.upper
        };
        let threshold = if high { &self.threshold.at_most } else { &self.threshold.at_least };
        let lane = (T::lanes(proof).len() > 1).then_some(lane);
        Breach { kind, lane, ..Breach::new(datum(proof), threshold.as_ref().map(datum)) }
    }
}
