//! `custom(Type)`, and `custom(Type, a, b | c)` with events of its own.

use quote::quote_spanned;
use syn::spanned::Spanned;
use syn::{Result, Type};

use super::{Arguments, Declaration};
use crate::derive::alphabet::Events;
use crate::derive::context::Context;
use crate::derive::source::{Source, Stepped};

struct Custom {
    ty: Type,
    arguments: Vec<Events>,
}

pub(super) fn parse(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    let ty = arguments.input.parse().map_err(|_| arguments.misshapen())?;
    Ok(Box::new(Custom { ty, arguments: arguments.further_events(64)? }))
}

impl Declaration for Custom {
    fn plan(&self, _: &mut Context) -> Result<Source> {
        let ty = &self.ty;
        let new = quote_spanned!(ty.span()=> __q::Custom::new(<#ty as ::core::default::Default>::default()));
        let property =
            Stepped::new(quote_spanned!(ty.span()=> __q::Custom<#ty>), new, &self.arguments);
        Ok(Stepped { times_all: true, reads_keys: true, sees_values: true, ..property }.into())
    }
}
