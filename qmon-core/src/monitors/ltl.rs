//! `ltl`: a walk through a table.

use alloc::vec::Vec;
use core::marker::PhantomData;

use crate::automaton::Automaton;
use crate::cause::Cause;
use crate::guarantee::{Guarantee, Modality, Monotonicity, Side};
use crate::property::{Now, Property, Step};
use crate::reach;
use crate::value::{Bounds, Truth};
use crate::verdict::Verdict;

/// One formula's automaton, as a type.
pub trait Table: Send + 'static {
    /// The automaton. A step's role is its column.
    const AUTOMATON: &'static Automaton;
    /// The guarantee of its verdicts.
    const GUARANTEE: Guarantee;
}

/// The guarantee of an automaton; `reason` says why it is not universal.
pub const fn formula_guarantee(
    automaton: &'static Automaton,
    modality: Modality,
    increasing: bool,
    reason: &'static str,
) -> Guarantee {
    let monotonicity =
        if increasing { Monotonicity::Increasing } else { Monotonicity::Unrestricted };
    Guarantee {
        automaton: Some(automaton),
        reason,
        ..Guarantee::new(modality, Side::Below, monotonicity)
    }
    .with_states(automaton.verdicts.len())
}

/// Past the end of every table, so that the look-up's own bounds check finds it.
const SEVERAL: usize = u16::MAX as usize;

/// Follows the automaton of `T`, and after a gap the set of states that it may be in.
#[derive(Debug)]
pub struct Ltl<T> {
    /// The offset of the state's row, or [`SEVERAL`].
    row: usize,
    /// While there are several, the states in order.
    possible: Vec<u16>,
    table: PhantomData<T>,
}

impl<T> Default for Ltl<T> {
    fn default() -> Self {
        Ltl { row: 0, possible: Vec::new(), table: PhantomData }
    }
}

impl<T: Table> Ltl<T> {
    const WIDTH: usize = T::AUTOMATON.columns.len();

    /// The least and the greatest verdict of the possible states.
    #[inline]
    pub(super) fn bounds(&self) -> Bounds<Truth> {
        let verdicts = T::AUTOMATON.verdicts;
        verdicts.get(self.row / Self::WIDTH).map(|&verdict| Bounds::point(verdict)).unwrap_or_else(
            || {
                let each =
                    self.possible.iter().map(|&state| Bounds::point(verdicts[usize::from(state)]));
                each.reduce(Bounds::hull).unwrap_or(Verdict::<Truth>::anything())
            },
        )
    }

    /// Changes the set of possible states, which `change` leaves in order.
    #[cold]
    fn update(&mut self, change: impl FnOnce(&mut Vec<u16>)) {
        if self.row != SEVERAL {
            self.possible.push((self.row / Self::WIDTH) as u16);
        }
        change(&mut self.possible);
        self.possible.dedup();
        self.row = SEVERAL;
        if let [only] = self.possible[..] {
            self.row = usize::from(only) * Self::WIDTH;
            self.possible.clear();
        }
    }
}

impl<T: Table> Property for Ltl<T> {
    type Value = Truth;
    const GUARANTEE: Guarantee = T::GUARANTEE;

    #[inline]
    fn step(&mut self, step: &Step) {
        let (next, column) = (T::AUTOMATON.next, step.role as usize);
        match next.get(self.row + column) {
            Some(&row) => self.row = row.into(),
            None => self.update(move |states| {
                states.iter_mut().for_each(|state| {
                    *state = next[usize::from(*state) * Self::WIDTH + column] / Self::WIDTH as u16
                });
                states.sort_unstable();
            }),
        }
    }

    fn gap(&mut self, lost: u64, _: Now) {
        let automaton = T::AUTOMATON;
        self.update(|states| {
            reach::within(states, lost, automaton.verdicts.len(), |state| {
                automaton.successors(state.into())
            })
        });
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<Truth> {
        let bounds = self.bounds();
        let mut verdict = Verdict::<Truth>::between(Self::GUARANTEE, bounds.lower, bounds.upper);
        if verdict.value.is_final() {
            verdict.limit = bounds;
        }
        match T::AUTOMATON.verdicts {
            [Truth::True] => verdict.with_cause(Cause::AlwaysTrue),
            [Truth::False] => verdict.with_cause(Cause::AlwaysFalse),
            _ if self.row == SEVERAL => {
                verdict.guarantee.monotonicity = Monotonicity::Unrestricted;
                verdict.with_cause(Cause::Lost)
            }
            _ => verdict,
        }
    }
}
