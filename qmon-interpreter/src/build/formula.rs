//! Builds the evaluators of temporal formulas, and the static data that they read.

use qmon_core::property::discounted::Discount;
use qmon_core::property::formula::{
    And, AnyNode, Atom, Columns, Comparison, Count, FormulaProperty, Iff, Invariant, Not, Operator,
    Plan, Previously, Range, Relation, Robustness, Since, Term, Violations,
};
use qmon_core::property::ltl::{Ltl, Table};
use qmon_core::value::Truth;
use qmon_core::value::domain::Domain;
use qmon_core::verdict::automaton::{Automaton, Class, Classification};
use qmon_core::verdict::guarantee::Modality;
use qmon_spec::SideTable;
use qmon_spec::plan::{
    self, Constant, Formula, FormulaColumns, FormulaPlan, FormulaReading, FormulaTerm,
    LiteralValue, StepFormula, TemporalKind, VerdictAutomaton,
};
use syn::Result;

use super::builder::{FieldBuilder, New};
use super::{BuiltField, constants};
use crate::{leak, leak_all, leak_text};

pub(super) fn ltl(field: &FieldBuilder, automaton: &VerdictAutomaton) -> Result<BuiltField> {
    let table = table(automaton);
    field.per_key_or_unsharded(move || Ltl::new(table))
}

pub(super) fn discounted(field: &FieldBuilder, automaton: &VerdictAutomaton) -> Result<BuiltField> {
    let table = table(automaton);
    field.unsharded(move || Discount::new(table))
}

fn table(planned: &VerdictAutomaton) -> &'static Table {
    let truth = |truth: &plan::Truth| match truth {
        plan::Truth::False => Truth::False,
        plan::Truth::CurrentlyFalse => Truth::CurrentlyFalse,
        plan::Truth::Unknown => Truth::Unknown,
        plan::Truth::CurrentlyTrue => Truth::CurrentlyTrue,
        plan::Truth::True => Truth::True,
    };
    let class = match planned.class {
        plan::Class::SafeAndCoSafe => Class::SafeAndCoSafe,
        plan::Class::Safety => Class::Safety,
        plan::Class::CoSafety => Class::CoSafety,
        plan::Class::Obligation(conjuncts) => Class::Obligation(conjuncts),
        plan::Class::Response => Class::Response,
        plan::Class::Persistence => Class::Persistence,
        plan::Class::Reactivity => Class::Reactivity,
    };
    let domain = match planned.domain {
        plan::Domain::B => Domain::B,
        plan::Domain::BBot => Domain::BBot,
        plan::Domain::BTrue => Domain::BTrue,
        plan::Domain::BFalse => Domain::BFalse,
    };
    let modality = match planned.modality {
        plan::Modality::Approximate => Modality::Approximate,
        plan::Modality::Existential => Modality::Existential,
        plan::Modality::Universal => Modality::Universal,
    };
    let width = planned.column_labels.len();
    let automaton = leak(Automaton {
        columns: leak_all(planned.column_labels.iter().map(|label| leak_text(label))),
        // The core names a state by the offset of its row, which the language's limits keep small.
        next: leak_all(planned.next.iter().map(|to| (to * width) as u16)),
        verdicts: leak_all(planned.verdicts.iter().map(truth)),
        formula: Classification { class, domain, monitorable: planned.monitorable },
    });
    leak(Table::new(automaton, modality, planned.increasing, leak_text(&planned.shortfall)))
}

pub(super) fn step_formula(field: &FieldBuilder, property: &StepFormula) -> Result<BuiltField> {
    let StepFormula { reading, formula, columns, .. } = property;
    let capacity = constants::capacity(property.capacity);
    if reading.is_boolean_past(formula) {
        let formula = node(formula, columns, capacity);
        return of_count(field, *reading, move || Violations::new(formula.clone()));
    }
    let plan = leak(plan_data(&property.plan, field.side_table())?);
    match (reading, formula.reads_time()) {
        (FormulaReading::Robustness, true) => {
            field.per_key_or_unsharded(move || Robustness::<true>::new(plan, capacity))
        }
        (FormulaReading::Robustness, false) => {
            field.per_key_or_unsharded(move || Robustness::<false>::new(plan, capacity))
        }
        (_, true) => of_count(field, *reading, move || Count::<true>::new(plan, capacity)),
        (_, false) => of_count(field, *reading, move || Count::<false>::new(plan, capacity)),
    }
}

/// The field that reports a `count` of violations, or else whether that count is 0.
fn of_count<P: FormulaProperty<Value = u64>>(
    field: &FieldBuilder,
    reading: FormulaReading,
    count: impl New<P> + Clone,
) -> Result<BuiltField> {
    if reading == FormulaReading::Truth {
        field.per_key_or_unsharded(move || Invariant(count()))
    } else {
        field.per_key_or_unsharded(count)
    }
}

/// The tree of a boolean past formula. Each `since` in it gets this `capacity`.
fn node(formula: &Formula, columns: &FormulaColumns, capacity: u32) -> AnyNode {
    if let Some(mask) = columns.mask(formula) {
        return AnyNode::Atom(Atom(Columns(mask)));
    }
    let of = |operand| node(operand, columns, capacity);
    match formula {
        Formula::Not(a) => AnyNode::Not(Box::new(Not(of(a)))),
        Formula::And(a, b) => AnyNode::And(Box::new(And(of(a), of(b)))),
        Formula::Iff(a, b) => AnyNode::Iff(Box::new(Iff(of(a), of(b)))),
        Formula::Previously(a) => AnyNode::Previously(Box::new(Previously::new(of(a)))),
        Formula::Since(within, a, b) => {
            AnyNode::Since(Box::new(Since::new(of(a), of(b), range(*within), capacity)))
        }
        _ => unreachable!("events have a mask, and other operators are not boolean and past"),
    }
}

fn range(range: plan::Range) -> Range {
    let timed = range.unit == plan::Unit::Time;
    Range { timed, from: range.from, to: range.to.unwrap_or(u64::MAX) }
}

fn plan_data(plan: &FormulaPlan, side_table: &SideTable) -> Result<Plan> {
    let terms = |terms: &[FormulaTerm]| {
        let terms = terms.iter().map(|planned| term(planned, side_table));
        terms.collect::<Result<Vec<_>>>().map(leak_all)
    };
    let mut operators = Vec::new();
    for operator in &plan.operators {
        let of_kind = match operator.kind {
            TemporalKind::Until => Operator::Until,
            TemporalKind::Since => Operator::Since,
        };
        operators.push(of_kind(range(operator.range), plan_data(&operator.operands, side_table)?));
    }
    Ok(Plan {
        outputs: terms(&plan.outputs)?,
        parts: terms(&plan.parts)?,
        operators: leak_all(operators),
    })
}

fn term(planned: &FormulaTerm, side_table: &SideTable) -> Result<Term> {
    let both =
        |[a, b]: &[FormulaTerm; 2]| Result::Ok(leak([term(a, side_table)?, term(b, side_table)?]));
    Ok(match planned {
        FormulaTerm::Columns(mask) => Term::Events(*mask),
        &FormulaTerm::Compare { memory, columns, relation, constant } => {
            Term::Compare(memory, comparison(columns, relation, constant, side_table)?)
        }
        FormulaTerm::Since { memory, range: within, operands } => {
            Term::Since(*memory, range(*within), both(operands)?)
        }
        FormulaTerm::Not(operand) => Term::Not(leak(term(operand, side_table)?)),
        FormulaTerm::And(operands) => Term::And(both(operands)?),
        FormulaTerm::Iff(operands) => Term::Iff(both(operands)?),
        FormulaTerm::Part(index) => Term::Part(*index),
        FormulaTerm::Answer(index) => Term::Answer(*index),
    })
}

fn comparison(
    columns: u64,
    relation: plan::Relation,
    constant: Constant,
    side_table: &SideTable,
) -> Result<Comparison> {
    let relation = match relation {
        plan::Relation::Less => Relation::Less,
        plan::Relation::AtMost => Relation::AtMost,
        plan::Relation::Equal => Relation::Equal,
        plan::Relation::Unequal => Relation::Unequal,
        plan::Relation::AtLeast => Relation::AtLeast,
        plan::Relation::Greater => Relation::Greater,
    };
    match constant {
        Constant::Literal { value: LiteralValue::Integer(integer), .. } => {
            Ok(Comparison::new(columns, relation, integer, integer as f64))
        }
        Constant::Literal { value: LiteralValue::Float(float), .. } if float.is_finite() => {
            Ok(Comparison::new(columns, relation, float as i128, float))
        }
        _ => Err(constants::unfit(constant, side_table, "a finite number")),
    }
}
