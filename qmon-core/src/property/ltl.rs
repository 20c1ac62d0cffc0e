//! `ltl`: a formula of linear temporal logic, followed by a deterministic finite automaton.
//!
//! The derive compiles the formula into a transition table with a verdict for each state, so a step
//! is one look-up.
//!
//! After a gap, the automaton may be in any state that the lost events could have reached. The
//! property then follows that whole set, as the subset construction would, and its bounds are the
//! least and the greatest of those states' verdicts. When the set shrinks to one state, the verdict
//! is exact and a step is one look-up again.

use alloc::vec::Vec;
use core::marker::PhantomData;

use super::order::Commutes;
use super::per_key::Instance;
use super::{Evaluator, reach};
use crate::alert::alarm::{Alarm, Breach, Latch};
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::value::{Bounds, Truth};
use crate::verdict::Verdict;
use crate::verdict::automaton::Automaton;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity, Side};

/// One formula's automaton as a type, so that its table is a constant in the code of a step. The
/// derive implements this for each formula.
pub trait Table: Clone + Send + 'static {
    /// The automaton, which starts in state 0. A step's role is the number of its column.
    const AUTOMATON: &'static Automaton;
    /// What the automaton's verdicts promise while nothing is lost.
    const GUARANTEE: Guarantee;
}

/// The guarantee of the verdicts of `automaton`. If the `modality` is not universal, `reason` says
/// why.
pub const fn formula_guarantee(
    automaton: &'static Automaton,
    modality: Modality,
    is_increasing: bool,
    reason: &'static str,
) -> Guarantee {
    let monotonicity =
        if is_increasing { Monotonicity::Increasing } else { Monotonicity::Unrestricted };
    Guarantee {
        automaton: Some(automaton),
        formula: Some(automaton.formula),
        reason,
        ..Guarantee::new(modality, Side::Below, monotonicity)
    }
    .with_states(automaton.verdicts.len())
}

/// The row offset which means that several states are possible. It is past the end of every table,
/// so the bounds check of the look-up detects it, and a step needs no other test.
const SEVERAL_STATES: usize = u16::MAX as usize;

/// The evaluator of `ltl`. It follows the automaton of `T`, and after a gap the set of states that
/// the automaton may be in.
#[derive(Clone, Debug)]
pub struct Ltl<T> {
    /// The offset of the present state's row in the transition table, or [`SEVERAL_STATES`].
    row: usize,
    /// The possible states in ascending order, if there are several. It is empty otherwise.
    possible: Vec<u16>,
    table: PhantomData<T>,
}

impl<T> Default for Ltl<T> {
    fn default() -> Self {
        Ltl { row: 0, possible: Vec::new(), table: PhantomData }
    }
}

impl<T: Table> Ltl<T> {
    /// The number of columns in a row of the transition table.
    const WIDTH: usize = T::AUTOMATON.columns.len();
    /// The row offset of the one state whose verdict is `False`. If there is no such state, it is
    /// the end of the table, where no row starts.
    const VIOLATED_ROW: usize = {
        let (verdicts, mut state) = (T::AUTOMATON.verdicts, 0);
        while state < verdicts.len() && !matches!(verdicts[state], Truth::False) {
            state += 1;
        }
        state * Self::WIDTH
    };

    /// The state that an event of `column` leads to from `state`. The table itself holds row
    /// offsets.
    fn successor(state: u16, column: u64) -> u16 {
        T::AUTOMATON.next[usize::from(state) * Self::WIDTH + column as usize] / Self::WIDTH as u16
    }

    /// The least and the greatest verdict of the possible states.
    #[inline]
    pub(super) fn bounds(&self) -> Bounds<Truth> {
        let verdicts = T::AUTOMATON.verdicts;
        verdicts.get(self.row / Self::WIDTH).map(|&verdict| Bounds::point(verdict)).unwrap_or_else(
            || {
                let possible_verdicts =
                    self.possible.iter().map(|&state| Bounds::point(verdicts[usize::from(state)]));
                possible_verdicts.reduce(Bounds::hull).unwrap_or(Verdict::<Truth>::anything())
            },
        )
    }

    /// Lets `change` edit the set of possible states, and goes back to a single row if only one is
    /// left. `change` must leave the states sorted, but may leave duplicates.
    #[cold]
    fn update_possible(&mut self, change: impl FnOnce(&mut Vec<u16>)) {
        if self.row != SEVERAL_STATES {
            self.possible.push((self.row / Self::WIDTH) as u16);
        }
        change(&mut self.possible);
        debug_assert!(self.possible.is_sorted());
        self.possible.dedup();
        self.row = SEVERAL_STATES;
        if let [only] = self.possible[..] {
            self.row = usize::from(only) * Self::WIDTH;
            self.possible.clear();
        }
    }
}

impl<T: Table> Evaluator for Ltl<T> {
    type Value = Truth;
    const GUARANTEE: Guarantee = T::GUARANTEE;

    #[inline]
    fn step(&mut self, step: &Step) {
        let column = step.role.column();
        match T::AUTOMATON.next.get(self.row + column as usize) {
            Some(&row) => self.row = row.into(),
            None => self.update_possible(move |states| {
                for state in states.iter_mut() {
                    *state = Self::successor(*state, column);
                }
                states.sort_unstable();
            }),
        }
    }

    /// A role commutes with all others if, from every state, both orders of the two steps lead to
    /// the same state.
    fn commutes(&self, role: Role, _: bool) -> Commutes {
        let column = role.column();
        let commutes = |state, other| {
            Self::successor(Self::successor(state, column), other)
                == Self::successor(Self::successor(state, other), column)
        };
        let mut states = 0..T::AUTOMATON.verdicts.len() as u16;
        let commutes_with_all =
            states.all(|state| (0..Self::WIDTH as u64).all(|other| commutes(state, other)));
        if commutes_with_all { Commutes::Always } else { Commutes::InClass(role) }
    }

    fn counts_steps(&self) -> bool {
        false
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        let roles = gap.kinds();
        let successors =
            |state| roles.iter().map(move |role| Self::successor(state, role.column()));
        let lost = gap.count(|role| !self.ignores(role));
        let state_count = T::AUTOMATON.verdicts.len();
        self.update_possible(|states| reach::within(states, lost, state_count, successors));
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<Truth> {
        let bounds = self.bounds();
        let mut verdict = Verdict::<Truth>::measured(Self::GUARANTEE, bounds, Cause::Lost.into());
        match T::AUTOMATON.verdicts {
            [Truth::True] => verdict.with_cause(Cause::AlwaysTrue),
            [Truth::False] => verdict.with_cause(Cause::AlwaysFalse),
            _ if self.row == SEVERAL_STATES => {
                verdict.guarantee.monotonicity = Monotonicity::Unrestricted;
                verdict.with_cause(Cause::Lost)
            }
            _ => verdict,
        }
    }

    /// A formula alerts once, when it is certainly violated.
    #[inline(always)]
    fn may_alert(&self, _: Now, alarm: &Alarm<Truth>) -> bool {
        self.row == Self::VIOLATED_ROW && alarm.latch == Latch::Starting
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<Truth>, raise: &mut impl FnMut(Breach)) {
        if self.may_alert(now, alarm) {
            alarm.latch = Latch::Breached { element: 0, high: false };
            raise(Breach::new(Truth::False.into(), None));
        }
    }
}

impl<T: Table> Instance for Ltl<T> {
    fn ignores(&self, role: Role) -> bool {
        let column = role.column();
        (0..T::AUTOMATON.verdicts.len() as u16).all(|state| Self::successor(state, column) == state)
    }

    fn is_fresh(&self) -> bool {
        self.row == 0
    }

    fn allow_for_restart(&mut self) {
        self.update_possible(|states| states.insert(0, 0));
    }
}
