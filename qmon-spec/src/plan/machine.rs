//! The automata that users write out: the register machines of `machine`, and the weighted
//! automata of `energy`.
//!
//! Both start in state 0. At each event they take the first edge that matches, and stay where they
//! are if none does. Events that the same edges take form a *column*, and an event's
//! [`Role`](super::Role) is the number of its column.

use super::constant::Constant;
use super::value_type::{Scalar, Side};

/// A state of an automaton. States are numbered in the order in which they are first named.
pub type State = u16;

/// What every edge has: `from: events => to`.
#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    /// The state that the edge leaves.
    pub from: State,
    /// The columns of the events that the edge matches.
    pub columns: Vec<u16>,
    /// The state that the edge enters.
    pub to: State,
}

/// `energy`: the least starting credit that keeps the sum of the edges' weights from going negative.
#[derive(Clone, Debug, PartialEq)]
pub struct Energy {
    /// The number of states.
    pub states: usize,
    /// The number of columns.
    pub columns: usize,
    /// The edges in the order written.
    pub edges: Vec<WeightedEdge>,
}

impl Energy {
    /// The edge that an event of `column` takes from `state`. With none, the weight is 0.
    pub fn edge(&self, state: State, column: u16) -> Option<&WeightedEdge> {
        self.edges
            .iter()
            .find(|edge| edge.transition.from == state && edge.transition.columns.contains(&column))
    }
}

/// An edge of an [`Energy`] automaton.
#[derive(Clone, Debug, PartialEq)]
pub struct WeightedEdge {
    /// When the edge is taken, and where it leads.
    pub transition: Transition,
    /// What taking the edge adds to the credit.
    pub weight: Weight,
}

/// What an edge of an [`Energy`] automaton adds to the credit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weight {
    /// A fixed amount.
    Constant(Constant),
    /// The event's value.
    Value,
    /// The negation of the event's value.
    MinusValue,
}

/// `machine`: a finite automaton with `i64` registers, which start at 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Machine {
    /// The number of registers.
    pub registers: usize,
    /// The edges in the order written.
    pub edges: Vec<MachineEdge>,
    /// The output in each state.
    pub outputs: Vec<MachineTerm>,
    /// The type in which the output is reported.
    pub scalar: Scalar,
    /// The property is the limit superior of the output if this is [`Side::Below`], and otherwise
    /// the limit inferior.
    pub side: Side,
    /// Whether the output is known never to fall.
    pub is_increasing: bool,
    /// Whether the instruction set keeps every register from being negative.
    pub is_unsigned: bool,
}

/// An edge of a [`Machine`].
#[derive(Clone, Debug, PartialEq)]
pub struct MachineEdge {
    /// On which events the edge may be taken, and where it leads.
    pub transition: Transition,
    /// What must hold as well for the edge to be taken.
    pub guard: Guard,
    /// The assignments to make, in order. Each sees the results of those before it.
    pub updates: Vec<Update>,
}

impl MachineEdge {
    /// Whether the guard or an update reads the event's value.
    pub(crate) fn reads_value(&self) -> bool {
        self.guard.comparisons().into_iter().any(|(a, b)| a.reads_value() || b.reads_value())
            || self.updates.iter().any(|update| update.term.reads_value())
    }
}

/// An assignment to a register.
#[derive(Clone, Debug, PartialEq)]
pub struct Update {
    /// The index of the register.
    pub register: usize,
    /// The register's new value.
    pub term: MachineTerm,
}

impl Update {
    /// The operator and the operand, if the update can be written like `x += operand`.
    pub(crate) fn as_compound_assignment(&self) -> Option<(Arithmetic, &MachineTerm)> {
        let target = MachineTerm::Register(self.register);
        match &self.term {
            MachineTerm::Binary(operator, a, b) if **a == target => Some((*operator, b)),
            MachineTerm::Binary(Arithmetic::Add, a, b) if **b == target => {
                Some((Arithmetic::Add, a))
            }
            _ => None,
        }
    }
}

/// An arithmetic operator in a [`MachineTerm`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arithmetic {
    /// `+`.
    Add,
    /// `-`.
    Sub,
    /// `*`.
    Mul,
    /// `/`, which only an output may use.
    Div,
}

/// An integer expression in a [`Machine`].
#[derive(Clone, Debug, PartialEq)]
pub enum MachineTerm {
    /// A literal.
    Constant(i64),
    /// The register at this index.
    Register(usize),
    /// `value`, the value of the current event. An output cannot use it.
    Value,
    /// `inf`, which only an output may use.
    Infinity,
    /// An operator with its left and right operands.
    Binary(Arithmetic, Box<MachineTerm>, Box<MachineTerm>),
}

impl MachineTerm {
    pub(crate) fn binary(operator: Arithmetic, a: MachineTerm, b: MachineTerm) -> MachineTerm {
        MachineTerm::Binary(operator, Box::new(a), Box::new(b))
    }

    fn reads_value(&self) -> bool {
        match self {
            MachineTerm::Binary(_, a, b) => a.reads_value() || b.reads_value(),
            term => *term == MachineTerm::Value,
        }
    }
}

/// The test on an edge of a [`Machine`]. The parser expresses every other operator with these.
#[derive(Clone, Debug, PartialEq)]
pub enum Guard {
    /// `true`, or no test at all.
    Always,
    /// `a >= b`.
    AtLeast(MachineTerm, MachineTerm),
    /// `!a`.
    Not(Box<Guard>),
    /// `a && b`.
    And(Box<Guard>, Box<Guard>),
}

impl Guard {
    pub(crate) fn not(self) -> Guard {
        Guard::Not(Box::new(self))
    }

    pub(crate) fn and(self, other: Guard) -> Guard {
        Guard::And(Box::new(self), Box::new(other))
    }

    /// The left and the right side of each comparison in the test.
    pub(crate) fn comparisons(&self) -> Vec<(&MachineTerm, &MachineTerm)> {
        match self {
            Guard::Always => Vec::new(),
            Guard::AtLeast(a, b) => vec![(a, b)],
            Guard::Not(inner) => inner.comparisons(),
            Guard::And(a, b) => [a.comparisons(), b.comparisons()].concat(),
        }
    }
}
