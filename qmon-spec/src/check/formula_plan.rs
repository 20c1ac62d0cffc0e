//! Lowers a formula that is judged at every step to a [`FormulaPlan`].
//!
//! A subformula with no deadline has a value at once, and becomes a *part*. A temporal operator
//! that involves a deadline has its value only later, and gets a plan of its own for its operands.

use crate::plan::{
    DeferredOperator, Formula, FormulaColumns, FormulaPlan, FormulaTerm, Range, TemporalKind,
};

/// The most parts, and the most operators, that one plan can have.
pub(super) const MAX_WIDTH: usize = 64;

/// The plan with an output for each of `formulas`, or `None` if it or a nested plan is too wide.
pub(super) fn build(formulas: &[&Formula], columns: &FormulaColumns) -> Option<FormulaPlan> {
    let mut builder = PlanBuilder { columns, memories: 0, plan: FormulaPlan::default() };
    let has_deadline = formulas.iter().any(|formula| formula.has_deadline());
    for formula in formulas {
        let output =
            if has_deadline { builder.deferred_term(formula)? } else { builder.term(formula)? };
        builder.plan.outputs.push(output);
    }
    let plan = builder.plan;
    (plan.parts.len() <= MAX_WIDTH && plan.operators.len() <= MAX_WIDTH).then_some(plan)
}

/// The range and the two operands of the formula's outermost operator, if that is a temporal one.
fn as_temporal(formula: &Formula) -> Option<(Range, [&Formula; 2])> {
    match formula {
        Formula::Since(range, left, right) | Formula::BoundedUntil(range, left, right) => {
            Some((*range, [left, right]))
        }
        Formula::Previously(operand) => Some((Range::ADJACENT_STEP, [&Formula::True, operand])),
        _ => None,
    }
}

/// One plan under construction. Its methods return `None` if a nested plan is too wide.
struct PlanBuilder<'a> {
    columns: &'a FormulaColumns,
    /// How many memories the plan's terms have so far.
    memories: usize,
    plan: FormulaPlan,
}

impl PlanBuilder<'_> {
    fn new_memory(&mut self) -> usize {
        self.memories += 1;
        self.memories - 1
    }

    /// Lowers a formula that has no deadline.
    fn term(&mut self, formula: &Formula) -> Option<FormulaTerm> {
        if let Some(mask) = self.columns.mask(formula) {
            Some(FormulaTerm::Columns(mask))
        } else if let &Formula::Compare(ref events, relation, constant) = formula {
            let columns = self.columns.mask_of_events(events);
            Some(FormulaTerm::Compare { memory: self.new_memory(), columns, relation, constant })
        } else if let Some((range, [left, right])) = as_temporal(formula) {
            let memory = self.new_memory();
            let operands = Box::new([self.term(left)?, self.term(right)?]);
            Some(FormulaTerm::Since { memory, range, operands })
        } else {
            self.connective(formula, Self::term)
        }
    }

    /// Lowers a formula to a term that only connects parts and operators, and adds those to the plan.
    fn deferred_term(&mut self, formula: &Formula) -> Option<FormulaTerm> {
        if !formula.has_deadline() {
            let part = self.term(formula)?;
            self.plan.parts.push(part);
            Some(FormulaTerm::Part(self.plan.parts.len() - 1))
        } else if let Some((range, operands)) = as_temporal(formula) {
            let kind = match formula {
                Formula::BoundedUntil(..) => TemporalKind::Until,
                _ => TemporalKind::Since,
            };
            let operands = build(&operands, self.columns)?;
            self.plan.operators.push(DeferredOperator { kind, range, operands });
            Some(FormulaTerm::Answer(self.plan.operators.len() - 1))
        } else {
            self.connective(formula, Self::deferred_term)
        }
    }

    /// Lowers a formula whose outermost operator is boolean, using `lower` for its operands.
    fn connective(
        &mut self,
        formula: &Formula,
        lower: fn(&mut Self, &Formula) -> Option<FormulaTerm>,
    ) -> Option<FormulaTerm> {
        Some(match formula {
            Formula::Not(a) => FormulaTerm::Not(Box::new(lower(self, a)?)),
            Formula::And(a, b) => FormulaTerm::And(Box::new([lower(self, a)?, lower(self, b)?])),
            Formula::Iff(a, b) => FormulaTerm::Iff(Box::new([lower(self, a)?, lower(self, b)?])),
            _ => unreachable!("the parser keeps the unbounded future out of these formulas"),
        })
    }
}
