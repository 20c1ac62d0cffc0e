//! Checks `ltl` and `discounted`, and compiles their formulas to automata.

use syn::{Error, Result};

use super::context::{CheckedProperty, FieldContext};
use crate::ast::DiscountReading;
use crate::logic::{self, Language, Strategy};
use crate::plan::{
    Class, Domain, Formula, FormulaColumns, Measurement, Modality, Property, Role, Roles, Scalar,
    VerdictAutomaton, WorstKey,
};

pub(super) fn ltl(context: &mut FieldContext, formula: &Formula) -> Result<CheckedProperty> {
    context.expect_type(Scalar::Truth)?;
    let domain_option = context.options.take("domain");
    let monotone = context.options.take("monotone").is_some();
    let choices = Domain::ALL.map(|domain| (domain.word(), domain));
    let domain = domain_option.as_ref().map(|given| given.parse_choice(&choices)).transpose()?;

    let (language, columns) = analyse(context, formula)?;
    let goal = logic::Goal::new(language.class, domain, monotone);
    let mut shortfall = goal.shortfall(language.class);
    let Some(strategy) = goal.best_strategy(&language) else {
        let message =
            format!("{shortfall}. On `b` any other verdict would be wrong; write `domain = b_bot`");
        return Err(match domain_option {
            Some(given) => given.error(message),
            None => context.error(message),
        });
    };
    if strategy.modality == Modality::Approximate {
        shortfall += "; nor is the formula classically monitorable";
    }
    let (automaton, roles) = automaton(context, &language, &columns, strategy, shortfall)?;
    let measurement = Measurement::new(Property::Ltl(automaton), roles);
    Ok(CheckedProperty { worst_key: Some(WorstKey::Lowest), ..measurement.into() })
}

pub(super) fn discounted(
    context: &mut FieldContext,
    formula: &Formula,
    reading: Option<DiscountReading>,
) -> Result<CheckedProperty> {
    context.expect_type(Scalar::Discounted)?;
    let (language, columns) = analyse(context, formula)?;
    let domain = discount_domain(context, language.class, reading)?;
    let goal = logic::Goal { domain, monotone: true };
    let strategy = goal
        .best_strategy(&language)
        .ok_or_else(|| context.error(goal.shortfall(language.class)))?;
    let (automaton, roles) = automaton(context, &language, &columns, strategy, String::new())?;
    Ok(Measurement::new(Property::Discounted(automaton), roles).into())
}

/// The domain in which a discounted formula is read: the one for safety or the one for co-safety.
/// The user has to choose only if the formula's `class` is both.
fn discount_domain(
    context: &FieldContext,
    class: Class,
    reading: Option<DiscountReading>,
) -> Result<Domain> {
    let refuse = |span, advice: &str| {
        Err(Error::new(span, format!("the formula's class is {class}: {advice}")))
    };
    let property_span = context.property_name.span();
    let domain = match (class, &reading) {
        (Class::Safety, _) => Domain::BFalse,
        (Class::CoSafety, _) => Domain::BTrue,
        (Class::SafeAndCoSafe, Some(reading)) => reading.domain,
        (Class::SafeAndCoSafe, None) => {
            let advice = "write `discounted(φ, safety)` or `discounted(φ, co_safety)` to choose";
            return refuse(property_span, advice);
        }
        _ => {
            let advice = "`discounted` needs `Safety` or `CoSafety`; use `ltl` for this one";
            return refuse(property_span, advice);
        }
    };
    match reading {
        Some(DiscountReading { domain: chosen, word }) if chosen != domain => {
            refuse(word.span(), &format!("remove `{word}`"))
        }
        _ => Ok(domain),
    }
}

fn analyse(context: &mut FieldContext, formula: &Formula) -> Result<(Language, FormulaColumns)> {
    logic::analyse(formula, context.alphabet.names.len(), context.total_work)
        .map_err(|limit| context.error(limit))
}

/// Builds the minimal automaton for `strategy`, and gives each event its column as its role.
fn automaton(
    context: &FieldContext,
    language: &Language,
    columns: &FormulaColumns,
    strategy: Strategy,
    shortfall: String,
) -> Result<(VerdictAutomaton, Roles)> {
    let mut table = language.table(strategy.construction).map_err(|limit| context.error(limit))?;
    let merged = table.merge_columns();
    let mut names_by_column = vec![Vec::new(); table.graph.columns];
    let mut roles = Vec::new();
    for (letter, name) in context.alphabet.letters().zip(&context.alphabet.names) {
        let column = merged[columns.column_of(letter)];
        names_by_column[column].push(name.as_str());
        roles.push((letter, Role::numbered(column)));
    }
    let automaton = VerdictAutomaton {
        column_labels: names_by_column.iter().map(|names| names.join(", ")).collect(),
        next: table.graph.next,
        verdicts: table.verdicts,
        class: language.class,
        monitorable: language.monitorable,
        domain: strategy.domain,
        modality: strategy.modality,
        increasing: strategy.increasing,
        shortfall,
    };
    Ok((automaton, roles.into_iter().collect()))
}
