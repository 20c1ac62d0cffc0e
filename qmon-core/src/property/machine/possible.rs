//! Abstract interpretation of a register machine, over the domain of intervals.
//!
//! The abstract value has, for each state that the machine may be in, an interval for each
//! register. It contains every configuration that the machine can really be in, and may contain
//! more.
//!
//! A gap is a loop that takes any lost event with any value, so its effect is found by iterating
//! towards a fixed point. *Widening* makes that end after a few rounds, however long the gap is.
//! Registers that are plain counters are then narrowed again, by how far they can move in as many
//! steps as were lost.

use alloc::vec::Vec;

use super::Configuration;
use super::syntax::{Assignment, Edge, Interval, MachineTerm, join};
use crate::value::Bounds;
use crate::value::interval::{self, Endpoint};
use crate::value::wide::{INFINITY, NEG_INFINITY, Wide, at_most};

/// How many lost events are interpreted one by one before widening starts.
const WIDENING_DELAY: u64 = 8;

/// An over-approximation of the configurations that a machine with `N` registers may be in.
#[derive(Clone, Debug)]
pub(super) struct PossibleConfigurations<const N: usize> {
    /// The registers' intervals in each state, or `None` if the machine cannot be in that state.
    states: Vec<Option<[Interval; N]>>,
    /// Scratch space for the next value of `states`, so that a step need not allocate.
    next: Vec<Option<[Interval; N]>>,
}

impl<const N: usize> PossibleConfigurations<N> {
    /// The set of just one configuration, in a machine that has `state_count` states.
    pub(super) fn only(
        Configuration { state, registers }: Configuration<N>,
        state_count: usize,
    ) -> Self {
        let mut possible = PossibleConfigurations {
            states: alloc::vec![None; state_count],
            next: alloc::vec![None; state_count],
        };
        possible.states[usize::from(state)] =
            Some(registers.map(|register| Bounds::point(register.into())));
        possible
    }

    /// Adds the initial configuration to the set.
    pub(super) fn include_start(&mut self) {
        self.states[0] = join(self.states[0], Some([Bounds::point(0); N]));
    }

    /// Each possible state, with the registers' intervals in it.
    fn iter(&self) -> impl Iterator<Item = (usize, &[Interval; N])> {
        self.states
            .iter()
            .enumerate()
            .filter_map(|(state, registers)| Some((state, registers.as_ref()?)))
    }

    /// The machine's configuration, if only one is possible and each of its registers fits an
    /// `i64`.
    pub(super) fn exact(&self) -> Option<Configuration<N>> {
        let mut states = self.iter();
        let (state, ranges) = states.next().filter(|_| states.next().is_none())?;
        let mut registers = [0; N];
        for (register, range) in registers.iter_mut().zip(ranges) {
            *register = range.lower.try_into().ok().filter(|_| range.lower == range.upper)?;
        }
        Some(Configuration { state: state as u16, registers })
    }

    /// Bounds on the machine's output, given the term that each state `outputs`.
    pub(super) fn output<E: Endpoint>(&self, outputs: &[MachineTerm]) -> Bounds<E> {
        let outputs = self
            .iter()
            .map(|(state, registers)| outputs[state].bounds(registers, Bounds::point(0)));
        outputs.reduce(Bounds::hull).unwrap_or(E::ALL)
    }

    /// Joins into `next` every configuration that an event of `column` can lead to, if its value is
    /// within `value`.
    ///
    /// The first edge whose guard holds is taken, so each edge sees only what the earlier ones have
    /// left `untaken`. A configuration that takes no edge stays as it is.
    fn add_successors(&mut self, edges: &[Edge], column: u16, value: Interval) {
        for (state, mut untaken) in self.states.iter().copied().enumerate() {
            let mut join_into =
                |state: usize, registers| self.next[state] = join(self.next[state], registers);
            for edge in edges
                .iter()
                .filter(|edge| usize::from(edge.from) == state && edge.columns.contains(&column))
            {
                let Some(registers) = untaken else { break };
                if let Some(mut taken) = edge.guard.assume(true, registers, value) {
                    for Assignment { register, term } in edge.updates {
                        taken[*register] = term.bounds(&taken, value);
                    }
                    join_into(edge.to.into(), Some(taken));
                }
                untaken = edge.guard.assume(false, registers, value);
            }
            join_into(state, untaken);
        }
    }

    /// Takes in exactly one of these `events`, each a column with bounds on its value.
    pub(super) fn step(&mut self, edges: &[Edge], events: impl Iterator<Item = (u16, Interval)>) {
        self.next.fill(None);
        for (column, value) in events {
            self.add_successors(edges, column, value);
        }
        core::mem::swap(&mut self.states, &mut self.next);
    }

    /// Takes in up to `lost` events, each of one of these `columns` and with any value.
    pub(super) fn gap(&mut self, edges: &[Edge], columns: &[u64], lost: u64) {
        let before = self.states.iter().copied().fold(None, join);
        // Once widening has started, each round adds a state or widens a bound, so the rounds are
        // few.
        for round in 0..lost {
            // The gap may have no further event, so every present configuration stays possible.
            self.next.clone_from(&self.states);
            for &column in columns {
                self.add_successors(edges, column as u16, Wide::ALL);
            }
            if self.next == self.states {
                break;
            }
            if round >= WIDENING_DELAY {
                let pairs = self.states.iter().zip(&mut self.next);
                for (old, new) in pairs.filter_map(|(old, new)| old.as_ref().zip(new.as_mut())) {
                    for (old, new) in old.iter().zip(new) {
                        widen(old, new);
                    }
                }
            }
            core::mem::swap(&mut self.states, &mut self.next);
        }
        // Narrow each counter to what it can reach. A state in which that leaves it no value is
        // impossible.
        for (register, before) in before.into_iter().flatten().enumerate() {
            let Some(reachable) = counter_range(edges, register, before, lost) else { continue };
            for state in &mut self.states {
                state.take_if(|registers| {
                    let range = &mut registers[register];
                    *range = Bounds {
                        lower: range.lower.max(reachable.lower),
                        upper: range.upper.min(reachable.upper),
                    };
                    range.lower > range.upper
                });
            }
        }
    }
}

/// The widening operator: each bound of `new` that has moved since `old` goes to infinity. A lower
/// bound stops at the threshold 0 first, so that a register that is never negative is still known
/// not to be.
fn widen(old: &Interval, new: &mut Interval) {
    if new.lower < old.lower {
        new.lower = if new.lower >= 0 { 0 } else { NEG_INFINITY };
    }
    if new.upper > old.upper {
        new.upper = INFINITY;
    }
}

/// The values that a counter can reach from `start` in at most `steps` steps. A *counter* is a
/// register that is only set to constants, or moved by constants. For any other register, this
/// returns `None`.
fn counter_range(
    edges: &[Edge],
    register: usize,
    mut start: Interval,
    steps: u64,
) -> Option<Interval> {
    let mut per_step = Bounds::point(0);
    for edge in edges {
        let mut per_edge = Bounds::point(0);
        for Assignment { term, .. } in
            edge.updates.iter().filter(|update| update.register == register)
        {
            let by = match *term {
                MachineTerm::Constant(constant) => {
                    start = start.hull(Bounds::point(constant.into()));
                    0
                }
                MachineTerm::Add(&MachineTerm::Register(own), &MachineTerm::Constant(by))
                    if own == register =>
                {
                    Wide::from(by)
                }
                MachineTerm::Sub(&MachineTerm::Register(own), &MachineTerm::Constant(by))
                    if own == register =>
                {
                    -Wide::from(by)
                }
                _ => return None,
            };
            per_edge = interval::sum(per_edge, Bounds::point(by).hull(Bounds::point(0)));
        }
        per_step = per_step.hull(per_edge);
    }
    Some(interval::sum(start, interval::product(per_step, Bounds::point(at_most(steps)))))
}
