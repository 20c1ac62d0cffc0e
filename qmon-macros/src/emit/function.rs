//! The annotated function: parsing it, checking it, and choosing what to wrap.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream, Parser};
use syn::{
    Attribute, Block, Error, Expr, Meta, Result, ReturnType, Signature, Stmt, Token, Type,
    Visibility, braced, parse_quote, token,
};

use super::arguments::Arguments;
use super::body::{self, Body};
use super::futures;
use super::sites::Sites;

pub(super) struct Function {
    attributes: Vec<Attribute>,
    visibility: Visibility,
    pub(super) signature: Signature,
    inner_attributes: Vec<Attribute>,
    block: Block,
}

impl Parse for Function {
    fn parse(input: ParseStream) -> Result<Self> {
        let attributes = input.call(Attribute::parse_outer)?;
        let visibility = input.parse()?;
        let misplaced =
            "`#[emit]` goes on a function or a method; for a statement, write `event!(name)`";
        let signature: Signature =
            input.parse().map_err(|error| Error::new(error.span(), misplaced))?;
        if input.peek(Token![;]) {
            let advice = "this function has no body; put `#[emit]` on its implementations";
            return Err(Error::new(signature.ident.span(), advice));
        }
        let content;
        let brace_token: token::Brace = braced!(content in input);
        let inner_attributes = content.call(Attribute::parse_inner)?;
        // What does not parse is passed on as it is. The compiler has the better message for a
        // mistake, and may know syntax that we do not.
        let tokens: TokenStream = content.parse()?;
        let stmts = Block::parse_within
            .parse2(tokens.clone())
            .unwrap_or_else(|_| vec![Stmt::Expr(Expr::Verbatim(tokens), None)]);
        let block = Block { brace_token, stmts };
        Ok(Function { attributes, visibility, signature, inner_attributes, block })
    }
}

impl ToTokens for Function {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Function { attributes, visibility, signature, inner_attributes, block } = self;
        tokens.extend(quote!(#(#attributes)* #visibility #signature));
        let stmts = &block.stmts;
        block
            .brace_token
            .surround(tokens, |body| body.extend(quote!(#(#inner_attributes)* #(#stmts)*)));
    }
}

fn ungrouped(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => ungrouped(&group.elem),
        _ => ty,
    }
}

impl Function {
    /// Removes the other `#[emit]` attributes, and returns their arguments.
    pub(super) fn take_emits(&mut self) -> Vec<TokenStream> {
        let mut taken = Vec::new();
        self.attributes.retain(|attribute| {
            let names: Vec<_> =
                attribute.path().segments.iter().map(|s| s.ident.to_string()).collect();
            match &attribute.meta {
                Meta::List(list) if names == ["emit"] || names == ["qmon", "emit"] => {
                    taken.push(list.tokens.clone());
                    false
                }
                _ => true,
            }
        });
        taken
    }

    fn output(&self) -> Type {
        match &self.signature.output {
            ReturnType::Default => parse_quote!(()),
            ReturnType::Type(_, ty) => ungrouped(ty).clone(),
        }
    }

    pub(super) fn check(&self, arguments: &Arguments) -> Result<()> {
        if let Some(constness) = self.signature.constness {
            let advice = "a `const fn` cannot emit, since it may run at compile time; \
                          remove `const`, or put `#[emit]` on its caller";
            return Err(Error::new(constness.span, advice));
        }
        if let Some(event) = arguments.on_result()
            && matches!(self.output(), Type::Never(_) | Type::Tuple(_))
        {
            let advice = format!(
                "`ok` and `err` need a function that returns a `Result`; write `exit = {}`",
                event.text
            );
            return Err(Error::new(event.span, advice));
        }
        Ok(())
    }

    pub(super) fn prepend(&mut self, statements: TokenStream) {
        body::replace(&mut self.block, |block| body::after(&statements, block));
    }

    pub(super) fn instrument(&mut self, all: &[Sites]) {
        let output = self.output();
        let is_async = self.signature.asyncness.is_some();
        if !is_async && futures::follow(&self.signature, &output, &mut self.block, all) {
            return;
        }
        let body = Body {
            all,
            is_async,
            is_prepared: false,
            output: Some(&output),
            moves: true,
            tracks_caller: self.attributes.iter().any(|each| each.path().is_ident("track_caller")),
        };
        let statics = all.iter().map(|sites| sites.statics(body.flow()));
        body::replace(&mut self.block, |block| {
            let wrapped = body.wrap(block, Some(&mut self.signature));
            quote!(#(#statics)* #wrapped)
        });
    }
}
