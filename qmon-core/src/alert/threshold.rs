//! `at_most` and `at_least`.

use crate::value::{Bounds, Datum, Ext, Number, Truth, Value};
use crate::verdict::Verdict;

/// Gives the derive the `T` of a field's type.
pub trait Typed {
    /// The `T`.
    type Value: Value;
}

impl<T: Value> Typed for Verdict<T> {
    type Value = T;
}

/// The range that each element of a field should stay in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Threshold<T: Value> {
    /// The least value allowed.
    pub at_least: Option<T::Out>,
    /// The greatest.
    pub at_most: Option<T::Out>,
    /// A verdict with fewer samples is not judged.
    pub min_samples: u64,
}

/// An array's threshold, as its expression gives it: one for all elements, or one for each.
#[diagnostic::on_unimplemented(
    message = "this threshold must be a `{T}`, or an array with one for each element"
)]
pub trait ForEach<T, const N: usize> {
    /// One for each.
    fn for_each(self) -> [Ext<T>; N];
}

impl<T: Number, const N: usize> ForEach<T, N> for T {
    fn for_each(self) -> [Ext<T>; N] {
        [Ext::Finite(self); N]
    }
}

impl<T: Number, const N: usize> ForEach<T, N> for [T; N] {
    fn for_each(self) -> [Ext<T>; N] {
        self.map(Ext::Finite)
    }
}

/// Where a value is proven to be outside a threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Excess {
    pub(crate) lane: usize,
    /// It is too high, or else too low.
    pub(crate) high: bool,
}

impl<T: Value> Threshold<T> {
    /// For a formula, which has its own status.
    pub const NONE: Self = Threshold { at_least: None, at_most: None, min_samples: 0 };

    #[inline]
    pub(crate) fn is_set(&self) -> bool {
        self.at_least.is_some() || self.at_most.is_some()
    }

    /// Whether `verdict` has samples enough, and no limit is NaN.
    #[inline]
    pub(crate) fn can_judge(&self, verdict: &Verdict<T>) -> bool {
        let mut limits = self.at_least.iter().chain(&self.at_most).flat_map(T::lanes);
        limits.all(|limit| limit.partial_cmp(limit).is_some())
            && verdict.sampling.is_none_or(|sampling| sampling.fewest >= self.min_samples)
    }

    /// The first element at which `low` is below the threshold, or `high` above it.
    #[inline]
    fn outside(&self, low: &T::Out, high: &T::Out) -> Option<Excess> {
        (0..T::lanes(low).len()).find_map(|lane| {
            let of = |out: &T::Out| T::lanes(out)[lane];
            // A threshold that is an infinite float is held as `Finite`, and equals ∞ only as a datum.
            let exceeds = |a: T::Lane, b: T::Lane| a > b && Into::<Datum>::into(a) > b.into();
            let high = self.at_most.is_some_and(|most| exceeds(of(high), of(&most)));
            (high || self.at_least.is_some_and(|least| exceeds(of(&least), of(low))))
                .then_some(Excess { lane, high })
        })
    }

    /// Where every value within `bounds` is outside.
    #[inline]
    pub(crate) fn excess(&self, bounds: &Bounds<T::Out>) -> Option<Excess> {
        self.outside(&bounds.upper, &bounds.lower)
    }

    /// Where some value within `bounds` is.
    #[inline]
    pub(crate) fn possible_excess(&self, bounds: &Bounds<T::Out>) -> Option<Excess> {
        self.outside(&bounds.lower, &bounds.upper)
    }

    /// Whether every value within `bounds` is inside.
    #[inline]
    pub(crate) fn admits(&self, bounds: &Bounds<T::Out>) -> bool {
        self.possible_excess(bounds).is_none()
    }

    /// Gives a verdict its status.
    #[inline]
    pub(crate) fn apply(&self, mut verdict: Verdict<T>) -> Verdict<T> {
        let (bounds, limit) = (&verdict.bounds, &verdict.limit);
        verdict.status = Some(match (self.excess(bounds), self.admits(bounds)) {
            _ if !self.can_judge(&verdict) => Truth::Unknown,
            (Some(_), _) if self.excess(limit).is_some() => Truth::False,
            (Some(_), _) => Truth::CurrentlyFalse,
            (None, true) if self.admits(limit) => Truth::True,
            (None, true) => Truth::CurrentlyTrue,
            (None, false) => Truth::Unknown,
        });
        verdict.threshold = Bounds { lower: self.at_least, upper: self.at_most };
        verdict
    }
}
