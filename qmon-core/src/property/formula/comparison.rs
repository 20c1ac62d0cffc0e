//! Comparisons of an event's latest value with a constant, such as `temp > 80`.

use super::lattice::{FormulaValue, MustMay};
use crate::event::value::Reading;
use crate::value::rounding::add;
use crate::value::wide::{Round, Wide};
use crate::value::{Bounds, ordinal};

/// How an event's value, on the left, is compared with the constant on the right.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    /// `<`.
    Less,
    /// `<=`.
    AtMost,
    /// `==`.
    Equal,
    /// `!=`.
    Unequal,
    /// `>=`.
    AtLeast,
    /// `>`.
    Greater,
}

/// A comparison of some events' latest value with a constant.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    /// A bit for each column whose values are compared.
    pub(super) columns: u64,
    relation: Relation,
    constant: Reading,
}

impl Comparison {
    /// The derive cannot see the type of the user's constant, so it gives the constant cast both to
    /// an `integer` and to a `float`. The integer is used if the two agree and it fits an `i64`.
    ///
    /// # Panics
    ///
    /// If the constant is NaN, or if neither an `i64` nor an `f64` can hold it. A plan is a `static`,
    /// so that is a compile error.
    pub const fn new(columns: u64, relation: Relation, integer: i128, float: f64) -> Comparison {
        assert!(!float.is_nan(), "a formula cannot compare with NaN");
        let is_whole = integer as f64 == float;
        let fits_i64 = integer as i64 as i128 == integer;
        assert!(
            fits_i64 || !is_whole || float as i128 == integer,
            "neither an `i64` nor an `f64` can hold this constant of a formula"
        );
        let constant = if is_whole && fits_i64 {
            Reading::Integer(integer as i64)
        } else {
            Reading::Float(float)
        };
        Comparison { columns, relation, constant }
    }

    /// Bounds on the result for any value within `values`.
    pub(super) fn of_any_between<V: ComparisonValue>(&self, values: Bounds<Reading>) -> MustMay<V> {
        // The result is monotone on either side of the constant.
        let at_ends = V::compare(values.lower, self).hull(V::compare(values.upper, self));
        let ordinals = values.lower.ordinal()..=values.upper.ordinal();
        if ordinals.contains(&self.constant.ordinal()) {
            at_ends.hull(V::compare(self.constant, self))
        } else {
            at_ends
        }
    }
}

/// A kind of value in which a comparison can be evaluated.
pub trait ComparisonValue: FormulaValue {
    /// The result of the `comparison` for an event that has this `value`.
    fn compare(value: Reading, comparison: &Comparison) -> MustMay<Self>;
}

/// The truth of a comparison is exact, even between an integer and a float.
impl ComparisonValue for bool {
    #[inline]
    fn compare(value: Reading, comparison: &Comparison) -> MustMay<bool> {
        let order = match (value, comparison.constant) {
            (Reading::Integer(value), Reading::Integer(constant)) => value.cmp(&constant),
            _ => value.ordinal().cmp(&comparison.constant.ordinal()),
        };
        MustMay::from_bool(match comparison.relation {
            Relation::Less => order.is_lt(),
            Relation::AtMost => order.is_le(),
            Relation::Equal => order.is_eq(),
            Relation::Unequal => order.is_ne(),
            Relation::AtLeast => order.is_ge(),
            Relation::Greater => order.is_gt(),
        })
    }
}

/// The margin of a comparison is the signed distance between the value and the constant. Where an
/// `f64` cannot hold that, its bounds are rounded outwards.
impl ComparisonValue for f64 {
    fn compare(value: Reading, comparison: &Comparison) -> MustMay<f64> {
        let to_float = |number, round| match number {
            Reading::Integer(integer) if integer.unsigned_abs() >> f64::MANTISSA_DIGITS != 0 => {
                ordinal::rounded(integer.into(), round)
            }
            _ => number.float().unwrap_or(0.0),
        };
        // The constant is subtracted, so it is rounded in the opposite direction.
        let difference = |round, opposite| match (value, comparison.constant) {
            (Reading::Integer(value), Reading::Integer(constant)) => {
                ordinal::rounded(Wide::from(value) - Wide::from(constant), round)
            }
            _ => add(to_float(value, round), -to_float(comparison.constant, opposite), round),
        };
        let excess = MustMay {
            must: difference(Round::Down, Round::Up),
            may: difference(Round::Up, Round::Down),
        };
        match comparison.relation {
            Relation::Less | Relation::AtMost => excess.not(),
            Relation::Equal => excess.and(excess.not()),
            Relation::Unequal => excess.or(excess.not()),
            Relation::AtLeast | Relation::Greater => excess,
        }
    }
}
