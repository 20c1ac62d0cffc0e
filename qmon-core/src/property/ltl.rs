//! `ltl`: a formula of linear temporal logic, followed by a deterministic finite automaton.
//!
//! The formula is compiled into a transition table with a verdict for each state, so a step
//! is one look-up.
//!
//! After a gap, the automaton may be in any state that the lost events could have reached. The
//! property then follows that whole set, as the subset construction would, and its bounds are the
//! least and the greatest of those states' verdicts. When the set shrinks to one state, the verdict
//! is exact and a step is one look-up again.

use alloc::vec::Vec;

use super::order::Commutes;
use super::per_key::Instance;
use super::{Evaluator, reach};
use crate::alert::alarm::{Alarm, Breach, Latch};
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::setting::{Setting, WorstCase};
use crate::value::domain::Domain;
use crate::value::{Bounds, Truth};
use crate::verdict::Verdict;
use crate::verdict::automaton::{Automaton, Class, Classification};
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity, Side};

/// A formula's automaton, with what follows from it.
#[derive(Debug)]
pub struct Table {
    /// The automaton, which starts in state 0. A step's role is the number of its column.
    automaton: &'static Automaton,
    /// What the automaton's verdicts promise while nothing is lost.
    pub(super) guarantee: Guarantee,
    /// The row offset of the one state whose verdict is `False`. If there is no such state, it is
    /// the end of the table, where no row starts.
    violated_row: usize,
}

impl Table {
    /// The table of `automaton`. If the `modality` is not universal, `reason` says why.
    pub const fn new(
        automaton: &'static Automaton,
        modality: Modality,
        is_increasing: bool,
        reason: &'static str,
    ) -> Table {
        let monotonicity =
            if is_increasing { Monotonicity::Increasing } else { Monotonicity::Unrestricted };
        let guarantee = Guarantee {
            automaton: Some(automaton),
            formula: Some(automaton.formula),
            reason,
            ..Guarantee::new(modality, Side::Below, monotonicity)
        };
        let verdicts = automaton.verdicts;
        let mut state = 0;
        while state < verdicts.len() && !matches!(verdicts[state], Truth::False) {
            state += 1;
        }
        Table {
            automaton,
            guarantee: guarantee.with_states(verdicts.len()),
            violated_row: state * automaton.columns.len(),
        }
    }

    /// The domain in which the verdicts are read.
    #[inline(always)]
    pub(super) const fn domain(&self) -> Domain {
        self.automaton.formula.domain
    }

    /// The number of columns in a row.
    #[inline(always)]
    fn width(&self) -> usize {
        self.automaton.columns.len()
    }

    /// Every state.
    fn states(&self) -> core::ops::Range<u16> {
        0..self.automaton.verdicts.len() as u16
    }

    /// The state that an event of `column` leads to from `state`. The automaton itself holds row
    /// offsets.
    #[inline]
    fn successor(&self, state: u16, column: u64) -> u16 {
        let width = self.width();
        self.automaton.next[usize::from(state) * width + column as usize] / width as u16
    }
}

impl WorstCase for &'static Table {
    const WORST_CASE: Self = &Table::new(
        &Automaton {
            columns: &[""],
            next: &[0],
            verdicts: &[Truth::Unknown],
            formula: Classification {
                class: Class::Reactivity,
                domain: Domain::BBot,
                monitorable: false,
            },
        },
        Modality::Approximate,
        false,
        "its formula is not known",
    );
}

/// The row offset which means that several states are possible. It is past the end of every table,
/// so the bounds check of the look-up detects it, and a step needs no other test.
const SEVERAL_STATES: usize = u16::MAX as usize;

/// The evaluator of `ltl`. It follows the automaton that `T` gives, and after a gap the set of states that
/// the automaton may be in.
#[derive(Clone, Debug)]
pub struct Ltl<T> {
    /// The offset of the present state's row in the transition table, or [`SEVERAL_STATES`].
    row: usize,
    /// The possible states in ascending order, if there are several. It is empty otherwise.
    possible: Vec<u16>,
    table: T,
}

impl<T: Setting<&'static Table>> Ltl<T> {
    /// Starts in the automaton's first state.
    pub fn new(table: T) -> Self {
        Ltl { row: 0, possible: Vec::new(), table }
    }

    #[inline(always)]
    pub(super) fn table(&self) -> &'static Table {
        self.table.get()
    }

    /// The least and the greatest verdict of the possible states.
    #[inline]
    pub(super) fn bounds(&self) -> Bounds<Truth> {
        let verdicts = self.table().automaton.verdicts;
        verdicts
            .get(self.row / self.table().width())
            .map(|&verdict| Bounds::point(verdict))
            .unwrap_or_else(|| {
                let possible_verdicts =
                    self.possible.iter().map(|&state| Bounds::point(verdicts[usize::from(state)]));
                possible_verdicts.reduce(Bounds::hull).unwrap_or(Verdict::<Truth>::anything())
            })
    }

    /// Lets `change` edit the set of possible states, and goes back to a single row if only one is
    /// left. `change` must leave the states sorted, but may leave duplicates.
    #[cold]
    fn update_possible(&mut self, change: impl FnOnce(&mut Vec<u16>)) {
        if self.row != SEVERAL_STATES {
            self.possible.push((self.row / self.table().width()) as u16);
        }
        change(&mut self.possible);
        debug_assert!(self.possible.is_sorted());
        self.possible.dedup();
        self.row = SEVERAL_STATES;
        if let [only] = self.possible[..] {
            self.row = usize::from(only) * self.table().width();
            self.possible.clear();
        }
    }
}

impl<T: Setting<&'static Table>> Evaluator for Ltl<T> {
    type Value = Truth;
    const GUARANTEE: Guarantee = T::FIXED.guarantee;

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        self.table().guarantee
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        let column = step.role.column();
        let table = self.table();
        match self.table().automaton.next.get(self.row + column as usize) {
            Some(&row) => self.row = row.into(),
            None => self.update_possible(move |states| {
                for state in states.iter_mut() {
                    *state = table.successor(*state, column);
                }
                states.sort_unstable();
            }),
        }
    }

    /// A role commutes with all others if, from every state, both orders of the two steps lead to
    /// the same state.
    fn commutes(&self, role: Role, _: bool) -> Commutes {
        let column = role.column();
        let table = self.table();
        let commutes = |state, other| {
            table.successor(table.successor(state, column), other)
                == table.successor(table.successor(state, other), column)
        };
        let commutes_with_all = table
            .states()
            .all(|state| (0..self.table().width() as u64).all(|other| commutes(state, other)));
        if commutes_with_all { Commutes::Always } else { Commutes::InClass(role) }
    }

    fn counts_steps(&self) -> bool {
        false
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        let roles = gap.kinds();
        let table = self.table();
        let successors =
            |state| roles.iter().map(move |role| table.successor(state, role.column()));
        let lost = gap.count(|role| !self.ignores(role));
        let state_count = self.table().automaton.verdicts.len();
        self.update_possible(|states| reach::within(states, lost, state_count, successors));
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<Truth> {
        let bounds = self.bounds();
        let mut verdict = Verdict::<Truth>::measured(self.guarantee(), bounds, Cause::Lost.into());
        match self.table().automaton.verdicts {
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
        self.row == self.table().violated_row && alarm.latch == Latch::Starting
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<Truth>, raise: &mut impl FnMut(Breach)) {
        if self.may_alert(now, alarm) {
            alarm.latch = Latch::Breached { element: 0, high: false };
            raise(Breach::new(Truth::False.into(), None));
        }
    }
}

impl<T: Setting<&'static Table>> Instance for Ltl<T> {
    fn ignores(&self, role: Role) -> bool {
        let column = role.column();
        let table = self.table();
        table.states().all(|state| table.successor(state, column) == state)
    }

    fn is_fresh(&self) -> bool {
        self.row == 0
    }

    fn allow_for_restart(&mut self) {
        self.update_possible(|states| states.insert(0, 0));
    }
}
