//! Runs a plan: its terms, its operators, and recursively the plans of their operands.
//!
//! An input is taken in two phases. First [`PlanInterpreter::begin_step`] or
//! [`PlanInterpreter::begin_gap`] gives it to the terms, and a step may get a row. Then
//! [`PlanInterpreter::run_operators`] gives it to the operators, whose answers decide rows. The time
//! and the end have only the second phase. The owner removes rows with [`PlanInterpreter::pop_if`].
//!
//! Evaluation is driven by demand. An operator is queried only at the steps where its answer can
//! matter, and an `until` queries within its own operands only while it has an open query. So
//! `req -> eventually[..=1h](ack)` keeps a row for each `req`, and for no other step.

use alloc::vec::Vec;

use super::input::{FormulaInput, LostSteps, SeenStep};
use super::lattice::MustMay;
use super::plan::{Operator, Plan, Range};
use super::rows::{AnswerCursor, OperatorSet, PendingRow, PendingRows, PlanOutputs};
use super::since::SinceState;
use super::terms::{PlanValue, TermStates};
use super::until::UntilState;
use crate::event::Now;
use crate::property::earlier;
use crate::property::per_key::InstanceEnding;

/// The most parts, and the most operators, that the derive lets one plan have.
const MAX_PLAN_WIDTH: usize = 64;

/// The ways in which one input has made the results less exact, collected from all nested plans.
#[derive(Clone, Copy, Debug)]
pub(super) struct InputEffects {
    /// Whether every operator has stayed within its capacity.
    pub(super) had_room: bool,
    /// Whether lost steps, or a step in conflict, may bear on an answer that is awaited.
    pub(super) gap_affects_answers: bool,
}

impl InputEffects {
    pub(super) const NONE: InputEffects =
        InputEffects { had_room: true, gap_affects_answers: false };
}

/// The tag of a row in the plan of an operator's operands: the step or gap that the operator must be
/// given once the operands' values there are decided.
#[derive(Clone, Copy, Debug)]
enum OperandTag {
    Step {
        now: Now,
        /// Whether the operator itself was queried at the step.
        is_queried: bool,
    },
    Gap(LostSteps),
}

impl OperandTag {
    /// The time of the step, or the time at which the gap starts.
    #[inline]
    fn time(&self) -> u64 {
        match self {
            OperandTag::Step { now, .. } | OperandTag::Gap(LostSteps { after: now, .. }) => {
                now.time
            }
        }
    }
}

/// The state of an [`Operator`] itself, without that of its operands.
#[derive(Clone, Debug)]
enum OperatorState<V: PlanValue> {
    Until(UntilState<V>),
    Since {
        since: SinceState<V>,
        /// The number of the first row of the operands that no doubt so far can have affected.
        first_exact_row: u64,
    },
}

/// One [`Operator`] of a running plan.
#[derive(Clone, Debug)]
struct RunningOperator<V: PlanValue> {
    /// Where the operator's next answer goes, among the rows of the plan that it is in.
    cursor: AnswerCursor,
    range: Range,
    operands: PlanInterpreter<V, OperandTag>,
    state: OperatorState<V>,
    /// How many queries have not been answered, including those that still wait for the operands.
    open_queries: usize,
}

/// The state of one running [`Plan`]. Its values have the type `V`, and its rows' tags the type `T`.
#[derive(Clone, Debug)]
pub(super) struct PlanInterpreter<V: PlanValue, T> {
    plan: &'static Plan,
    terms: TermStates<V>,
    operators: Vec<RunningOperator<V>>,
    pub(super) rows: PendingRows<V, T>,
    /// How many rows may be kept. The interpreter's owner enforces this.
    pub(super) capacity: usize,
}

impl<V: PlanValue, T> PlanInterpreter<V, T> {
    /// The state before any step. Each operator keeps up to `capacity` queries, rows or intervals.
    pub(super) fn new(plan: &'static Plan, capacity: u32) -> Self {
        debug_assert!(matches!(plan.outputs.len(), 1 | 2), "a plan has one or two outputs");
        debug_assert!(
            plan.parts.len().max(plan.operators.len()) <= MAX_PLAN_WIDTH,
            "the derive refuses a wider plan"
        );
        PlanInterpreter {
            plan,
            terms: TermStates::new(plan, capacity),
            operators: plan
                .operators
                .iter()
                .map(|operator| RunningOperator::new(operator, capacity))
                .collect(),
            rows: PendingRows::new(plan),
            capacity: capacity as usize,
        }
    }

    /// Allows for distances in time being off by `skew` nanoseconds. Call it once, before any step.
    pub(super) fn allow_for_skew(&mut self, skew: u64) {
        self.terms.allow_for_skew(skew);
        for RunningOperator { operands, state, .. } in &mut self.operators {
            operands.allow_for_skew(skew);
            match state {
                OperatorState::Until(until) => until.allow_for_skew(skew),
                OperatorState::Since { since, .. } => since.allow_for_skew(skew),
            }
        }
    }

    /// Whether the outputs at a step depend on nothing but that step's column.
    pub(super) fn is_stateless(&self) -> bool {
        self.operators.is_empty() && self.terms.are_stateless()
    }

    /// Gives the terms a step, and returns the operators that must be queried at it.
    ///
    /// `tag_row` is shown the outputs at the step and the present number of rows. If it returns a tag,
    /// the step gets a row. Otherwise the step is not kept, and no operator is queried.
    #[inline(always)]
    pub(super) fn begin_step(
        &mut self,
        step: &SeenStep,
        effects: &mut InputEffects,
        tag_row: impl FnOnce(&PlanOutputs<V>, usize) -> Option<T>,
    ) -> OperatorSet {
        // Most plans have few terms, and need not pay for initialising the large buffer.
        let mut small_buffer = [MustMay::UNKNOWN; 4];
        let mut large_buffer = None;
        let has_no_operators = self.operators.is_empty();
        let terms = if has_no_operators { self.plan.outputs } else { self.plan.parts };
        let values = if terms.len() <= small_buffer.len() {
            &mut small_buffer[..]
        } else {
            large_buffer.insert([MustMay::UNKNOWN; MAX_PLAN_WIDTH])
        };
        for (value, term) in values.iter_mut().zip(terms) {
            *value = self.terms.step(term, step, &mut effects.had_room);
        }
        let outputs = if has_no_operators {
            PlanOutputs::decided([values[0], values[1]])
        } else {
            self.rows.initial_outputs(values)
        };
        let Some(tag) = tag_row(&outputs, self.rows.len()) else { return OperatorSet::EMPTY };
        self.rows.push(tag, &values[..self.plan.parts.len()], outputs);
        outputs.needs
    }

    /// Gives the terms a gap.
    pub(super) fn begin_gap(&mut self, gap: LostSteps) {
        self.terms.gap(self.plan, gap);
    }

    /// Bounds on the output of this index, at a step of this `column` within the gap that
    /// [`begin_gap`](Self::begin_gap) has just been given. If no term has state, they hold at any step
    /// of that column.
    pub(super) fn output_at_lost_step(&self, output: usize, column: u64) -> MustMay<V> {
        self.terms.value_at_lost_step(self.plan, &self.plan.outputs[output], column)
    }

    /// Gives every operator an input, which opens a query in each of the `queried` ones. This calls
    /// `on_decided` with the number of each row that their answers decide, and with the row.
    #[inline(always)]
    pub(super) fn run_operators(
        &mut self,
        input: &FormulaInput,
        queried: OperatorSet,
        effects: &mut InputEffects,
        mut on_decided: impl FnMut(u64, &PendingRow<V, T>),
    ) {
        for (index, operator) in self.operators.iter_mut().enumerate() {
            let is_queried = queried.contains(index);
            if is_queried || !operator.is_idle() {
                let mut cursor = operator.cursor;
                operator.process(input, is_queried, effects, &mut |value| {
                    if let Some((number, row)) = self.rows.answer(index, &mut cursor, value) {
                        on_decided(number, row);
                    }
                });
                operator.cursor = cursor;
            }
        }
    }

    /// Removes and returns the oldest row, if there is one and it meets the `condition`.
    #[inline(always)]
    pub(super) fn pop_if(
        &mut self,
        condition: impl FnOnce(&PendingRow<V, T>) -> bool,
    ) -> Option<PendingRow<V, T>> {
        self.rows.oldest().filter(|row| condition(row))?;
        self.rows.pop(self.operators.iter_mut().map(|operator| &mut operator.cursor))
    }

    /// The first time at which an operator will answer even if no step comes. `None` is never.
    #[inline]
    pub(super) fn due_time(&self) -> Option<u64> {
        self.operators.iter().map(RunningOperator::due_time).fold(None, earlier)
    }

    /// A bit for each *idle* column: one at whose steps the formula holds and no state changes. Such
    /// a step can be skipped, unless it reaches [`due_step`](Self::due_step).
    pub(super) fn idle_columns(&self) -> u64 {
        let has_stateless_operands =
            |operator: &RunningOperator<V>| operator.operands.is_stateless();
        if !self.terms.are_stateless() || !self.operators.iter().all(has_stateless_operands) {
            return 0;
        }
        let is_idle = |&column: &u64| {
            // A step at which P holds and Q does not leaves every query of `P until Q` as it is.
            let is_unchanged = |operator: &RunningOperator<V>| {
                let operands =
                    [0, 1].map(|output| operator.operands.output_at_lost_step(output, column));
                operands == [MustMay::TRUE, MustMay::FALSE]
            };
            self.output_at_lost_step(0, column) == MustMay::TRUE
                && self.operators.iter().all(is_unchanged)
        };
        (0..u64::BITS.into()).filter(is_idle).map(|column| 1 << column).sum()
    }

    /// The number of the first step at which a deadline in steps falls, or `u64::MAX` if there is none.
    /// Nested operators are left out, since a plan that has those has no idle columns.
    #[inline]
    pub(super) fn due_step(&self) -> u64 {
        let deadline_in_steps = |operator: &RunningOperator<V>| match &operator.state {
            OperatorState::Until(until) if !operator.range.timed => until.deadline(),
            _ => None,
        };
        self.operators.iter().filter_map(deadline_in_steps).fold(u64::MAX, u64::min)
    }

    /// Allows for the formula's instance having started anew, unseen. The interpreter must have been
    /// given [`FormulaInput::End`] first, so that no query is open.
    pub(super) fn allow_for_restart(&mut self) {
        self.terms.allow_for_restart();
        for operator in &mut self.operators {
            operator.operands.allow_for_restart();
            if let OperatorState::Since { since, .. } = &mut operator.state {
                since.allow_for_restart();
            }
        }
    }

    /// Whether the interpreter behaves as if it had seen no step.
    pub(super) fn is_fresh(&self) -> bool {
        let is_fresh = |operator: &RunningOperator<V>| match &operator.state {
            OperatorState::Since { since, .. } if !since.is_fresh() => false,
            _ => operator.operands.is_fresh(),
        };
        self.rows.is_empty() && self.terms.are_fresh() && self.operators.iter().all(is_fresh)
    }

    /// Returns whether the doubt that gaps and lack of room have caused so far can no longer bear on
    /// the steps to come. `is_doubt_new` says whether the last input has added to that doubt.
    ///
    /// This tracks which rows the doubt has reached. So once there is any, it must be called after
    /// every input until it returns `true`.
    pub(super) fn track_recovery(&mut self, is_doubt_new: bool) -> bool {
        let mut has_recovered = self.terms.are_exact();
        for RunningOperator { operands, state, .. } in &mut self.operators {
            let have_operands_recovered = operands.track_recovery(is_doubt_new);
            has_recovered &= have_operands_recovered;
            // A `since` carries its operands' doubt forward, including that of rows it has yet to get.
            if let OperatorState::Since { since, first_exact_row } = state {
                if is_doubt_new || !have_operands_recovered {
                    *first_exact_row = operands.rows.next_number();
                }
                has_recovered &=
                    since.is_exact() && *first_exact_row <= operands.rows.first_number();
            }
        }
        has_recovered
    }
}

impl<V: PlanValue> RunningOperator<V> {
    fn new(operator: &'static Operator, capacity: u32) -> Self {
        let state = match *operator {
            Operator::Until(range, _) => OperatorState::Until(UntilState::new(range)),
            Operator::Since(..) => {
                OperatorState::Since { since: SinceState::new(capacity), first_exact_row: 0 }
            }
        };
        RunningOperator {
            cursor: AnswerCursor::default(),
            range: operator.range(),
            operands: PlanInterpreter::new(operator.operands(), capacity),
            state,
            open_queries: 0,
        }
    }

    /// Whether an input that does not query the operator would change nothing.
    #[inline]
    fn is_idle(&self) -> bool {
        self.open_queries == 0
            && matches!(self.state, OperatorState::Until(_))
            && self.operands.is_stateless()
    }

    /// The first time at which this operator or one within it will answer even if no step comes.
    fn due_time(&self) -> Option<u64> {
        match &self.state {
            // While the operands have rows, the operator waits for those and not for its own deadline.
            OperatorState::Until(until) if self.range.timed && self.operands.rows.is_empty() => {
                let past_deadline = until.deadline().and_then(|deadline| deadline.checked_add(1));
                earlier(past_deadline, self.operands.due_time())
            }
            _ => self.operands.due_time(),
        }
    }

    /// Takes in an input, which opens a query if the operator `is_queried`. This calls `answer` with
    /// the value of each query that is closed, oldest first.
    fn process(
        &mut self,
        input: &FormulaInput,
        is_queried: bool,
        effects: &mut InputEffects,
        answer: &mut dyn FnMut(MustMay<V>),
    ) {
        let RunningOperator { range, operands, state, open_queries, .. } = self;
        *open_queries += usize::from(is_queried);
        // A `since` needs its operands at every step, because a later query looks back at them.
        let needs_operands = *open_queries > 0 || matches!(state, OperatorState::Since { .. });
        let answer = &mut |value| {
            debug_assert!(*open_queries > 0, "each answer is to a query");
            *open_queries -= 1;
            answer(value);
        };

        // The operands take the input first. If they are decided at once and no earlier row waits,
        // their values bypass the rows.
        let mut queried_in_operands = OperatorSet::EMPTY;
        let mut immediate = None;
        match *input {
            FormulaInput::Step(ref step) => {
                let tag = OperandTag::Step { now: step.now, is_queried };
                queried_in_operands = operands.begin_step(step, effects, |outputs, row_count| {
                    let is_immediate = outputs.is_decided() && row_count == 0;
                    immediate = (needs_operands && is_immediate).then_some((tag, outputs.values));
                    (needs_operands && !is_immediate).then_some(tag)
                });
            }
            FormulaInput::Gap(gap) => {
                operands.begin_gap(gap);
                let values = [0, 1].map(|output| {
                    gap.hull_over_columns(|column| operands.output_at_lost_step(output, column))
                });
                if needs_operands {
                    effects.gap_affects_answers |= match state {
                        OperatorState::Until(until) => until.is_affected_by_gap(values),
                        OperatorState::Since { .. } => true,
                    };
                    operands.rows.push(OperandTag::Gap(gap), &[], PlanOutputs::decided(values));
                }
            }
            FormulaInput::Time(_) | FormulaInput::End(_) => {}
        }
        if let Some((tag, values)) = immediate {
            state.take_operands(*range, tag, values, effects, answer);
        }
        if !operands.operators.is_empty() || !operands.rows.is_empty() {
            state.take_decided_rows(*range, operands, input, queried_in_operands, effects, answer);
        }

        // An `until` also answers because of the end, a deadline, or lack of room.
        let OperatorState::Until(until) = state else { return };
        match (*input, operands.rows.oldest()) {
            (FormulaInput::End(InstanceEnding::Certain), _) => until.end(answer),
            (FormulaInput::End(InstanceEnding::Possible), _) => {
                until.answer_early(usize::MAX, answer)
            }
            // `UntilState::step` has already answered all that it can.
            _ if !range.timed || immediate.is_some() => {}
            // The operator has been given the trace only up to the oldest row of its operands.
            (_, Some(row)) => until.answer_decided(row.tag.time(), answer),
            (FormulaInput::Step(SeenStep { now, .. }) | FormulaInput::Time(now), _) => {
                until.answer_decided(now.time, answer);
            }
            (FormulaInput::Gap(_), None) => {}
        }
        if until.len() > operands.capacity {
            effects.had_room = false;
            until.answer_early(until.len() - operands.capacity, answer);
        }
    }
}

impl<V: PlanValue> OperatorState<V> {
    /// Gives an input to the operators within the `operands`, and then takes in the operands' rows
    /// from the oldest on, as far as they are decided. If there are too many rows, the oldest are
    /// taken with the bounds that they have so far.
    #[inline(never)]
    fn take_decided_rows(
        &mut self,
        range: Range,
        operands: &mut PlanInterpreter<V, OperandTag>,
        input: &FormulaInput,
        queried: OperatorSet,
        effects: &mut InputEffects,
        answer: &mut impl FnMut(MustMay<V>),
    ) {
        operands.run_operators(input, queried, effects, |_, _| {});
        loop {
            let is_over_capacity = operands.rows.len() > operands.capacity;
            let Some(row) = operands.pop_if(|row| row.outputs.is_decided() || is_over_capacity)
            else {
                break;
            };
            effects.had_room &= row.outputs.is_decided();
            self.take_operands(range, row.tag, row.outputs.values, effects, answer);
        }
    }

    /// Takes in the operands' `values` at the next step or gap, which `tag` describes.
    #[inline(always)]
    fn take_operands(
        &mut self,
        range: Range,
        tag: OperandTag,
        values: [MustMay<V>; 2],
        effects: &mut InputEffects,
        answer: &mut impl FnMut(MustMay<V>),
    ) {
        match (self, tag) {
            (OperatorState::Until(until), OperandTag::Step { now, is_queried }) => {
                until.step(range.position(now), is_queried, values, answer);
            }
            (OperatorState::Until(until), OperandTag::Gap(gap)) => until.gap(gap, values, answer),
            (OperatorState::Since { since, .. }, OperandTag::Step { now, is_queried }) => {
                let output = since.step(range, range.position(now), values);
                effects.had_room &= output.had_room;
                if is_queried {
                    answer(output.value);
                }
            }
            (OperatorState::Since { since, .. }, OperandTag::Gap(gap)) => {
                since.gap(range, gap, values);
            }
        }
    }
}
