//! `count`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Result;

use super::{Arguments, Declaration};
use crate::derive::alphabet::Events;
use crate::derive::plan::{Context, Property};
use crate::derive::value_type::Scalar;

struct Aggregate {
    events: Events,
    summary: TokenStream,
    scalar: Scalar,
}

pub(super) fn count(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    Ok(Box::new(Aggregate {
        events: arguments.events()?,
        summary: quote!(__q::Count),
        scalar: Scalar::U64,
    }))
}

impl Declaration for Aggregate {
    fn plan(&self, context: &mut Context) -> Result<Property> {
        context.value_type(&[(self.scalar.into(), "")])?;
        let summary = &self.summary;
        let (memory, new_memory) = context.memory(summary, &quote!(#summary::default()))?;
        let ty = quote!(__q::Aggregate<#summary, #memory>);
        Ok(Property::new(ty, quote!(__q::Aggregate::new(#new_memory)), [&self.events]))
    }
}
