//! `machine`: the paper's register machines.
//!
//! While the configuration is known and fits an `i64`, a step is the `match` that the derive
//! wrote. After a gap or an overflow, the same edges are interpreted on bounds.

mod possible;
mod syntax;

use crate::event::role::Role;
use crate::property::order::Commutes;
use alloc::vec::Vec;
use core::marker::PhantomData;

use possible::Possible;
pub use syntax::{Edge, Guard, Term};

use super::per_key::Instance;
use crate::event::gap::Gap;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::Guarantee;

/// A machine with `N` registers. It starts in state 0, and a step's role is its column.
pub trait Program<const N: usize>: Clone + Send + 'static {
    /// The field's type.
    type Value: Number;
    /// Its guarantee, of the property that is the limit of its own output.
    const GUARANTEE: Guarantee;
    /// The edges, in order of priority.
    const EDGES: &'static [Edge];
    /// Each state's output.
    const OUTPUTS: &'static [Term];

    /// The next state and registers, or `None` on overflow.
    fn step(state: u16, column: u64, value: i64, registers: [i64; N]) -> Option<(u16, [i64; N])>;
}

#[derive(Clone, Debug)]
enum Knowledge<const N: usize> {
    Exact(u16, [i64; N]),
    Possible(Possible<N>),
}

/// Runs program `P`.
#[derive(Clone, Debug)]
pub struct Machine<P, const N: usize> {
    knowledge: Knowledge<N>,
    causes: Causes,
    program: PhantomData<P>,
}

impl<P, const N: usize> Default for Machine<P, N> {
    fn default() -> Self {
        Machine {
            knowledge: Knowledge::Exact(0, [0; N]),
            causes: Causes::NONE,
            program: PhantomData,
        }
    }
}

impl<P: Program<N>, const N: usize> Machine<P, N> {
    #[cold]
    fn interpret(&mut self, change: impl FnOnce(&mut Possible<N>)) {
        if let Knowledge::Exact(state, registers) = self.knowledge {
            self.knowledge =
                Knowledge::Possible(Possible::only(state, registers, P::OUTPUTS.len()));
        }
        if let Knowledge::Possible(possible) = &mut self.knowledge {
            change(possible);
            if let Some((state, registers)) = possible.exact() {
                self.knowledge = Knowledge::Exact(state, registers);
                self.causes = Causes::NONE;
            }
        }
    }
}

impl<P: Program<N>, const N: usize> Evaluator for Machine<P, N> {
    type Value = P::Value;
    const GUARANTEE: Guarantee = P::GUARANTEE.with_registers(N).with_states(P::OUTPUTS.len());

    #[inline]
    fn step(&mut self, step: &Step) {
        let value = step.value().unwrap_or(0);
        if let Knowledge::Exact(state, registers) = &mut self.knowledge
            && let Some(next) = P::step(*state, step.role.column(), value, *registers)
        {
            (*state, *registers) = next;
        } else {
            self.interpret(|possible| possible.step(P::EDGES, step.role.column() as u16, value));
        }
    }

    fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        if self.ignores(role) { Commutes::Always } else { Commutes::in_role(role, is_valued) }
    }

    fn counts_steps(&self) -> bool {
        false
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        let lost = gap.count(|role| !self.ignores(role));
        if lost > 0 {
            self.causes |= Cause::Lost;
            let columns = Vec::from_iter(gap.kinds().into_iter().map(Role::column));
            self.interpret(|possible| possible.gap(P::EDGES, &columns, lost));
        }
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<P::Value> {
        let output = match &self.knowledge {
            Knowledge::Exact(state, registers) => P::OUTPUTS[usize::from(*state)].bounds(
                &registers.map(|register| Bounds::point(register.into())),
                Bounds::point(0),
            ),
            Knowledge::Possible(possible) => possible.output(P::OUTPUTS),
        };
        Verdict::measured(Self::GUARANTEE, P::Value::from_endpoints(output), self.causes)
    }
}

impl<P: Program<N>, const N: usize> Instance for Machine<P, N> {
    fn ignores(&self, role: Role) -> bool {
        P::EDGES.iter().all(|edge| !edge.columns.contains(&(role.column() as u16)))
    }

    fn is_fresh(&self) -> bool {
        matches!(self.knowledge, Knowledge::Exact(0, registers) if registers == [0; N])
    }

    fn reopen(&mut self) {
        self.interpret(Possible::include_start);
    }
}
