//! A field's `at_most`, `at_least` and `min_samples`, and how bounds are compared with them.

use crate::value::{Bounds, Datum, Ext, Number, Truth, Value};
use crate::verdict::Verdict;

/// Lets generated code name the `T` of a field's `Verdict<T>`, even if the field's type is written
/// as an alias.
pub trait Typed {
    /// The type of the verdict's values.
    type Value: Value;
}

impl<T: Value> Typed for Verdict<T> {
    type Value = T;
}

/// The range that a field's value should stay in, with both ends included. For an array, each
/// element has limits of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Threshold<T: Value> {
    /// The least value allowed, if there is such a limit.
    pub at_least: Option<T::Out>,
    /// The greatest value allowed, if there is such a limit.
    pub at_most: Option<T::Out>,
    /// A verdict is not judged until it surely has this many samples.
    pub min_samples: u64,
}

/// What the expression of an array's threshold may be: one limit for all elements, or an array with
/// one for each.
#[diagnostic::on_unimplemented(
    message = "this threshold must be a `{T}`, or an array with one for each element"
)]
pub trait ForEach<T, const N: usize> {
    /// The limit of each element.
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

/// Which element of a value is outside its threshold, and on which side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Excess {
    /// The index of the element. It is 0 if the value is not an array.
    pub(crate) element: usize,
    /// Whether the element is above `at_most`, and not below `at_least`.
    pub(crate) is_too_high: bool,
}

impl<T: Value> Threshold<T> {
    /// The threshold with no limits. A formula's alarm has it, since a formula has a status by
    /// itself.
    pub const NONE: Self = Threshold { at_least: None, at_most: None, min_samples: 0 };

    /// Whether there is any limit.
    #[inline]
    pub(crate) fn is_set(&self) -> bool {
        self.at_least.is_some() || self.at_most.is_some()
    }

    /// Whether `verdict` can be compared with the threshold: it surely has `min_samples` samples,
    /// and no limit is NaN.
    #[inline]
    pub(crate) fn can_judge(&self, verdict: &Verdict<T>) -> bool {
        let mut limits = self.at_least.iter().chain(&self.at_most).flat_map(T::elements);
        limits.all(|limit| limit.partial_cmp(limit).is_some())
            && verdict.sampling.is_none_or(|sampling| sampling.fewest >= self.min_samples)
    }

    /// The first element at which `low` is below `at_least`, or `high` is above `at_most`.
    #[inline]
    fn outside(&self, low: &T::Out, high: &T::Out) -> Option<Excess> {
        (0..T::elements(low).len()).find_map(|element| {
            let at = |value: &T::Out| T::elements(value)[element];
            // A limit that is an infinite float is held as `Ext::Finite`, and so is less than
            // `Ext::Infinity`. As a `Datum`, it equals it.
            let exceeds = |a: T::Element, b: T::Element| a > b && Into::<Datum>::into(a) > b.into();
            let is_too_high = self.at_most.is_some_and(|limit| exceeds(at(high), at(&limit)));
            (is_too_high || self.at_least.is_some_and(|limit| exceeds(at(&limit), at(low))))
                .then_some(Excess { element, is_too_high })
        })
    }

    /// The first element that `bounds` prove to be outside the threshold, if there is one.
    #[inline]
    pub(crate) fn excess(&self, bounds: &Bounds<T::Out>) -> Option<Excess> {
        self.outside(&bounds.upper, &bounds.lower)
    }

    /// The first element that `bounds` allow to be outside the threshold, if there is one.
    #[inline]
    pub(crate) fn possible_excess(&self, bounds: &Bounds<T::Out>) -> Option<Excess> {
        self.outside(&bounds.lower, &bounds.upper)
    }

    /// Whether `bounds` prove that every element is within the threshold.
    #[inline]
    pub(crate) fn admits(&self, bounds: &Bounds<T::Out>) -> bool {
        self.possible_excess(bounds).is_none()
    }

    /// Gives a verdict this threshold, and the status that follows from it. The status is final if
    /// the verdict's `limit` is on the same side of the threshold as its bounds.
    #[inline]
    pub(crate) fn apply(&self, mut verdict: Verdict<T>) -> Verdict<T> {
        let Verdict { bounds, limit, .. } = &verdict;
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
