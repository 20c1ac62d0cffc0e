//! `share(part, whole)`.

use quote::quote;
use syn::Result;

use super::{Arguments, Declaration};
use crate::derive::alphabet::Events;
use crate::derive::context::Context;
use crate::derive::source::{Order, Sharing, Source, Stepped};
use crate::derive::value_type::Scalar;
use crate::derive::window::Summary;

struct Share([Events; 2]);

pub(super) fn parse(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    let part = arguments.events()?;
    arguments.comma()?;
    Ok(Box::new(Share([part, arguments.events()?])))
}

impl Declaration for Share {
    fn plan(&self, context: &mut Context) -> Result<Source> {
        context.value_type(&[(Scalar::F64.into(), "")])?;
        let order = context.options.peek("window").map_or(Order::ToAlerts, |_| Order::Free);
        let (memory, new) = Summary::plain(quote!(__q::Share<0>)).memory(context)?;
        let (ty, new) = (quote!(__q::Proportion<#memory>), quote!(__q::Proportion::new(#new)));
        Ok(Stepped {
            is_sampled: true,
            order,
            sharing: Sharing::UnlessJudged,
            ..Stepped::new(ty, new, &self.0)
        }
        .into())
    }
}
