//! `energy`: the least starting credit that keeps a weighted automaton's sum from going negative.

use crate::event::role::Role;
use crate::property::order::Commutes;
use alloc::vec::Vec;

use super::per_key::Instance;
use crate::event::gap::Gap;
use crate::event::{Now, Step};
use crate::property::{Evaluator, reach};
use crate::value::interval::{self, Endpoint};
use crate::value::wide::Wide;
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::Guarantee;

/// What an edge adds to the sum.
#[derive(Clone, Copy, Debug)]
pub enum Weight {
    /// A constant.
    Constant(i64),
    /// The event's value.
    Value,
    /// Its negative.
    MinusValue,
}

/// A weighted automaton: for each state, the target and weight of each column. It starts in 0.
pub type Weights = &'static [&'static [(u16, Weight)]];

/// The monitor. A step's role is its column.
#[derive(Clone, Debug)]
pub struct Energy {
    weights: Weights,
    knowledge: Knowledge,
    /// The credit needed so far.
    need: Bounds<Wide>,
}

#[derive(Clone, Debug)]
enum Knowledge {
    /// The state and the sum.
    Exact(u16, Wide),
    /// The possible states, in order, each with bounds on the sum.
    Possible(Vec<(u16, Bounds<Wide>)>),
}

/// The target and the weight of the edge that `step` takes.
#[inline]
fn follow(weights: Weights, state: u16, step: &Step) -> (u16, Wide) {
    let (next, weight) = weights[usize::from(state)][step.role.column() as usize];
    let value = Wide::from(step.value().unwrap_or(0));
    match weight {
        Weight::Constant(constant) => (next, constant.into()),
        Weight::Value => (next, value),
        Weight::MinusValue => (next, -value),
    }
}

impl Energy {
    /// Starts with a sum of 0.
    pub fn new(weights: Weights) -> Self {
        Energy { weights, knowledge: Knowledge::Exact(0, 0), need: Bounds::point(0) }
    }

    fn possible(&mut self) -> Vec<(u16, Bounds<Wide>)> {
        match &mut self.knowledge {
            &mut Knowledge::Exact(state, sum) => alloc::vec![(state, Bounds::point(sum))],
            Knowledge::Possible(states) => core::mem::take(states),
        }
    }

    fn set_possible(&mut self, mut states: Vec<(u16, Bounds<Wide>)>) {
        states.sort_unstable_by_key(|&(state, _)| state);
        states.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 = kept.1.hull(later.1);
            }
            same
        });
        if let Some(sum) = states.iter().map(|&(_, sum)| sum).reduce(Bounds::hull) {
            let need = interval::negation(sum);
            self.need = Bounds {
                lower: self.need.lower.max(need.lower),
                upper: self.need.upper.max(need.upper),
            };
        }
        self.knowledge = Knowledge::Possible(states);
    }

    #[cold]
    fn step_possible(&mut self, step: &Step) {
        let mut states = self.possible();
        for (state, sum) in &mut states {
            let (next, weight) = follow(self.weights, *state, step);
            (*state, *sum) = (next, interval::sum(*sum, Bounds::point(weight)));
        }
        self.set_possible(states);
    }
}

impl Evaluator for Energy {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(2);

    #[inline]
    fn step(&mut self, step: &Step) {
        let Knowledge::Exact(state, sum) = &mut self.knowledge else {
            return self.step_possible(step);
        };
        let (next, weight) = follow(self.weights, *state, step);
        // Fewer than 2⁶⁴ weights of 64 bits cannot overflow.
        (*state, *sum) = (next, *sum + weight);
        if -*sum > self.need.lower {
            self.need = Bounds::point(-*sum);
        }
    }

    fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        if self.ignores(role) { Commutes::Always } else { Commutes::in_role(role, is_valued) }
    }

    fn counts_steps(&self) -> bool {
        false
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        let (lost, roles) = (gap.count(|role| !self.ignores(role)), gap.kinds());
        if lost == 0 {
            return;
        }
        let (before, weights) = (self.possible(), self.weights);
        let mut states = before.iter().map(|&(state, _)| state).collect();
        let mut each = Bounds::point(0);
        reach::within(&mut states, lost, weights.len(), |state| {
            let edges =
                roles.iter().map(move |role| weights[usize::from(state)][role.column() as usize]);
            for (_, weight) in edges.clone() {
                each = each.hull(match weight {
                    Weight::Constant(constant) => Bounds::point(constant.into()),
                    _ => Wide::ALL,
                });
            }
            edges.map(|(next, _)| next)
        });
        let change = interval::product(each, Bounds::point(lost.into()));
        if let Some(sum) = before.iter().map(|&(_, sum)| sum).reduce(Bounds::hull) {
            self.set_possible(
                states.into_iter().map(|state| (state, interval::sum(sum, change))).collect(),
            );
        }
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<u64> {
        let cause = if self.need.lower == self.need.upper { Cause::Overflow } else { Cause::Lost };
        let guarantee = Self::GUARANTEE.with_states(self.weights.len());
        Verdict::measured(guarantee, u64::bounds(self.need.lower, self.need.upper), cause.into())
    }
}

impl Instance for Energy {
    fn ignores(&self, role: Role) -> bool {
        let mut edges =
            (0..).zip(self.weights).map(|(state, edges)| (state, edges[role.column() as usize]));
        edges.all(|(state, (next, weight))| next == state && matches!(weight, Weight::Constant(0)))
    }

    fn is_fresh(&self) -> bool {
        matches!(self.knowledge, Knowledge::Exact(0, 0)) && self.need.upper == 0
    }

    fn reopen(&mut self) {
        let mut states = self.possible();
        states.push((0, Bounds::point(0)));
        self.need.lower = 0;
        self.set_possible(states);
    }
}
