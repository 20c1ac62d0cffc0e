//! The function under an `#[emit]`: parsing it, checking it, and printing it with a new body.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Error, Meta, Result, ReturnType, Signature, Type, Visibility};

use super::arguments::EmitArguments;
use super::block::UnparsedBlock;
use super::groups;

/// A function whose signature is parsed, and whose body is not.
pub(crate) struct AnnotatedFunction {
    pub(super) attributes: Vec<Attribute>,
    visibility: Visibility,
    pub(super) signature: Signature,
    inner_attributes: Vec<Attribute>,
    pub(super) block: UnparsedBlock,
}

/// The type without any parentheses or invisible groups around it.
pub(super) fn ungrouped(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => ungrouped(&group.elem),
        Type::Paren(group) => ungrouped(&group.elem),
        _ => ty,
    }
}

impl AnnotatedFunction {
    /// Parses all but the body.
    pub(super) fn parse(item: TokenStream) -> Result<AnnotatedFunction> {
        let mut tokens = groups::ungroup_end(item);
        let is_body = |token: &mut TokenTree| matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace);
        let body = tokens.pop_if(is_body);
        let head = |input: ParseStream| {
            let attributes = input.call(Attribute::parse_outer)?;
            let visibility = input.parse()?;
            let misplaced = "`#[emit]` goes on a function, an `impl`, a trait or an inline module; for a statement, write `event!(name)`";
            let signature: Signature =
                input.parse().map_err(|error| Error::new(error.span(), misplaced))?;
            let Some(TokenTree::Group(body)) = body else {
                let advice = "this function has no body; put `#[emit]` on its implementations";
                return Err(Error::new(signature.ident.span(), advice));
            };
            let mut block = UnparsedBlock { statements: body.stream(), span: body.span() };
            let inner_attributes = block.take_attributes();
            Ok(AnnotatedFunction { attributes, visibility, signature, inner_attributes, block })
        };
        head.parse2(groups::parenthesize(tokens.into_iter().collect()))
    }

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

    /// The return type, if one is written.
    pub(super) fn output(&self) -> Option<&Type> {
        match &self.signature.output {
            ReturnType::Default => None,
            ReturnType::Type(_, ty) => Some(ungrouped(ty)),
        }
    }

    /// The value of the automatic label `function`: the name, after that of its `impl` or trait if
    /// an attribute came from there.
    #[cfg(feature = "emit")]
    pub(super) fn label(&self, attributes: &[EmitArguments]) -> String {
        let inherited_prefix =
            attributes.iter().find_map(|it| it.inherited_prefix.as_ref()).map(syn::LitStr::value);
        format!(
            "{}{}",
            inherited_prefix.unwrap_or_default(),
            syn::ext::IdentExt::unraw(&self.signature.ident)
        )
    }

    /// Refuses arguments that cannot work on this function. From an attribute that was copied from
    /// a container, it removes the events that need a `Result` if the function cannot return one.
    pub(super) fn check(&self, arguments: &mut EmitArguments) -> Result<()> {
        if let Some(name) = arguments.except.first() {
            let advice = "`except` goes with an `#[emit]` on an `impl`, a trait or a module";
            return Err(Error::new(name.span(), advice));
        }
        if !matches!(self.output(), Some(Type::Path(_) | Type::Macro(_) | Type::ImplTrait(_))) {
            arguments.drop_inherited_result_events();
        }
        if let Some(constness) = self.signature.constness {
            let advice = "a `const fn` cannot emit, since it may run at compile time; \
                          remove `const`, or put `#[emit]` on its caller";
            return Err(Error::new(constness.span, advice));
        }
        if let Some(event) = arguments.result_event()
            && matches!(self.output(), None | Some(Type::Never(_) | Type::Tuple(_)))
        {
            let advice = format!(
                "`ok` and `err` need a function that returns a `Result`; write `exit = {}`",
                event.text
            );
            return Err(Error::new(event.span, advice));
        }
        Ok(())
    }

    /// The whole function, with `statements` as its body.
    pub(super) fn with(&self, statements: &TokenStream) -> TokenStream {
        let AnnotatedFunction { attributes, visibility, signature, inner_attributes, block } = self;
        let mut block = block.with(quote!(#(#inner_attributes)* #statements));
        // Clippy wants these two methods to have one exact body, unless a macro has written it.
        if signature.ident == "clone" || signature.ident == "partial_cmp" {
            block.span = Span::call_site().located_at(block.span);
        }
        let block = block.into_token_stream();
        quote!(#(#attributes)* #visibility #signature #block)
    }
}
