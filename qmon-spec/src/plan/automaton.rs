//! The automaton that an `ltl` or `discounted` formula is compiled to.
//!
//! The enums here mirror the core's types of the same names, variant for variant.

use std::fmt;

/// A minimal deterministic automaton with a verdict for each state (a Moore machine).
///
/// It starts in state 0. An event's [`Role`](super::Role) is the number of its column.
#[derive(Clone, Debug, PartialEq)]
pub struct VerdictAutomaton {
    /// For each column, the names of its events, joined by commas.
    pub column_labels: Vec<String>,
    /// The transition table: `next[state * column_labels.len() + column]` is the next state.
    pub next: Vec<usize>,
    /// The verdict in each state.
    pub verdicts: Vec<Truth>,
    /// The formula's class.
    pub class: Class,
    /// Whether every trace can be extended to one that decides the formula.
    pub monitorable: bool,
    /// The domain in which the verdicts are read.
    pub domain: Domain,
    /// How closely the verdicts follow the formula's value.
    pub modality: Modality,
    /// Whether the verdict only rises in the domain's order.
    pub increasing: bool,
    /// The explanation to give if `modality` is weaker than the user requires.
    pub shortfall: String,
}

/// The verdict of a formula on a finite trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Truth {
    /// The formula fails however the trace goes on.
    False,
    /// The formula is undecided, and is taken to fail for now.
    CurrentlyFalse,
    /// The formula is undecided, and the verdict leans neither way.
    Unknown,
    /// The formula is undecided, and is taken to hold for now.
    CurrentlyTrue,
    /// The formula holds however the trace goes on.
    True,
}

impl Truth {
    /// The provisional verdict that the formula `holds`, or fails.
    pub(crate) fn currently(holds: bool) -> Truth {
        if holds { Truth::CurrentlyTrue } else { Truth::CurrentlyFalse }
    }

    /// The irrevocable verdict that the formula `holds`, or fails.
    pub(crate) fn decided(holds: bool) -> Truth {
        if holds { Truth::True } else { Truth::False }
    }

    /// Whether the verdict is true, provisionally or not.
    pub(crate) fn holds(self) -> bool {
        matches!(self, Truth::True | Truth::CurrentlyTrue)
    }
}

/// A formula's place in the safety-progress hierarchy of Manna and Pnueli.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    /// Every trace is decided after finitely many steps.
    SafeAndCoSafe,
    /// Every violation shows after finitely many steps.
    Safety,
    /// Every success shows after finitely many steps.
    CoSafety,
    /// A conjunction of this many "safety or co-safety" properties, and no fewer.
    Obligation(usize),
    /// Something good happens again and again.
    Response,
    /// From some step on, nothing bad happens.
    Persistence,
    /// Any other formula.
    Reactivity,
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{self:?}`")
    }
}

/// An order on truth values, in which the limit of a sequence of verdicts is taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    /// True and false are incomparable.
    B,
    /// True and false are incomparable, and "unknown" is below both.
    BBot,
    /// True is above false.
    BTrue,
    /// False is above true.
    BFalse,
}

impl Domain {
    pub(crate) const ALL: [Domain; 4] = [Domain::B, Domain::BBot, Domain::BTrue, Domain::BFalse];

    /// The word for this domain in the option `domain`.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Domain::B => "b",
            Domain::BBot => "b_bot",
            Domain::BTrue => "b_true",
            Domain::BFalse => "b_false",
        }
    }
}

/// How closely the limit of the verdicts follows the property's value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Modality {
    /// The verdict ends up on its side of the value, perhaps far from it.
    Approximate,
    /// The verdict ends up on its side, and after any trace it can still reach the value.
    Existential,
    /// The verdict reaches the value on every trace.
    Universal,
}
