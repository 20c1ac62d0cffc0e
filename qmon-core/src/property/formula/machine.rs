//! A whole formula at work, for a property to make its verdict of.

use super::level::LostSteps;
use super::plan::Plan;
use super::rows::{Operators, Outputs, Row};
use super::stage::{Input, Stage, Trouble};
use super::terms::{Runnable, Seen};
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::order::Commutes;
use crate::property::{Inspect, KeptEvent};
use crate::verdict::cause::{Cause, Causes};

/// A step that waits for its value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Asked {
    pub(super) event: KeptEvent,
    pub(super) now: Now,
}

impl Asked {
    #[inline]
    pub(super) fn of(step: &Step) -> Asked {
        Asked { event: KeptEvent::of(step), now: step.now }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Machine<V: Runnable> {
    pub(super) stage: Stage<V, Asked>,
    pub(super) now: Now,
    pub(super) causes: Causes,
    /// The time from which it must be advanced; `u64::MAX` is never.
    pub(super) due: u64,
    pub(super) notice: u64,
    /// Whether the last input has made that sooner than the notice.
    pub(super) is_hurried: bool,
    /// The step that its next alert is about.
    pub(super) culprit: Option<KeptEvent>,
    trouble: Trouble,
    pub(super) plan: &'static Plan,
    /// By how much a distance in time may be off.
    pub(super) skew: u64,
}

impl<V: Runnable> Machine<V> {
    const UNTROUBLED: Trouble = Trouble { had_room: true, is_disturbed: false };

    pub(super) fn new(plan: &'static Plan, capacity: u32) -> Self {
        Machine {
            stage: Stage::new(plan, capacity),
            now: Now::default(),
            causes: Causes::NONE,
            due: u64::MAX,
            notice: plan.notice(),
            is_hurried: false,
            culprit: None,
            trouble: Self::UNTROUBLED,
            plan,
            skew: 0,
        }
    }

    pub(super) fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        let is_idle =
            || !self.plan.counts_steps() && self.stage.idle_columns() >> role.column() & 1 != 0;
        match self.stage.is_timeless() || is_idle() {
            true => Commutes::Always,
            false => Commutes::in_role(role, is_valued),
        }
    }

    /// Begins a step. It gets a row if `keeps` says so, which is told whether there is room for one.
    #[inline(always)]
    pub(super) fn look(
        &mut self,
        step: &Step,
        keeps: impl FnOnce(&Outputs<V>, bool) -> bool,
    ) -> (Input, Operators) {
        let (seen, capacity) = (
            Seen { column: step.role.column(), value: step.value, now: step.now },
            self.stage.capacity,
        );
        self.now = step.now;
        let keep =
            |outputs: &Outputs<V>, rows| keeps(outputs, rows < capacity).then(|| Asked::of(step));
        (Input::Step(seen), self.stage.look(&seen, &mut self.trouble, keep))
    }

    /// Begins a gap.
    pub(super) fn lose(&mut self, gap: &Gap<Role>) -> LostSteps {
        let lost = LostSteps::of(gap, self.now);
        self.causes |= Cause::Lost;
        self.stage.lose(lost);
        lost
    }

    /// Goes on with an input, and shows the rows that it decides. Returns whether it has cast doubt on
    /// the others.
    #[inline(always)]
    pub(super) fn pass(
        &mut self,
        (input, asked): (Input, Operators),
        decided: impl FnMut(u64, &Row<V, Asked>),
    ) -> bool {
        self.stage.pass((&input, asked), &mut self.trouble, decided);
        let Trouble { had_room, is_disturbed } =
            core::mem::replace(&mut self.trouble, Self::UNTROUBLED);
        if !had_room {
            self.causes |= Cause::Capacity;
        }
        !had_room || is_disturbed
    }

    /// Ends an input. The property has a deadline of its `own` besides.
    #[inline]
    pub(super) fn look_ahead(&mut self, own: u64) {
        let due = self.stage.due().unwrap_or(u64::MAX).min(own);
        self.is_hurried = due < self.due.min(self.now.time.saturating_add(self.notice));
        self.due = due;
    }

    pub(super) fn kept(&self, inspect: &mut Inspect) {
        inspect(&mut self.stage.rows.iter().map(|row| row.tag.event).chain(self.culprit));
    }
}

/// The methods of an `Evaluator` that need only its `machine`, and its `wake` for when that is due.
macro_rules! by_machine {
    () => {
        const TIMED: bool = TIMED;
        const ALLOWS_FOR_SKEW: bool = true;

        #[inline(always)]
        fn advance(&mut self, now: Now) {
            self.machine.now.time = now.time;
            if TIMED && now.time >= self.machine.due {
                self.wake();
            }
        }

        fn handle(&mut self, message: &Message<Step>, context: &Context) {
            if TIMED && let Message::Clocks(Clocks::Differ(skew)) = *message {
                self.machine.stage.allow_for_skew(skew);
                self.machine.skew = skew;
                self.machine.causes |= Cause::Skew;
            }
            handle_by_default(self, message, context);
        }

        fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
            self.machine.commutes(role, is_valued)
        }

        fn counts_steps(&self) -> bool {
            self.machine.plan.counts_steps()
        }

        #[inline]
        fn schedule(&self, _: Now) -> Schedule {
            let due = Some(self.machine.due).filter(|&due| due != u64::MAX);
            Schedule::at(due, self.machine.notice)
        }

        #[inline(always)]
        fn may_alert(&self, now: Now, alarm: &Alarm<Self::Value>) -> bool {
            super::may_alert(self, now, alarm)
        }

        fn check(
            &mut self,
            now: Now,
            alarm: &mut Alarm<Self::Value>,
            raise: &mut impl FnMut(Breach),
        ) {
            super::check(self, now, alarm, raise);
        }

        fn kept(&self, inspect: &mut Inspect) {
            self.machine.kept(inspect);
        }
    };
}
pub(super) use by_machine;
