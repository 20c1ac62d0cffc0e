//! A body's block, as the tokens that the compiler gave.

use proc_macro2::{Delimiter, Group, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::Attribute;
use syn::parse::{ParseStream, Parser};

use super::groups;

#[derive(Clone)]
pub(super) struct Block {
    pub(super) statements: TokenStream,
    /// Of the braces. It carries the edition, which decides when temporaries are dropped.
    pub(super) span: Span,
}

impl Block {
    #[cfg(feature = "emit")]
    pub(super) fn of(parsed: &syn::Block) -> Block {
        let statements = &parsed.stmts;
        Block { statements: quote!(#(#statements)*), span: parsed.brace_token.span.join() }
    }

    /// Removes the inner attributes, which are the function's.
    pub(super) fn take_attributes(&mut self) -> Vec<Attribute> {
        let mut first = self.statements.clone().into_iter().map(|token| token.to_string());
        if first.next().as_deref() != Some("#") || first.next().as_deref() != Some("!") {
            return Vec::new();
        }
        let split = |input: ParseStream| Ok((input.call(Attribute::parse_inner)?, input.parse()?));
        let Ok((attributes, rest)) = split.parse2(groups::protect(self.statements.clone())) else {
            return Vec::new();
        };
        self.statements = rest;
        attributes
    }

    /// `None` if it does not parse. The compiler has the better message for a mistake, and may
    /// know syntax that we do not.
    #[cfg(feature = "emit")]
    pub(super) fn parse(&self) -> Option<syn::Block> {
        let stmts =
            syn::Block::parse_within.parse2(groups::protect(self.statements.clone())).ok()?;
        Some(syn::Block { brace_token: syn::token::Brace(self.span), stmts })
    }

    /// The same braces around other statements.
    pub(super) fn with(&self, statements: TokenStream) -> Block {
        Block { statements, span: self.span }
    }

    /// As a block within generated code, so that its items and imports do not reach that. An empty
    /// statement keeps `unused_braces` quiet.
    pub(super) fn nested(&self) -> Block {
        let statements = &self.statements;
        self.with(quote!(; #statements))
    }
}

impl ToTokens for Block {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let mut group = Group::new(Delimiter::Brace, self.statements.clone());
        group.set_span(self.span);
        group.to_tokens(tokens);
    }
}
