//! `#[emit]` and `event!`.
//!
//! `arguments` and `function` parse and check them. Then `active` writes the code that emits, or
//! `inert` the code for builds that have no sites. An attribute on an `impl`, a trait or a module
//! is first copied to each function by `container`.
//!
//! A function's body is kept as unparsed tokens, a `block`, wherever possible; `groups` says why.

#[cfg(feature = "emit")]
pub(crate) mod active;
mod arguments;
mod block;
mod container;
mod function;
mod groups;
pub(crate) mod inert;

use proc_macro2::TokenStream;
use quote::quote;
use syn::Result;

use arguments::{EmitArguments, MacroForm, parse};
use function::AnnotatedFunction;

/// Expands `#[emit(arguments)]` on `item`. `expand` is the active or the inert code generator, and
/// gets the arguments of each `#[emit]` on the function.
pub(crate) fn attribute(
    arguments: TokenStream,
    item: TokenStream,
    expand: fn(AnnotatedFunction, Vec<EmitArguments>) -> TokenStream,
) -> TokenStream {
    let try_expand = || -> Result<_> {
        if let Some(annotated) = container::annotate(&arguments, &item) {
            return annotated;
        }
        let mut function = AnnotatedFunction::parse(item.clone())?;
        // Further `#[emit]`s are expanded here too, so that they enter in the order written.
        let attributes = [arguments].into_iter().chain(function.take_emits()).map(|tokens| {
            let mut arguments = parse(MacroForm::Attribute, tokens)?;
            function.check(&mut arguments).map(|()| arguments)
        });
        let attributes = attributes.collect::<Result<_>>()?;
        Ok(expand(function, attributes))
    };
    // The item stays after an error, so that its users do not fail too.
    try_expand().unwrap_or_else(|error| {
        let error = error.into_compile_error();
        quote!(#error #item)
    })
}

/// Expands `event!(arguments)` with the active or the inert code generator.
pub(crate) fn statement(
    arguments: TokenStream,
    expand: fn(EmitArguments) -> TokenStream,
) -> TokenStream {
    parse(MacroForm::Statement, arguments).map_or_else(syn::Error::into_compile_error, expand)
}
