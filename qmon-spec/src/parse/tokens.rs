//! Helpers for the recursive-descent parsers of formulas and of machines' expressions.

use proc_macro2::TokenStream;
use syn::Result;
use syn::buffer::Cursor;
use syn::parse::ParseStream;

/// A limit on the number of parts in one expression. It also bounds the depth of all recursion
/// over the expression, so that no input can overflow the stack.
pub(super) struct SizeLimit {
    /// What the expression is called in the error message, such as "a formula".
    subject: &'static str,
    max_parts: usize,
    parts: usize,
}

impl SizeLimit {
    pub(super) fn new(subject: &'static str, max_parts: usize) -> SizeLimit {
        SizeLimit { subject, max_parts, parts: 0 }
    }

    /// Counts the part that comes next in `input`, and fails there if it is one too many.
    pub(super) fn count_part(&mut self, input: ParseStream) -> Result<()> {
        self.parts += 1;
        if self.parts > self.max_parts {
            let SizeLimit { subject, max_parts, .. } = self;
            let message = format!("{subject} can have at most {max_parts} parts; split it up");
            return Err(input.error(message));
        }
        Ok(())
    }
}

/// The tokens from `start` up to, but not including, `end`.
pub(super) fn between(mut start: Cursor, end: Cursor) -> TokenStream {
    let mut tokens = TokenStream::new();
    while start < end
        && let Some((token, next)) = start.token_tree()
    {
        tokens.extend([token]);
        start = next;
    }
    tokens
}

/// Fails unless an expression has used up `content`, the tokens between some delimiters.
pub(super) fn expect_end(content: ParseStream) -> Result<()> {
    if content.is_empty() { Ok(()) } else { Err(content.error("expected an operator, or `)`")) }
}
