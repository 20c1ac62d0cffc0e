//! `max`, `min`, `sum`, `product`, `complement` and `map`, which make verdicts from other verdicts.
//!
//! The generated code calls these whenever such a field is read. They keep no state. Their
//! guarantees come from [`closure`].

use crate::value::interval::{self, Endpoint};
use crate::value::{Bounds, Ext, Number, Value, greatest, least};
use crate::verdict::cause::Cause;
use crate::verdict::closure::{self, Operation};
use crate::verdict::guarantee::Guarantee;
use crate::verdict::{Maturity, Verdict};

/// Makes the verdict of a combination of `operands`, which inherits their causes. If its bounds
/// differ although every operand is exact, the arithmetic must have overflowed.
#[inline]
fn derived<T: Value, S: Value>(
    guarantee: Guarantee,
    bounds: Bounds<T::Out>,
    limit: Bounds<T::Out>,
    operands: &[&Verdict<S>],
) -> Verdict<T> {
    let mut verdict = Verdict::between(guarantee, bounds.lower, bounds.upper);
    verdict.limit = limit;
    verdict.maturity = operands.iter().map(|operand| operand.maturity).fold(Maturity::Full, least);
    verdict.instances = operands.iter().map(|operand| operand.instances).max().unwrap_or(0);
    for operand in operands {
        verdict.causes |= operand.causes;
    }
    if !verdict.is_exact() && operands.iter().all(|operand| operand.is_exact()) {
        verdict = verdict.with_cause(Cause::Overflow);
    }
    verdict
}

/// Applies `op` to the bounds on each element of `a` and the matching element of `b`.
#[inline]
fn zip<T: Value>(
    a: &Bounds<T::Out>,
    b: &Bounds<T::Out>,
    op: impl Fn(Bounds<T::Element>, Bounds<T::Element>) -> Bounds<T::Element>,
) -> Bounds<T::Out> {
    let element = |bounds: &Bounds<T::Out>, index: usize| Bounds {
        lower: T::elements(&bounds.lower)[index],
        upper: T::elements(&bounds.upper)[index],
    };
    let result = |index| op(element(a, index), element(b, index));
    Bounds {
        lower: T::from_elements(|index| result(index).lower),
        upper: T::from_elements(|index| result(index).upper),
    }
}

/// Bounds on the greater of two numbers if `operation` is `Max`, and otherwise on the lesser.
#[inline]
fn extreme_bounds<T: Value>(
    a: &Bounds<T::Out>,
    b: &Bounds<T::Out>,
    operation: Operation,
) -> Bounds<T::Out> {
    let pick = if operation == Operation::Max { greatest } else { least };
    zip::<T>(a, b, |a, b| Bounds { lower: pick(a.lower, b.lower), upper: pick(a.upper, b.upper) })
}

/// The `max` or the `min` of two verdicts. Arrays are combined element by element.
#[inline]
pub fn extreme<T: Value>(operation: Operation, a: &Verdict<T>, b: &Verdict<T>) -> Verdict<T> {
    debug_assert!(matches!(operation, Operation::Max | Operation::Min));
    let guarantee = operation.guarantee(a.guarantee, b.guarantee);
    let on_numbers = operation.on_numbers(guarantee);
    let bounds = extreme_bounds::<T>(&a.bounds, &b.bounds, on_numbers);
    let limit = extreme_bounds::<T>(&a.limit, &b.limit, on_numbers);
    derived(guarantee, bounds, limit, &[a, b])
}

/// The `sum` or the `product` of two verdicts. Arrays are combined element by element.
#[inline]
pub fn arithmetic<T, N>(operation: Operation, a: &Verdict<T>, b: &Verdict<T>) -> Verdict<T>
where
    T: Value<Element = Ext<N>>,
    N: Number,
{
    debug_assert!(matches!(operation, Operation::Sum | Operation::Product));
    let apply = |a: Bounds<Ext<N>>, b: Bounds<Ext<N>>| {
        let op = if operation == Operation::Sum { interval::sum } else { interval::product };
        N::from_endpoints(op(a.map(N::to_endpoint), b.map(N::to_endpoint)))
    };
    let limit = zip::<T>(&a.limit, &b.limit, |a, b| {
        let mut limit = apply(a, b);
        // One factor can tend to 0 and the other to ∞, and their product to anything.
        if operation == Operation::Product && (a.upper.is_infinite() || b.upper.is_infinite()) {
            limit.upper = Ext::Infinity;
        }
        limit
    });
    let guarantee = operation.guarantee(a.guarantee, b.guarantee);
    derived(guarantee, zip::<T>(&a.bounds, &b.bounds, apply), limit, &[a, b])
}

/// The `complement` of a verdict: the same numbers, in a domain with the reverse order.
#[inline]
pub fn complement<T: Value>(operand: &Verdict<T>) -> Verdict<T> {
    derived(closure::complemented(operand.guarantee), operand.bounds, operand.limit, &[operand])
}

/// A function that `map` can apply. It is taken on trust to be increasing and continuous.
///
/// `Form` is [`OnFinite`] or [`OnExt`], and keeps the implementations for the two signatures from
/// overlapping.
#[diagnostic::on_unimplemented(
    message = "`map` needs a `fn({T}) -> {U}` or a `fn(Ext<{T}>) -> Ext<{U}>`",
    label = "this has another signature"
)]
pub trait Increasing<T, U, Form> {
    /// Applies the function to a number that may be infinite.
    fn apply(&self, number: Ext<T>) -> Ext<U>;
}

/// Marks a function of finite numbers. `map` leaves the infinities as they are.
#[derive(Debug)]
pub enum OnFinite {}
/// Marks a function that handles the infinities itself.
#[derive(Debug)]
pub enum OnExt {}

impl<T, U, F: Fn(T) -> U> Increasing<T, U, OnFinite> for F {
    fn apply(&self, number: Ext<T>) -> Ext<U> {
        number.map(self)
    }
}

impl<T, U, F: Fn(Ext<T>) -> Ext<U>> Increasing<T, U, OnExt> for F {
    fn apply(&self, number: Ext<T>) -> Ext<U> {
        self(number)
    }
}

/// The `map` of a verdict: an increasing, continuous `function` of its bounds and its limit.
#[inline]
pub fn map<T: Number, U: Number, Form>(
    operand: &Verdict<T>,
    function: impl Increasing<T, U, Form>,
) -> Verdict<U> {
    let apply = |bounds: Bounds<Ext<T>>| {
        let mut result = bounds.map(|bound| U::to_endpoint(function.apply(bound)));
        // If the function has returned a NaN, nothing is known.
        if result.lower.partial_cmp(&result.upper).is_none() {
            result = Endpoint::ALL;
        }
        U::from_endpoints(result)
    };
    derived(
        closure::mapped(operand.guarantee),
        apply(operand.bounds),
        apply(operand.limit),
        &[operand],
    )
}
