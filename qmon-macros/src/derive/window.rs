//! `window` and `panes`: how long a property remembers its samples.

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use syn::{Error, Result};

use super::context::Context;
use super::length::Length;

const DEFAULT_PANES: u64 = 20;

/// A summary's type, and an empty one.
pub(super) struct Summary {
    pub(super) ty: TokenStream,
    pub(super) empty: TokenStream,
}

impl Summary {
    /// One that needs no settings.
    pub(super) fn plain(ty: TokenStream) -> Summary {
        Summary { empty: quote!(<#ty>::default()), ty }
    }

    /// The type and the constructor of a memory that forgets nothing.
    pub(super) fn lifetime(&self) -> (TokenStream, TokenStream) {
        let Summary { ty, empty } = self;
        (quote!(__q::Lifetime<#ty>), quote!(__q::Lifetime::new(#empty)))
    }

    /// Those of the memory that the options ask for.
    pub(super) fn memory(&self, context: &mut Context) -> Result<(TokenStream, TokenStream)> {
        let (ty, new) = self.retention(context)?;
        let summary = &self.ty;
        let is_judged = context.options.has_threshold() || context.may_be_operand;
        Ok(match is_judged && context.options.peek("per_key").is_none() {
            true => (quote!(__q::Guarded<#summary, #ty>), quote!(__q::Guarded::new(#new))),
            false => (ty, new),
        })
    }

    fn retention(&self, context: &mut Context) -> Result<(TokenStream, TokenStream)> {
        let Some(window) = context.options.take("window") else {
            let stray = context.options.peek("panes");
            return stray
                .map_or(Ok(self.lifetime()), |given| Err(given.error("`panes` needs a `window`")));
        };
        if let Some(given) = context.options.peek("per_key") {
            return Err(given.error("`per_key` cannot have a `window`, since every key's would have to move with the time"));
        }
        let Length { unit, amount, span } = window.value()?;
        context.window = Some(unit);
        if amount == 0 {
            return Err(Error::new(span, "a window cannot be empty"));
        }
        let panes = context
            .options
            .take("panes")
            .map_or(Ok(DEFAULT_PANES), |given| given.integer(1..=65_536))?;
        let [length, width] = [amount, amount.div_ceil(panes)].map(Literal::u64_unsuffixed);
        let Summary { ty, empty } = self;
        Ok((quote!(__q::Window<#ty, #unit, #length, #width>), quote!(__q::Window::new(#empty))))
    }
}
