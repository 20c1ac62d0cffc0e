//! Event names.

use proc_macro2::Span;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Ident, LitStr, Result, Token};

/// `req`, `db::query`, or a string for a name that is no path.
#[derive(Clone)]
pub(crate) struct EventName {
    pub(crate) text: String,
    pub(crate) span: Span,
}

impl Parse for EventName {
    fn parse(input: ParseStream) -> Result<Self> {
        let span = input.span();
        if input.peek(LitStr) {
            let text = input.parse::<LitStr>()?.value();
            if text.is_empty() {
                return Err(Error::new(span, "an event's name cannot be empty"));
            }
            return Ok(EventName { text, span });
        }
        let segment = || match input.call(Ident::parse_any) {
            Ok(ident) if ident != "_" => Ok(ident.unraw().to_string()),
            Ok(ident) => Err(Error::new(ident.span(), EXPECTED)),
            Err(error) => Err(Error::new(error.span(), EXPECTED)),
        };
        let mut text = segment()?;
        while input.peek(Token![::]) {
            input.parse::<Token![::]>()?;
            text = format!("{text}::{}", segment()?);
        }
        Ok(EventName { text, span })
    }
}

const EXPECTED: &str = "expected an event's name, such as `req` or `db::query`";
