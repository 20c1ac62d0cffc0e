//! The [`Evaluator`] of a formula that is evaluated from a plan.
//!
//! `violations` and `robustness` differ only in how they make a verdict of the formula's values at all
//! steps, which each says by implementing [`PlanProperty`]. [`Interpreted`] adds what they have in
//! common: deadlines, skew, alerts and `per_key`.

use super::FormulaProperty;
use super::input::FormulaInput;
use super::plan::Plan;
use super::run::{FormulaRun, OperatorInput};
use super::terms::PlanValue;
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::skew::Clocks;
use crate::event::{Now, Step};
use crate::property::order::{Commutes, Conflict};
use crate::property::per_key::{Instance, InstanceEnding};
use crate::property::{Context, Evaluator, Inspect, KeptEvent, Schedule, handle_by_default};
use crate::value::Value;
use crate::verdict::Verdict;
use crate::verdict::guarantee::Guarantee;

/// A property that owns a [`FormulaRun`], and makes its verdict of that formula's values.
pub trait PlanProperty: Clone + Send + 'static {
    /// The type of the formula's value at one step.
    type StepValue: PlanValue;
    /// The `T` of the field's `Verdict<T>`.
    type Value: Value;

    /// What the verdict promises while nothing is lost.
    const GUARANTEE: Guarantee;
    /// Whether the formula has a range in time.
    const TIMED: bool;

    /// The property before any step.
    fn new(run: FormulaRun<Self::StepValue>) -> Self;

    /// The formula that the property was made with.
    fn run(&self) -> &FormulaRun<Self::StepValue>;

    /// The formula that the property was made with, in order to change it.
    fn run_mut(&mut self) -> &mut FormulaRun<Self::StepValue>;

    /// Takes in a step, with its `conflict` if it is in one. The deadlines before its time have been
    /// dealt with.
    fn step(&mut self, step: &Step, conflict: Option<&Conflict>);

    /// Takes in a gap.
    fn gap(&mut self, gap: &Gap<Role>);

    /// Gives the operators an input, takes in the rows that are finished, and updates the due time.
    fn process(&mut self, input: OperatorInput);

    /// The verdict on everything up to `now`.
    fn verdict(&self, now: Now) -> Verdict<Self::Value>;

    /// Whether the steps that the property has finished with have left its verdict as it started.
    fn has_initial_verdict(&self) -> bool;

    /// Widens the verdict to allow for the steps so far having belonged to an earlier instance.
    fn allow_for_restart(&mut self);
}

/// Makes an [`Evaluator`] of a [`PlanProperty`]. A step's role is its column.
#[derive(Clone, Debug)]
pub struct Interpreted<P>(P);

impl<P: PlanProperty> Interpreted<P> {
    /// Evaluates `plan`. Each of its operators keeps up to `capacity` steps or intervals.
    pub fn new(plan: &'static Plan, capacity: u32) -> Self {
        Interpreted(P::new(FormulaRun::new(plan, capacity)))
    }

    /// Decides the steps whose deadlines the time has passed.
    #[inline(never)]
    fn pass_deadlines(&mut self) {
        let now = self.0.run().now;
        self.0.process(OperatorInput::without_query(FormulaInput::Time(now)));
    }
}

impl<P: PlanProperty> Evaluator for Interpreted<P> {
    type Value = P::Value;
    const GUARANTEE: Guarantee = P::GUARANTEE;
    const TIMED: bool = P::TIMED;
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        self.advance(step.now);
        self.0.step(step, None);
    }

    fn step_in_conflict(&mut self, conflict: &Conflict) {
        self.advance(conflict.step.now);
        self.0.step(&conflict.step, Some(conflict));
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        self.0.gap(gap);
    }

    #[inline(always)]
    fn verdict(&self, now: Now) -> Verdict<P::Value> {
        self.0.verdict(now)
    }

    #[inline(always)]
    fn advance(&mut self, now: Now) {
        self.0.run_mut().now.time = now.time;
        if P::TIMED && now.time >= self.0.run().due_time {
            self.pass_deadlines();
        }
    }

    #[inline]
    fn schedule(&self, _: Now) -> Schedule {
        let run = self.0.run();
        Schedule::at(Some(run.due_time).filter(|&time| time != u64::MAX), run.min_delay)
    }

    #[inline(always)]
    fn may_alert(&self, now: Now, alarm: &Alarm<P::Value>) -> bool {
        super::may_alert(self, now, alarm)
    }

    fn check(&mut self, now: Now, alarm: &mut Alarm<P::Value>, raise: &mut impl FnMut(Breach)) {
        super::check(self, now, alarm, raise);
    }

    fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        self.0.run().commutes(role, is_valued)
    }

    /// The formula counts its steps itself, those in conflict included.
    fn counts_steps(&self) -> bool {
        false
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        if P::TIMED
            && let Message::Clocks(Clocks::Differ(skew)) = *message
        {
            self.0.run_mut().allow_for_skew(skew);
        }
        handle_by_default(self, message, context);
    }

    fn kept(&self, inspect: &mut Inspect) {
        self.0.run().kept(inspect);
    }
}

impl<P: PlanProperty> Instance for Interpreted<P> {
    const LOOKS_AHEAD: bool = true;

    fn is_fresh(&self) -> bool {
        self.0.has_initial_verdict() && self.0.run().interpreter.is_fresh()
    }

    fn allow_for_restart(&mut self) {
        self.end(InstanceEnding::Possible);
        self.0.run_mut().interpreter.allow_for_restart();
        self.0.allow_for_restart();
    }

    fn end(&mut self, ending: InstanceEnding) {
        self.0.process(OperatorInput::without_query(FormulaInput::End(ending)));
    }

    fn blamed_event(&self) -> Option<KeptEvent> {
        self.0.run().blamed_event
    }
}

impl<P: PlanProperty> FormulaProperty for Interpreted<P> {
    #[inline]
    fn is_due_early(&self) -> bool {
        P::TIMED && self.0.run().is_due_early
    }
}
