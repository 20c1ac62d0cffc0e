//! A whole formula that is being evaluated from its plan.
//!
//! This is the state that `count` and `robustness` have in common: the outermost interpreter, the
//! next deadline, and what a verdict or an alert needs besides the formula's values.

use super::input::{FormulaInput, LostSteps, Place, SeenStep};
use super::interpreter::{InputEffects, PlanInterpreter};
use super::plan::Plan;
use super::rows::{OperatorSet, PendingRow, PlanOutputs};
use super::terms::PlanValue;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::order::{Commutes, Conflict};
use crate::property::{Inspect, KeptEvent};
use crate::verdict::cause::{Cause, Causes};

/// The tag of a row in the outermost plan: a step that waits for the formula's value.
#[derive(Clone, Copy, Debug)]
pub(super) struct PendingStep {
    /// The step's event, which an alert names if the step turns out to be a violation.
    pub(super) event: KeptEvent,
    pub(super) now: Now,
}

/// An input that the terms have taken in, and that the operators are yet to be given.
#[derive(Clone, Copy, Debug)]
pub struct OperatorInput<'a> {
    pub(super) input: FormulaInput<'a>,
    /// The operators whose values are wanted at the input. It is empty unless that is a step.
    queried: OperatorSet,
}

impl OperatorInput<'_> {
    /// An input that queries no operator.
    #[inline(always)]
    pub(super) fn without_query(input: FormulaInput) -> OperatorInput {
        OperatorInput { input, queried: OperatorSet::EMPTY }
    }
}

/// The state of a whole formula whose values have the type `V`.
///
/// For each input, the owner calls `begin_step` or `begin_gap` if it is one of those, and then
/// `run_operators`. Next it removes the rows that it has finished with. Lastly, if the formula reads
/// the time, it calls `update_due_time`.
#[derive(Clone, Debug)]
pub struct FormulaRun<V: PlanValue> {
    pub(super) interpreter: PlanInterpreter<V, PendingStep>,
    /// How many steps the formula has been given, and the latest time.
    pub(super) now: Now,
    /// Why the bounds of the verdict may differ.
    pub(super) causes: Causes,
    /// The time at which the formula must be given [`FormulaInput::Time`]; `u64::MAX` is never.
    pub(super) due_time: u64,
    /// The plan's [`min_delay`](Plan::min_delay), in nanoseconds.
    pub(super) min_delay: u64,
    /// Whether the last input has brought `due_time` forward to less than `min_delay` from now.
    pub(super) is_due_early: bool,
    /// The event that the formula's next alert is about.
    pub(super) blamed_event: Option<KeptEvent>,
    /// The effects of the present input so far.
    effects: InputEffects,
    pub(super) plan: &'static Plan,
    /// By how many nanoseconds the distance between two stamps may be off.
    pub(super) skew: u64,
}

impl<V: PlanValue> FormulaRun<V> {
    pub(super) fn new(plan: &'static Plan, capacity: u32) -> Self {
        FormulaRun {
            interpreter: PlanInterpreter::new(plan, capacity),
            now: Now::default(),
            causes: Causes::NONE,
            due_time: u64::MAX,
            min_delay: plan.min_delay(),
            is_due_early: false,
            blamed_event: None,
            effects: InputEffects::NONE,
            plan,
            skew: 0,
        }
    }

    /// Allows for distances in time being off by `skew` nanoseconds. Call it once, before any step.
    pub(super) fn allow_for_skew(&mut self, skew: u64) {
        self.interpreter.allow_for_skew(skew);
        self.skew = skew;
        self.causes |= Cause::Skew;
    }

    /// `Evaluator::commutes` for the formula. A step can be moved anywhere if the formula has no state,
    /// or if the step changes none and steps are not counted.
    pub(super) fn commutes(&self, role: Role, is_valued: bool) -> Commutes {
        let is_idle = || {
            !self.plan.counts_steps() && self.interpreter.idle_columns() >> role.column() & 1 != 0
        };
        if self.interpreter.is_stateless() || is_idle() {
            Commutes::Always
        } else {
            Commutes::in_role(role, is_valued)
        }
    }

    /// Gives the terms a step, with its `conflict` if it is in one. `now` must have the step's time.
    ///
    /// `wants_row` is shown what is known of the formula at the step, and whether there is room for
    /// another row. The step gets a row if it returns `true`.
    #[inline(always)]
    pub(super) fn begin_step<'a>(
        &mut self,
        step: &Step,
        conflict: Option<&'a Conflict>,
        wants_row: impl FnOnce(&PlanOutputs<V>, bool) -> bool,
    ) -> OperatorInput<'a> {
        self.now.steps += 1;
        let now = self.now;
        let place = conflict.map_or(Place::Certain, Place::AnyCandidate);
        let seen = SeenStep { column: step.role.column(), value: step.value, now, place };
        let place = conflict.map_or(place, |conflict| self.begin_conflict(conflict));
        let capacity = self.interpreter.capacity;
        let tag_row = |outputs: &PlanOutputs<V>, row_count| {
            wants_row(outputs, row_count < capacity)
                .then(|| PendingStep { event: KeptEvent::of(step), now })
        };
        OperatorInput {
            input: FormulaInput::Step(seen),
            queried: self.interpreter.begin_step(
                &SeenStep { place, ..seen },
                &mut self.effects,
                tag_row,
            ),
        }
    }

    /// Notes the doubt that a step in `conflict` brings, and decides how the outermost terms take it.
    ///
    /// Judging the step itself is tighter than judging whichever candidate stands at its place. It is
    /// sound because the operators allow for every nearby event at that place, as long as they look
    /// at the place at all and do not count steps.
    #[cold]
    fn begin_conflict<'a>(&mut self, conflict: &'a Conflict) -> Place<'a> {
        self.causes |= conflict.causes;
        self.effects.gap_affects_answers = true;
        if self.plan.counts_steps() || self.plan.has_range_that_starts_within(self.skew) {
            Place::AnyCandidate(conflict)
        } else {
            Place::Itself(conflict)
        }
    }

    /// Gives the terms a gap, and returns it in the form that the operators take.
    pub(super) fn begin_gap(&mut self, gap: &Gap<Role>) -> LostSteps {
        let lost = LostSteps::of(gap, self.now);
        self.causes |= Cause::Lost;
        self.interpreter.begin_gap(lost);
        lost
    }

    /// Gives the operators an input, and calls `on_decided` with the number of each row that it
    /// decides and with the row. Returns whether the input has cast doubt on the other rows, through
    /// lost steps, a conflict or lack of room.
    #[inline(always)]
    pub(super) fn run_operators(
        &mut self,
        OperatorInput { input, queried }: OperatorInput,
        on_decided: impl FnMut(u64, &PendingRow<V, PendingStep>),
    ) -> bool {
        self.interpreter.run_operators(&input, queried, &mut self.effects, on_decided);
        let effects = core::mem::replace(&mut self.effects, InputEffects::NONE);
        if !effects.had_room {
            self.causes |= Cause::Capacity;
        }
        !effects.had_room || effects.gap_affects_answers
    }

    /// Sets `due_time` to the operators' next deadline, or to `owner_due_time` if that is earlier.
    /// `u64::MAX` is never.
    #[inline]
    pub(super) fn update_due_time(&mut self, owner_due_time: u64) {
        let due_time = self.interpreter.due_time().unwrap_or(u64::MAX).min(owner_due_time);
        self.is_due_early =
            due_time < self.due_time.min(self.now.time.saturating_add(self.min_delay));
        self.due_time = due_time;
    }

    /// Shows the events that a later alert may name.
    pub(super) fn kept(&self, inspect: &mut Inspect) {
        inspect(
            &mut self.interpreter.rows.iter().map(|row| row.tag.event).chain(self.blamed_event),
        );
    }
}
