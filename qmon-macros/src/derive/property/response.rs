//! `max_response`, `avg_response`, `min_response` and `pending`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Result;

use super::{Arguments, Declaration};
use crate::derive::alphabet::Events;
use crate::derive::plan::{Context, Property};
use crate::derive::value_type::{Scalar, ValueType};

#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Max,
    Mean,
    Min,
    Pending,
}

struct Response {
    measure: Measure,
    pair: (Events, Events),
}

fn declare(measure: Measure, arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    let requests = arguments.events()?;
    arguments.comma()?;
    Ok(Box::new(Response { measure, pair: (requests, arguments.events()?) }))
}

pub(super) fn max(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    declare(Measure::Max, arguments)
}

pub(super) fn avg(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    declare(Measure::Mean, arguments)
}

pub(super) fn min(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    declare(Measure::Min, arguments)
}

pub(super) fn pending(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    declare(Measure::Pending, arguments)
}

/// The unit that the field's type picks.
fn unit(context: &Context, in_steps: Scalar, lanes: Option<usize>) -> Result<TokenStream> {
    let ty = |scalar| ValueType { scalar, lanes };
    let found =
        context.value_type(&[(ty(Scalar::Duration), "for time"), (ty(in_steps), "for steps")])?;
    Ok(if found.scalar == in_steps { quote!(__q::Steps) } else { quote!(__q::Time) })
}

fn repeat(context: &mut Context, default: &'static str) -> Result<TokenStream> {
    let readings = [("keep_first", "KeepFirst"), ("restart", "Restart"), ("queue", "Queue")];
    let reading =
        context.options.take("repeat").map_or(Ok(default), |given| given.word(&readings))?;
    let reading = format_ident!("{reading}");
    Ok(quote!(__q::#reading))
}

impl Response {
    fn times(&self, context: &mut Context) -> Result<(TokenStream, TokenStream)> {
        let (summary, in_steps, default) = match self.measure {
            Measure::Mean => (quote!(__q::Mean), Scalar::F64, "Infinite"),
            Measure::Min => (quote!(__q::Min), Scalar::U64, "Restart"),
            _ => (quote!(__q::Max), Scalar::U64, "Infinite"),
        };
        let unit = unit(context, in_steps, None)?;
        let (repeat, capacity) = (repeat(context, default)?, context.capacity()?);
        let (memory, new_memory) = context.memory(&summary, &quote!(#summary::default()))?;
        Ok((
            quote!(__q::Response<#summary, #memory, #unit, #repeat>),
            quote!(__q::Response::new(#new_memory, #capacity)),
        ))
    }
}

impl Declaration for Response {
    fn plan(&self, context: &mut Context) -> Result<Property> {
        let (ty, new) = if self.measure == Measure::Pending {
            context.value_type(&[(Scalar::U64.into(), "")])?;
            let (repeat, capacity) = (repeat(context, "KeepFirst")?, context.capacity()?);
            (quote!(__q::Pending<#repeat>), quote!(__q::Pending::new(#capacity)))
        } else {
            self.times(context)?
        };
        let property = Property::new(ty, new, [&self.pair.0, &self.pair.1]);
        Ok(Property { pairs: vec![self.pair.clone()], ..property })
    }
}
