//! Temporal formulas, and the classes of events that a formula can tell apart.

use super::constant::Constant;
use super::events::{Events, Letter};
use super::value_type::Unit;

/// How far back or ahead a temporal operator looks. Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    /// What the ends are measured in.
    pub unit: Unit,
    /// The least distance from the current step.
    pub from: u64,
    /// The greatest distance from the current step, or `None` if there is no limit.
    pub to: Option<u64>,
}

impl Range {
    /// The range of an operator that is written without one.
    pub const UNBOUNDED: Range = Range { unit: Unit::Steps, from: 0, to: None };
    /// The range that holds only the adjacent step.
    pub const ADJACENT_STEP: Range = Range { unit: Unit::Steps, from: 1, to: Some(1) };
}

/// How a value is compared with a constant. It mirrors the core's type of this name.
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

/// A formula of temporal logic. The parser expresses every other operator with these.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    /// `true`.
    True,
    /// The current step is one of these events.
    Events(Events),
    /// The latest value of any of these events has this relation to the constant.
    Compare(Events, Relation, Constant),
    /// `!φ`.
    Not(Box<Formula>),
    /// `φ && ψ`.
    And(Box<Formula>, Box<Formula>),
    /// `φ <-> ψ`.
    Iff(Box<Formula>, Box<Formula>),
    /// `next(φ)`, in a formula about infinite traces.
    Next(Box<Formula>),
    /// `φ until ψ`, with no deadline.
    Until(Box<Formula>, Box<Formula>),
    /// `φ unless ψ`, the weak until, for which ψ need never come.
    Unless(Box<Formula>, Box<Formula>),
    /// `previously(φ)`.
    Previously(Box<Formula>),
    /// `φ since[…] ψ`.
    Since(Range, Box<Formula>, Box<Formula>),
    /// `φ until[…] ψ`, whose range has an end.
    BoundedUntil(Range, Box<Formula>, Box<Formula>),
}

impl Formula {
    pub(crate) fn not(self) -> Formula {
        match self {
            Formula::Not(inner) => *inner,
            _ => Formula::Not(self.into()),
        }
    }

    pub(crate) fn and(self, other: Formula) -> Formula {
        Formula::And(self.into(), other.into())
    }

    pub(crate) fn or(self, other: Formula) -> Formula {
        self.not().and(other.not()).not()
    }

    pub(crate) fn release(self, other: Formula) -> Formula {
        Formula::Until(self.not().into(), other.not().into()).not()
    }

    pub(crate) fn eventually(self) -> Formula {
        Formula::Until(Formula::True.into(), self.into())
    }

    pub(crate) fn always(self) -> Formula {
        self.not().eventually().not()
    }

    /// The immediate subformulas, from left to right.
    pub fn operands(&self) -> Vec<&Formula> {
        use Formula::*;
        match self {
            True | Events(_) | Compare(..) => vec![],
            Not(a) | Next(a) | Previously(a) => vec![a],
            And(a, b) | Iff(a, b) | Until(a, b) | Unless(a, b) => vec![a, b],
            Since(_, a, b) | BoundedUntil(_, a, b) => vec![a, b],
        }
    }

    /// Whether `predicate` holds for this formula or for any formula within it.
    pub(crate) fn any(&self, predicate: &impl Fn(&Formula) -> bool) -> bool {
        predicate(self) || self.operands().into_iter().any(|operand| operand.any(predicate))
    }

    /// Whether the formula has a deadline, so that its value at a step may be known only later.
    pub(crate) fn has_deadline(&self) -> bool {
        self.any(&|formula| matches!(formula, Formula::BoundedUntil(..)))
    }

    /// Whether some range in the formula is measured in time.
    pub fn reads_time(&self) -> bool {
        self.any(&|formula| match formula {
            Formula::Since(range, ..) | Formula::BoundedUntil(range, ..) => {
                range.unit == Unit::Time
            }
            _ => false,
        })
    }

    /// The events whose values the formula compares.
    pub(crate) fn compared_events(&self) -> Events {
        match self {
            Formula::Compare(events, ..) => events.clone(),
            _ => self.operands().into_iter().flat_map(Formula::compared_events).collect(),
        }
    }

    /// The formula's value at a step whose event is `letter`. It is `None` if the formula has a
    /// temporal operator or a comparison, and so depends on more than that.
    fn value_at(&self, letter: Letter) -> Option<bool> {
        match self {
            Formula::True => Some(true),
            Formula::Events(events) => Some(events.contains(&letter)),
            Formula::Not(a) => Some(!a.value_at(letter)?),
            Formula::And(a, b) => Some(a.value_at(letter)? & b.value_at(letter)?),
            Formula::Iff(a, b) => Some(a.value_at(letter)? == b.value_at(letter)?),
            _ => None,
        }
    }

    /// Appends all that the formula can observe of `letter`: the value of each largest subformula
    /// that depends on the letter alone, and whether each comparison reads the letter's value.
    fn push_signature(&self, letter: Letter, signature: &mut Vec<bool>) {
        if let Some(value) = self.value_at(letter) {
            signature.push(value);
        } else if let Formula::Compare(events, ..) = self {
            signature.push(events.contains(&letter));
        } else {
            for operand in self.operands() {
                operand.push_signature(letter, signature);
            }
        }
    }
}

/// The alphabet, partitioned into *columns*: classes of events that one formula cannot tell apart.
///
/// There are from 1 to [`FormulaColumns::MAX`] columns, so a set of them is a `u64` mask.
#[derive(Clone, Debug, PartialEq)]
pub struct FormulaColumns {
    /// The column of each letter.
    column_of: Vec<usize>,
    /// The first letter of each column.
    representatives: Vec<Letter>,
}

impl FormulaColumns {
    /// The greatest number of columns.
    pub const MAX: usize = u64::BITS as usize;

    /// Partitions the alphabet for `formula`, or returns `None` if that takes too many columns.
    pub(crate) fn new(formula: &Formula, alphabet_size: usize) -> Option<FormulaColumns> {
        let mut columns = FormulaColumns { column_of: Vec::new(), representatives: Vec::new() };
        let mut signatures = Vec::new();
        // Traces are infinite, so even an empty alphabet is taken to have some event.
        for letter in (0..alphabet_size.max(1)).map(|index| index as Letter) {
            let mut signature = Vec::new();
            formula.push_signature(letter, &mut signature);
            let column =
                signatures.iter().position(|other| *other == signature).unwrap_or(signatures.len());
            if column == FormulaColumns::MAX {
                return None;
            }
            if column == signatures.len() {
                signatures.push(signature);
                columns.representatives.push(letter);
            }
            columns.column_of.push(column);
        }
        Some(columns)
    }

    pub(crate) fn count(&self) -> usize {
        self.representatives.len()
    }

    pub(crate) fn column_of(&self, letter: Letter) -> usize {
        self.column_of[usize::from(letter)]
    }

    /// The mask that has every column.
    pub fn full_mask(&self) -> u64 {
        u64::MAX >> (FormulaColumns::MAX - self.count())
    }

    /// The mask of the columns at which `subformula` holds. It is `None` if the subformula has a
    /// temporal operator or a comparison.
    pub fn mask(&self, subformula: &Formula) -> Option<u64> {
        let mut mask = 0;
        for (column, &letter) in self.representatives.iter().enumerate() {
            mask |= u64::from(subformula.value_at(letter)?) << column;
        }
        Some(mask)
    }

    /// The mask of the columns of `events`, which a comparison in the formula reads.
    pub(crate) fn mask_of_events(&self, events: &Events) -> u64 {
        events.iter().fold(0, |mask, &letter| mask | 1 << self.column_of(letter))
    }
}
