//! The second stage: from the [`ast`](crate::ast) to a [plan](crate::plan).
//!
//! The fields are checked in order, once the whole alphabet is known. For each one, the property
//! checks the field's type and takes the options that it understands. The options that all
//! properties have in common are taken next, and any option that is then left is an error.
//!
//! The order in which options are taken is the order in which that error lists them.

mod aggregate;
mod automata;
mod budget;
mod combination;
mod context;
mod formula_plan;
mod ltl;
mod ordered_counts;
mod pairing;
mod per_key;
mod requirements;
mod response;
mod simple;
mod step_formula;
mod threshold;
mod value_type;

use quote::ToTokens;
use syn::Result;
use syn::ext::IdentExt;

use crate::ast::alphabet::Alphabet;
use crate::ast::{FieldAttribute, FieldDeclaration, MonitorDeclaration, PropertyDeclaration};
use crate::logic::TotalWork;
use crate::plan::{FieldKind, FieldPlan, Measurement, MonitorPlan, Property, Roles};
use crate::side_table::SideTable;
use context::{CheckedProperty, EarlierField, FieldContext};

/// Checks every field of `monitor`, and adds the Rust code that they contain to `side_table`.
pub(crate) fn monitor(
    monitor: MonitorDeclaration,
    side_table: &mut SideTable,
    mut total_work: TotalWork,
) -> Result<MonitorPlan> {
    let MonitorDeclaration { name, alphabet, external, grouping, fields: declarations } = monitor;
    let mut fields = Vec::new();
    let mut earlier = Vec::new();
    for declaration in declarations {
        let name = declaration.name.clone();
        let field = field(declaration, &alphabet, &earlier, side_table, &mut total_work)?;
        let reads_every_key = per_key::reads_every_key(&field.kind, &earlier);
        earlier.push(EarlierField { name, value_type: field.value_type, reads_every_key });
        fields.push(field);
    }
    Ok(MonitorPlan { name, alphabet: alphabet.names, external, grouping, fields })
}

fn field(
    declaration: FieldDeclaration,
    alphabet: &Alphabet,
    earlier: &[EarlierField],
    side_table: &mut SideTable,
    total_work: &mut TotalWork,
) -> Result<FieldPlan> {
    let FieldDeclaration { name, ty, doc, attribute } = declaration;
    let FieldAttribute { property_name, property, options, events } = attribute;
    let mut context = FieldContext {
        property_name: &property_name,
        options,
        events: &events,
        written_type: ty.as_ref(),
        value_type: ty.as_ref().and_then(value_type::of_field),
        alphabet,
        earlier,
        side_table,
        total_work,
    };
    let mut checked = check_property(property, &mut context)?;
    let threshold = threshold::take(&mut context, checked.counts_samples)?;
    per_key::apply(&mut context, &mut checked, threshold.as_ref())?;
    let requirements = requirements::take(&mut context)?;
    context.options.check_all_taken(&property_name)?;
    let ty = match &ty {
        Some(written) => written.to_token_stream(),
        None => value_type::tokens(context.value_type, property_name.span()),
    };
    Ok(FieldPlan {
        name: name.unraw().to_string(),
        doc,
        written_name: context.side_table.add_code(&name),
        written_type: context.side_table.add_code(ty),
        value_type: context.value_type,
        kind: checked.kind,
        threshold: threshold.map(|checked| checked.threshold),
        requirements,
    })
}

fn check_property(
    declaration: PropertyDeclaration,
    context: &mut FieldContext,
) -> Result<CheckedProperty> {
    match declaration {
        PropertyDeclaration::Simple(definition, arguments) => {
            simple::check(context, definition, &arguments)
        }
        PropertyDeclaration::Aggregate(kind, events) => aggregate::check(context, kind, events),
        PropertyDeclaration::Share { part, whole } => aggregate::share(context, &part, &whole),
        PropertyDeclaration::Response(response) => response::check(context, response),
        PropertyDeclaration::OrderedCounts(places) => ordered_counts::check(context, &places),
        PropertyDeclaration::Energy(graph) => automata::energy(context, &graph),
        PropertyDeclaration::Machine(machine) => automata::machine(context, &machine),
        PropertyDeclaration::Ltl(formula) => ltl::ltl(context, &formula),
        PropertyDeclaration::Discounted(formula, reading) => {
            ltl::discounted(context, &formula, reading)
        }
        PropertyDeclaration::StepFormula(reading, formula) => {
            step_formula::check(context, reading, formula)
        }
        PropertyDeclaration::Custom { ty, arguments } => {
            // Only the compiler can tell whether the field's type is the property's.
            let property = Property::Custom(context.side_table.add_code(ty));
            Ok(Measurement::new(property, Roles::of_arguments(&arguments)).into())
        }
        PropertyDeclaration::Combination(combination) => {
            let kind = FieldKind::Combined(combination::check(context, &combination)?);
            Ok(CheckedProperty { kind, counts_samples: false, worst_key: None })
        }
    }
}
