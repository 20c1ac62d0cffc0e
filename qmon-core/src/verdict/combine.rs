//! `max`, `min`, `sum`, `product`, `complement` and `map`: verdicts made from verdicts.

use crate::value::interval::{self, Endpoint};
use crate::value::{Bounds, Ext, Number, Value, greatest, least};
use crate::verdict::cause::Cause;
use crate::verdict::closure::{self, Operation};
use crate::verdict::guarantee::Guarantee;
use crate::verdict::{Maturity, Verdict};

/// The verdict with these bounds, which are exact unless an operand is not or they overflowed.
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
    operands.iter().for_each(|operand| verdict.causes |= operand.causes);
    if !verdict.is_exact() && operands.iter().all(|operand| operand.is_exact()) {
        verdict = verdict.with_cause(Cause::Overflow);
    }
    verdict
}

/// Applies `op` to each pair of elements.
#[inline]
fn zip<T: Value>(
    a: &Bounds<T::Out>,
    b: &Bounds<T::Out>,
    op: impl Fn(Bounds<T::Lane>, Bounds<T::Lane>) -> Bounds<T::Lane>,
) -> Bounds<T::Out> {
    let lane = |of: &Bounds<T::Out>, index: usize| Bounds {
        lower: T::lanes(&of.lower)[index],
        upper: T::lanes(&of.upper)[index],
    };
    let result = |index| op(lane(a, index), lane(b, index));
    Bounds {
        lower: T::from_lanes(|index| result(index).lower),
        upper: T::from_lanes(|index| result(index).upper),
    }
}

/// Bounds on the greater, or else the lesser, of two values.
#[inline]
fn extreme_bounds<T: Value>(a: &Bounds<T::Out>, b: &Bounds<T::Out>, max: bool) -> Bounds<T::Out> {
    let pick = if max { greatest } else { least };
    zip::<T>(a, b, |a, b| Bounds { lower: pick(a.lower, b.lower), upper: pick(a.upper, b.upper) })
}

/// `max` or `min`.
#[inline]
pub fn extreme<T: Value>(operation: Operation, a: &Verdict<T>, b: &Verdict<T>) -> Verdict<T> {
    let guarantee = operation.guarantee(a.guarantee, b.guarantee);
    let max = operation.on(guarantee) == Operation::Max;
    let (bounds, limit) = (
        extreme_bounds::<T>(&a.bounds, &b.bounds, max),
        extreme_bounds::<T>(&a.limit, &b.limit, max),
    );
    derived(guarantee, bounds, limit, &[a, b])
}

/// `sum` or `product`.
#[inline]
pub fn arithmetic<T, N>(operation: Operation, a: &Verdict<T>, b: &Verdict<T>) -> Verdict<T>
where
    T: Value<Lane = Ext<N>>,
    N: Number,
{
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

/// The same verdict, in the reverse order.
#[inline]
pub fn complement<T: Value>(operand: &Verdict<T>) -> Verdict<T> {
    derived(closure::complemented(operand.guarantee), operand.bounds, operand.limit, &[operand])
}

/// The function of a `map`. `Form` tells its two signatures apart.
#[diagnostic::on_unimplemented(
    message = "`map` needs a `fn({T}) -> {U}` or a `fn(Ext<{T}>) -> Ext<{U}>`",
    label = "this has another signature"
)]
pub trait Increasing<T, U, Form> {
    /// Applies it.
    fn apply(&self, number: Ext<T>) -> Ext<U>;
}

/// A function of finite numbers, taken to keep the infinities.
#[derive(Debug)]
pub enum OnFinite {}
/// A function that handles the infinities itself.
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

/// An increasing, continuous function of a verdict.
#[inline]
pub fn map<T: Number, U: Number, Form>(
    operand: &Verdict<T>,
    function: impl Increasing<T, U, Form>,
) -> Verdict<U> {
    let apply = |bounds: Bounds<Ext<T>>| {
        let mut result = bounds.map(|bound| U::to_endpoint(function.apply(bound)));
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
