//! `longest_run`: the most steps in a row that were one event.

use super::per_key::Instance;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::property::order::Commutes;
use crate::value::wide::at_most;
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::Guarantee;

/// The longest run of the events that its one argument names.
#[derive(Clone, Debug)]
pub struct LongestRun {
    run: Bounds<u64>,
    best: Bounds<u64>,
}

impl Default for LongestRun {
    fn default() -> Self {
        LongestRun { run: Bounds::point(0), best: Bounds::point(0) }
    }
}

impl LongestRun {
    #[inline]
    fn set_run(&mut self, run: Bounds<u64>) {
        self.run = run;
        self.best =
            Bounds { lower: self.best.lower.max(run.lower), upper: self.best.upper.max(run.upper) };
    }
}

impl Evaluator for LongestRun {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::RISING.with_registers(2);

    #[inline]
    fn step(&mut self, step: &Step) {
        self.set_run(self.run.map(|run| if step.is(0) { run.saturating_add(1) } else { 0 }));
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        Commutes::InClass(role)
    }

    fn counts_steps(&self) -> bool {
        false
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        let lower = if gap.count(|role| !role.is_named()) > 0 { 0 } else { self.run.lower };
        let upper = self.run.upper.saturating_add(gap.count(Role::is_named));
        self.set_run(Bounds { lower, upper });
    }

    #[inline]
    fn verdict(&self, _: Now) -> Verdict<u64> {
        let bounds = u64::bounds(i128::from(self.best.lower), at_most(self.best.upper));
        Verdict::measured(Self::GUARANTEE, bounds, Cause::Lost.into())
    }
}

impl Instance for LongestRun {
    fn is_fresh(&self) -> bool {
        self.best.upper == 0
    }

    fn reopen(&mut self) {
        (self.run.lower, self.best.lower) = (0, 0);
    }
}
