//! From the plan of a field to the function that starts its state.
//!
//! Each submodule chooses the core's types for one kind of property, as the derive's module of the
//! same name does. The checks that the derive leaves to the compiler are made here: whether a
//! constant fits its type, whether operands can be combined, and the option `require`.

mod aggregate;
mod builder;
mod combination;
mod constants;
mod formula;
mod machine;
mod ordered_counts;
mod response;
mod simple;

use builder::FieldBuilder;
pub(crate) use constants::capacity;
use qmon_core::verdict::guarantee::Guarantee;
use qmon_core::verdict::require::Requirement;
use qmon_spec::Planned;
use qmon_spec::plan::{self, FieldKind, Property};
use syn::{Error, Result};

use crate::field::FieldState;

/// One field of a program.
pub(crate) struct BuiltField {
    /// Makes the field's state before any event. A monitor in groups calls it for each group.
    pub(crate) start: Box<dyn Fn() -> FieldState + Send + Sync>,
    /// Whether the field's own property reads the time.
    pub(crate) is_timed: bool,
    guarantee: Guarantee,
}

/// Builds the field at `index`, given the fields above it.
pub(crate) fn field(planned: &Planned, index: usize, earlier: &[BuiltField]) -> Result<BuiltField> {
    let field = &planned.plan.fields[index];
    let built = match &field.kind {
        FieldKind::Measured(measurement) => {
            measured(&FieldBuilder { planned, index, measurement })?
        }
        FieldKind::Combined(combination) => {
            combination::build(field, combination, &planned.side_table, earlier)?
        }
    };
    for required in &field.requirements {
        let requirement = match required.requirement {
            plan::Requirement::Universal => Requirement::Universal,
            plan::Requirement::Existential => Requirement::Existential,
            plan::Requirement::Monotone => Requirement::Monotone,
        };
        if let Some(shortfall) = requirement.shortfall(built.guarantee) {
            return Err(Error::new(planned.side_table[required.span], shortfall.as_str()));
        }
    }
    Ok(built)
}

fn measured(field: &FieldBuilder) -> Result<BuiltField> {
    if field.measurement.up_to.is_some() {
        return Err(field.refuse_budget());
    }
    match &field.measurement.property {
        Property::Simple(property) => simple::build(field, property),
        Property::Aggregate(property) => aggregate::build(field, *property),
        Property::Share => aggregate::share(field),
        Property::Response(property) => response::build(field, property),
        Property::BudgetedResponse(_) => Err(field.refuse_budget()),
        Property::OrderedCounts(property) => ordered_counts::build(field, *property),
        Property::Energy(property) => machine::energy(field, property),
        Property::Machine(property) => machine::machine(field, property),
        Property::Ltl(automaton) => formula::ltl(field, automaton),
        Property::Discounted(automaton) => formula::discounted(field, automaton),
        Property::StepFormula(property) => formula::step_formula(field, property),
        Property::Custom(ty) => Err(Error::new_spanned(
            &field.side_table()[*ty],
            "`custom` runs Rust code, so it needs `#[derive(Monitor)]` in a program",
        )),
    }
}
