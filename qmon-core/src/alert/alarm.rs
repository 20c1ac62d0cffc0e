//! Decides when a field alerts.
//!
//! A field that has a threshold or a formula has an [`Alarm`]. The alarm is shown the field's
//! verdicts, and is a small state machine that turns one lasting breach into one alert. It raises a
//! [`Breach`], from which the run's queue makes the `Alert` that users see.

use core::ops::Bound;

use super::AlertKind;
use crate::alert::threshold::{Excess, Threshold};
use crate::event::key::Key;
use crate::event::provenance::Provenance;
use crate::value::{Bounds, Datum, Truth, Value};
use crate::verdict::guarantee::Monotonicity;
use crate::verdict::{Maturity, Verdict};

/// The part of an alert that a property knows. Despite the name, it can also be a recovery.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Breach {
    pub(crate) kind: AlertKind,
    /// The index of the element, if the field is an array of several.
    pub(crate) element: Option<usize>,
    /// The bound that proves the breach or the recovery.
    pub(crate) value: Datum,
    /// The limit that was crossed, or `None` for a formula.
    pub(crate) threshold: Option<Datum>,
    /// The key of the event at fault.
    pub(crate) key: Key,
    /// The site and the labels of the event at fault.
    pub(crate) provenance: Provenance,
    /// Whether `key` and `provenance` have been set. If not, those of the present step are used.
    pub(crate) is_attributed: bool,
}

/// One of the two limits that a threshold can have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Limit {
    /// The lower limit, `at_least`.
    AtLeast,
    /// The upper limit, `at_most`.
    AtMost,
}

impl Breach {
    /// A breach of a whole field, which is not attributed to any event yet.
    pub(crate) fn new(value: Datum, threshold: Option<Datum>) -> Breach {
        Breach {
            kind: AlertKind::Breach,
            element: None,
            value,
            threshold,
            key: Key::NONE,
            provenance: Provenance::NONE,
            is_attributed: false,
        }
    }

    /// Whether this is a breach of that `limit` of the field's threshold. It is false for a
    /// recovery and for a formula.
    pub(crate) fn is_breach_of(&self, limit: Limit) -> bool {
        let is_upper = limit == Limit::AtMost;
        self.kind == AlertKind::Breach
            && self.threshold.is_some_and(|crossed| (self.value > crossed) == is_upper)
    }

    /// Attributes the breach to the event that has this key and provenance.
    pub(crate) fn by(self, key: Key, provenance: Provenance) -> Breach {
        Breach { key, provenance, is_attributed: true, ..self }
    }
}

/// The state of an alarm, which makes one breach give one alert.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Latch {
    /// The threshold or the formula has not been proven to hold yet, and there has been no alert.
    #[default]
    Starting,
    /// The threshold or the formula has been proven to hold, and has not been breached since.
    Holding,
    /// There has been an alert, and the threshold or the formula has not been proven to hold since.
    Breached {
        /// The index of the element that was breached.
        element: u8,
        /// Whether the element was too high, and not too low.
        high: bool,
    },
}

/// A condition on a field's verdicts under which checking its alarm does nothing. The cached
/// threshold check is built from it. `O` is the type of a bound.
#[derive(Clone, Copy, Debug)]
pub(crate) enum QuietRange<O> {
    /// The verdict's bounds stay within these limits. `None` is no limit.
    Bounds {
        /// The verdict's lower bound does not rise past this.
        lower_at_most: Option<Bound<O>>,
        /// The verdict's upper bound does not fall past this.
        upper_at_least: Option<Bound<O>>,
    },
    /// The verdict has fewer than this many samples.
    FewerSamples(u64),
    /// The verdict does not change at all.
    Unchanged,
}

/// A field's threshold, and the state that decides whether the next breach of it alerts.
///
/// A formula has an alarm whose threshold is [`Threshold::NONE`]. It alerts when its status becomes
/// `False`.
#[derive(Debug)]
pub struct Alarm<T: Value> {
    pub(crate) threshold: Threshold<T>,
    pub(crate) latch: Latch,
    /// The verdict's bounds before any event, or `None` until the first check.
    pub(crate) initial: Option<Bounds<T::Out>>,
}

impl<T: Value> Alarm<T> {
    /// An alarm that has seen no verdict. Its first check must come before any event.
    pub fn new(threshold: Threshold<T>) -> Self {
        Alarm { threshold, latch: Latch::Starting, initial: None }
    }

    /// Calls `raise` if `verdict` newly proves a breach, or proves that a window has recovered from
    /// one.
    #[inline]
    pub fn check(&mut self, verdict: &Verdict<T>, raise: &mut impl FnMut(Breach)) {
        self.initial.get_or_insert(verdict.bounds);
        self.latch = self.advance(self.latch, verdict, raise);
    }

    /// Does what [`check`](Self::check) does, for a property that raises the alerts of its `at_most`
    /// in another way.
    pub(crate) fn check_at_least(&mut self, verdict: &Verdict<T>, raise: &mut impl FnMut(Breach)) {
        let at_most = self.threshold.at_most.take();
        self.check(verdict, raise);
        self.threshold.at_most = at_most;
    }

    /// Whether checking `verdict` may raise an alert or move the latch. It can err towards yes,
    /// since its fast paths ignore `min_samples`. The alarm must have been checked before.
    #[inline(always)]
    pub(crate) fn would_change(&self, verdict: &Verdict<T>) -> bool {
        let threshold = &self.threshold;
        match self.latch {
            Latch::Holding if threshold.is_set() => threshold.excess(&verdict.bounds).is_some(),
            Latch::Breached { .. } if threshold.is_set() => threshold.admits(&verdict.bounds),
            latch => self.advance(latch, verdict, &mut |_| {}) != latch,
        }
    }

    /// What must stay true of the field's verdicts for further checks to do nothing. `verdict` is
    /// the one that has just been checked.
    pub(crate) fn quiet_range(&self, verdict: &Verdict<T>) -> QuietRange<T::Out> {
        let Threshold { at_least, at_most, min_samples } = self.threshold;
        if !self.threshold.can_judge(verdict) {
            return QuietRange::FewerSamples(min_samples);
        }
        // The threshold is not proven to hold while one bound stays outside it.
        let stays_outside = |excess: Excess| {
            if excess.is_too_high {
                QuietRange::Bounds {
                    lower_at_most: None,
                    upper_at_least: at_most.map(Bound::Excluded),
                }
            } else {
                QuietRange::Bounds {
                    lower_at_most: at_least.map(Bound::Excluded),
                    upper_at_least: None,
                }
            }
        };
        match (self.latch, self.threshold.possible_excess(&verdict.bounds)) {
            (Latch::Holding, _) => QuietRange::Bounds {
                lower_at_most: at_most.map(Bound::Included),
                upper_at_least: at_least.map(Bound::Included),
            },
            (Latch::Breached { .. }, Some(excess)) => stays_outside(excess),
            (Latch::Starting, Some(excess))
                if at_least.and(at_most).is_none() && Self::is_approaching(verdict, excess) =>
            {
                stays_outside(excess)
            }
            _ => QuietRange::Unchanged,
        }
    }

    /// Gives a verdict its threshold, and the status that follows from it.
    #[inline]
    pub fn apply(&self, verdict: Verdict<T>) -> Verdict<T> {
        self.threshold.apply(verdict)
    }

    /// The transition function of the latch. It calls `raise` if `verdict` is cause for an alert in
    /// the state `latch`, and returns the next state.
    ///
    /// The alarm's own latch is not used, so that each instance of a `per_key` field can keep one.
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
            (
                violated.then_some(Excess { element: 0, is_too_high: false }),
                verdict.status().holds(),
            )
        };
        match (latch, excess) {
            (Latch::Starting, Some(excess)) if self.is_premature(verdict, excess) => latch,
            (Latch::Starting | Latch::Holding, Some(excess)) => {
                raise(self.breach(AlertKind::Breach, verdict, excess));
                Latch::Breached { element: excess.element as u8, high: excess.is_too_high }
            }
            (Latch::Breached { element, high }, None) if holds && verdict.guarantee.windowed => {
                raise(self.breach(
                    AlertKind::Recovery,
                    verdict,
                    Excess { element: element.into(), is_too_high: high },
                ));
                Latch::Holding
            }
            _ if holds => Latch::Holding,
            _ => latch,
        }
    }

    /// Whether a threshold that has never held has merely not been reached yet, so that being
    /// outside it is no cause for an alert. That is so while the verdict is approaching the
    /// threshold, or may still be at its initial value.
    fn is_premature(&self, verdict: &Verdict<T>, excess: Excess) -> bool {
        let may_have_no_sample = verdict.sampling.is_none_or(|sampling| sampling.fewest == 0);
        let element = |value: &T::Out| T::elements(value)[excess.element];
        let Bounds { lower, upper } = &verdict.bounds;
        let may_be_initial = may_have_no_sample
            && self.initial.is_some_and(|initial| {
                element(lower) <= element(&initial.upper)
                    && element(&initial.lower) <= element(upper)
            });
        self.threshold.is_set()
            && (Self::is_approaching(verdict, excess)
                || verdict.maturity != Maturity::Full && may_be_initial)
    }

    /// Whether the verdict can only move towards the threshold, or is too low in a window that is
    /// still filling.
    fn is_approaching(verdict: &Verdict<T>, excess: Excess) -> bool {
        let towards =
            if excess.is_too_high { Monotonicity::Decreasing } else { Monotonicity::Increasing };
        match verdict.maturity {
            Maturity::NoFullWindow => verdict.guarantee.monotonicity == towards,
            Maturity::Filling => !excess.is_too_high,
            Maturity::Full => false,
        }
    }

    /// Describes a breach of the element and the limit that `excess` names, or a recovery from one.
    #[cold]
    fn breach(&self, kind: AlertKind, verdict: &Verdict<T>, excess: Excess) -> Breach {
        let Excess { element, is_too_high } = excess;
        let datum = |value: &T::Out| T::elements(value)[element].into();
        // The lower bound proves that a value is too high, or that it is no longer too low.
        let proof = if is_too_high == (kind == AlertKind::Breach) {
            &verdict.bounds.lower
        } else {
            &verdict.bounds.upper
        };
        let limit = if is_too_high { &self.threshold.at_most } else { &self.threshold.at_least };
        let index = (T::elements(proof).len() > 1).then_some(element);
        Breach { kind, element: index, ..Breach::new(datum(proof), limit.as_ref().map(datum)) }
    }
}
