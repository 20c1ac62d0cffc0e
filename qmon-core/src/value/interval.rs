//! Interval arithmetic on [`Bounds`], with infinities.
//!
//! Nothing wraps: a result that overflows moves its bound outwards. By convention, 0 · ∞ and 0 / 0
//! are 0. A quotient of integers is truncated, and floats are rounded to the nearest and not
//! outwards.

use super::wide::{INFINITY, NEG_INFINITY, Round, Wide};
use super::{Bounds, greatest, least};

/// A number type with both infinities, in which the ends of an interval are computed.
pub trait Endpoint: Copy + PartialOrd {
    /// The number 0.
    const ZERO: Self;
    /// The interval from −∞ to ∞.
    const ALL: Bounds<Self>;

    /// Converts an integer, or one of the two infinities of [`Wide`].
    fn from_wide(number: Wide) -> Self;
    /// The number with the opposite sign. The two infinities change places.
    fn negated(self) -> Self;
    /// The sum of two finite numbers, or `None` if it overflows.
    fn finite_sum(self, other: Self) -> Option<Self>;
    /// The product of two finite numbers, or `None` if it overflows.
    fn finite_product(self, other: Self) -> Option<Self>;
    /// The quotient of two finite numbers, or `None` if it overflows. `other` must not be 0.
    fn finite_quotient(self, other: Self) -> Option<Self>;
    /// The greatest finite number.
    fn largest() -> Self;
}

impl Endpoint for Wide {
    const ZERO: Wide = 0;
    const ALL: Bounds<Wide> = Bounds { lower: NEG_INFINITY, upper: INFINITY };

    fn from_wide(number: Wide) -> Wide {
        number
    }

    fn negated(self) -> Wide {
        if is_infinite(self) { !self } else { -self }
    }

    #[inline]
    fn finite_sum(self, other: Wide) -> Option<Wide> {
        self.checked_add(other).filter(|sum| sum.unsigned_abs() < INFINITY as u128)
    }

    fn finite_product(self, other: Wide) -> Option<Wide> {
        self.checked_mul(other)?.finite_sum(0)
    }

    fn finite_quotient(self, other: Wide) -> Option<Wide> {
        self.checked_div(other)
    }

    fn largest() -> Wide {
        INFINITY - 1
    }
}

impl Endpoint for f64 {
    const ZERO: f64 = 0.0;
    const ALL: Bounds<f64> = Bounds { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    fn from_wide(number: Wide) -> f64 {
        if is_infinite(number) { infinity(number > 0) } else { number as f64 }
    }

    fn negated(self) -> f64 {
        0.0 - self
    }

    fn finite_sum(self, other: f64) -> Option<f64> {
        Some(self + other).filter(|sum| sum.is_finite())
    }

    fn finite_product(self, other: f64) -> Option<f64> {
        (self * other).finite_sum(0.0)
    }

    fn finite_quotient(self, other: f64) -> Option<f64> {
        (self / other).finite_sum(0.0)
    }

    fn largest() -> f64 {
        f64::MAX
    }
}

#[inline]
fn is_infinite<E: Endpoint>(number: E) -> bool {
    number == E::ALL.lower || number == E::ALL.upper
}

fn infinity<E: Endpoint>(positive: bool) -> E {
    if positive { E::ALL.upper } else { E::ALL.lower }
}

/// The bound, in the direction of `round`, on a finite result whose magnitude is too large to hold.
fn overflow<E: Endpoint>(positive: bool, round: Round) -> E {
    match (positive, round) {
        (true, Round::Down) => E::largest(),
        (false, Round::Up) => E::largest().negated(),
        _ => infinity(positive),
    }
}

/// One bound on `a + b`. The sum of opposite infinities is the infinity in the direction of
/// `round`.
#[inline]
pub(crate) fn add<E: Endpoint>(a: E, b: E, round: Round) -> E {
    match (is_infinite(a), is_infinite(b)) {
        (false, false) => a.finite_sum(b).unwrap_or_else(|| overflow(a > E::ZERO, round)),
        (true, true) if a != b => infinity(round == Round::Up),
        (true, _) => a,
        (false, true) => b,
    }
}

/// One bound on `a · b`.
pub(crate) fn multiply<E: Endpoint>(a: E, b: E, round: Round) -> E {
    let positive = (a > E::ZERO) == (b > E::ZERO);
    if a == E::ZERO || b == E::ZERO {
        E::ZERO
    } else if is_infinite(a) || is_infinite(b) {
        infinity(positive)
    } else {
        a.finite_product(b).unwrap_or_else(|| overflow(positive, round))
    }
}

/// One bound on `a / b`. A divisor of 0 counts as positive, and ∞ / ∞ is anything from 0 to
/// infinite.
fn divide<E: Endpoint>(a: E, b: E, round: Round) -> E {
    let positive = (a > E::ZERO) == (b >= E::ZERO);
    match (is_infinite(a), is_infinite(b)) {
        _ if a == E::ZERO => E::ZERO,
        (true, true) if positive == (round == Round::Up) => infinity(positive),
        (_, true) => E::ZERO,
        (true, false) => infinity(positive),
        (false, false) if b == E::ZERO => infinity(positive),
        (false, false) => a.finite_quotient(b).unwrap_or_else(|| overflow(positive, round)),
    }
}

impl<T: Copy> Bounds<T> {
    /// The bounds on a value that is known exactly.
    #[inline]
    pub(crate) const fn point(value: T) -> Self {
        Bounds { lower: value, upper: value }
    }

    /// Applies `f` to both bounds. It must not reverse their order.
    #[inline]
    pub(crate) fn map<U>(self, f: impl Fn(T) -> U) -> Bounds<U> {
        Bounds { lower: f(self.lower), upper: f(self.upper) }
    }

    /// The tightest bounds that contain both `self` and `other`.
    #[inline]
    pub(crate) fn hull(self, other: Self) -> Self
    where
        T: PartialOrd,
    {
        Bounds { lower: least(self.lower, other.lower), upper: greatest(self.upper, other.upper) }
    }
}

/// Bounds on the sum of any two numbers within `a` and `b`.
#[inline]
pub(crate) fn sum<E: Endpoint>(a: Bounds<E>, b: Bounds<E>) -> Bounds<E> {
    Bounds { lower: add(a.lower, b.lower, Round::Down), upper: add(a.upper, b.upper, Round::Up) }
}

/// Bounds on the negative of any number within `a`.
pub(crate) fn negation<E: Endpoint>(a: Bounds<E>) -> Bounds<E> {
    Bounds { lower: a.upper.negated(), upper: a.lower.negated() }
}

/// Bounds on the product of any two numbers within `a` and `b`.
pub(crate) fn product<E: Endpoint>(a: Bounds<E>, b: Bounds<E>) -> Bounds<E> {
    corners(a, b, multiply)
}

/// Bounds on the quotient of any two numbers within `a` and `b`. If the divisor can be both
/// negative and not, the quotient can be anything.
pub(crate) fn quotient<E: Endpoint>(a: Bounds<E>, b: Bounds<E>) -> Bounds<E> {
    if b.lower < E::ZERO && b.upper >= E::ZERO { E::ALL } else { corners(a, b, divide) }
}

/// The hull of `op` on the four pairs of endpoints. That bounds any operation that is monotone in
/// each operand.
fn corners<E: Endpoint>(a: Bounds<E>, b: Bounds<E>, op: fn(E, E, Round) -> E) -> Bounds<E> {
    let at = |a, b| Bounds { lower: op(a, b, Round::Down), upper: op(a, b, Round::Up) };
    let low = at(a.lower, b.lower).hull(at(a.lower, b.upper));
    low.hull(at(a.upper, b.lower)).hull(at(a.upper, b.upper))
}
