//! Helpers for the hand-written parsers.

use std::cell::Cell;

use proc_macro2::TokenStream;
use syn::Result;
use syn::buffer::Cursor;
use syn::parse::ParseStream;

/// Limits the size of one expression, and so the depth of all recursion over it.
pub(crate) struct Allowance {
    what: &'static str,
    limit: usize,
    spent: Cell<usize>,
}

impl Allowance {
    pub(crate) fn new(what: &'static str, limit: usize) -> Allowance {
        Allowance { what, limit, spent: Cell::new(0) }
    }

    pub(crate) fn spend(&self, input: ParseStream) -> Result<()> {
        self.spent.set(self.spent.get() + 1);
        if self.spent.get() > self.limit {
            return Err(input.error(format!(
                "{} can have at most {} parts; split it up",
                self.what, self.limit
            )));
        }
        Ok(())
    }
}

/// The tokens from `start` up to `end`.
pub(crate) fn between(mut start: Cursor, end: Cursor) -> TokenStream {
    let mut tokens = TokenStream::new();
    while start < end
        && let Some((token, next)) = start.token_tree()
    {
        tokens.extend([token]);
        start = next;
    }
    tokens
}

/// What was `parsed`, if that was all of `input`.
pub(crate) fn whole<T>(input: ParseStream, parsed: Result<T>) -> Result<T> {
    parsed.and_then(|parsed| {
        if input.is_empty() { Ok(parsed) } else { Err(input.error("expected an operator, or `)`")) }
    })
}
