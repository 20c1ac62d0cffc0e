//! `#[emit]` and `event!`: `arguments` and `function` read them, and `active` or `inert` writes the code.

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

use arguments::{Arguments, Form, parse};
use function::Function;

pub(crate) fn attribute(
    arguments: TokenStream,
    item: TokenStream,
    expand: fn(Function, Vec<Arguments>) -> TokenStream,
) -> TokenStream {
    let read = || -> Result<_> {
        if let Some(annotated) = container::annotate(&arguments, &item) {
            return annotated;
        }
        let mut function = Function::parse(item.clone())?;
        // Further `#[emit]`s are expanded here too, so that they enter in the order written.
        let all = [arguments].into_iter().chain(function.take_emits()).map(|tokens| {
            let mut arguments = parse(Form::Attribute, tokens)?;
            function.check(&mut arguments).map(|()| arguments)
        });
        let all = all.collect::<Result<_>>()?;
        Ok(expand(function, all))
    };
    // The item stays after an error, so that its users do not fail too.
    read().unwrap_or_else(|error| {
        let error = error.into_compile_error();
        quote!(#error #item)
    })
}

pub(crate) fn statement(
    arguments: TokenStream,
    expand: fn(Arguments) -> TokenStream,
) -> TokenStream {
    parse(Form::Statement, arguments).map_or_else(syn::Error::into_compile_error, expand)
}
