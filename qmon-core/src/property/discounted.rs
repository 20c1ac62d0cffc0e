//! `discounted`: how soon a safety formula was violated, or a co-safety formula satisfied.
//!
//! A formula is *decided* at the step that violates or satisfies it for good. The value depends
//! only on the number of that step, and the later the step, the nearer the value is to that of an
//! undecided formula.
//!
//! The formula itself is followed by an [`Ltl`], which after a gap has a set of possible states. So
//! the deciding step is known to within bounds: it is no earlier than the first at which some
//! possible state was decided, and no later than the first at which all were, counting every lost
//! event as a step.

use super::Evaluator;
use super::ltl::{Ltl, Table};
use super::order::Commutes;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::setting::Setting;
use crate::value::domain::Domain;
use crate::value::{Bounds, Discounted, Ext, Truth};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::Guarantee;

/// The evaluator of `discounted`. `T` gives the formula's monotone automaton, over the domain 𝔹f for a
/// safety formula and 𝔹t for a co-safety formula.
#[derive(Debug)]
pub struct Discount<T> {
    formula: Ltl<T>,
    /// The first step at which the formula may have been decided, and a step by which it surely
    /// was. `None` means that there is no such step yet.
    decided_at: Bounds<Option<u64>>,
    /// At most how many events were lost, each of which makes the later steps' numbers one greater.
    lost: u64,
}

/// Whether the formula of `table` is decided by being violated, and not by being satisfied.
#[inline(always)]
const fn is_safety(table: &Table) -> bool {
    matches!(table.domain(), Domain::BFalse)
}

#[inline(always)]
const fn guarantee(table: &Table) -> Guarantee {
    let Guarantee { automaton, formula, states, .. } = table.guarantee;
    let of_number = if is_safety(table) { Guarantee::FALLING } else { Guarantee::RISING };
    Guarantee { automaton, formula, states, ..of_number.with_registers(1) }
}

impl<T: Setting<&'static Table>> Discount<T> {
    /// Starts in the automaton's first state.
    pub fn new(table: T) -> Self {
        let mut discount =
            Discount { formula: Ltl::new(table), decided_at: Bounds::point(None), lost: 0 };
        // A formula that is always true or always false is decided before any step.
        discount.record_decision(0);
        discount
    }

    /// Takes `step` as each bound on the deciding step that the formula's verdict now gives for the
    /// first time.
    #[inline]
    fn record_decision(&mut self, step: u64) {
        let Bounds { lower, upper } = self.formula.bounds();
        let (maybe, surely) = if is_safety(self.formula.table()) {
            (lower == Truth::False, upper == Truth::False)
        } else {
            (upper == Truth::True, lower == Truth::True)
        };
        self.decided_at.lower = self.decided_at.lower.or(maybe.then_some(step));
        self.decided_at.upper =
            self.decided_at.upper.or(step.checked_add(self.lost).filter(|_| surely));
    }
}

impl<T: Setting<&'static Table>> Evaluator for Discount<T> {
    type Value = Discounted;
    const GUARANTEE: Guarantee = guarantee(T::FIXED);

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        guarantee(self.formula.table())
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        self.formula.step(step);
        self.record_decision(step.now.steps);
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        Commutes::InClass(role)
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.formula.gap(gap, now);
        self.lost = self.lost.saturating_add(gap.total);
        // The first lost event is the earliest that can have decided the formula.
        self.record_decision(now.steps + 1);
    }

    fn verdict(&self, now: Now) -> Verdict<Discounted> {
        let formula = self.formula.verdict(now);
        let bounds = if is_safety(self.formula.table()) {
            self.decided_at.map(|step| step.map_or(Discounted::ONE, Discounted::violated_at))
        } else {
            // An earlier step gives a greater value, so the bounds change places.
            let Bounds { lower, upper } =
                self.decided_at.map(|step| step.map_or(Discounted::ZERO, Discounted::satisfied_at));
            Bounds { lower: upper, upper: lower }
        };
        let mut verdict =
            Verdict::measured(self.guarantee(), bounds.map(Ext::Finite), Cause::Lost.into());
        // The soonest step that can decide the formula bounds the value in the limit, since any
        // later step gives a value nearer to that of an undecided formula.
        let soonest = self.decided_at.lower.unwrap_or(now.steps + 1);
        if is_safety(self.formula.table()) {
            verdict.limit.lower = Ext::Finite(Discounted::violated_at(soonest));
        } else {
            verdict.limit.upper = Ext::Finite(Discounted::satisfied_at(soonest));
        }
        verdict.status = formula.status;
        verdict.with_causes(formula.causes)
    }
}
