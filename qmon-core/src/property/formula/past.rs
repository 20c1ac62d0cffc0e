//! `violations` of a formula about past events alone, which is a [`Node`].
//!
//! Every step is decided at once, so nothing waits and there are no deadlines.

use super::FormulaProperty;
use super::input::{LostSteps, LostViolations};
use super::node::{Node, NodeStep};
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::skew::Clocks;
use crate::event::{Now, Step};
use crate::property::order::Commutes;
use crate::property::per_key::Instance;
use crate::property::{Context, Evaluator, Schedule, handle_by_default};
use crate::value::wide::at_most;
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::Guarantee;

/// Counts the steps at which the formula `F` is false. A step's role is its column.
#[derive(Clone, Debug)]
pub struct Violations<F> {
    formula: F,
    /// The position of the last step, which is where a gap starts.
    last_step: Now,
    /// Bounds on the number of violations so far.
    count: Bounds<u64>,
    lost: LostViolations,
    /// Why the bounds on the count may differ.
    causes: Causes,
}

impl<F: Node> Violations<F> {
    /// The count before any step, of a `formula` that has seen none.
    pub fn new(formula: F) -> Self {
        Violations {
            formula,
            last_step: Now::default(),
            count: Bounds::point(0),
            lost: LostViolations::default(),
            causes: Causes::NONE,
        }
    }
}

impl<F: Node> Evaluator for Violations<F> {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::RISING;
    const TIMED: bool = F::TIMED;
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline]
    fn step(&mut self, step: &Step) {
        self.last_step = step.now;
        let holds = self.formula.step(&mut NodeStep {
            column: step.role.column(),
            now: step.now,
            causes: &mut self.causes,
        });
        self.count.lower += u64::from(!holds.may);
        self.count.upper = self.count.upper.saturating_add(u64::from(!holds.must));
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        if self.formula.is_timed()
            && let Message::Clocks(Clocks::Differ(skew)) = *message
        {
            self.formula.allow_for_skew(skew);
            self.causes |= Cause::Skew;
        }
        handle_by_default(self, message, context);
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        if self.formula.is_stateless() { Commutes::Always } else { Commutes::InClass(role) }
    }

    fn counts_steps(&self) -> bool {
        self.formula.counts_steps()
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        self.causes |= Cause::Lost;
        let holding_columns = self.formula.gap(LostSteps::of(gap, self.last_step)).must;
        let possible_violations =
            self.lost.count(gap, |role| holding_columns >> role.column() & 1 == 0);
        self.count.upper = self.count.upper.saturating_add(possible_violations);
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<u64> {
        Verdict::measured(
            Self::GUARANTEE,
            u64::bounds(i128::from(self.count.lower), at_most(self.count.upper)),
            self.causes,
        )
    }

    #[inline]
    fn schedule(&self, _: Now) -> Schedule {
        Schedule::NEVER
    }
}

impl<F: Node> Instance for Violations<F> {
    fn is_fresh(&self) -> bool {
        self.count.upper == 0 && self.formula.is_fresh()
    }

    fn allow_for_restart(&mut self) {
        self.count.lower = 0;
        self.formula.allow_for_restart();
    }
}

impl<F: Node> FormulaProperty for Violations<F> {
    #[inline]
    fn is_due_early(&self) -> bool {
        false
    }
}
