//! Checks the statistics of response times.

use syn::Result;

use super::context::{CheckedProperty, FieldContext};
use super::{budget, pairing};
use crate::ast::options::GivenOption;
use crate::ast::{ResponseDeclaration, ResponseKind};
use crate::plan::{Measurement, Property, Repeat, Response, ResponseStatistic, Scalar, Side, Unit};

pub(super) fn check(
    context: &mut FieldContext,
    declaration: ResponseDeclaration,
) -> Result<CheckedProperty> {
    let unit = unit(context, &declaration)?;
    let side = take_side(context, declaration.kind)?;
    if declaration.kind == ResponseKind::Max
        && let Some(measurement) = budget::take(context, &declaration, unit, side)?
    {
        return Ok(measurement.into());
    }

    let statistic = statistic(context, declaration.kind)?;
    let default_repeat = match declaration.kind {
        ResponseKind::Max | ResponseKind::Mean => Repeat::Infinite,
        ResponseKind::Min | ResponseKind::Quantile { .. } => Repeat::Restart,
        ResponseKind::OnTime { .. } => Repeat::KeepFirst,
    };
    let pairing = pairing::take_options(context, unit, default_repeat)?;
    let is_list = declaration.is_list;
    let property = Property::Response(Response { statistic, pairing, is_list, side });
    let mut measurement = Measurement::of_pairs(property, declaration.pairs);
    let is_from_above = side == Some(Side::Above);
    if !is_from_above {
        measurement.window = context.take_window()?;
    }
    pairing::add_cancel_events(context, &mut measurement)?;
    // A `side` that is still there will be refused, by an error that does not offer `min_samples`.
    let counts_samples = !is_list && !is_from_above && !context.options.has("side");
    Ok(CheckedProperty { counts_samples, ..measurement.into() })
}

/// Checks the field's type, and returns the unit in which the waits are measured.
fn unit(context: &mut FieldContext, declaration: &ResponseDeclaration) -> Result<Unit> {
    match declaration.kind {
        ResponseKind::Max | ResponseKind::Min | ResponseKind::Quantile { .. } => {
            let array_length = declaration.is_list.then_some(declaration.pairs.len());
            context.expect_length_type(Scalar::U64, array_length)
        }
        ResponseKind::Mean => context.expect_length_type(Scalar::F64, None),
        ResponseKind::OnTime { .. } => {
            context.expect_type(Scalar::F64)?;
            Ok(Unit::Time)
        }
    }
}

/// Takes the option `side`, which only the maximum and the average have.
fn take_side(context: &mut FieldContext, kind: ResponseKind) -> Result<Option<Side>> {
    if !matches!(kind, ResponseKind::Max | ResponseKind::Mean) {
        return Ok(None);
    }
    let Some((side, given)) = context.take_side()? else { return Ok(None) };
    if kind == ResponseKind::Mean && side == Side::Below {
        let advice =
            "the average is monitored from above only; remove `side` for the exact verdict";
        return Err(given.error(advice));
    }
    Ok(Some(side))
}

/// Takes and checks the options that belong to one statistic.
fn statistic(context: &mut FieldContext, kind: ResponseKind) -> Result<ResponseStatistic> {
    Ok(match kind {
        ResponseKind::Max => ResponseStatistic::Max,
        ResponseKind::Mean => ResponseStatistic::Mean,
        ResponseKind::Min => ResponseStatistic::Min,
        ResponseKind::Quantile { rank } => {
            let texts = ["window", "panes", "accuracy", "with_pending", "repeat", "capacity"]
                .map(|option| context.options.peek(option).map(GivenOption::text));
            let with_pending = context.options.take("with_pending").is_some();
            let quantile = context.take_accuracy(rank)?;
            let histogram_options = format!("{texts:?}");
            ResponseStatistic::Quantile { quantile, with_pending, histogram_options }
        }
        ResponseKind::OnTime { limit } => {
            if let Some(given) = context.options.peek("at_least")
                && given.text().parse().is_ok_and(|number: f64| (50.0..=100.0).contains(&number))
            {
                let advice = "`on_time` is a share from 0 to 1, so write 99.9% as `0.999`";
                return Err(given.error(advice));
            }
            ResponseStatistic::OnTime { limit }
        }
    })
}
