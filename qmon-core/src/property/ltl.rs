//! `ltl`: a walk through a table.

use crate::event::role::Role;
use crate::property::order::Commutes;
use alloc::vec::Vec;
use core::marker::PhantomData;

use super::per_key::Instance;
use crate::alert::alarm::{Alarm, Breach, Latch};
use crate::event::gap::Gap;
use crate::event::{Now, Step};
use crate::property::{Evaluator, reach};
use crate::value::{Bounds, Truth};
use crate::verdict::Verdict;
use crate::verdict::automaton::Automaton;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity, Side};

/// One formula's automaton, as a type.
pub trait Table: Clone + Send + 'static {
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
        formula: Some(automaton.formula),
        reason,
        ..Guarantee::new(modality, Side::Below, monotonicity)
    }
    .with_states(automaton.verdicts.len())
}

/// Past the end of every table, so that the look-up's own bounds check finds it.
const SEVERAL: usize = u16::MAX as usize;

/// Follows the automaton of `T`, and after a gap the set of states that it may be in.
#[derive(Clone, Debug)]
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
    /// The row of the one state whose verdict is `False`, or else of none.
    const VIOLATED: usize = {
        let (verdicts, mut state) = (T::AUTOMATON.verdicts, 0);
        while state < verdicts.len() && !matches!(verdicts[state], Truth::False) {
            state += 1;
        }
        state * Self::WIDTH
    };

    fn after(state: u16, column: u64) -> u16 {
        T::AUTOMATON.next[usize::from(state) * Self::WIDTH + column as usize] / Self::WIDTH as u16
    }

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

impl<T: Table> Evaluator for Ltl<T> {
    type Value = Truth;
    const GUARANTEE: Guarantee = T::GUARANTEE;

    #[inline]
    fn step(&mut self, step: &Step) {
        let column = step.role.column();
        match T::AUTOMATON.next.get(self.row + column as usize) {
            Some(&row) => self.row = row.into(),
            None => self.update(move |states| {
                states.iter_mut().for_each(|state| *state = Self::after(*state, column));
                states.sort_unstable();
            }),
        }
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        let column = role.column();
        let commutes = |state, other| {
            Self::after(Self::after(state, column), other)
                == Self::after(Self::after(state, other), column)
        };
        let mut states = 0..T::AUTOMATON.verdicts.len() as u16;
        let is_free =
            states.all(|state| (0..Self::WIDTH as u64).all(|other| commutes(state, other)));
        if is_free { Commutes::Always } else { Commutes::InClass(role) }
    }

    fn counts_steps(&self) -> bool {
        false
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        let roles = gap.kinds();
        let successors = |state| roles.iter().map(move |role| Self::after(state, role.column()));
        let (lost, count) = (gap.count(|role| !self.ignores(role)), T::AUTOMATON.verdicts.len());
        self.update(|states| reach::within(states, lost, count, successors));
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<Truth> {
        let bounds = self.bounds();
        let mut verdict = Verdict::<Truth>::measured(Self::GUARANTEE, bounds, Cause::Lost.into());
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

    #[inline(always)]
    fn may_alert(&self, _: Now, alarm: &Alarm<Truth>) -> bool {
        self.row == Self::VIOLATED && alarm.latch == Latch::Starting
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<Truth>, raise: &mut impl FnMut(Breach)) {
        if self.may_alert(now, alarm) {
            alarm.latch = Latch::Breached { lane: 0, high: false };
            raise(Breach::new(Truth::False.into(), None));
        }
    }
}

impl<T: Table> Instance for Ltl<T> {
    fn ignores(&self, role: Role) -> bool {
        let column = role.column();
        (0..T::AUTOMATON.verdicts.len() as u16).all(|state| Self::after(state, column) == state)
    }

    fn is_fresh(&self) -> bool {
        self.row == 0
    }

    fn reopen(&mut self) {
        self.update(|states| states.insert(0, 0));
    }
}
