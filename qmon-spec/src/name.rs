//! The syntax of an event's name, which monitors, `#[emit]` and `event!` have in common.

use proc_macro2::Span;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Ident, LitStr, Result, Token};

/// The name of an event or a label: `req`, `db::query`, or a string for a name that is not a path.
#[derive(Clone)]
pub struct EventName {
    /// The name without quotes, spaces around `::`, or `r#`.
    pub text: String,
    /// The span of the name's first token.
    pub span: Span,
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
        let mut text = path_segment(input)?;
        while input.peek(Token![::]) {
            input.parse::<Token![::]>()?;
            text = format!("{text}::{}", path_segment(input)?);
        }
        Ok(EventName { text, span })
    }
}

/// Parses one segment of a name, which may be a Rust keyword.
fn path_segment(input: ParseStream) -> Result<String> {
    const EXPECTED: &str = "expected an event's name, such as `req` or `db::query`";
    match input.call(Ident::parse_any) {
        Ok(ident) if ident != "_" => Ok(ident.unraw().to_string()),
        Ok(ident) => Err(Error::new(ident.span(), EXPECTED)),
        Err(error) => Err(Error::new(error.span(), EXPECTED)),
    }
}
