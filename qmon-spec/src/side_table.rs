//! The tokens and spans that a plan refers to by handle, so that the plan itself holds none.

use std::ops::Index;

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;

use crate::plan::{CodeId, SpanId};

/// The Rust code and the source locations behind one plan's handles. Index it with a [`CodeId`] or
/// a [`SpanId`] of the plan that it came with.
#[derive(Clone, Debug, Default)]
pub struct SideTable {
    code: Vec<TokenStream>,
    spans: Vec<Span>,
}

impl SideTable {
    pub(crate) fn add_code(&mut self, code: impl ToTokens) -> CodeId {
        self.code.push(code.into_token_stream());
        CodeId(self.code.len() - 1)
    }

    pub(crate) fn add_span(&mut self, span: Span) -> SpanId {
        self.spans.push(span);
        SpanId(self.spans.len() - 1)
    }
}

impl Index<CodeId> for SideTable {
    type Output = TokenStream;

    fn index(&self, id: CodeId) -> &TokenStream {
        &self.code[id.0]
    }
}

impl Index<SpanId> for SideTable {
    type Output = Span;

    fn index(&self, id: SpanId) -> &Span {
        &self.spans[id.0]
    }
}
