//! The arguments of the properties whose syntax takes only a few lines to parse.

use syn::ext::IdentExt;
use syn::{Ident, Result};

use super::arguments::ArgumentParser;
use super::formula::{self, Tense};
use super::response;
use crate::ast::{AggregateKind, DiscountReading, PropertyDeclaration};
use crate::plan::{Domain, FormulaReading, SimpleDefinition, SimpleInput};
use crate::words;

mod keyword {
    syn::custom_keyword!(by_key);
}

/// Parses as many sets of events as `definition` asks for.
pub(super) fn simple(
    arguments: &mut ArgumentParser,
    definition: &'static SimpleDefinition,
) -> Result<PropertyDeclaration> {
    let count = match definition.input {
        SimpleInput::Events(count) => count,
        SimpleInput::Integers | SimpleInput::Numbers => 1,
        SimpleInput::Pair { .. } => {
            response::refuse_list(arguments)?;
            2
        }
    };
    let mut events = vec![arguments.events()?];
    while events.len() < count {
        arguments.expect_argument()?;
        events.push(arguments.events()?);
    }
    Ok(PropertyDeclaration::Simple(definition, events))
}

/// Parses the events of `count`, or of an aggregate of values that has no other argument.
pub(super) fn aggregate(
    arguments: &mut ArgumentParser,
    kind: AggregateKind,
) -> Result<PropertyDeclaration> {
    Ok(PropertyDeclaration::Aggregate(kind, arguments.events()?))
}

/// Parses `events, rank`.
pub(super) fn quantile_value(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    let events = arguments.events()?;
    let rank = arguments.quantile_rank()?;
    Ok(PropertyDeclaration::Aggregate(AggregateKind::Quantile { rank }, events))
}

/// Parses `part, whole`.
pub(super) fn share(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    let part = arguments.events()?;
    arguments.expect_argument()?;
    Ok(PropertyDeclaration::Share { part, whole: arguments.events()? })
}

/// Parses `a, b, c, …` or `events, by_key`.
pub(super) fn ordered_counts(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    const MAX_PLACES: usize = 1024;
    let mut places = vec![arguments.events()?];
    arguments.expect_argument()?;
    if arguments.input.parse::<Option<keyword::by_key>>()?.is_none() {
        places.push(arguments.events()?);
        places.extend(arguments.remaining_events(MAX_PLACES - 2)?);
        arguments.check_disjoint(&places, "an event has one place in the order")?;
    }
    Ok(PropertyDeclaration::OrderedCounts(places))
}

/// Parses a formula about the infinite future.
pub(super) fn ltl(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    Ok(PropertyDeclaration::Ltl(formula::parse(arguments, Tense::Future)?))
}

/// Parses a formula about the infinite future, which `, safety` or `, co_safety` may follow.
pub(super) fn discounted(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    let formula = formula::parse(arguments, Tense::Future)?;
    if !arguments.next_argument()? {
        return Ok(PropertyDeclaration::Discounted(formula, None));
    }
    let word = arguments.input.call(Ident::parse_any)?;
    let domain = match word.to_string().as_str() {
        "safety" => Domain::BFalse,
        "co_safety" => Domain::BTrue,
        _ => return Err(words::unknown("reading", &word, &["safety", "co_safety"])),
    };
    Ok(PropertyDeclaration::Discounted(formula, Some(DiscountReading { domain, word })))
}

/// Parses a formula that looks only back.
pub(super) fn past(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    let formula = formula::parse(arguments, Tense::Past)?;
    Ok(PropertyDeclaration::StepFormula(FormulaReading::Truth, formula))
}

/// Parses a formula that may look back, and ahead up to a deadline.
pub(super) fn step_formula(
    arguments: &mut ArgumentParser,
    reading: FormulaReading,
) -> Result<PropertyDeclaration> {
    let formula = formula::parse(arguments, Tense::PastAndDeadlines)?;
    Ok(PropertyDeclaration::StepFormula(reading, formula))
}

/// Parses a Rust type, and then up to one set of events for each bit of a role.
pub(super) fn custom(arguments: &mut ArgumentParser) -> Result<PropertyDeclaration> {
    let ty = arguments.input.parse().map_err(|_| arguments.usage_error())?;
    Ok(PropertyDeclaration::Custom { ty, arguments: arguments.remaining_events(64)? })
}
