//! `past` and `invariant`: whether a formula has held at every step so far.
//!
//! The work is done by the evaluator of `violations`, and the verdict is whether its count is 0.

use super::FormulaProperty;
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::order::{Commutes, Conflict};
use crate::property::per_key::{Instance, InstanceEnding};
use crate::property::{Context, Evaluator, Inspect, KeptEvent, Schedule};
use crate::value::domain::Domain;
use crate::value::{Bounds, Truth};
use crate::verdict::Verdict;
use crate::verdict::automaton::{Class, Classification};
use crate::verdict::guarantee::Guarantee;

/// The evaluator of `past` and `invariant`. It wraps a property `P` that counts the formula's
/// violations, and is finally false from the first of them on.
#[derive(Clone, Debug)]
pub struct Invariant<P>(pub P);

impl<P: FormulaProperty<Value = u64>> Evaluator for Invariant<P> {
    type Value = Truth;
    const GUARANTEE: Guarantee = Guarantee {
        formula: Some(Classification {
            class: Class::Safety,
            domain: Domain::BFalse,
            monitorable: true,
        }),
        ..Guarantee::RISING
    };
    const TIMED: bool = P::TIMED;
    const ALLOWS_FOR_SKEW: bool = P::ALLOWS_FOR_SKEW;

    #[inline]
    fn step(&mut self, step: &Step) {
        self.0.step(step);
    }

    fn step_in_conflict(&mut self, conflict: &Conflict) {
        self.0.step_in_conflict(conflict);
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        self.0.handle(message, context);
    }

    fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        self.0.commutes(role, is_valued)
    }

    fn counts_steps(&self) -> bool {
        self.0.counts_steps()
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.0.gap(gap, now);
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        self.0.advance(now);
    }

    #[inline(always)]
    fn verdict(&self, now: Now) -> Verdict<Truth> {
        let count = self.0.verdict(now);
        let truths =
            count.bounds.map(|count| if count == 0 { Truth::CurrentlyTrue } else { Truth::False });
        // The greater count gives the lesser truth.
        let bounds = Bounds { lower: truths.upper, upper: truths.lower };
        Verdict::measured(Self::GUARANTEE, bounds, count.causes)
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        self.0.schedule(now)
    }

    #[inline(always)]
    fn may_alert(&self, now: Now, alarm: &Alarm<Self::Value>) -> bool {
        super::may_alert(self, now, alarm)
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<Self::Value>, raise: &mut impl FnMut(Breach)) {
        super::check(self, now, alarm, raise);
    }

    fn kept(&self, inspect: &mut Inspect) {
        self.0.kept(inspect);
    }
}

impl<P: FormulaProperty<Value = u64>> Instance for Invariant<P> {
    const LOOKS_AHEAD: bool = P::LOOKS_AHEAD;

    fn is_fresh(&self) -> bool {
        self.0.is_fresh()
    }

    fn end(&mut self, ending: InstanceEnding) {
        self.0.end(ending);
    }

    fn blamed_event(&self) -> Option<KeptEvent> {
        self.0.blamed_event()
    }

    fn allow_for_restart(&mut self) {
        self.0.allow_for_restart();
    }
}

impl<P: FormulaProperty<Value = u64>> FormulaProperty for Invariant<P> {
    #[inline]
    fn is_due_early(&self) -> bool {
        self.0.is_due_early()
    }
}
