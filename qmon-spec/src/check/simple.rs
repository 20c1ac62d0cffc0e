//! Checks any simple property, going by its [`SimpleDefinition`].

use syn::Result;

use super::context::{CheckedProperty, FieldContext};
use super::pairing;
use crate::plan::{
    Events, Measurement, Pair, Property, Roles, Scalar, SimpleDefinition, SimpleInput,
    SimpleOutput, SimpleProperty, Unit, UpTo,
};

/// `arguments` has as many sets of events as the definition's input asks for.
pub(super) fn check(
    context: &mut FieldContext,
    definition: &'static SimpleDefinition,
    arguments: &[Events],
) -> Result<CheckedProperty> {
    let unit = match definition.output {
        SimpleOutput::Fixed(scalar) => {
            context.expect_type(scalar)?;
            None
        }
        SimpleOutput::Span => Some(context.expect_length_type(Scalar::U64, None)?),
    };
    let pairing = match definition.input {
        SimpleInput::Pair { default_repeat } => {
            Some(pairing::take_options(context, unit.unwrap_or(Unit::Time), default_repeat)?)
        }
        _ => None,
    };
    let property = Property::Simple(SimpleProperty { definition, unit, pairing });
    let mut measurement = Measurement::new(property, Roles::of_arguments(arguments));
    match definition.input {
        SimpleInput::Events(_) => {}
        SimpleInput::Integers | SimpleInput::Numbers => {
            measurement.valued_events = arguments[0].clone();
        }
        SimpleInput::Pair { .. } => {
            let pair = Pair { requests: arguments[0].clone(), answers: arguments[1].clone() };
            measurement.pairs.push(pair);
            pairing::add_cancel_events(context, &mut measurement)?;
        }
    }

    let refinements = &definition.refinements;
    if let Some(states_within) = refinements.up_to
        && unit != Some(Unit::Time)
        && let Some(limit) = context.take_up_to(60_000)?
    {
        let has_other_events = context.alphabet.has_events_outside(arguments);
        measurement.up_to =
            Some(UpTo { limit, states: states_within(limit, has_other_events) + 1 });
        return Ok(measurement.into());
    }
    Ok(CheckedProperty {
        counts_samples: refinements.counts_samples,
        worst_key: refinements.per_key,
        ..measurement.into()
    })
}
