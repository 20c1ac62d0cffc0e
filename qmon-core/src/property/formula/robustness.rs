//! `robustness`: the least margin of the steps whose horizon has been reached.

use super::FormulaProperty;
use super::level::{Holds, Lattice};
use super::machine::{Asked, Machine, by_machine};
use super::plan::{Horizon, Plan};
use super::rows::Operators;
use super::stage::Input;
use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::skew::Clocks;
use crate::event::{Now, Step};
use crate::property::Schedule;
use crate::property::order::Commutes;
use crate::property::per_key::{Ending, Instance};
use crate::property::{Context, handle_by_default};
use crate::property::{Evaluator, Inspect, KeptEvent};
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::Guarantee;

/// The monitor. A step's role is its column.
#[derive(Clone, Debug)]
pub struct Robustness<const TIMED: bool> {
    machine: Machine<f64>,
    horizon: Horizon,
    least: Holds<f64>,
}

impl Horizon {
    fn moved(self, by: i128) -> Horizon {
        let moved = |time: u64| (i128::from(time) + by).clamp(0, u64::MAX.into()) as u64;
        Horizon { time: self.time.map(moved), ..self }
    }

    /// The first time that is past it, for a step at `start`.
    fn passes(self, start: Now) -> u64 {
        self.time.map_or(0, |time| start.time.saturating_add(time).saturating_add(1))
    }

    fn is_reached(self, start: Now, now: Now) -> bool {
        now.steps - start.steps >= self.steps.unwrap_or(0) && now.time >= self.passes(start)
    }
}

impl<const TIMED: bool> Robustness<TIMED> {
    /// Each operator keeps up to `capacity` steps or stretches.
    pub fn new(plan: &'static Plan, capacity: u32) -> Self {
        Robustness {
            machine: Machine::new(plan, capacity),
            horizon: plan.horizon(),
            least: Holds::TRUE,
        }
    }

    #[inline]
    fn add(&mut self, margin: Holds<f64>, step: Asked) {
        if margin.may < self.least.may {
            self.machine.culprit = Some(step.event);
        }
        self.least = self.least.and(margin);
    }

    /// Allows for a step that may count.
    fn allow_for(&mut self, margin: Holds<f64>) {
        self.least.must = self.least.must.and(margin.must);
    }

    /// The least margin, with the steps whose horizon some clocks within the skew have reached.
    #[cold]
    fn least_by(&self, now: Now) -> f64 {
        let soonest = self.horizon.moved(-i128::from(self.machine.skew) - 1);
        let rows = self.machine.stage.rows.iter();
        let reached =
            rows.take_while(|row| now.time.saturating_add(1) >= soonest.passes(row.tag.now));
        reached.fold(self.least.must, |least, row| least.and(row.outputs.values[0].must))
    }

    #[inline(never)]
    fn wake(&mut self) {
        self.take((Input::Time(self.machine.now), 0));
    }

    fn take(&mut self, input: (Input, Operators)) {
        self.machine.pass(input, |_, _| {});
        let (horizon, now) = (self.horizon.moved(self.machine.skew.into()), self.machine.now);
        let (is_over, may_be_over) = match input.0 {
            Input::End(ending) => (ending == Ending::Certain, true),
            // The lost steps may have reached any horizon.
            Input::Gap(_) => (false, horizon.steps.is_some()),
            _ => (false, false),
        };
        let counts = |start, needs| is_over || needs == 0 && horizon.is_reached(start, now);
        while let Some(row) =
            self.machine.stage.pop_if(|row| may_be_over || counts(row.tag.now, row.outputs.needs))
        {
            match counts(row.tag.now, row.outputs.needs) {
                true => self.add(row.outputs.values[0], row.tag),
                false => self.allow_for(row.outputs.values[0]),
            }
        }
        if TIMED {
            let passes = self.machine.stage.rows.oldest().map(|row| horizon.passes(row.tag.now));
            self.machine.look_ahead(passes.filter(|&time| time > now.time).unwrap_or(u64::MAX));
        }
    }
}

impl<const TIMED: bool> Evaluator for Robustness<TIMED> {
    type Value = f64;
    const GUARANTEE: Guarantee = Guarantee::FALLING;
    by_machine!();

    fn step(&mut self, step: &Step) {
        self.advance(step.now);
        let (least, mut shed) = (self.least.may, None);
        let input = self.machine.look(step, |outputs, has_room| {
            let matters = outputs.values[0].must < least;
            shed = (matters && !has_room).then_some(outputs.values[0]);
            matters && has_room
        });
        if let Some(margin) = shed {
            self.machine.causes |= Cause::Capacity;
            self.allow_for(margin);
        }
        self.take(input);
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        let lost = self.machine.lose(gap);
        self.allow_for(lost.any(|column| self.machine.stage.at_lost_step(0, column)));
        self.take((Input::Gap(lost), 0));
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<f64> {
        let lower =
            if TIMED && self.machine.skew > 0 { self.least_by(now) } else { self.least.must };
        let bounds = f64::from_endpoints(Bounds { lower, upper: self.least.may });
        let causes = self.machine.causes;
        Verdict::measured(
            Self::GUARANTEE,
            bounds,
            if causes == Causes::NONE { Cause::Rounding.into() } else { causes },
        )
    }
}

impl<const TIMED: bool> Instance for Robustness<TIMED> {
    const LOOKS_AHEAD: bool = true;

    fn is_fresh(&self) -> bool {
        self.least == Holds::TRUE && self.machine.stage.is_fresh()
    }

    fn end(&mut self, ending: Ending) {
        self.take((Input::End(ending), 0));
    }

    fn blamed_event(&self) -> Option<KeptEvent> {
        self.machine.culprit
    }

    fn reopen(&mut self) {
        self.end(Ending::Possible);
        self.machine.stage.reopen();
        self.least.may = f64::INFINITY;
    }
}

impl<const TIMED: bool> FormulaProperty for Robustness<TIMED> {
    #[inline]
    fn is_due_early(&self) -> bool {
        TIMED && self.machine.is_hurried
    }
}
