//! Every property of the language.
//!
//! # Adding a property
//!
//! A *simple* property is an `Evaluator` in the core that reads some events, or a pair of requests
//! and answers, and has no arguments besides. It needs one [`Entry::Simple`] in [`CATALOG`], and
//! nothing else in this crate, the derive or the interpreter. Start with [`Refinements::NONE`], which is always
//! correct; [`SimpleDefinition`] gives the shape that the evaluator must have.
//!
//! A property with a syntax of its own needs a parser here, a variant of
//! [`PropertyDeclaration`] and of [`Property`](crate::plan::Property), a function in `check` from
//! the one to the other, and code in each consumer of the plan.

use syn::{Ident, Result};

use super::arguments::ArgumentParser;
use super::{combination, energy, machine, properties, response};
use crate::ast::{AggregateKind, PropertyDeclaration, ResponseKind};
use crate::plan::{
    FormulaReading, Operation, OrderDependence, Refinements, Repeat, Scalar, Shardability,
    SimpleDefinition, SimpleInput, SimpleOutput, WorstKey,
};

/// The properties, in the order in which an error message lists them.
static CATALOG: &[Entry] = &[
    with_syntax("max_response", "req, ack", response::max),
    with_syntax("avg_response", "req, ack", |args| response::one_pair(args, ResponseKind::Mean)),
    with_syntax("min_response", "req, ack", |args| response::one_pair(args, ResponseKind::Min)),
    with_syntax("quantile_response", "req, ack, 0.99", response::quantile),
    Entry::Simple(SimpleDefinition {
        name: "pending",
        example: "req, ack",
        evaluator: "response::Pending",
        input: SimpleInput::Pair { default_repeat: Repeat::KeepFirst },
        output: SimpleOutput::Fixed(Scalar::U64),
        refinements: Refinements {
            order: OrderDependence::Alerts,
            sharding: Shardability::WithoutThreshold,
            shares_request_table: true,
            ignores_other_times: true,
            is_statistic: true,
            ..Refinements::NONE
        },
    }),
    with_syntax("on_time", "req, ack, 250ms", response::on_time),
    with_syntax("share", "failed, ack", properties::share),
    with_syntax("count", "req", |args| properties::aggregate(args, AggregateKind::Count)),
    Entry::Simple(SimpleDefinition {
        name: "longest_run",
        example: "retry",
        evaluator: "longest_run::LongestRun",
        input: SimpleInput::Events(1),
        output: SimpleOutput::Fixed(Scalar::U64),
        refinements: Refinements {
            ignores_keys: true,
            ignores_other_times: true,
            is_statistic: true,
            per_key: Some(WorstKey::Highest),
            // The current run has any length up to the longest, provided that some event can end it.
            up_to: Some(
                |limit, has_other_events| {
                    if has_other_events { (limit + 1) * (limit + 2) / 2 } else { limit + 1 }
                },
            ),
            ..Refinements::NONE
        },
    }),
    with_syntax("total", "write", |args| properties::aggregate(args, AggregateKind::Total)),
    with_syntax("max_value", "write", |args| properties::aggregate(args, AggregateKind::Max)),
    with_syntax("min_value", "write", |args| properties::aggregate(args, AggregateKind::Min)),
    with_syntax("avg_value", "write", |args| properties::aggregate(args, AggregateKind::Mean)),
    with_syntax("last_value", "write", |args| properties::aggregate(args, AggregateKind::Last)),
    with_syntax("quantile_value", "write, 0.99", properties::quantile_value),
    with_syntax("energy", "charge = 3, spend = -2", energy::parse),
    with_syntax("ordered_counts", "made, sent, received", properties::ordered_counts),
    with_syntax("machine", "registers(n), output = n, s: a => s { n += 1 }", machine::parse),
    with_syntax("ltl", "always(req -> eventually(ack))", properties::ltl),
    with_syntax("past", "ack -> once(req)", properties::past),
    with_syntax("invariant", "req -> eventually[..=5s](ack)", |args| {
        properties::step_formula(args, FormulaReading::Truth)
    }),
    with_syntax("violations", "ack -> once[0..=5](req)", |args| {
        properties::step_formula(args, FormulaReading::Violations)
    }),
    with_syntax("robustness", "temp < 80", |args| {
        properties::step_formula(args, FormulaReading::Robustness)
    }),
    with_syntax("discounted", "always(!crash)", properties::discounted),
    with_syntax("max", "field, other_field", |args| combination::fold(args, Operation::Max)),
    with_syntax("min", "field, other_field", |args| combination::fold(args, Operation::Min)),
    with_syntax("sum", "field, other_field", |args| combination::fold(args, Operation::Sum)),
    with_syntax("product", "field, other_field", |args| {
        combination::fold(args, Operation::Product)
    }),
    with_syntax("complement", "field", combination::complement),
    with_syntax("map", "field, function", combination::map),
    with_syntax("custom", "MyProperty", properties::custom),
];

/// Parses what stands between a property's parentheses.
type ParseArguments = fn(&mut ArgumentParser) -> Result<PropertyDeclaration>;

/// One property of the language.
pub(super) enum Entry {
    /// A property that is described entirely by data.
    Simple(SimpleDefinition),
    /// A property with a parser of its own.
    WithSyntax { name: &'static str, example: &'static str, parse: ParseArguments },
}

const fn with_syntax(name: &'static str, example: &'static str, parse: ParseArguments) -> Entry {
    Entry::WithSyntax { name, example, parse }
}

impl Entry {
    fn name(&self) -> &'static str {
        match self {
            Entry::Simple(SimpleDefinition { name, .. }) | Entry::WithSyntax { name, .. } => name,
        }
    }

    /// Example arguments, for error messages.
    pub(super) fn example(&self) -> &'static str {
        match self {
            Entry::Simple(SimpleDefinition { example, .. }) | Entry::WithSyntax { example, .. } => {
                example
            }
        }
    }

    pub(super) fn parse(
        &'static self,
        arguments: &mut ArgumentParser,
    ) -> Result<PropertyDeclaration> {
        match self {
            Entry::Simple(definition) => properties::simple(arguments, definition),
            Entry::WithSyntax { parse, .. } => parse(arguments),
        }
    }
}

pub(super) fn find(name: &Ident) -> Option<&'static Entry> {
    CATALOG.iter().find(|entry| name == entry.name())
}

/// Every simple property of the language.
pub fn simple_definitions() -> impl Iterator<Item = &'static SimpleDefinition> {
    CATALOG.iter().filter_map(|entry| match entry {
        Entry::Simple(definition) => Some(definition),
        Entry::WithSyntax { .. } => None,
    })
}

pub(super) fn property_names() -> Vec<&'static str> {
    CATALOG.iter().map(Entry::name).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn names_are_distinct() {
        assert_eq!(BTreeSet::from_iter(property_names()).len(), CATALOG.len());
    }

    #[test]
    fn simple_definitions_are_consistent() {
        for definition in simple_definitions() {
            let SimpleDefinition { name, evaluator, input, refinements, .. } = definition;
            assert!(syn::parse_str::<syn::Path>(evaluator).is_ok(), "{name}: not a path");
            if let SimpleInput::Events(count) = input {
                assert!((1..=62).contains(count), "{name}: too few or too many arguments");
            }
            if matches!(input, SimpleInput::Pair { .. }) {
                assert!(refinements.per_key.is_none(), "{name}: a pair cannot be `per_key`");
            } else {
                assert!(!refinements.shares_request_table, "{name}: only a pair has requests");
            }
        }
    }
}
