//! `temp > 80`: an event's latest value, against a constant.

use super::level::{Holds, Level};
use crate::event::value::Reading;
use crate::value::ordinal;
use crate::value::rounding::add;
use crate::value::wide::{Round, Wide};

/// `<`, `<=` and so on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

/// A comparison.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    /// A bit for each column whose value it reads.
    pub(super) columns: u64,
    relation: Relation,
    constant: Reading,
}

impl Comparison {
    /// The constant is given as either type, and is the integer if the two agree.
    pub const fn new(columns: u64, relation: Relation, integer: i128, float: f64) -> Comparison {
        assert!(!float.is_nan(), "a formula cannot compare with NaN");
        let is_whole = integer as f64 == float;
        let fits = integer as i64 as i128 == integer;
        assert!(
            fits || !is_whole || float as i128 == integer,
            "neither an `i64` nor an `f64` can hold this constant of a formula"
        );
        let constant =
            if is_whole && fits { Reading::Integer(integer as i64) } else { Reading::Float(float) };
        Comparison { columns, relation, constant }
    }
}

/// A level that comparisons have.
pub trait Compared: Level {
    fn compare(value: Reading, with: &Comparison) -> Holds<Self>;
}

impl Compared for bool {
    #[inline]
    fn compare(value: Reading, with: &Comparison) -> Holds<bool> {
        let place = |number| match number {
            Reading::Float(float) => ordinal::of_float(float),
            _ => ordinal::of_integer(number.integer().unwrap_or(0)),
        };
        let order = match (value, with.constant) {
            (Reading::Integer(value), Reading::Integer(constant)) => value.cmp(&constant),
            _ => place(value).cmp(&place(with.constant)),
        };
        Holds::of(match with.relation {
            Relation::Less => order.is_lt(),
            Relation::AtMost => order.is_le(),
            Relation::Equal => order.is_eq(),
            Relation::Unequal => order.is_ne(),
            Relation::AtLeast => order.is_ge(),
            Relation::Greater => order.is_gt(),
        })
    }
}

impl Compared for f64 {
    fn compare(value: Reading, with: &Comparison) -> Holds<f64> {
        let float = |number, round| match number {
            Reading::Integer(integer) if integer.unsigned_abs() >> f64::MANTISSA_DIGITS != 0 => {
                ordinal::rounded(integer.into(), round)
            }
            _ => number.float().unwrap_or(0.0),
        };
        let difference = |round, other| match (value, with.constant) {
            (Reading::Integer(value), Reading::Integer(constant)) => {
                ordinal::rounded(Wide::from(value) - Wide::from(constant), round)
            }
            _ => add(float(value, round), -float(with.constant, other), round),
        };
        let above = Holds {
            must: difference(Round::Down, Round::Up),
            may: difference(Round::Up, Round::Down),
        };
        match with.relation {
            Relation::Less | Relation::AtMost => above.not(),
            Relation::Equal => above.and(above.not()),
            Relation::Unequal => above.or(above.not()),
            Relation::AtLeast | Relation::Greater => above,
        }
    }
}
