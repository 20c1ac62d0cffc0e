//! The options `registers` and `up_to` of `max_response`, which fix the size of its state.

use super::context::FieldContext;
use crate::ast::ResponseDeclaration;
use crate::plan::{BudgetedResponse, Measurement, Pair, Property, Side, Unit, UpTo};

/// Takes `registers` or `up_to`, and returns the measurement that keeps to that budget. It is
/// `None` if the field has no budget.
pub(super) fn take(
    context: &mut FieldContext,
    declaration: &ResponseDeclaration,
    unit: Unit,
    side: Option<Side>,
) -> syn::Result<Option<Measurement>> {
    let ResponseDeclaration { pairs, is_list, .. } = declaration;
    let side = side.unwrap_or(Side::Below);
    let arguments = || pairs.iter().flat_map(Pair::arguments);
    let check_disjoint = |context: &FieldContext| {
        let reason = "with `registers` or `up_to`, an event has one part only";
        context.alphabet.check_disjoint(arguments(), context.property_name.span(), reason)
    };
    let measurement = |RegisterUse { maxima, timers }| {
        let response = BudgetedResponse { unit, is_list: *is_list, side, maxima, timers };
        Measurement::of_pairs(Property::BudgetedResponse(response), pairs.clone())
    };

    if let Some((registers, given)) = context.take_registers()? {
        check_disjoint(context)?;
        let registers =
            divide(registers, pairs.len(), side).map_err(|problem| given.error(problem))?;
        return Ok(Some(measurement(registers)));
    }
    if unit == Unit::Steps
        && !is_list
        && side == Side::Below
        && let Some(limit) = context.take_up_to(60_000)?
    {
        check_disjoint(context)?;
        // For each maximum so far, there is no request, or one of any age up to that maximum. But
        // if no other event can pass the time, every response takes one step.
        let states_within = if context.alphabet.has_events_outside(arguments()) {
            (limit + 1) * (limit + 4) / 2
        } else {
            2 * (limit.min(1) + 1)
        };
        let mut measurement = measurement(RegisterUse { maxima: Some(1), timers: 1 });
        measurement.up_to = Some(UpTo { limit, states: states_within + 1 });
        return Ok(Some(measurement));
    }
    Ok(None)
}

/// How the registers are spent. The fields are those of [`BudgetedResponse`].
struct RegisterUse {
    maxima: Option<usize>,
    timers: usize,
}

/// Divides `registers` between maxima and timers for the closest approximation from `side`. The
/// error is a message that says how many registers are needed.
fn divide(registers: usize, pairs: usize, side: Side) -> Result<RegisterUse, String> {
    let needed = match side {
        Side::Below => 2,
        Side::Above => pairs.div_ceil(2) + 1,
    };
    if registers < needed {
        let from = if side == Side::Above { " from above" } else { "" };
        let pairs = if pairs == 1 { "1 pair".into() } else { format!("{pairs} pairs") };
        return Err(format!("the least budget for {pairs}{from} is `registers = {needed}`"));
    }
    if registers > pairs {
        return Ok(RegisterUse { maxima: Some(pairs), timers: (registers - pairs).min(pairs) });
    }
    Ok(match side {
        Side::Below => RegisterUse { maxima: None, timers: 1 },
        Side::Above => RegisterUse { maxima: Some(registers - 1), timers: 1 },
    })
}
