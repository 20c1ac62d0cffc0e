//! `violations` of any formula. A step counts as soon as it is decided, in whatever order.

use super::FormulaProperty;
use super::level::Holds;
use super::machine::{Asked, Machine, by_machine};
use super::plan::Plan;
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
use crate::value::wide::at_most;
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::Guarantee;

#[derive(Clone, Debug)]
struct Tally {
    /// Of the decided steps.
    count: Bounds<u64>,
    undecided: u64,
    /// How many of those are in rows below `doubt_ends`. With nothing lost, they might count by now.
    doubted: u64,
    doubt_ends: u64,
    /// The first violation of the present input.
    first: Option<KeptEvent>,
}

impl Tally {
    #[inline]
    fn add(&mut self, value: Holds<bool>, event: impl FnOnce() -> KeptEvent) {
        if !value.must {
            self.count.upper = self.count.upper.saturating_add(1);
            if !value.may {
                self.count.lower += 1;
                self.first.get_or_insert_with(event);
            }
        }
    }
}

/// The monitor. A step's role is its column.
#[derive(Clone, Debug)]
pub struct Count<const TIMED: bool> {
    machine: Machine<bool>,
    tally: Tally,
    /// Whether some doubt may bear on the steps to come.
    is_doubtful: bool,
    /// Steps of these columns need no look, before the one of this number.
    idle_columns: u64,
    due_step: u64,
}

impl<const TIMED: bool> Count<TIMED> {
    /// Each operator keeps up to `capacity` steps or stretches.
    pub fn new(plan: &'static Plan, capacity: u32) -> Self {
        let tally =
            Tally { count: Bounds::point(0), undecided: 0, doubted: 0, doubt_ends: 0, first: None };
        let machine = Machine::new(plan, capacity);
        let idle_columns = machine.stage.idle_columns();
        Count { machine, tally, is_doubtful: false, idle_columns, due_step: u64::MAX }
    }

    #[inline(never)]
    fn look_at(&mut self, step: &Step) {
        let (tally, mut is_shed) = (&mut self.tally, false);
        let input = self.machine.look(step, |outputs, has_room| {
            let waits = outputs.needs != 0;
            match waits && has_room {
                true => tally.undecided += 1,
                false => tally.add(outputs.values[0], || Asked::of(step).event),
            }
            is_shed = waits && !has_room;
            waits && has_room
        });
        if is_shed {
            self.machine.causes |= Cause::Capacity;
        }
        self.take(input);
    }

    /// At most how many undecided steps some clocks within the skew have decided by now.
    #[cold]
    fn blurred(&self, now: Now) -> u64 {
        let clear_for = self.machine.plan.clear_for(self.machine.skew);
        let rows = &self.machine.stage.rows;
        rows.count_while(|row| now.time.saturating_sub(row.tag.now.time) >= clear_for) as u64
    }

    #[inline(never)]
    fn wake(&mut self) {
        self.take((Input::Time(self.machine.now), 0));
    }

    #[inline(always)]
    fn take(&mut self, input: (Input, Operators)) {
        let Count { machine, tally, is_doubtful, due_step, .. } = self;
        let is_gap = matches!(input.0, Input::Gap(_));
        let is_doubt_new = machine.pass(input, |number, row| {
            tally.undecided -= 1;
            tally.doubted -= u64::from(number < tally.doubt_ends);
            tally.add(row.outputs.values[0], || row.tag.event);
        });
        while machine.stage.pop_if(|row| row.outputs.needs == 0).is_some() {}
        if tally.first.is_some() {
            machine.culprit = tally.first.take();
        }
        if is_doubt_new || *is_doubtful || is_gap {
            let was_doubtful =
                core::mem::replace(is_doubtful, !machine.stage.has_recovered(is_doubt_new));
            if is_doubt_new || was_doubtful || *is_doubtful {
                (tally.doubted, tally.doubt_ends) = (tally.undecided, machine.stage.rows.end());
            }
        }
        *due_step = machine.stage.due_step();
        if TIMED {
            machine.look_ahead(u64::MAX);
        }
    }
}

impl<const TIMED: bool> Evaluator for Count<TIMED> {
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::RISING;
    by_machine!();

    #[inline(always)]
    fn step(&mut self, step: &Step) {
        self.advance(step.now);
        if self.idle_columns >> step.role.column() & 1 != 0 && step.now.steps < self.due_step {
            (self.machine.now, self.machine.is_hurried) = (step.now, false);
        } else {
            self.look_at(&Step { ..*step });
        }
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        let lost = self.machine.lose(gap);
        let suspects = gap.count(|role| !self.machine.stage.at_lost_step(0, role.column()).must);
        self.tally.count.upper = self.tally.count.upper.saturating_add(suspects);
        self.take((Input::Gap(lost), 0));
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<u64> {
        let Tally { count, mut doubted, .. } = self.tally;
        if TIMED && self.machine.skew > 0 {
            doubted = (doubted + self.blurred(now)).min(self.tally.undecided);
        }
        let bounds =
            u64::bounds(i128::from(count.lower), at_most(count.upper.saturating_add(doubted)));
        Verdict::measured(Self::GUARANTEE, bounds, self.machine.causes)
    }
}

impl<const TIMED: bool> Instance for Count<TIMED> {
    const LOOKS_AHEAD: bool = true;

    fn is_fresh(&self) -> bool {
        self.tally.count.upper == 0 && self.machine.stage.is_fresh()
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
        (self.tally.count.lower, self.is_doubtful) = (0, true);
    }
}

impl<const TIMED: bool> FormulaProperty for Count<TIMED> {
    #[inline]
    fn is_due_early(&self) -> bool {
        TIMED && self.machine.is_hurried
    }
}
