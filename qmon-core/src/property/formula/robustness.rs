//! `robustness`: the least margin of the steps whose horizon has been reached.
//!
//! A step counts only once the trace has gone as far past it as the formula looks ahead, even if its
//! margin is known sooner. So steps count in order, and each that can lower the verdict has a row
//! until then.

use super::input::FormulaInput;
use super::interpreted::{Interpreted, PlanProperty};
use super::lattice::{Lattice, MustMay};
use super::plan::Horizon;
use super::run::{FormulaRun, OperatorInput, PendingStep};
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::order::Conflict;
use crate::property::per_key::InstanceEnding;
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::Guarantee;

/// The evaluator of `robustness`. `TIMED` says whether the formula has a range in time.
pub type Robustness<const TIMED: bool> = Interpreted<LeastMargin<TIMED>>;

/// Keeps the least margin of a plan's formula.
#[derive(Clone, Debug)]
pub struct LeastMargin<const TIMED: bool> {
    run: FormulaRun<f64>,
    horizon: Horizon,
    /// Bounds on the least margin of the steps that have counted. It is ∞ before the first.
    least: MustMay<f64>,
}

impl Horizon {
    /// This horizon with its time, if it has one, moved by a number of nanoseconds.
    fn shifted(self, nanos: i128) -> Horizon {
        let shift = |time: u64| (i128::from(time) + nanos).clamp(0, u64::MAX.into()) as u64;
        Horizon { time: self.time.map(shift), ..self }
    }

    /// The first time that is past the horizon of a step at `start`; 0 if it has none in time.
    fn first_time_past(self, start: Now) -> u64 {
        self.time.map_or(0, |time| start.time.saturating_add(time).saturating_add(1))
    }

    /// Whether `now` has reached the horizon of a step at `start`, both in steps and in time.
    fn is_reached(self, start: Now, now: Now) -> bool {
        now.steps - start.steps >= self.steps.unwrap_or(0)
            && now.time >= self.first_time_past(start)
    }
}

impl<const TIMED: bool> LeastMargin<TIMED> {
    /// Takes in the margin of a step that surely counts.
    #[inline]
    fn add(&mut self, margin: MustMay<f64>, step: PendingStep) {
        if margin.may < self.least.may {
            self.run.blamed_event = Some(step.event);
        }
        self.least = self.least.and(margin);
    }

    /// Takes in the margin of a step that may or may not count, which moves only the lower bound.
    fn add_possible(&mut self, margin: MustMay<f64>) {
        self.least.must = self.least.must.and(margin.must);
    }

    /// The lower bound on the least margin, including the steps whose horizon would be reached by
    /// `now` under some clocks within the skew.
    #[cold]
    fn lower_bound_under_skew(&self, now: Now) -> f64 {
        let soonest = self.horizon.shifted(-i128::from(self.run.skew) - 1);
        let rows = self.run.interpreter.rows.iter();
        let maybe_reached = rows
            .take_while(|row| now.time.saturating_add(1) >= soonest.first_time_past(row.tag.now));
        maybe_reached.fold(self.least.must, |least, row| least.and(row.outputs.values[0].must))
    }
}

impl<const TIMED: bool> PlanProperty for LeastMargin<TIMED> {
    type StepValue = f64;
    type Value = f64;
    const GUARANTEE: Guarantee = Guarantee::FALLING;
    const TIMED: bool = TIMED;

    fn new(run: FormulaRun<f64>) -> Self {
        LeastMargin { horizon: run.plan.horizon(), run, least: MustMay::TRUE }
    }

    #[inline(always)]
    fn run(&self) -> &FormulaRun<f64> {
        &self.run
    }

    #[inline(always)]
    fn run_mut(&mut self) -> &mut FormulaRun<f64> {
        &mut self.run
    }

    fn step(&mut self, step: &Step, conflict: Option<&Conflict>) {
        let least = self.least.may;
        let mut overflowed_margin = None;
        let input = self.run.begin_step(step, conflict, |outputs, has_room| {
            let may_be_least = outputs.values[0].must < least;
            overflowed_margin = (may_be_least && !has_room).then_some(outputs.values[0]);
            may_be_least && has_room
        });
        if let Some(margin) = overflowed_margin {
            self.run.causes |= Cause::Capacity;
            self.add_possible(margin);
        }
        self.process(input);
    }

    fn gap(&mut self, gap: &Gap<Role>) {
        let lost = self.run.begin_gap(gap);
        let margin =
            lost.hull_over_columns(|column| self.run.interpreter.output_at_lost_step(0, column));
        self.add_possible(margin);
        self.process(OperatorInput::without_query(FormulaInput::Gap(lost)));
    }

    fn process(&mut self, input: OperatorInput) {
        self.run.run_operators(input, |_, _| {});
        // Under skew, a step surely counts only once every clock has passed its horizon.
        let horizon = self.horizon.shifted(self.run.skew.into());
        let now = self.run.now;
        let (all_count, all_may_count) = match input.input {
            FormulaInput::End(ending) => (ending == InstanceEnding::Certain, true),
            // The lost steps may have reached any horizon in steps.
            FormulaInput::Gap(_) => (false, horizon.steps.is_some()),
            _ => (false, false),
        };
        let surely_counts =
            |start, is_decided| all_count || is_decided && horizon.is_reached(start, now);
        while let Some(row) = self
            .run
            .interpreter
            .pop_if(|row| all_may_count || surely_counts(row.tag.now, row.outputs.is_decided()))
        {
            if surely_counts(row.tag.now, row.outputs.is_decided()) {
                self.add(row.outputs.values[0], row.tag);
            } else {
                self.add_possible(row.outputs.values[0]);
            }
        }
        if TIMED {
            let oldest = self.run.interpreter.rows.oldest();
            let next_horizon = oldest.map(|row| horizon.first_time_past(row.tag.now));
            self.run
                .update_due_time(next_horizon.filter(|&time| time > now.time).unwrap_or(u64::MAX));
        }
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<f64> {
        let lower = if TIMED && self.run.skew > 0 {
            self.lower_bound_under_skew(now)
        } else {
            self.least.must
        };
        let bounds = f64::from_endpoints(Bounds { lower, upper: self.least.may });
        // With no other cause, the bounds differ only where a margin has been rounded.
        let causes =
            if self.run.causes == Causes::NONE { Cause::Rounding.into() } else { self.run.causes };
        Verdict::measured(Self::GUARANTEE, bounds, causes)
    }

    fn has_initial_verdict(&self) -> bool {
        self.least == MustMay::TRUE
    }

    fn allow_for_restart(&mut self) {
        self.least.may = f64::INFINITY;
    }
}
