//! `discounted`: how soon a safety formula was violated, or a co-safety formula satisfied.

use super::ltl::{Ltl, Table};
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::property::order::Commutes;
use crate::value::domain::Domain;
use crate::value::{Bounds, Discounted, Ext, Truth};
use crate::verdict::Verdict;
use crate::verdict::guarantee::Guarantee;

/// The monitor. `T` is the monotone table on 𝔹f for safety, and on 𝔹t for co-safety.
#[derive(Debug)]
pub struct Discount<T> {
    formula: Ltl<T>,
    /// The first step at which the formula may have been decided, and one by which it surely was.
    decided: Bounds<Option<u64>>,
    lost: u64,
}

impl<T: Table> Default for Discount<T> {
    fn default() -> Self {
        let mut monitor =
            Discount { formula: Ltl::default(), decided: Bounds::point(None), lost: 0 };
        monitor.note(0);
        monitor
    }
}

impl<T: Table> Discount<T> {
    const SAFETY: bool = matches!(T::AUTOMATON.formula.domain, Domain::BFalse);

    #[inline]
    fn note(&mut self, step: u64) {
        let Bounds { lower, upper } = self.formula.bounds();
        let (maybe, surely) = match Self::SAFETY {
            true => (lower == Truth::False, upper == Truth::False),
            false => (upper == Truth::True, lower == Truth::True),
        };
        self.decided.lower = self.decided.lower.or(maybe.then_some(step));
        self.decided.upper = self.decided.upper.or(step.checked_add(self.lost).filter(|_| surely));
    }
}

impl<T: Table> Evaluator for Discount<T> {
    type Value = Discounted;
    const GUARANTEE: Guarantee = Guarantee {
        automaton: Some(T::AUTOMATON),
        formula: Some(T::AUTOMATON.formula),
        states: T::GUARANTEE.states,
        ..if Self::SAFETY { Guarantee::FALLING } else { Guarantee::RISING }.with_registers(1)
    };

    #[inline]
    fn step(&mut self, step: &Step) {
        self.formula.step(step);
        self.note(step.now.steps);
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        Commutes::InClass(role)
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.formula.gap(gap, now);
        self.lost = self.lost.saturating_add(gap.total);
        self.note(now.steps + 1);
    }

    fn verdict(&self, now: Now) -> Verdict<Discounted> {
        let formula = self.formula.verdict(now);
        let bounds = if Self::SAFETY {
            self.decided.map(|step| step.map_or(Discounted::ONE, Discounted::violated_at))
        } else {
            let Bounds { lower, upper } =
                self.decided.map(|step| step.map_or(Discounted::ZERO, Discounted::satisfied_at));
            Bounds { lower: upper, upper: lower }
        };
        let mut verdict = Verdict::measured(
            Self::GUARANTEE,
            bounds.map(Ext::Finite),
            crate::verdict::cause::Cause::Lost.into(),
        );
        // Whatever decides it later gives a value nearer to the undecided one.
        let soonest = self.decided.lower.unwrap_or(now.steps + 1);
        if Self::SAFETY {
            verdict.limit.lower = Ext::Finite(Discounted::violated_at(soonest));
        } else {
            verdict.limit.upper = Ext::Finite(Discounted::satisfied_at(soonest));
        }
        verdict.status = formula.status;
        verdict.with_causes(formula.causes)
    }
}
