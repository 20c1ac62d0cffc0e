//! Formulas, and the events that they tell apart.

use std::collections::BTreeSet;

use super::TooLarge;

/// How far an operator looks, both ends included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    /// In nanoseconds, or else in steps.
    pub(crate) timed: bool,
    pub(crate) from: u64,
    pub(crate) to: Option<u64>,
}

/// The other operators are written with these.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Formula {
    True,
    /// The step is one of these letters.
    Events(BTreeSet<u16>),
    Not(Box<Formula>),
    And(Box<Formula>, Box<Formula>),
    Iff(Box<Formula>, Box<Formula>),
    Next(Box<Formula>),
    Until(Box<Formula>, Box<Formula>),
    Unless(Box<Formula>, Box<Formula>),
    Previously(Box<Formula>),
    Since(Range, Box<Formula>, Box<Formula>),
    /// `until` with a range that ends.
    Within(Range, Box<Formula>, Box<Formula>),
    /// The latest value of these letters has the relation of this name to a constant.
    Compare(BTreeSet<u16>, &'static str, Constant),
}

/// An expression that is a number.
#[derive(Clone, Debug)]
pub(crate) struct Constant(pub(crate) proc_macro2::TokenStream);

impl PartialEq for Constant {
    fn eq(&self, other: &Constant) -> bool {
        self.0.to_string() == other.0.to_string()
    }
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

    pub(crate) fn operands(&self) -> Vec<&Formula> {
        use Formula::*;
        match self {
            True | Events(_) | Compare(..) => vec![],
            Not(a) | Next(a) | Previously(a) => vec![a],
            And(a, b) | Iff(a, b) | Until(a, b) | Unless(a, b) => vec![a, b],
            Since(_, a, b) | Within(_, a, b) => vec![a, b],
        }
    }

    /// Whether it, or any formula within it, is `wanted`.
    pub(crate) fn has(&self, wanted: &impl Fn(&Formula) -> bool) -> bool {
        wanted(self) || self.operands().into_iter().any(|operand| operand.has(wanted))
    }

    /// Its value at a step that is `letter`, if it has no temporal operator.
    pub(crate) fn at(&self, letter: u16) -> Option<bool> {
        match self {
            Formula::True => Some(true),
            Formula::Events(events) => Some(events.contains(&letter)),
            Formula::Not(a) => Some(!a.at(letter)?),
            Formula::And(a, b) => Some(a.at(letter)? & b.at(letter)?),
            Formula::Iff(a, b) => Some(a.at(letter)? == b.at(letter)?),
            _ => None,
        }
    }

    /// The values at `letter` of the largest subformulas that have no temporal operator.
    fn signature(&self, letter: u16, into: &mut Vec<bool>) {
        match (self.at(letter), self) {
            (Some(value), _) => into.push(value),
            (_, Formula::Compare(events, ..)) => into.push(events.contains(&letter)),
            _ => self.operands().into_iter().for_each(|operand| operand.signature(letter, into)),
        }
    }
}

/// The alphabet, grouped by what a formula can tell apart.
pub(crate) struct Columns {
    /// By letter.
    pub(crate) of_letter: Vec<usize>,
    /// A letter of each column.
    letters: Vec<u16>,
}

impl Columns {
    pub(crate) fn new(formula: &Formula, letters: usize) -> Result<Columns, TooLarge> {
        let mut columns = Columns { of_letter: Vec::new(), letters: Vec::new() };
        let mut signatures = Vec::new();
        // Traces are infinite, so even an empty alphabet is taken to have some event.
        for letter in (0..letters.max(1)).map(|letter| letter as u16) {
            let mut signature = Vec::new();
            formula.signature(letter, &mut signature);
            let column =
                signatures.iter().position(|other| *other == signature).unwrap_or(signatures.len());
            if column == u64::BITS as usize {
                return Err(TooLarge::Columns);
            } else if column == signatures.len() {
                signatures.push(signature);
                columns.letters.push(letter);
            }
            columns.of_letter.push(column);
        }
        Ok(columns)
    }

    pub(crate) fn count(&self) -> usize {
        self.letters.len()
    }

    /// A bit for each column.
    pub(crate) fn all(&self) -> u64 {
        u64::MAX >> (u64::BITS as usize - self.count())
    }

    /// The columns at which a formula holds, if it has no temporal operator.
    pub(crate) fn mask(&self, formula: &Formula) -> Option<u64> {
        self.letters
            .iter()
            .enumerate()
            .map(|(column, &letter)| Some(u64::from(formula.at(letter)?) << column))
            .sum()
    }
}
