//! A function's body, as the unparsed tokens that the compiler gave.

use proc_macro2::{Delimiter, Group, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::Attribute;
use syn::parse::{ParseStream, Parser};

use super::groups;

/// The contents of a pair of braces.
#[derive(Clone)]
pub(super) struct UnparsedBlock {
    pub(super) statements: TokenStream,
    /// The span of the braces. It carries the edition, which decides when temporaries are dropped.
    pub(super) span: Span,
}

impl UnparsedBlock {
    /// Turns a parsed block back into tokens.
    #[cfg(feature = "emit")]
    pub(super) fn of(parsed: &syn::Block) -> UnparsedBlock {
        let statements = &parsed.stmts;
        UnparsedBlock { statements: quote!(#(#statements)*), span: parsed.brace_token.span.join() }
    }

    /// Removes and returns the inner attributes, such as `#![allow(…)]`, which belong to the
    /// function.
    pub(super) fn take_attributes(&mut self) -> Vec<Attribute> {
        let mut first = self.statements.clone().into_iter().map(|token| token.to_string());
        if first.next().as_deref() != Some("#") || first.next().as_deref() != Some("!") {
            return Vec::new();
        }
        let split = |input: ParseStream| Ok((input.call(Attribute::parse_inner)?, input.parse()?));
        let Ok((attributes, rest)) = split.parse2(groups::parenthesize(self.statements.clone()))
        else {
            return Vec::new();
        };
        self.statements = rest;
        attributes
    }

    /// Parses the statements, or returns `None` if they do not parse. That is no error here: the
    /// compiler has the better message for a mistake, and may know syntax that `syn` does not.
    #[cfg(feature = "emit")]
    pub(super) fn parse(&self) -> Option<syn::Block> {
        let stmts =
            syn::Block::parse_within.parse2(groups::parenthesize(self.statements.clone())).ok()?;
        Some(syn::Block { brace_token: syn::token::Brace(self.span), stmts })
    }

    /// A block with this one's braces around other statements.
    pub(super) fn with(&self, statements: TokenStream) -> UnparsedBlock {
        UnparsedBlock { statements, span: self.span }
    }

    /// The block as it goes within generated code, where its braces keep its items and imports from
    /// reaching that code. A leading empty statement keeps the lint `unused_braces` quiet.
    pub(super) fn nested(&self) -> UnparsedBlock {
        let statements = &self.statements;
        self.with(quote!(; #statements))
    }
}

impl ToTokens for UnparsedBlock {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let mut group = Group::new(Delimiter::Brace, self.statements.clone());
        group.set_span(self.span);
        group.to_tokens(tokens);
    }
}
