//! `machine`: the paper's register machines, which are finite automata with integer registers.
//!
//! A *configuration* is a state together with a value for each register, and the verdict is the
//! output of the present one. While the configuration is known and each register fits an `i64`, a
//! step is [`Program::step`], which works on integers.
//!
//! After a gap or an overflow, the same edges are run by abstract interpretation over intervals,
//! which gives bounds on the output; see `possible`. When only one configuration is left, as it may
//! be once the machine has reset its registers, steps go back to integers.

mod possible;
mod syntax;

use alloc::vec::Vec;
use core::marker::PhantomData;

use possible::PossibleConfigurations;
pub use syntax::{Assignment, Edge, Guard, MachineTerm};

use super::Evaluator;
use super::order::{Candidate, Commutes, Conflict};
use super::per_key::Instance;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::setting::{Setting, WorstCase};
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity, Side};

/// A machine's edges and outputs. It starts in state 0 with every register at 0, and a step's role
/// is the number of its column.
#[derive(Debug)]
pub struct Definition {
    /// What the verdict promises of the property that the machine defines, which is the limit of
    /// its own output.
    guarantee: Guarantee,
    /// The edges in order of priority. A step takes the first that applies, or else changes
    /// nothing.
    edges: &'static [Edge],
    /// The output of each state, indexed by state.
    outputs: &'static [MachineTerm],
}

impl Definition {
    /// A machine that has this many `registers`.
    pub const fn new(
        guarantee: Guarantee,
        registers: usize,
        edges: &'static [Edge],
        outputs: &'static [MachineTerm],
    ) -> Definition {
        let guarantee = guarantee.with_registers(registers).with_states(outputs.len());
        Definition { guarantee, edges, outputs }
    }
}

impl WorstCase for &'static Definition {
    const WORST_CASE: Self = &Definition {
        guarantee: Guarantee::new(Modality::Approximate, Side::Below, Monotonicity::Unrestricted),
        edges: &[],
        outputs: &[],
    };
}

/// A machine that has at most `N` registers.
pub trait Program<const N: usize>: Setting<&'static Definition> {
    /// Returns the next state and registers, or `None` if the arithmetic overflows. The derive
    /// overrides this with the same edges as compiled code.
    fn step(
        self,
        state: u16,
        column: u64,
        value: i64,
        mut registers: [i64; N],
    ) -> Option<(u16, [i64; N])> {
        for edge in self.get().edges {
            if edge.from == state
                && edge.columns.contains(&(column as u16))
                && edge.guard.holds(&registers, value)?
            {
                for Assignment { register, term } in edge.updates {
                    registers[*register] = term.value(&registers, value)?;
                }
                return Some((edge.to, registers));
            }
        }
        Some((state, registers))
    }
}

impl<const N: usize> Program<N> for &'static Definition {}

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
    /// The configuration is known, and steps work on integers.
    Exact(Configuration<N>),
    /// The configuration is one of a set, and steps are interpreted over intervals.
    Possible(PossibleConfigurations<N>),
}

/// The evaluator of `machine`, which runs the program `P` on `N` registers, and reports its output
/// as a `V`.
#[derive(Clone, Debug)]
pub struct Machine<P, V, const N: usize> {
    knowledge: Knowledge<N>,
    /// Why the bounds may differ. It is cleared whenever the configuration is known again.
    causes: Causes,
    program: P,
    value: PhantomData<V>,
}

impl<P: Program<N>, V, const N: usize> Machine<P, V, N> {
    /// Starts in state 0, with every register at 0.
    pub fn new(program: P) -> Self {
        Machine {
            knowledge: Knowledge::Exact(Configuration::INITIAL),
            causes: Causes::NONE,
            program,
            value: PhantomData,
        }
    }

    /// Lets `change` edit the set of possible configurations, and goes back to integers if
    /// only one is left.
    #[cold]
    fn interpret(&mut self, change: impl FnOnce(&mut PossibleConfigurations<N>)) {
        if let Knowledge::Exact(configuration) = self.knowledge {
            self.knowledge = Knowledge::Possible(PossibleConfigurations::only(
                configuration,
                self.program.get().outputs.len(),
            ));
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

impl<P: Program<N>, V: Number, const N: usize> Evaluator for Machine<P, V, N> {
    type Value = V;
    const GUARANTEE: Guarantee = P::FIXED.guarantee;

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        self.program.get().guarantee
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        let value = step.value().unwrap_or(0);
        if let Knowledge::Exact(Configuration { state, registers }) = &mut self.knowledge
            && let Some(next) = self.program.step(*state, step.role.column(), value, *registers)
        {
            (*state, *registers) = next;
        } else {
            let edges = self.program.get().edges;
            let event = (step.role.column() as u16, Bounds::point(value.into()));
            self.interpret(|possible| possible.step(edges, [event].into_iter()));
        }
    }

    fn step_in_conflict(&mut self, conflict: &Conflict) {
        self.causes |= conflict.causes;
        let event = |it: &Candidate| (it.role.column() as u16, it.events.values.integers());
        let edges = self.program.get().edges;
        self.interpret(|possible| possible.step(edges, conflict.candidates.iter().map(event)));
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
            let edges = self.program.get().edges;
            self.interpret(|possible| possible.gap(edges, &columns, lost));
        }
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<V> {
        let outputs = self.program.get().outputs;
        let output = match &self.knowledge {
            Knowledge::Exact(Configuration { state, registers }) => outputs[usize::from(*state)]
                .bounds(
                    &registers.map(|register| Bounds::point(register.into())),
                    Bounds::point(0),
                ),
            Knowledge::Possible(possible) => possible.output(outputs),
        };
        Verdict::measured(self.guarantee(), V::from_endpoints(output), self.causes)
    }
}

impl<P: Program<N>, V: Number, const N: usize> Instance for Machine<P, V, N> {
    fn ignores(&self, role: Role) -> bool {
        self.program.get().edges.iter().all(|edge| !edge.columns.contains(&(role.column() as u16)))
    }

    fn is_fresh(&self) -> bool {
        matches!(self.knowledge, Knowledge::Exact(configuration) if configuration == Configuration::INITIAL)
    }

    fn allow_for_restart(&mut self) {
        self.interpret(PossibleConfigurations::include_start);
    }
}
