//! Formulas that are judged at every step: `past`, `invariant`, `violations` and `robustness`.

use super::constant::Constant;
use super::formula::{Formula, FormulaColumns, Range, Relation};
use super::value_type::Capacity;

/// A formula that is judged at every step. An event's [`Role`](super::Role) is its column.
#[derive(Clone, Debug, PartialEq)]
pub struct StepFormula {
    /// What the field reports about the formula.
    pub reading: FormulaReading,
    /// The formula as it was parsed.
    pub formula: Formula,
    /// The classes of events that the formula tells apart.
    pub columns: FormulaColumns,
    /// The formula in the form that the core interprets.
    pub plan: FormulaPlan,
    /// How many entries each temporal operator may remember.
    pub capacity: Capacity,
}

/// What a field reports about a formula that is judged at every step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FormulaReading {
    /// `past` and `invariant`: whether the formula has held at every step.
    Truth,
    /// `violations`: the number of steps at which the formula has failed.
    Violations,
    /// `robustness`: the least margin by which the formula has held.
    Robustness,
}

impl FormulaReading {
    /// Whether this reading of `formula` needs only truth values of the past: no margin, no
    /// deadline and no comparison. The core has a faster evaluator for that case.
    pub fn is_boolean_past(self, formula: &Formula) -> bool {
        self != FormulaReading::Robustness
            && !formula.has_deadline()
            && formula.compared_events().is_empty()
    }
}

/// One or two formulas, split at the operators whose value at a step may be known only later. It
/// mirrors the core's `formula::Plan`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FormulaPlan {
    /// A term for each formula. If there are `operators`, these terms only connect parts and
    /// answers.
    pub outputs: Vec<FormulaTerm>,
    /// The largest subformulas that have no deadline, for [`FormulaTerm::Part`].
    pub parts: Vec<FormulaTerm>,
    /// The outermost temporal operators that involve a deadline, for [`FormulaTerm::Answer`].
    pub operators: Vec<DeferredOperator>,
}

/// A node of a [`FormulaPlan`].
#[derive(Clone, Debug, PartialEq)]
pub enum FormulaTerm {
    /// The current step is in one of the columns of this mask.
    Columns(u64),
    /// A comparison of the latest value of some events with a constant.
    Compare {
        /// The index, within the plan, of the memory that keeps the latest value.
        memory: usize,
        /// The mask of the columns whose values are read.
        columns: u64,
        /// How the value is compared.
        relation: Relation,
        /// What the value is compared with.
        constant: Constant,
    },
    /// `φ since[…] ψ`, where neither operand has a deadline.
    Since {
        /// The index, within the plan, of the memory that keeps the operands' history.
        memory: usize,
        /// How far back ψ may lie.
        range: Range,
        /// φ and ψ.
        operands: Box<[FormulaTerm; 2]>,
    },
    /// `!φ`.
    Not(Box<FormulaTerm>),
    /// `φ && ψ`.
    And(Box<[FormulaTerm; 2]>),
    /// `φ <-> ψ`.
    Iff(Box<[FormulaTerm; 2]>),
    /// The value of the plan's part at this index.
    Part(usize),
    /// The value of the plan's operator at this index.
    Answer(usize),
}

/// A temporal operator whose value at a step may be known only later, because it is a deadline or
/// has one in an operand.
#[derive(Clone, Debug, PartialEq)]
pub struct DeferredOperator {
    /// Which way the operator looks.
    pub kind: TemporalKind,
    /// How far the operator looks.
    pub range: Range,
    /// A plan whose two outputs are the operator's operands.
    pub operands: FormulaPlan,
}

/// Which way a [`DeferredOperator`] looks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TemporalKind {
    /// Ahead, as `φ until[…] ψ`.
    Until,
    /// Back, as `φ since[…] ψ`.
    Since,
}
