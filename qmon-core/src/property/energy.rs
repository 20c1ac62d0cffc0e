//! `energy`: the least starting credit that keeps a running sum of weights from going negative.
//!
//! To find how large a buffer had to be, give each event a weight: positive if it fills the buffer,
//! and negative if it drains it. The weight may also depend on a state, so in general the weights
//! label the edges of a deterministic *weighted automaton*. The credit is how far the sum has ever
//! been below 0.
//!
//! After a gap, the property keeps every state that the lost events could have reached, each with
//! bounds on the sum. Each lost event is taken to have added anything between the least and the
//! greatest weight on the way, or nothing.
//!
//! Under skew, the sum of an automaton with one state does not depend on the order of the events, and
//! stays exact. Only the credit is in doubt, by the weights that concurrent events may have added in
//! time.

use alloc::vec::Vec;

use super::order::{Candidate, Commutes, Conflict};
use super::per_key::Instance;
use super::{Evaluator, reach};
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::value::interval::{self, Endpoint};
use crate::value::wide::{INFINITY, Wide, at_most};
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::Guarantee;

/// What an edge adds to the sum.
#[derive(Clone, Copy, Debug)]
pub enum Weight {
    /// The edge adds this constant.
    Constant(i64),
    /// The edge adds the event's value.
    Value,
    /// The edge subtracts the event's value.
    MinusValue,
}

/// One cell of a weighted automaton's transition table.
#[derive(Clone, Copy, Debug)]
pub struct WeightedEdge {
    /// The state that the edge leads to.
    pub to: u16,
    /// What the edge adds to the sum.
    pub weight: Weight,
}

/// A weighted automaton's transition table, indexed by state and then by column. The automaton
/// starts in state 0, and a step's role is the number of its column.
pub type WeightedAutomaton = &'static [&'static [WeightedEdge]];

/// The evaluator of `energy`.
#[derive(Clone, Debug)]
pub struct Energy {
    automaton: WeightedAutomaton,
    position: Position,
    /// The starting credit that the trace so far has needed.
    credit: Bounds<Wide>,
    /// Whether the instance may have started anew, so that its sum may not allow for an earlier gap.
    may_have_restarted: bool,
}

/// What is known of the automaton's state and of the sum.
#[derive(Clone, Debug)]
enum Position {
    /// No event that matters has been lost, so both are known.
    Exact { state: u16, sum: Wide },
    /// The automaton is in one of these states, which are distinct and in ascending order.
    Possible(Vec<PossibleState>),
}

/// A state that the automaton may be in, with bounds on the sum if it is.
#[derive(Clone, Copy, Debug)]
struct PossibleState {
    state: u16,
    sum: Bounds<Wide>,
}

/// The state that `step` leads to from `state`, and the amount that it adds to the sum.
#[inline]
fn follow(automaton: WeightedAutomaton, state: u16, step: &Step) -> (u16, Wide) {
    let WeightedEdge { to, weight } = automaton[usize::from(state)][step.role.column() as usize];
    let value = Wide::from(step.value().unwrap_or(0));
    match weight {
        Weight::Constant(constant) => (to, constant.into()),
        Weight::Value => (to, value),
        Weight::MinusValue => (to, -value),
    }
}

/// Bounds on the weight that one of a `candidate`'s events adds from `state`, with the next state.
fn follow_candidate(
    automaton: WeightedAutomaton,
    state: u16,
    candidate: &Candidate,
) -> (u16, Bounds<Wide>) {
    let WeightedEdge { to, weight } =
        automaton[usize::from(state)][candidate.role.column() as usize];
    let values = candidate.events.values.integers();
    match weight {
        Weight::Constant(constant) => (to, Bounds::point(constant.into())),
        Weight::Value => (to, values),
        Weight::MinusValue => (to, interval::negation(values)),
    }
}

/// Bounds on the sum, whichever of `states` the automaton is in. It is `None` if there are none.
fn sum_bounds(states: &[PossibleState]) -> Option<Bounds<Wide>> {
    states.iter().map(|possible| possible.sum).reduce(Bounds::hull)
}

impl Energy {
    /// Starts in state 0, with a sum of 0.
    pub fn new(automaton: WeightedAutomaton) -> Self {
        Energy {
            automaton,
            position: Position::Exact { state: 0, sum: 0 },
            credit: Bounds::point(0),
            may_have_restarted: false,
        }
    }

    /// Takes out the possible states. The caller must put some back with `set_possible`.
    fn take_possible(&mut self) -> Vec<PossibleState> {
        match &mut self.position {
            &mut Position::Exact { state, sum } => {
                alloc::vec![PossibleState { state, sum: Bounds::point(sum) }]
            }
            Position::Possible(states) => core::mem::take(states),
        }
    }

    /// Stores the possible states, and raises the credit to cover their sums. Entries for the same
    /// state are joined into one. The true sum at some step differs from the stored one by `error`.
    fn set_possible(&mut self, mut states: Vec<PossibleState>, error: Bounds<Wide>) {
        debug_assert!(!states.is_empty(), "the automaton is always in some state");
        states.sort_unstable_by_key(|possible| possible.state);
        states.dedup_by(|later, kept| {
            let is_same_state = later.state == kept.state;
            if is_same_state {
                kept.sum = kept.sum.hull(later.sum);
            }
            is_same_state
        });
        if let Some(sum) = sum_bounds(&states) {
            let deficit = interval::negation(interval::sum(sum, error));
            self.credit = Bounds {
                lower: self.credit.lower.max(deficit.lower),
                upper: self.credit.upper.max(deficit.upper),
            };
        }
        self.position = Position::Possible(states);
    }

    /// Takes a step from each possible state.
    #[cold]
    fn step_possible(&mut self, step: &Step) {
        // Such a step may stand among steps in conflict, whose sum so far proves nothing.
        if self.ignores(step.role) {
            return;
        }
        let mut states = self.take_possible();
        for PossibleState { state, sum } in &mut states {
            let (next, weight) = follow(self.automaton, *state, step);
            *state = next;
            *sum = interval::sum(*sum, Bounds::point(weight));
        }
        self.set_possible(states, Bounds::point(0));
    }

    /// Takes a step in conflict, in an automaton that has one state. The sum gets the step's own weight.
    ///
    /// The true sum at the step lacks at most the positive weights that are stamped just before it.
    /// And once the step and all before it have happened, the true sum has at most the positive
    /// weights that are stamped just after it too.
    fn add_in_any_order(&mut self, conflict: &Conflict) {
        let mut error = Bounds::point(0);
        for candidate in &conflict.candidates {
            let (_, weight) = follow_candidate(self.automaton, 0, candidate);
            let (earlier, later) = (candidate.events.earlier, candidate.events.later);
            let counts = Bounds {
                lower: interval::negation(Bounds::point(at_most(earlier))).lower,
                upper: at_most(later),
            };
            let gain = Bounds { lower: 0, upper: weight.upper.max(0) };
            error = interval::sum(error, interval::product(gain, counts));
        }
        let (_, weight) = follow_candidate(self.automaton, 0, &conflict.candidates[0]);
        let mut states = self.take_possible();
        for possible in &mut states {
            possible.sum = interval::sum(possible.sum, weight);
        }
        self.set_possible(states, error);
    }
}

/// The `error` of `Energy::set_possible` with which the states prove no credit.
const UNPROVEN: Bounds<Wide> = Bounds { lower: 0, upper: INFINITY };

impl Evaluator for Energy {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(2);

    #[inline]
    fn step(&mut self, step: &Step) {
        let Position::Exact { state, sum } = &mut self.position else {
            return self.step_possible(step);
        };
        debug_assert!(self.credit.lower == self.credit.upper, "the credit is exact until a loss");
        let (next, weight) = follow(self.automaton, *state, step);
        // Fewer than 2⁶⁴ weights of 64 bits cannot overflow.
        (*state, *sum) = (next, *sum + weight);
        if -*sum > self.credit.lower {
            self.credit = Bounds::point(-*sum);
        }
    }

    fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        if self.ignores(role) { Commutes::Always } else { Commutes::in_role(role, is_valued) }
    }

    fn step_in_conflict(&mut self, conflict: &Conflict) {
        if self.automaton.len() == 1 {
            return self.add_in_any_order(conflict);
        }
        let mut states = Vec::new();
        for PossibleState { state, sum } in self.take_possible() {
            for candidate in &conflict.candidates {
                let (state, weight) = follow_candidate(self.automaton, state, candidate);
                states.push(PossibleState { state, sum: interval::sum(sum, weight) });
            }
        }
        self.set_possible(states, Bounds::point(0));
    }

    fn counts_steps(&self) -> bool {
        false
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        // With one state, the sum allows for a loss for good, wherever else that is reported.
        let matters = |role| !self.ignores(role);
        let allows_for_repeats = self.automaton.len() == 1 && !self.may_have_restarted;
        let lost = if allows_for_repeats { gap.count_new(matters) } else { gap.count(matters) };
        let roles = gap.kinds();
        if lost == 0 {
            return;
        }
        let before = self.take_possible();
        let automaton = self.automaton;
        let mut states = before.iter().map(|possible| possible.state).collect();
        // The search also collects bounds on the weight of one lost event. They include 0, since
        // the gap may have fewer events than `lost`.
        let mut weight_bounds = Bounds::point(0);
        reach::within(&mut states, lost, automaton.len(), |state| {
            let edges =
                roles.iter().map(move |role| automaton[usize::from(state)][role.column() as usize]);
            for edge in edges.clone() {
                weight_bounds = weight_bounds.hull(match edge.weight {
                    Weight::Constant(constant) => Bounds::point(constant.into()),
                    Weight::Value | Weight::MinusValue => Wide::ALL,
                });
            }
            edges.map(|edge| edge.to)
        });
        let change = interval::product(weight_bounds, Bounds::point(at_most(lost)));
        if let Some(sum_before) = sum_bounds(&before) {
            let sum = interval::sum(sum_before, change);
            self.set_possible(
                states.into_iter().map(|state| PossibleState { state, sum }).collect(),
                UNPROVEN,
            );
        }
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<u64> {
        let Bounds { lower, upper } = self.credit;
        // An exact credit gives inexact bounds only if it is too large for a `u64`.
        let cause = if lower == upper { Cause::Overflow } else { Cause::Lost };
        let guarantee = Self::GUARANTEE.with_states(self.automaton.len());
        Verdict::measured(guarantee, u64::bounds(lower, upper), cause.into())
    }
}

impl Instance for Energy {
    /// A role is ignored if its edge from every state is a self-loop of weight 0.
    fn ignores(&self, role: Role) -> bool {
        (0..).zip(self.automaton).all(|(state, edges)| {
            let edge = edges[role.column() as usize];
            edge.to == state && matches!(edge.weight, Weight::Constant(0))
        })
    }

    fn is_fresh(&self) -> bool {
        matches!(self.position, Position::Exact { state: 0, sum: 0 }) && self.credit.upper == 0
    }

    fn allow_for_restart(&mut self) {
        let mut states = self.take_possible();
        states.push(PossibleState { state: 0, sum: Bounds::point(0) });
        self.credit.lower = 0;
        self.may_have_restarted = true;
        self.set_possible(states, UNPROVEN);
    }
}
