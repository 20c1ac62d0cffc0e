//! `#[emit]` and `event!`.

mod arguments;
mod body;
mod function;
mod futures;
mod hygiene;
mod parameters;
mod returns;
mod sites;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::Result;
use syn::parse::Parser;

use arguments::{Arguments, Form};
use function::Function;
use sites::Sites;

pub(crate) fn attribute(arguments: TokenStream, item: TokenStream) -> TokenStream {
    // The item stays after an error, so that its users do not fail too.
    instrument(arguments, item.clone()).unwrap_or_else(|error| {
        let error = error.into_compile_error();
        quote!(#error #item)
    })
}

fn instrument(arguments: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let mut function: Function = syn::parse2(item)?;
    // Further `#[emit]`s are expanded here too, so that they enter in the order written.
    let all: Vec<Sites> = [arguments]
        .into_iter()
        .chain(function.take_emits())
        .enumerate()
        .map(|(index, tokens)| {
            let arguments = Arguments::parser(Form::Attribute).parse2(tokens)?;
            function.check(&arguments)?;
            Ok(Sites::new(arguments, index, Some(&function.signature)))
        })
        .collect::<Result<_>>()?;
    if cfg!(feature = "off") {
        function.prepend(all.iter().map(Sites::unused).collect());
    } else {
        function.instrument(&all);
    }
    Ok(function.into_token_stream())
}

pub(crate) fn statement(arguments: TokenStream) -> TokenStream {
    match Arguments::parser(Form::Statement).parse2(arguments) {
        Ok(arguments) => {
            let sites = Sites::new(arguments, 0, None);
            if cfg!(feature = "off") {
                let unused = sites.unused();
                return quote!({ #unused });
            }
            let (statics, emit) = (sites.statics(sites::Flow::Untracked), sites.enter(None, false));
            quote!({ #statics #emit })
        }
        Err(error) => error.into_compile_error(),
    }
}
