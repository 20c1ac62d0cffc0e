//! The terms of a plan, whose values are known at their own step.

use alloc::vec::Vec;

use super::comparison::Compared;
use super::level::{Holds, LostSteps};
use super::plan::{Plan, Term};
use super::since::{self, Promised, Recall};
use crate::event::Now;
use crate::event::value::Reading;

/// A level that a plan can be run in.
pub trait Runnable: Compared + Promised {}

impl<V: Compared + Promised> Runnable for V {}

/// A step, as a plan sees it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seen {
    pub(super) column: u64,
    pub(super) value: Reading,
    pub(super) now: Now,
}

#[derive(Clone, Debug)]
enum Memory<V: Promised> {
    /// A comparison's value.
    Latest(Holds<V>),
    /// With what it gave for the last gap.
    Since(Recall<V>, Holds<V>),
}

/// What the terms remember, by their numbers.
#[derive(Clone, Debug)]
pub(super) struct Terms<V: Promised>(Vec<Memory<V>>);

impl<V: Runnable> Terms<V> {
    pub(super) fn new(plan: &Plan, capacity: u32) -> Self {
        let mut memories = Vec::new();
        plan.walk(|term| {
            let (number, memory) = match *term {
                Term::Compare(number, _) => (number, Memory::Latest(Holds::FALSE)),
                Term::Since(number, ..) => {
                    (number, Memory::Since(Recall::new(capacity), Holds::FALSE))
                }
                _ => return,
            };
            memories.resize(memories.len().max(number + 1), Memory::Latest(Holds::FALSE));
            memories[number] = memory;
        });
        Terms(memories)
    }

    pub(super) fn allow_for_skew(&mut self, skew: u64) {
        for memory in &mut self.0 {
            if let Memory::Since(recall, _) = memory {
                recall.allow_for_skew(skew);
            }
        }
    }

    /// Whether they can do without a step at which nobody needs their values.
    #[inline]
    pub(super) fn are_forgetful(&self) -> bool {
        self.0.is_empty()
    }

    /// Gives `term` a step, and returns its value there. It clears `had_room` if memory ran out.
    #[inline(always)]
    pub(super) fn step(&mut self, term: &Term, seen: &Seen, had_room: &mut bool) -> Holds<V> {
        match *term {
            Term::Events(columns) => Holds::of(columns >> seen.column & 1 != 0),
            _ => self.step_within(term, seen, had_room),
        }
    }

    fn step_within(&mut self, term: &Term, seen: &Seen, had_room: &mut bool) -> Holds<V> {
        let mut both =
            |[a, b]: &[Term; 2]| [self.step(a, seen, had_room), self.step(b, seen, had_room)];
        match *term {
            Term::Not(operand) => self.step(operand, seen, had_room).not(),
            Term::And(operands) => {
                let [a, b] = both(operands);
                a.and(b)
            }
            Term::Iff(operands) => {
                let [a, b] = both(operands);
                a.iff(b)
            }
            Term::Since(number, range, operands) => {
                let operands = both(operands);
                let Some(Memory::Since(recall, _)) = self.0.get_mut(number) else {
                    return Holds::UNKNOWN;
                };
                let (holds, fitted) = recall.step(range, range.at(seen.now), operands);
                *had_room &= fitted;
                holds
            }
            Term::Compare(number, ref with) => {
                let Some(Memory::Latest(latest)) = self.0.get_mut(number) else {
                    return Holds::UNKNOWN;
                };
                if with.columns >> seen.column & 1 != 0 && seen.value != Reading::None {
                    *latest = V::compare(seen.value, with);
                }
                *latest
            }
            Term::Events(_) | Term::Part(_) | Term::Answer(_) => Holds::UNKNOWN,
        }
    }

    /// Gives every term a gap.
    pub(super) fn gap(&mut self, plan: &Plan, gap: LostSteps) {
        plan.walk(|term| match *term {
            Term::Compare(number, with) if with.columns & gap.columns != 0 => {
                self.0[number] = Memory::Latest(Holds::UNKNOWN);
            }
            Term::Since(number, range, operands) => {
                let operands = operands
                    .each_ref()
                    .map(|it| gap.any(|column| self.at_lost_step(plan, it, column)));
                if let Memory::Since(recall, earlier) = &mut self.0[number] {
                    *earlier = recall.gap(range, gap, operands);
                }
            }
            _ => {}
        });
    }

    /// After that: what is known of `term` at a lost step of this `column`.
    pub(super) fn at_lost_step(&self, plan: &Plan, term: &Term, column: u64) -> Holds<V> {
        let of = |term| self.at_lost_step(plan, term, column);
        match *term {
            Term::Events(columns) => Holds::of(columns >> column & 1 != 0),
            Term::Not(operand) => of(operand).not(),
            Term::And([a, b]) => of(a).and(of(b)),
            Term::Iff([a, b]) => of(a).iff(of(b)),
            Term::Part(number) => of(&plan.parts[number]),
            Term::Answer(_) => Holds::UNKNOWN,
            Term::Compare(number, _) | Term::Since(number, ..) => match (&self.0[number], term) {
                (Memory::Since(_, earlier), Term::Since(_, range, [a, b])) => {
                    since::at_lost_step(*range, *earlier, [of(a), of(b)])
                }
                (Memory::Latest(value) | Memory::Since(_, value), _) => *value,
            },
        }
    }

    /// Allows for their having started again.
    pub(super) fn reopen(&mut self) {
        for memory in &mut self.0 {
            match memory {
                Memory::Latest(latest) => latest.must = V::FALSE,
                Memory::Since(recall, _) => recall.reopen(),
            }
        }
    }

    pub(super) fn are_fresh(&self) -> bool {
        self.0.iter().all(|memory| match memory {
            Memory::Latest(latest) => *latest == Holds::FALSE,
            Memory::Since(recall, _) => recall.is_fresh(),
        })
    }

    pub(super) fn are_certain(&self) -> bool {
        self.0.iter().all(|memory| match memory {
            Memory::Latest(latest) => latest.must == latest.may,
            Memory::Since(recall, _) => recall.is_certain(),
        })
    }
}
