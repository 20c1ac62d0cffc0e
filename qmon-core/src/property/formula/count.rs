//! `violations` of a formula that is evaluated from a plan: the number of steps at which it is false.
//!
//! A step is counted as soon as it is decided, even if an earlier one still waits.

use super::input::{FormulaInput, LostViolations};
use super::interpreted::{Interpreted, PlanProperty};
use super::lattice::MustMay;
use super::run::{FormulaRun, OperatorInput};
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::KeptEvent;
use crate::property::order::Conflict;
use crate::value::wide::at_most;
use crate::value::{Bounds, Number};
use crate::verdict::Verdict;
use crate::verdict::cause::Cause;
use crate::verdict::guarantee::Guarantee;

/// The evaluator of `violations`, for a formula that looks ahead or has a comparison. `TIMED` says
/// whether the formula has a range in time.
pub type Count<const TIMED: bool> = Interpreted<ViolationCount<TIMED>>;

/// How many steps are violations, and how many are yet to be decided.
#[derive(Clone, Debug)]
struct StepCounts {
    /// Bounds on the number of violations among the decided steps and the lost ones.
    violations: Bounds<u64>,
    /// How many steps have rows that are not decided.
    undecided: u64,
    /// How many of the undecided steps are in doubt. Had nothing been lost, they might have been found
    /// to be violations by now, so the verdict's upper bound includes them.
    doubtful: u64,
    /// An undecided step is in doubt if the number of its row is below this.
    doubtful_rows_end: u64,
    /// The first certain violation that the present input has found.
    first_violation: Option<KeptEvent>,
}

impl StepCounts {
    /// Counts a step at which the formula has this `value`. `event` gives the step's event.
    #[inline]
    fn add(&mut self, value: MustMay<bool>, event: impl FnOnce() -> KeptEvent) {
        if !value.must {
            self.violations.upper = self.violations.upper.saturating_add(1);
            if !value.may {
                self.violations.lower += 1;
                self.first_violation.get_or_insert_with(event);
            }
        }
    }
}

/// Counts the steps at which a plan's formula is false.
#[derive(Clone, Debug)]
pub struct ViolationCount<const TIMED: bool> {
    run: FormulaRun<bool>,
    counts: StepCounts,
    lost: LostViolations,
    /// Whether an earlier gap or lack of room may still bear on the steps to come.
    is_in_doubt: bool,
    /// A bit for each column whose steps can be skipped, because they hold and change no state.
    idle_columns: u64,
    /// The number of the step at which the next deadline in steps falls. That step is never skipped.
    due_step: u64,
}

impl<const TIMED: bool> ViolationCount<TIMED> {
    /// Evaluates the formula at a step that cannot be skipped.
    #[inline(never)]
    fn evaluate_step(&mut self, step: &Step, conflict: Option<&Conflict>) {
        let counts = &mut self.counts;
        let mut has_overflowed = false;
        let input = self.run.begin_step(step, conflict, |outputs, has_room| {
            let must_wait = !outputs.is_decided();
            if must_wait && has_room {
                counts.undecided += 1;
            } else {
                // A step that finds no room is counted with the bounds that it has so far.
                counts.add(outputs.values[0], || KeptEvent::of(step));
            }
            has_overflowed = must_wait && !has_room;
            must_wait && has_room
        });
        if has_overflowed {
            self.run.causes |= Cause::Capacity;
        }
        self.process(input);
    }

    /// At most how many undecided steps would be decided by `now` under some clocks within the skew.
    #[cold]
    fn maybe_decided_under_skew(&self, now: Now) -> u64 {
        let min_age = self.run.plan.time_unaffected_by(self.run.skew);
        let rows = &self.run.interpreter.rows;
        rows.count_oldest(|row| now.time.saturating_sub(row.tag.now.time) >= min_age) as u64
    }
}

impl<const TIMED: bool> PlanProperty for ViolationCount<TIMED> {
    type StepValue = bool;
    type Value = u64;
    const GUARANTEE: Guarantee = Guarantee::RISING;
    const TIMED: bool = TIMED;

    fn new(run: FormulaRun<bool>) -> Self {
        let counts = StepCounts {
            violations: Bounds::point(0),
            undecided: 0,
            doubtful: 0,
            doubtful_rows_end: 0,
            first_violation: None,
        };
        let idle_columns = run.interpreter.idle_columns();
        ViolationCount {
            run,
            counts,
            lost: LostViolations::default(),
            is_in_doubt: false,
            idle_columns,
            due_step: u64::MAX,
        }
    }

    #[inline(always)]
    fn run(&self) -> &FormulaRun<bool> {
        &self.run
    }

    #[inline(always)]
    fn run_mut(&mut self) -> &mut FormulaRun<bool> {
        &mut self.run
    }

    #[inline(always)]
    fn step(&mut self, step: &Step, conflict: Option<&Conflict>) {
        let is_idle = self.idle_columns >> step.role.column() & 1 != 0 && conflict.is_none();
        if is_idle && self.run.now.steps + 1 < self.due_step {
            self.run.now.steps += 1;
            self.run.is_due_early = false;
        } else {
            // Passing a copy lets a step that is skipped stay in registers.
            self.evaluate_step(&Step { ..*step }, conflict);
        }
    }

    fn gap(&mut self, gap: &Gap<Role>) {
        let lost = self.run.begin_gap(gap);
        let may_violate =
            |role: Role| !self.run.interpreter.output_at_lost_step(0, role.column()).must;
        let possible_violations = self.lost.count(gap, may_violate);
        self.counts.violations.upper =
            self.counts.violations.upper.saturating_add(possible_violations);
        self.process(OperatorInput::without_query(FormulaInput::Gap(lost)));
    }

    #[inline(always)]
    fn process(&mut self, input: OperatorInput) {
        let ViolationCount { run, counts, is_in_doubt, due_step, .. } = self;
        let is_gap = matches!(input.input, FormulaInput::Gap(_));
        let is_doubt_new = run.run_operators(input, |number, row| {
            counts.undecided -= 1;
            counts.doubtful -= u64::from(number < counts.doubtful_rows_end);
            counts.add(row.outputs.values[0], || row.tag.event);
        });
        while run.interpreter.pop_if(|row| row.outputs.is_decided()).is_some() {}
        if counts.first_violation.is_some() {
            run.blamed_event = counts.first_violation.take();
        }
        // Until the interpreter has recovered from a doubt, every step that waits is in doubt.
        if is_doubt_new || *is_in_doubt || is_gap {
            let was_in_doubt = *is_in_doubt;
            *is_in_doubt = !run.interpreter.track_recovery(is_doubt_new);
            if is_doubt_new || was_in_doubt || *is_in_doubt {
                counts.doubtful = counts.undecided;
                counts.doubtful_rows_end = run.interpreter.rows.next_number();
            }
        }
        debug_assert!(counts.doubtful <= counts.undecided, "only undecided steps are in doubt");
        debug_assert!(
            counts.undecided <= run.interpreter.rows.len() as u64,
            "each of them has a row"
        );
        *due_step = run.interpreter.due_step();
        if TIMED {
            run.update_due_time(u64::MAX);
        }
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<u64> {
        let StepCounts { violations, mut doubtful, .. } = self.counts;
        if TIMED && self.run.skew > 0 {
            doubtful = (doubtful + self.maybe_decided_under_skew(now)).min(self.counts.undecided);
        }
        let upper = at_most(violations.upper.saturating_add(doubtful));
        let bounds = u64::bounds(i128::from(violations.lower), upper);
        Verdict::measured(Self::GUARANTEE, bounds, self.run.causes)
    }

    fn has_initial_verdict(&self) -> bool {
        self.counts.violations.upper == 0
    }

    fn allow_for_restart(&mut self) {
        self.counts.violations.lower = 0;
        self.is_in_doubt = true;
    }
}
