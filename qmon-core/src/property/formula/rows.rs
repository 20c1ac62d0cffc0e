//! The steps at which a plan's outputs wait for answers from its operators.
//!
//! They are kept as a table. Each such step is a *row*, with a *cell* for the value of each of the
//! plan's parts and then one for the answer of each operator. Whenever an answer arrives, the row's
//! outputs are evaluated again from its cells. The row is *decided* once no answer can change them.

use alloc::collections::VecDeque;
use core::ops::BitOr;

use super::lattice::{FormulaValue, MustMay};
use super::plan::{Plan, Term};

/// A set of one plan's operators, as a bit for each index.
#[derive(Clone, Copy, Debug)]
pub(super) struct OperatorSet(u64);

impl OperatorSet {
    pub(super) const EMPTY: OperatorSet = OperatorSet(0);
    const ALL: OperatorSet = OperatorSet(u64::MAX);

    #[inline(always)]
    fn only(operator: usize) -> OperatorSet {
        OperatorSet(1 << operator)
    }

    #[inline(always)]
    pub(super) fn contains(self, operator: usize) -> bool {
        self.0 >> operator & 1 != 0
    }

    #[inline(always)]
    fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline(always)]
    fn remove(&mut self, operator: usize) {
        self.0 &= !(1 << operator);
    }
}

impl BitOr for OperatorSet {
    type Output = OperatorSet;

    #[inline(always)]
    fn bitor(self, other: OperatorSet) -> OperatorSet {
        OperatorSet(self.0 | other.0)
    }
}

/// What is known so far of a plan's outputs at one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct PlanOutputs<V> {
    /// Bounds on each output. If the plan has only one, the second is unknown.
    pub(super) values: [MustMay<V>; 2],
    /// The operators whose answers may yet change the values.
    pub(super) needs: OperatorSet,
}

impl<V> PlanOutputs<V> {
    /// Outputs that need no answer.
    #[inline(always)]
    pub(super) fn decided(values: [MustMay<V>; 2]) -> Self {
        PlanOutputs { values, needs: OperatorSet::EMPTY }
    }

    /// Whether no answer can change the values. After a gap, their bounds may differ all the same.
    #[inline(always)]
    pub(super) fn is_decided(&self) -> bool {
        self.needs.is_empty()
    }
}

/// Evaluates an output, or a term within one, and returns its value with the operators that it needs.
///
/// `cell` reads a cell of the row, in which the answers start at the index `part_count`. The answers
/// of the `unanswered` operators are taken as unknown. A leaf and its negation are evaluated inline.
#[inline(always)]
fn evaluate<V: FormulaValue>(
    term: &Term,
    cell: &impl Fn(usize) -> MustMay<V>,
    part_count: usize,
    unanswered: OperatorSet,
) -> (MustMay<V>, OperatorSet) {
    let (term, is_negated) =
        if let Term::Not(operand) = *term { (operand, true) } else { (term, false) };
    let (value, needs) = match *term {
        Term::Part(part) => (cell(part), OperatorSet::EMPTY),
        Term::Answer(operator) if unanswered.contains(operator) => {
            (MustMay::UNKNOWN, OperatorSet::only(operator))
        }
        Term::Answer(operator) => (cell(part_count + operator), OperatorSet::EMPTY),
        _ => evaluate_connective(term, cell, part_count, unanswered),
    };
    (if is_negated { value.not() } else { value }, needs)
}

/// The recursive part of [`evaluate`].
fn evaluate_connective<V: FormulaValue>(
    term: &Term,
    cell: &impl Fn(usize) -> MustMay<V>,
    part_count: usize,
    unanswered: OperatorSet,
) -> (MustMay<V>, OperatorSet) {
    match *term {
        Term::Not(_) => evaluate(term, cell, part_count, unanswered),
        Term::And([left, right]) => {
            let (left, left_needs) = evaluate(left, cell, part_count, unanswered);
            let (right, right_needs) = evaluate(right, cell, part_count, unanswered);
            // An operand that cannot be less than the other has no effect on their minimum.
            let if_it_matters = |operand: MustMay<V>, other: MustMay<V>, needs| {
                if operand.must < other.may { needs } else { OperatorSet::EMPTY }
            };
            let needs =
                if_it_matters(left, right, left_needs) | if_it_matters(right, left, right_needs);
            (left.and(right), needs)
        }
        Term::Iff([left, right]) => {
            let (left, left_needs) = evaluate(left, cell, part_count, unanswered);
            let (right, right_needs) = evaluate(right, cell, part_count, unanswered);
            (left.iff(right), left_needs | right_needs)
        }
        // The outputs of a plan that has operators contain no other term.
        _ => (MustMay::UNKNOWN, OperatorSet::EMPTY),
    }
}

/// One row of [`PendingRows`].
#[derive(Clone, Debug)]
pub(super) struct PendingRow<V, T> {
    /// What the row stands for, in terms that the owner of the table chooses.
    pub(super) tag: T,
    pub(super) outputs: PlanOutputs<V>,
    /// The operators that were queried for this row and have not answered. The outputs may have
    /// ceased to need some of them.
    unanswered: OperatorSet,
}

/// Finds the row for one operator's next answer. An operator answers in the order of its queries, so
/// an answer need not name its row.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct AnswerCursor {
    /// The number of the row at which the search starts.
    next_row: u64,
    /// How many answers must be discarded first, because their rows have been removed.
    stale_answers: u64,
}

/// The rows of one plan, as a queue. They are numbered from 0 as they come and are removed in that
/// order, though they can be decided in any order.
#[derive(Clone, Debug)]
pub(super) struct PendingRows<V, T> {
    plan: &'static Plan,
    rows: VecDeque<PendingRow<V, T>>,
    /// The cells of all rows, one row after the other.
    cells: VecDeque<MustMay<V>>,
    /// The number of the oldest row, which is how many rows have been removed.
    first_number: u64,
}

impl<V: FormulaValue, T> PendingRows<V, T> {
    pub(super) fn new(plan: &'static Plan) -> Self {
        PendingRows { plan, rows: VecDeque::new(), cells: VecDeque::new(), first_number: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The number of the oldest row, or of the next one if there is none.
    #[inline]
    pub(super) fn first_number(&self) -> u64 {
        self.first_number
    }

    /// The number that the next row will have.
    #[inline]
    pub(super) fn next_number(&self) -> u64 {
        self.first_number + self.rows.len() as u64
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<&PendingRow<V, T>> {
        self.rows.front()
    }

    /// The rows, oldest first.
    pub(super) fn iter(&self) -> impl Iterator<Item = &PendingRow<V, T>> {
        self.rows.iter()
    }

    /// Counts the rows that are old enough, by binary search. Those must come before all others.
    pub(super) fn count_oldest(
        &self,
        is_old_enough: impl FnMut(&PendingRow<V, T>) -> bool,
    ) -> usize {
        self.rows.partition_point(is_old_enough)
    }

    /// How many cells a row has.
    #[inline]
    fn width(&self) -> usize {
        self.plan.parts.len() + self.plan.operators.len()
    }

    /// Evaluates all outputs of `plan` in the row whose cells `cell` reads.
    #[inline(always)]
    fn evaluate_outputs(
        plan: &Plan,
        cell: impl Fn(usize) -> MustMay<V>,
        unanswered: OperatorSet,
    ) -> PlanOutputs<V> {
        let mut outputs = PlanOutputs { values: [MustMay::UNKNOWN; 2], needs: OperatorSet::EMPTY };
        for (output, term) in outputs.values.iter_mut().zip(plan.outputs) {
            let (value, needs) = evaluate(term, &cell, plan.parts.len(), unanswered);
            *output = value;
            outputs.needs = outputs.needs | needs;
        }
        outputs
    }

    /// The outputs at a step where the parts have these values, before any operator has answered.
    #[inline(always)]
    pub(super) fn initial_outputs(&self, parts: &[MustMay<V>]) -> PlanOutputs<V> {
        Self::evaluate_outputs(self.plan, |part| parts[part], OperatorSet::ALL)
    }

    /// Adds a row. The caller must then query every operator that the `outputs` need.
    #[inline]
    pub(super) fn push(&mut self, tag: T, parts: &[MustMay<V>], outputs: PlanOutputs<V>) {
        for index in 0..self.width() {
            self.cells.push_back(parts.get(index).copied().unwrap_or(MustMay::UNKNOWN));
        }
        self.rows.push_back(PendingRow { tag, outputs, unanswered: outputs.needs });
    }

    /// Takes in the next answer of the operator that has this index and this `cursor`. If the answer
    /// decides a row, this returns the row's number and the row.
    #[inline]
    pub(super) fn answer(
        &mut self,
        operator: usize,
        cursor: &mut AnswerCursor,
        value: MustMay<V>,
    ) -> Option<(u64, &PendingRow<V, T>)> {
        if cursor.stale_answers > 0 {
            cursor.stale_answers -= 1;
            return None;
        }
        let mut index = cursor.next_row.saturating_sub(self.first_number) as usize;
        while !self.rows.get(index)?.unanswered.contains(operator) {
            index += 1;
        }
        cursor.next_row = self.first_number + index as u64 + 1;
        let first_cell = index * self.width();
        let row = &mut self.rows[index];
        row.unanswered.remove(operator);
        if row.outputs.is_decided() {
            return None;
        }
        self.cells[first_cell + self.plan.parts.len() + operator] = value;
        row.outputs =
            Self::evaluate_outputs(self.plan, |cell| self.cells[first_cell + cell], row.unanswered);
        row.outputs.is_decided().then_some((cursor.next_row - 1, row))
    }

    /// Removes the oldest row. `cursors` are those of all operators, in order, and are made to skip
    /// the answers that the row has not had.
    #[inline]
    pub(super) fn pop<'a>(
        &mut self,
        cursors: impl Iterator<Item = &'a mut AnswerCursor>,
    ) -> Option<PendingRow<V, T>> {
        debug_assert_eq!(
            self.cells.len(),
            self.rows.len() * self.width(),
            "each row has its cells"
        );
        let row = self.rows.pop_front()?;
        for _ in 0..self.width() {
            self.cells.pop_front();
        }
        self.first_number += 1;
        if !row.unanswered.is_empty() {
            for (operator, cursor) in cursors.enumerate() {
                cursor.stale_answers += u64::from(row.unanswered.contains(operator));
            }
        }
        Some(row)
    }
}
