//! What a monitor says about one property.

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

/// A property's value so far, and how far it can be trusted.
#[derive(Clone, Copy)]
#[must_use]
pub struct Verdict<T: Value> {
    pub(crate) value: T::Out,
    pub(crate) bounds: Bounds<T::Out>,
    pub(crate) limit: Bounds<T::Out>,
    /// `None` where there is neither a formula nor a threshold.
    pub(crate) status: Option<Truth>,
    pub(crate) guarantee: Guarantee,
    pub(crate) causes: Causes,
    pub(crate) key: Key,
    /// `at_least` and `at_most`.
    pub(crate) threshold: Bounds<Option<T::Out>>,
    pub(crate) maturity: Maturity,
    pub(crate) tally: Option<Tally>,
    /// How many instances were gone through to make it.
    pub(crate) instances: usize,
    /// `None` unless it is a summary of samples.
    pub(crate) sampling: Option<Sampling>,
    pub(crate) mistake: Option<Mistake>,
}

/// How many samples a verdict rests on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Sampling {
    /// It has at least this many. Only beside `min_samples` are they sure to be all counted.
    pub fewest: u64,
    /// It surely has none.
    pub is_empty: bool,
}

/// Something about the program that is allowed, but seldom meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(::serde::Serialize, ::serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub enum Mistake {
    /// A `per_key` field has had events with a key and without one.
    MixedKeys,
    /// Some calls are answered only if they return `Ok`.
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

/// Bounds on the sum and the count behind an average, with which averages can be combined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tally {
    /// In the average's unit; for durations, in nanoseconds.
    pub sum: Bounds<f64>,
    /// The number of samples.
    pub count: Bounds<f64>,
}

/// Whether a verdict has had the chance to reach a threshold.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Maturity {
    /// It is a sum over a window that reaches back before the start.
    Filling,
    /// It has, unless it is still at its initial value or can only improve.
    Young,
    /// A whole window has passed.
    Full,
}

impl<T: Value> Verdict<T> {
    /// The verdict on the events so far: the paper's v(s).
    ///
    /// When the bounds differ, a number is the bound on the side that
    /// [`guarantee`](Self::guarantee) names, and a truth is `Unknown`.
    #[must_use]
    pub fn value(&self) -> T::Out {
        self.value
    }

    /// Bounds on what a monitor with unlimited memory that lost nothing would say now.
    #[must_use]
    pub fn bounds(&self) -> Bounds<T::Out> {
        self.bounds
    }

    /// Whether the bounds coincide.
    #[must_use]
    pub fn is_exact(&self) -> bool {
        self.bounds.lower == self.bounds.upper
    }

    /// Bounds on the property's value, however the trace goes on forever. They contain the
    /// paper's μ and ν.
    #[must_use]
    pub fn limit(&self) -> Bounds<T::Out> {
        self.limit
    }

    /// Whether the threshold or the formula holds. It is `Unknown` where the bounds allow both,
    /// and for a number without a threshold.
    #[must_use]
    pub fn status(&self) -> Truth {
        self.status.unwrap_or(Truth::Unknown)
    }

    /// What the verdict promises. It weakens while [such a cause](Self::with_cause) as lost events widens the bounds.
    #[must_use]
    pub fn guarantee(&self) -> Guarantee {
        self.guarantee
    }

    /// Why the verdict is wide, infinite or suspect.
    pub fn causes(&self) -> impl Iterator<Item = Cause> + use<T> {
        self.causes.iter()
    }

    /// For `per_key`, the key of the worst instance that is proven. Compare it with [`Key::of`].
    #[must_use]
    pub fn key(&self) -> Option<Key> {
        self.key.some()
    }

    /// For `ltl` and `discounted`, the monitor's automaton in Graphviz's DOT language.
    #[must_use]
    pub fn graphviz(&self) -> Option<String> {
        self.guarantee.automaton.map(|automaton| automaton.graphviz())
    }

    /// A custom property's verdict, when it is exactly `value`.
    #[inline]
    pub fn exact(guarantee: Guarantee, value: T::Out) -> Self {
        Self::between(guarantee, value, value)
    }

    /// A custom property's verdict, when it lies between two bounds. Its value is the bound on
    /// the guarantee's side, and its limit says nothing.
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
            maturity: Maturity::Young,
            tally: None,
            instances: 0,
            sampling: None,
            mistake: None,
        }
    }

    /// Sets what [`limit`](Self::limit) gives.
    #[inline]
    pub fn with_limit(mut self, lower: T::Out, upper: T::Out) -> Self {
        self.limit = Bounds { lower, upper };
        self
    }

    /// Adds a cause. `Lost`, `Capacity`, `Overflow`, `Stopped`, `Filtered`, `Skew` and `Absent` make
    /// the guarantee approximate.
    #[inline]
    pub fn with_cause(self, cause: Cause) -> Self {
        self.with_causes(cause.into())
    }

    #[inline]
    pub(crate) fn with_causes(mut self, causes: Causes) -> Self {
        self.causes |= causes;
        if causes.weaken() {
            self.guarantee.modality = Modality::Approximate;
        }
        self
    }

    /// The verdict of a monitor whose exact counterpart moves as `guarantee` says, which gives
    /// one side of the limit. Bounds that differ are put down to `causes`, or else to overflow.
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

    #[inline]
    pub(crate) fn anything() -> Bounds<T::Out> {
        Bounds {
            lower: T::from_lanes(|_| T::RANGE.lower),
            upper: T::from_lanes(|_| T::RANGE.upper),
        }
    }

    /// The verdict with nothing left of it, not even what seemed final.
    pub(crate) fn unknown(self, cause: Cause) -> Self {
        let status = self.status.map(|_| Truth::Unknown);
        Verdict { limit: Self::anything(), status, ..self }.unbounded(cause)
    }

    /// What is left of the verdict if anything may have happened besides: only what was final.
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
        let any = |lower| Bounds { lower, upper: f64::INFINITY };
        self.tally = self.tally.map(|_| Tally { sum: any(f64::NEG_INFINITY), count: any(0.0) });
        self.sampling = self.sampling.map(|known| Sampling { is_empty: false, ..known });
        self.with_cause(cause)
    }
}

impl<T: Value> PartialEq for Verdict<T> {
    fn eq(&self, other: &Self) -> bool {
        let parts = |v: &Self| (v.value, v.bounds, v.limit, v.status, v.guarantee, v.causes, v.key);
        parts(self) == parts(other)
    }
}

/// The value, and its bounds unless it is exact: `9ms`, or `3 in [3, ∞]`. An array's elements are
/// separated by semicolons.
impl<T: Value> fmt::Display for Verdict<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, Bounds { lower, upper }) = (self.value(), self.bounds);
        for lane in 0..T::lanes(&value).len() {
            let [value, lower, upper]: [Datum; 3] =
                [&value, &lower, &upper].map(|out| T::lanes(out)[lane].into());
            f.write_str(if lane == 0 { "" } else { "; " })?;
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
