//! `#[emit]` and `event!` where they emit.

mod body;
mod floats;
mod futures;
mod hygiene;
mod parameters;
mod returns;
mod sites;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{PathArguments, Type, TypeParamBound};

use super::arguments::Arguments;
use super::function::Function;
use body::Body;
use sites::{Flow, Sites};

/// Whether the caller's location matters. A method can have `#[track_caller]` from its trait, where
/// we cannot see it; one that asks for the location shows it all the same.
fn tracks_caller(function: &Function, code: &str) -> bool {
    let is_marked = function.attributes.iter().any(|each| each.path().is_ident("track_caller"));
    let asks = code.match_indices("Location").any(|(at, word)| {
        code[at + word.len()..].trim_start_matches([' ', '\n', ':']).starts_with("caller")
    });
    function.signature.asyncness.is_none() && (is_marked || asks)
}

/// Whether it has a bound of the form `Fn(…)`.
fn is_impl_fn(output: &Type) -> bool {
    let Type::ImplTrait(opaque) = output else { return false };
    opaque.bounds.iter().any(|bound| {
        let TypeParamBound::Trait(bound) = bound else { return false };
        bound.path.segments.iter().any(|it| matches!(it.arguments, PathArguments::Parenthesized(_)))
    })
}

pub(crate) fn attribute(mut function: Function, mut all: Vec<Arguments>) -> TokenStream {
    // Under an attribute on several functions, an opaque type is no `Result`, whatever it hides.
    let is_opaque = matches!(function.output(), Some(Type::ImplTrait(_)));
    if is_opaque
        && (function.signature.asyncness.is_some() || !futures::is_returned_by(&function.block))
    {
        all.iter_mut().for_each(Arguments::expect_no_result);
    }
    all.retain(|arguments| arguments.events().next().is_some());
    if all.is_empty() {
        return function.with(&function.block.statements);
    }
    let label = function.label(&all);
    let sites = |(index, arguments)| Sites::new(arguments, index, Some(&function.signature));
    let all: Vec<_> = all.into_iter().enumerate().map(sites).collect();
    let (is_async, output) = (function.signature.asyncness.is_some(), function.output().cloned());
    // Only a function that returns something has its body looked at.
    let code = output.as_ref().map_or(String::new(), |_| function.block.statements.to_string());
    let tracks_caller = tracks_caller(&function, &code);
    let infers_closure = is_async && output.as_ref().is_some_and(is_impl_fn);
    let body = Body { all: &all, block: &function.block, is_async, tracks_caller, infers_closure };

    let may_follow = output.as_ref().filter(|_| !is_async && code.contains("async"));
    let followed =
        may_follow.and_then(|output| futures::follow(&body, &mut function.signature, output));
    let (flow, statements) = followed.unwrap_or_else(|| {
        let diverges = matches!(output, Some(Type::Never(_)));
        (body.flow(), body.wrap(Some(&mut function.signature), diverges))
    });
    let statics = all.iter().map(|sites| sites.statics(flow, Some(&label)));
    function.with(&quote!(#(#statics)* #statements))
}

pub(crate) fn statement(arguments: Arguments) -> TokenStream {
    let sites = Sites::new(arguments, 0, None);
    let (statics, emit) = (sites.statics(Flow::Untracked, None), sites.begin());
    quote!({ #statics #emit })
}
