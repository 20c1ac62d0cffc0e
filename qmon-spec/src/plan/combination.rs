//! Fields that are computed from earlier fields.

use super::constant::{CodeId, SpanId};

/// How a field is computed from earlier fields, which are named by their indices.
#[derive(Clone, Debug, PartialEq)]
pub enum Combination {
    /// `max`, `min`, `sum` or `product` of two or more fields of one type, from left to right.
    ///
    /// Some guarantees cannot be combined, such as one from below with one from above. Only the
    /// core knows them, so the plan's consumer has to check each step.
    Fold {
        /// How each further operand is combined with the result so far.
        operation: Operation,
        /// The index of the first operand.
        first: usize,
        /// The further operands.
        rest: Vec<Operand>,
    },
    /// `complement` of the field at this index.
    Complement(usize),
    /// `map`.
    Map {
        /// The index of the field that is mapped.
        operand: usize,
        /// The path of the user's function.
        function: CodeId,
    },
}

impl Combination {
    /// The indices of the fields that this combination reads.
    pub fn operands(&self) -> Vec<usize> {
        match self {
            Combination::Fold { first, rest, .. } => {
                std::iter::once(*first).chain(rest.iter().map(|operand| operand.field)).collect()
            }
            Combination::Complement(operand) | Combination::Map { operand, .. } => vec![*operand],
        }
    }
}

/// An operand of a [`Combination::Fold`] other than the first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Operand {
    /// The index of the field.
    pub field: usize,
    /// Where to report that the field's guarantee conflicts with those of the operands before it.
    pub span: SpanId,
}

/// A binary operation on verdicts. It mirrors the core's type of this name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    /// `max`.
    Max,
    /// `min`.
    Min,
    /// `sum`.
    Sum,
    /// `product`.
    Product,
}
