//! The configurations that a machine may be in.

use alloc::vec::Vec;

use super::syntax::{Edge, Range, Term, hull};
use crate::value::Bounds;
use crate::value::interval::{self, Endpoint};
use crate::value::wide::{INFINITY, NEG_INFINITY, Wide};

/// Lost events are followed one by one up to here. Past that, bounds that still move are opened.
const FOLLOWED: u64 = 8;

/// For each state that is possible, bounds on each register.
#[derive(Clone, Debug)]
pub(super) struct Possible<const N: usize> {
    states: Vec<Option<[Range; N]>>,
    /// Where a step gathers its result, so that it need not allocate.
    next: Vec<Option<[Range; N]>>,
}

impl<const N: usize> Possible<N> {
    pub(super) fn only(state: u16, registers: [i64; N], states: usize) -> Self {
        let mut possible =
            Possible { states: alloc::vec![None; states], next: alloc::vec![None; states] };
        possible.states[usize::from(state)] =
            Some(registers.map(|register| Bounds::point(register.into())));
        possible
    }

    pub(super) fn include_start(&mut self) {
        self.states[0] = hull(self.states[0], Some([Bounds::point(0); N]));
    }

    fn each(&self) -> impl Iterator<Item = (usize, &[Range; N])> {
        self.states
            .iter()
            .enumerate()
            .filter_map(|(state, registers)| Some((state, registers.as_ref()?)))
    }

    /// The configuration, if only one is left and it fits.
    pub(super) fn exact(&self) -> Option<(u16, [i64; N])> {
        let mut each = self.each();
        let (state, ranges) = each.next().filter(|_| each.next().is_none())?;
        let mut registers = [0; N];
        for (register, range) in registers.iter_mut().zip(ranges) {
            *register = range.lower.try_into().ok().filter(|_| range.lower == range.upper)?;
        }
        Some((state as u16, registers))
    }

    pub(super) fn output<E: Endpoint>(&self, outputs: &[Term]) -> Bounds<E> {
        let outputs = self
            .each()
            .map(|(state, registers)| outputs[state].bounds(registers, Bounds::point(0)));
        outputs.reduce(Bounds::hull).unwrap_or(E::ALL)
    }

    /// Adds to `next` where an event of `column` can lead.
    fn gather(&mut self, edges: &[Edge], column: u16, value: Range) {
        for (state, mut rest) in self.states.iter().copied().enumerate() {
            let mut reach =
                |state: usize, registers| self.next[state] = hull(self.next[state], registers);
            for edge in edges
                .iter()
                .filter(|edge| usize::from(edge.from) == state && edge.columns.contains(&column))
            {
                let Some(registers) = rest else { break };
                if let Some(mut taken) = edge.guard.assume(true, registers, value) {
                    for (register, term) in edge.updates {
                        taken[*register] = term.bounds(&taken, value);
                    }
                    reach(edge.to.into(), Some(taken));
                }
                rest = edge.guard.assume(false, registers, value);
            }
            reach(state, rest);
        }
    }

    pub(super) fn step(&mut self, edges: &[Edge], column: u16, value: i64) {
        self.next.fill(None);
        self.gather(edges, column, Bounds::point(value.into()));
        core::mem::swap(&mut self.states, &mut self.next);
    }

    pub(super) fn gap(&mut self, edges: &[Edge], columns: &[u64], lost: u64) {
        let before = self.states.iter().copied().fold(None, hull);
        // Each round past `FOLLOWED` adds a state or opens a bound, so the rounds are few.
        for round in 0..lost {
            self.next.clone_from(&self.states);
            columns.iter().for_each(|&column| self.gather(edges, column as u16, Wide::ALL));
            if self.next == self.states {
                break;
            }
            if round >= FOLLOWED {
                let pairs = self.states.iter().zip(&mut self.next);
                for (old, new) in pairs.filter_map(|(old, new)| old.as_ref().zip(new.as_mut())) {
                    old.iter().zip(new).for_each(|(old, new)| open(old, new));
                }
            }
            core::mem::swap(&mut self.states, &mut self.next);
        }
        for (register, before) in before.into_iter().flatten().enumerate() {
            let Some(reach) = reach(edges, register, before, lost) else { continue };
            for state in &mut self.states {
                state.take_if(|registers| {
                    let range = &mut registers[register];
                    *range = Bounds {
                        lower: range.lower.max(reach.lower),
                        upper: range.upper.min(reach.upper),
                    };
                    range.lower > range.upper
                });
            }
        }
    }
}

/// Moves each bound that has moved as far as it could go, stopping at 0 on the way down.
fn open(old: &Range, new: &mut Range) {
    if new.lower < old.lower {
        new.lower = if new.lower >= 0 { 0 } else { NEG_INFINITY };
    }
    if new.upper > old.upper {
        new.upper = INFINITY;
    }
}

/// How far a register that is only set to constants and moved by them can get in `steps` steps.
fn reach(edges: &[Edge], register: usize, mut start: Range, steps: u64) -> Option<Range> {
    let mut each = Bounds::point(0);
    for edge in edges {
        let mut moved = Bounds::point(0);
        for (_, term) in edge.updates.iter().filter(|(target, _)| *target == register) {
            let by = match *term {
                Term::Constant(constant) => {
                    start = start.hull(Bounds::point(constant.into()));
                    0
                }
                Term::Add(&Term::Register(own), &Term::Constant(by)) if own == register => {
                    Wide::from(by)
                }
                Term::Sub(&Term::Register(own), &Term::Constant(by)) if own == register => {
                    -Wide::from(by)
                }
                _ => return None,
            };
            moved = interval::sum(moved, Bounds::point(by).hull(Bounds::point(0)));
        }
        each = each.hull(moved);
    }
    Some(interval::sum(start, interval::product(each, Bounds::point(steps.into()))))
}
