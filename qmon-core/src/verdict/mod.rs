//! The [`Verdict`], which is what a monitor says about one property.
//!
//! Beside its value and bounds, a verdict has a [`guarantee`] that says how it relates to the
//! property in the long run, and the [`cause`]s of any doubt. [`combine`] makes verdicts from other
//! verdicts, and [`closure`] works out what those can promise.

pub mod automaton;
pub mod cause;
pub mod closure;
pub mod combine;
pub mod guarantee;
pub mod require;
#[cfg(feature = "serde")]
mod serde;

use alloc::string::String;
use core::fmt;

use crate::event::key::Key;
use crate::value::{Bounds, Datum, Truth, Value};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity, Side};

/// A property's value on the events so far, and how far that value can be trusted.
///
/// Each field of a monitor is a verdict. It has a [`value`](Self::value), and
/// [`bounds`](Self::bounds) that are right even if events were lost. Its [`causes`](Self::causes)
/// say why the bounds differ, if they do. Its [`status`](Self::status) says whether the field's
/// threshold or formula holds.
#[derive(Clone, Copy)]
#[must_use]
pub struct Verdict<T: Value> {
    pub(crate) value: T::Out,
    pub(crate) bounds: Bounds<T::Out>,
    pub(crate) limit: Bounds<T::Out>,
    /// Whether the threshold or the formula holds, or `None` if the field has neither.
    pub(crate) status: Option<Truth>,
    pub(crate) guarantee: Guarantee,
    pub(crate) causes: Causes,
    /// For `per_key`, the key of the worst instance. Otherwise it is `Key::NONE`.
    pub(crate) key: Key,
    /// The field's `at_least` as the lower end, and its `at_most` as the upper one.
    pub(crate) threshold: Bounds<Option<T::Out>>,
    pub(crate) maturity: Maturity,
    /// The sum and the count behind the value, if it is an average or a ratio.
    pub(crate) tally: Option<Tally>,
    /// How many `per_key` instances were read to make the verdict. It tells what a snapshot costs.
    pub(crate) instances: usize,
    /// How many samples the verdict rests on, or `None` if it is not a summary of samples.
    pub(crate) sampling: Option<Sampling>,
    /// A likely mistake in the program that the property has noticed.
    pub(crate) mistake: Option<Mistake>,
}

/// How many samples a verdict rests on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Sampling {
    /// The verdict rests on at least this many samples. The number is sure to be complete only if
    /// the field has `min_samples`.
    pub fewest: u64,
    /// Whether the verdict surely rests on no sample.
    pub is_empty: bool,
}

/// Something in the monitored program that is allowed, but is seldom what its author meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(::serde::Serialize, ::serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Mistake {
    /// A `per_key` field has had both events with a key and events without one.
    MixedKeys,
    /// Some calls are answered only if they return `Ok`, so a call that fails seems to hang.
    OnlyOk,
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Mistake::MixedKeys => {
                "some of its events have a key and some have none, so `per_key` never sees them together"
            }
            Mistake::OnlyOk => {
                "only `ok` answers its calls, so one that fails or panics counts as hung; answer with `exit`"
            }
        })
    }
}

/// Bounds on the sum and the count behind an average. Unlike averages, these can be added up across
/// processes or over time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tally {
    /// The sum of the samples, in the average's unit. For durations, it is in nanoseconds.
    pub sum: Bounds<f64>,
    /// The number of samples.
    pub count: Bounds<f64>,
}

/// How much of a verdict's first window has passed. This decides whether a threshold that has never
/// held counts as breached, or as not reached yet.
///
/// The variants are in ascending order, and a combination of verdicts takes the least.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Maturity {
    /// The verdict is a count or a sum over a window that still reaches back before the start.
    /// Being too low is not yet a breach.
    Filling,
    /// The verdict has no window, or has its usual size before its first window is full. Being
    /// outside the threshold is a breach, unless the verdict is still at its initial value or can
    /// only move towards the threshold.
    NoFullWindow,
    /// A whole window has passed, so being outside the threshold is always a breach.
    Full,
}

impl<T: Value> Verdict<T> {
    /// The property's value on the events so far. This is the paper's v(s).
    ///
    /// If the [`bounds`](Self::bounds) differ, the value of a number is the bound on the side that
    /// the [`guarantee`](Self::guarantee) names, and the value of a [`Truth`] is `Unknown`.
    #[must_use]
    pub fn value(&self) -> T::Out {
        self.value
    }

    /// Bounds on the value that a monitor would have now if it had unlimited memory and had lost no
    /// event.
    #[must_use]
    pub fn bounds(&self) -> Bounds<T::Out> {
        self.bounds
    }

    /// Whether the lower and the upper bound are equal, so that the value is known exactly.
    #[must_use]
    pub fn is_exact(&self) -> bool {
        self.bounds.lower == self.bounds.upper
    }

    /// Bounds on the property's value on the whole infinite trace, however that goes on from here.
    /// They contain the paper's μ and ν.
    #[must_use]
    pub fn limit(&self) -> Bounds<T::Out> {
        self.limit
    }

    /// Whether the field's threshold or formula holds.
    ///
    /// It is `Unknown` if the bounds allow both answers, and for a number that has no threshold.
    #[must_use]
    pub fn status(&self) -> Truth {
        self.status.unwrap_or(Truth::Unknown)
    }

    /// What the verdict promises about the property in the long run.
    ///
    /// It is weaker than usual while a cause such as lost events widens the bounds.
    /// [`with_cause`](Self::with_cause) lists the causes that have this effect.
    #[must_use]
    pub fn guarantee(&self) -> Guarantee {
        self.guarantee
    }

    /// The reasons why the verdict's bounds differ, why it is infinite, or why it is suspect.
    pub fn causes(&self) -> impl Iterator<Item = Cause> + use<T> {
        self.causes.iter()
    }

    /// For a `per_key` field, the key of the instance that is proven to be the worst. It can be
    /// compared with [`Key::of`].
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.key.some()
    }

    /// For an `ltl` or a `discounted` field, the monitor's automaton in Graphviz's DOT language. It
    /// is `None` for any other field.
    #[must_use]
    pub fn graphviz(&self) -> Option<String> {
        self.guarantee.automaton.map(|automaton| automaton.graphviz())
    }

    /// Makes a custom property's verdict, whose value is known to be exactly `value`.
    #[inline]
    pub fn exact(guarantee: Guarantee, value: T::Out) -> Self {
        Self::between(guarantee, value, value)
    }

    /// Makes a custom property's verdict, whose value is known to lie from `lower` to `upper`.
    ///
    /// The verdict's [`value`](Self::value) is the bound on the guarantee's side. Its
    /// [`limit`](Self::limit) is the whole range of the type, unless
    /// [`with_limit`](Self::with_limit) narrows it.
    #[inline]
    pub fn between(guarantee: Guarantee, lower: T::Out, upper: T::Out) -> Self {
        let value = match (T::UNKNOWN, guarantee.side) {
            (Some(unknown), _) if lower != upper => unknown,
            (_, Side::Below) => lower,
            (_, Side::Above) => upper,
        };
        Verdict {
            value,
            bounds: Bounds { lower, upper },
            limit: Self::anything(),
            status: T::truth(value),
            guarantee,
            causes: Causes::NONE,
            key: Key::NONE,
            threshold: Bounds::point(None),
            maturity: Maturity::NoFullWindow,
            tally: None,
            instances: 0,
            sampling: None,
            mistake: None,
        }
    }

    /// Sets the bounds on the property's value on the infinite trace, which [`limit`](Self::limit)
    /// returns.
    #[inline]
    pub fn with_limit(mut self, lower: T::Out, upper: T::Out) -> Self {
        self.limit = Bounds { lower, upper };
        self
    }

    /// Adds a cause to those that [`causes`](Self::causes) returns.
    ///
    /// The causes `Lost`, `Capacity`, `Overflow`, `Stopped`, `Filtered`, `Skew` and `Absent` also
    /// make the guarantee [approximate](Modality::Approximate).
    #[inline]
    pub fn with_cause(self, cause: Cause) -> Self {
        self.with_causes(cause.into())
    }

    /// Adds several causes, and weakens the guarantee as [`with_cause`](Self::with_cause) does.
    #[inline]
    pub(crate) fn with_causes(mut self, causes: Causes) -> Self {
        self.causes |= causes;
        if causes.weakens_guarantee() {
            self.guarantee.modality = Modality::Approximate;
        }
        self
    }

    /// Makes a built-in property's verdict from its bounds.
    ///
    /// If `guarantee` says that the exact value moves one way only, then the bound behind it also
    /// bounds the limit. Bounds that differ are put down to `causes`, or to overflow if there are
    /// none. An exact verdict gets no cause.
    #[inline]
    pub(crate) fn measured(guarantee: Guarantee, bounds: Bounds<T::Out>, causes: Causes) -> Self {
        let mut verdict = Self::between(guarantee, bounds.lower, bounds.upper);
        match guarantee.monotonicity {
            // A truth's monotonicity is in its domain's order, which is not that of its bounds.
            _ if T::UNKNOWN.is_some() => {
                if verdict.status().is_final() {
                    verdict.limit = bounds;
                } else if !verdict.is_exact() {
                    verdict.guarantee.monotonicity = Monotonicity::Unrestricted;
                }
            }
            Monotonicity::Increasing => verdict.limit.lower = bounds.lower,
            Monotonicity::Decreasing => verdict.limit.upper = bounds.upper,
            Monotonicity::Unrestricted => {}
        }
        if verdict.is_exact() {
            verdict
        } else if causes == Causes::NONE {
            verdict.with_cause(Cause::Overflow)
        } else {
            verdict.with_causes(causes)
        }
    }

    /// The bounds that say nothing: the whole range of the type, for each element.
    #[inline]
    pub(crate) fn anything() -> Bounds<T::Out> {
        Bounds {
            lower: T::from_elements(|_| T::RANGE.lower),
            upper: T::from_elements(|_| T::RANGE.upper),
        }
    }

    /// Widens the verdict for `cause` until it says nothing, not even what had seemed final.
    pub(crate) fn unknown(self, cause: Cause) -> Self {
        let status = self.status.map(|_| Truth::Unknown);
        Verdict { limit: Self::anything(), status, ..self }.unbounded(cause)
    }

    /// Widens the verdict for `cause`, to allow for any further events. Only what was final is
    /// kept.
    pub(crate) fn unbounded(mut self, cause: Cause) -> Self {
        // A side of the limit that a bound has reached holds for every later verdict too.
        let anything = Self::anything();
        let kept = |bound, limit, other| if bound == limit { bound } else { other };
        self.bounds = Bounds {
            lower: kept(self.bounds.lower, self.limit.lower, anything.lower),
            upper: kept(self.bounds.upper, self.limit.upper, anything.upper),
        };
        self.status =
            self.status.map(|status| if status.is_final() { status } else { Truth::Unknown });
        self.value = Self::between(self.guarantee, self.bounds.lower, self.bounds.upper).value;
        let at_least = |lower| Bounds { lower, upper: f64::INFINITY };
        self.tally =
            self.tally.map(|_| Tally { sum: at_least(f64::NEG_INFINITY), count: at_least(0.0) });
        self.sampling = self.sampling.map(|known| Sampling { is_empty: false, ..known });
        self.with_cause(cause)
    }
}

/// Two verdicts are equal if they have the same value, bounds, limit, status, guarantee, causes and
/// key.
impl<T: Value> PartialEq for Verdict<T> {
    fn eq(&self, other: &Self) -> bool {
        let compared =
            |v: &Self| (v.value, v.bounds, v.limit, v.status, v.guarantee, v.causes, v.key);
        compared(self) == compared(other)
    }
}

/// Writes the value, followed by its bounds unless it is exact, as in `9ms` or `3 in [3, ∞]`. The
/// elements of an array are separated by semicolons.
impl<T: Value> fmt::Display for Verdict<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.value();
        let Bounds { lower, upper } = self.bounds;
        for index in 0..T::elements(&value).len() {
            let [value, lower, upper]: [Datum; 3] =
                [&value, &lower, &upper].map(|out| T::elements(out)[index].into());
            f.write_str(if index == 0 { "" } else { "; " })?;
            fmt::Display::fmt(&value, f)?;
            if lower != upper {
                write!(f, " in [{lower}, {upper}]")?;
            }
        }
        Ok(())
    }
}

impl<T: Value> fmt::Debug for Verdict<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Verdict");
        fields.field("value", &self.value);
        if !self.is_exact() {
            fields.field("bounds", &self.bounds);
        }
        if let Some(status) = &self.status {
            fields.field("status", status);
        }
        if self.causes != Causes::NONE {
            fields.field("causes", &self.causes);
        }
        fields.field("modality", &self.guarantee.modality).finish_non_exhaustive()
    }
}
