//! `ordered_counts(a, b, c)` and `ordered_counts(e, by_key)`.

use quote::quote;
use syn::Result;

use super::{Arguments, Declaration};
use crate::derive::alphabet::Events;
use crate::derive::context::{Context, Side};
use crate::derive::source::{Source, Stepped};
use crate::derive::value_type::Scalar;

syn::custom_keyword!(by_key);

/// The events in their order. With only one, its keys are in order.
struct OrderedCounts(Vec<Events>);

pub(super) fn parse(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    let mut all = vec![arguments.events()?];
    arguments.comma()?;
    if arguments.input.parse::<Option<by_key>>()?.is_none() {
        all.push(arguments.events()?);
        all.extend(arguments.further_events(1022)?);
        arguments.distinct(&all, "an event has one place in the order")?;
    }
    Ok(Box::new(OrderedCounts(all)))
}

impl Declaration for OrderedCounts {
    fn plan(&self, context: &mut Context) -> Result<Source> {
        context.value_type(&[(Scalar::U64.into(), "")])?;
        let count = Some(self.0.len()).filter(|&count| count > 1);
        let above = context.side()?.is_none_or(|(side, _)| side == Side::Above);
        let registers = match context.registers()? {
            Some((0, given)) => {
                return Err(given.error("the least budget is `registers = 1`, for the length"));
            }
            Some((registers, _)) => Some(count.map_or(registers, |count| count.min(registers))),
            None => count,
        };
        let (storage, new) = if let Some(differences) = registers.map(|registers| registers - 1) {
            (quote!([i64; #differences]), quote!([0; #differences]))
        } else {
            let capacity = context.capacity()?;
            (quote!(__q::Growing), quote!(__q::Growing::new(#capacity)))
        };
        let places = count.map_or(quote!(__q::ByKey), |count| quote!(__q::ByArgument<#count>));
        let roles = self
            .0
            .iter()
            .zip(1..)
            .flat_map(|(events, role)| events.iter().map(move |&letter| (letter, role)));
        Ok(Source::Stepped(Stepped {
            ty: quote!(__q::OrderedCounts<#storage, #places, #above>),
            new: quote!(__q::OrderedCounts::new(#new)),
            roles: roles.collect(),
            reads_keys: count.is_none(),
            ..Stepped::default()
        }))
    }
}
