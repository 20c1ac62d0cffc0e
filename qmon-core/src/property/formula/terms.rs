//! Evaluates the terms of a plan that do not look ahead, whose values are known at their own step.
//!
//! A term is evaluated by recursion over its tree. Only comparisons and `since` have state.

use alloc::vec::Vec;

use super::comparison::{Comparison, ComparisonValue};
use super::input::{LostSteps, Place, SeenStep};
use super::lattice::MustMay;
use super::plan::{Plan, Term};
use super::since::{self, SinceOutput, SinceState, SinceValue};
use crate::event::role::Role;
use crate::event::value::{Reading, ValueRange};

/// A kind of value in which a whole plan can be evaluated: `bool` or `f64`.
pub trait PlanValue: ComparisonValue + SinceValue {}

impl<V: ComparisonValue + SinceValue> PlanValue for V {}

/// What one term remembers between steps.
#[derive(Clone, Debug)]
enum TermState<V: SinceValue> {
    /// The result of a comparison for the latest value. It is false before the first value.
    Comparison(MustMay<V>),
    Since {
        state: SinceState<V>,
        /// What [`SinceState::gap`] has returned for the last gap.
        in_last_gap: MustMay<V>,
    },
}

/// Updates the `latest` result of a comparison at a step in conflict, and returns its result there.
#[cold]
fn compare_in_conflict<V: PlanValue>(
    latest: &mut MustMay<V>,
    comparison: &Comparison,
    step: &SeenStep,
) -> MustMay<V> {
    let (Place::AnyCandidate(conflict) | Place::Itself(conflict)) = step.place else {
        return *latest;
    };
    // An event that has no value to compare leaves the result `otherwise`.
    let result = |role: Role, values: ValueRange, otherwise: MustMay<V>| match values
        .bounds
        .filter(|_| comparison.columns >> role.column() & 1 != 0)
    {
        Some(bounds) if values.may_be_absent => comparison.of_any_between(bounds).hull(otherwise),
        Some(bounds) => comparison.of_any_between(bounds),
        None => otherwise,
    };
    let each = conflict.candidates.iter().map(|it| result(it.role, it.events.values, *latest));
    *latest = each.fold(MustMay::NO_VALUE, MustMay::hull);
    match step.place {
        Place::Itself(_) => result(conflict.step.role, conflict.own_values(), *latest),
        _ => *latest,
    }
}

/// The states of one plan's terms, by the indices that [`Term::Compare`] and [`Term::Since`] hold.
#[derive(Clone, Debug)]
pub(super) struct TermStates<V: SinceValue>(Vec<TermState<V>>);

impl<V: PlanValue> TermStates<V> {
    /// The states before any step. Each `since` keeps up to `capacity` intervals.
    pub(super) fn new(plan: &Plan, capacity: u32) -> Self {
        let mut states = Vec::new();
        plan.visit_terms(|term| {
            let (index, state) = match *term {
                Term::Compare(index, _) => (index, TermState::Comparison(MustMay::FALSE)),
                Term::Since(index, ..) => {
                    let state = SinceState::new(capacity);
                    (index, TermState::Since { state, in_last_gap: MustMay::FALSE })
                }
                _ => return,
            };
            // The terms are not visited in the order of their indices.
            states.resize(states.len().max(index + 1), TermState::Comparison(MustMay::FALSE));
            states[index] = state;
        });
        TermStates(states)
    }

    pub(super) fn allow_for_skew(&mut self, skew: u64) {
        for term in &mut self.0 {
            if let TermState::Since { state, .. } = term {
                state.allow_for_skew(skew);
            }
        }
    }

    /// Whether no term has state, so that a step can be skipped if nobody needs their values there.
    #[inline]
    pub(super) fn are_stateless(&self) -> bool {
        self.0.is_empty()
    }

    /// Gives `term` a step, and returns its value there. This clears `had_room` if memory runs out.
    ///
    /// The commonest term, a test of the event, is evaluated inline.
    #[inline(always)]
    pub(super) fn step(&mut self, term: &Term, step: &SeenStep, had_room: &mut bool) -> MustMay<V> {
        match *term {
            Term::Events(columns) if !matches!(step.place, Place::AnyCandidate(_)) => {
                MustMay::from_bool(columns >> step.column & 1 != 0)
            }
            _ => self.step_compound(term, step, had_room),
        }
    }

    /// The recursive part of [`step`](Self::step). It never short-circuits, because every term that
    /// has state must see every step.
    fn step_compound(&mut self, term: &Term, step: &SeenStep, had_room: &mut bool) -> MustMay<V> {
        let mut step_both = |[left, right]: &[Term; 2], step: &SeenStep| {
            [self.step(left, step, had_room), self.step(right, step, had_room)]
        };
        match *term {
            Term::Not(operand) => self.step(operand, step, had_room).not(),
            Term::And(operands) => {
                let [left, right] = step_both(operands, step);
                left.and(right)
            }
            Term::Iff(operands) => {
                let [left, right] = step_both(operands, step);
                left.iff(right)
            }
            Term::Since(index, range, operands) => {
                let operands = match step.place {
                    Place::Itself(conflict) => step_both(
                        operands,
                        &SeenStep { place: Place::AnyCandidate(conflict), ..*step },
                    ),
                    _ => step_both(operands, step),
                };
                let Some(TermState::Since { state, .. }) = self.0.get_mut(index) else {
                    return MustMay::UNKNOWN;
                };
                let SinceOutput { value, had_room: since_had_room } =
                    state.step(range, range.position(step.now), operands);
                *had_room &= since_had_room;
                value
            }
            Term::Compare(index, ref comparison) => {
                let Some(TermState::Comparison(latest)) = self.0.get_mut(index) else {
                    return MustMay::UNKNOWN;
                };
                if let Place::AnyCandidate(_) | Place::Itself(_) = step.place {
                    return compare_in_conflict(latest, comparison, step);
                }
                if comparison.columns >> step.column & 1 != 0 && step.value != Reading::None {
                    *latest = V::compare(step.value, comparison);
                }
                *latest
            }
            Term::Events(columns) => {
                let Place::AnyCandidate(conflict) = step.place else { return MustMay::UNKNOWN };
                let is_named = |role: Role| MustMay::from_bool(columns >> role.column() & 1 != 0);
                conflict.roles().map(is_named).fold(MustMay::NO_VALUE, MustMay::hull)
            }
            // `rows` evaluates the terms that have these.
            Term::Part(_) | Term::Answer(_) => MustMay::UNKNOWN,
        }
    }

    /// Gives every term of the plan a gap.
    pub(super) fn gap(&mut self, plan: &Plan, gap: LostSteps) {
        plan.visit_terms(|term| match *term {
            Term::Compare(index, comparison) if comparison.columns & gap.columns != 0 => {
                self.0[index] = TermState::Comparison(MustMay::UNKNOWN);
            }
            Term::Since(index, range, operands) => {
                // The operands have been visited, and so have taken in the gap already.
                let operands = operands.each_ref().map(|operand| {
                    gap.hull_over_columns(|column| self.value_at_lost_step(plan, operand, column))
                });
                if let TermState::Since { state, in_last_gap } = &mut self.0[index] {
                    *in_last_gap = state.gap(range, gap, operands);
                }
            }
            _ => {}
        });
    }

    /// Bounds on the value of `term` at a step of this `column` within the gap that
    /// [`gap`](Self::gap) has just been given.
    pub(super) fn value_at_lost_step(&self, plan: &Plan, term: &Term, column: u64) -> MustMay<V> {
        let value_of = |term| self.value_at_lost_step(plan, term, column);
        match *term {
            Term::Events(columns) => MustMay::from_bool(columns >> column & 1 != 0),
            Term::Not(operand) => value_of(operand).not(),
            Term::And([left, right]) => value_of(left).and(value_of(right)),
            Term::Iff([left, right]) => value_of(left).iff(value_of(right)),
            Term::Part(index) => value_of(&plan.parts[index]),
            Term::Answer(_) => MustMay::UNKNOWN,
            Term::Compare(index, _) | Term::Since(index, ..) => match (&self.0[index], term) {
                (TermState::Since { in_last_gap, .. }, Term::Since(_, range, [left, right])) => {
                    since::value_at_lost_step(
                        *range,
                        *in_last_gap,
                        [value_of(left), value_of(right)],
                    )
                }
                (TermState::Comparison(value) | TermState::Since { in_last_gap: value, .. }, _) => {
                    *value
                }
            },
        }
    }

    /// Allows for the formula's instance having started anew, unseen.
    pub(super) fn allow_for_restart(&mut self) {
        for term in &mut self.0 {
            match term {
                TermState::Comparison(latest) => latest.must = V::FALSE,
                TermState::Since { state, .. } => state.allow_for_restart(),
            }
        }
    }

    /// Whether every term behaves as if it had seen no step.
    pub(super) fn are_fresh(&self) -> bool {
        self.0.iter().all(|term| match term {
            TermState::Comparison(latest) => *latest == MustMay::FALSE,
            TermState::Since { state, .. } => state.is_fresh(),
        })
    }

    /// Whether the two bounds agree on all that the terms remember.
    pub(super) fn are_exact(&self) -> bool {
        self.0.iter().all(|term| match term {
            TermState::Comparison(latest) => latest.must == latest.may,
            TermState::Since { state, .. } => state.is_exact(),
        })
    }
}
