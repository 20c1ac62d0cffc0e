//! The options of every property that keeps a table of requests: `repeat`, `cancel` and `capacity`.

use syn::Result;

use super::context::FieldContext;
use crate::ast::MAX_PAIRS;
use crate::plan::{Measurement, PairingOptions, Repeat, Role, Unit};

/// Takes the options for matching requests with answers, for waits that are measured in `unit`.
///
/// Call [`add_cancel_events`] too, once the measurement is built.
pub(super) fn take_options(
    context: &mut FieldContext,
    unit: Unit,
    default_repeat: Repeat,
) -> Result<PairingOptions> {
    let choices =
        [("keep_first", Repeat::KeepFirst), ("restart", Repeat::Restart), ("queue", Repeat::Queue)];
    let repeat = match context.options.take("repeat") {
        Some(given) => given.parse_choice(&choices)?,
        None => default_repeat,
    };
    let has_cancel = context.options.take("cancel").is_some();
    Ok(PairingOptions { unit, repeat, has_cancel, capacity: context.take_capacity()? })
}

/// Makes the events of the option `cancel` answers of each of the measurement's pairs.
pub(super) fn add_cancel_events(
    context: &FieldContext,
    measurement: &mut Measurement,
) -> Result<()> {
    let cancel = &context.events.cancel;
    // The flag for a cancellation is the bit that the last pair's answers would have.
    if !cancel.is_empty() && measurement.pairs.len() == MAX_PAIRS {
        return Err(context.error("with `cancel`, a list has at most 31 pairs"));
    }
    for (index, pair) in measurement.pairs.iter_mut().enumerate() {
        let span = context.property_name.span();
        let reason = "an event cannot both answer and `cancel`";
        context.alphabet.check_disjoint([&pair.answers, cancel], span, reason)?;
        pair.answers.extend(cancel);
        measurement.roles.add(cancel, Role::argument(2 * index + 1));
        measurement.roles.add(cancel, Role::CANCELS);
    }
    Ok(())
}
