//! `machine`: the paper's register machines, which are finite automata with integer registers.
//!
//! A *configuration* is a state together with a value for each register, and the verdict is the
//! output of the present one. While the configuration is known and each register fits an `i64`, a
//! step is the `match` that the derive wrote.
//!
//! After a gap or an overflow, the same edges are run by abstract interpretation over intervals,
//! which gives bounds on the output; see `possible`. When only one configuration is left, as it may
//! be once the machine has reset its registers, steps go back to the `match`.

mod possible;
mod syntax;

use alloc::vec::Vec;
use core::marker::PhantomData;

use possible::PossibleConfigurations;
pub use syntax::{Assignment, Edge, Guard, MachineTerm};

use super::Evaluator;
use super::order::Commutes;
use super::per_key::Instance;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::Guarantee;

/// The definition of a machine with `N` registers, which the derive implements for each field.
///
/// The machine starts in state 0 with every register at 0. A step's role is the number of its
/// column.
pub trait Program<const N: usize>: Clone + Send + 'static {
    /// The `T` of the field's `Verdict<T>`.
    type Value: Number;
    /// What the verdict promises of the property that the machine defines, which is the limit of
    /// its own output.
    const GUARANTEE: Guarantee;
    /// The edges in order of priority. A step takes the first that applies, or else changes
    /// nothing.
    const EDGES: &'static [Edge];
    /// The output of each state, indexed by state.
    const OUTPUTS: &'static [MachineTerm];

    /// The compiled form of [`EDGES`](Self::EDGES). It returns the next state and registers, or
    /// `None` if the arithmetic overflows.
    fn step(state: u16, column: u64, value: i64, registers: [i64; N]) -> Option<(u16, [i64; N])>;
}

/// A state of a machine, together with the value of each register.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Configuration<const N: usize> {
    state: u16,
    registers: [i64; N],
}

impl<const N: usize> Configuration<N> {
    /// The configuration before any event.
    const INITIAL: Self = Configuration { state: 0, registers: [0; N] };
}

/// What is known of a machine's configuration.
#[derive(Clone, Debug)]
enum Knowledge<const N: usize> {
    /// The configuration is known, and steps run the compiled code.
    Exact(Configuration<N>),
    /// The configuration is one of a set, and steps are interpreted over intervals.
    Possible(PossibleConfigurations<N>),
}

/// The evaluator of `machine`, which runs the program `P` on `N` registers.
#[derive(Clone, Debug)]
pub struct Machine<P, const N: usize> {
    knowledge: Knowledge<N>,
    /// Why the bounds may differ. It is cleared whenever the configuration is known again.
    causes: Causes,
    program: PhantomData<P>,
}

impl<P, const N: usize> Default for Machine<P, N> {
    fn default() -> Self {
        Machine {
            knowledge: Knowledge::Exact(Configuration::INITIAL),
            causes: Causes::NONE,
            program: PhantomData,
        }
    }
}

impl<P: Program<N>, const N: usize> Machine<P, N> {
    /// Lets `change` edit the set of possible configurations, and goes back to the compiled code if
    /// only one is left.
    #[cold]
    fn interpret(&mut self, change: impl FnOnce(&mut PossibleConfigurations<N>)) {
        if let Knowledge::Exact(configuration) = self.knowledge {
            self.knowledge =
                Knowledge::Possible(PossibleConfigurations::only(configuration, P::OUTPUTS.len()));
        }
        if let Knowledge::Possible(possible) = &mut self.knowledge {
            change(possible);
            if let Some(configuration) = possible.exact() {
                self.knowledge = Knowledge::Exact(configuration);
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
        if let Knowledge::Exact(Configuration { state, registers }) = &mut self.knowledge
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
            Knowledge::Exact(Configuration { state, registers }) => P::OUTPUTS[usize::from(*state)]
                .bounds(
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
        matches!(self.knowledge, Knowledge::Exact(configuration) if configuration == Configuration::INITIAL)
    }

    fn allow_for_restart(&mut self) {
        self.interpret(PossibleConfigurations::include_start);
    }
}
