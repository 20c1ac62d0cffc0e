//! `#[emit]` and `event!` in builds that have sites.
//!
//! - `sites` writes the statics of one attribute, and the code that enters a call.
//! - `body` puts that code around a function's body. It uses `returns` to find and rewrite the ways
//!   out, and `parameters` if the body must move into a closure.
//! - `futures` takes over for a function that returns an async block.
//! - `floats` guesses a value's type from its syntax, and `hygiene` names the generated locals.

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

use super::arguments::EmitArguments;
use super::function::AnnotatedFunction;
use body::FunctionBody;
use sites::{AttributeSites, ReturnTracking};

/// Whether the caller's location matters to the function, whose body has the text `code`. A method
/// can have `#[track_caller]` from its trait, where the macro cannot see it, so a body that calls
/// `Location::caller` counts too.
fn tracks_caller(function: &AnnotatedFunction, code: &str) -> bool {
    let is_marked =
        function.attributes.iter().any(|attribute| attribute.path().is_ident("track_caller"));
    let asks_for_caller = code.match_indices("Location").any(|(at, word)| {
        code[at + word.len()..].trim_start_matches([' ', '\n', ':']).starts_with("caller")
    });
    function.signature.asyncness.is_none() && (is_marked || asks_for_caller)
}

/// Whether a return type is an `impl` with a bound of the form `Fn(…)`.
fn is_impl_fn(output: &Type) -> bool {
    let Type::ImplTrait(opaque) = output else { return false };
    opaque.bounds.iter().any(|bound| {
        let TypeParamBound::Trait(bound) = bound else { return false };
        bound
            .path
            .segments
            .iter()
            .any(|segment| matches!(segment.arguments, PathArguments::Parenthesized(_)))
    })
}

/// The function with the events of all of its `attributes`, which enter in the order written.
pub(crate) fn attribute(
    mut function: AnnotatedFunction,
    mut attributes: Vec<EmitArguments>,
) -> TokenStream {
    // For an attribute that was copied from a container, an opaque type is no `Result`, whatever it
    // hides.
    let is_opaque = matches!(function.output(), Some(Type::ImplTrait(_)));
    if is_opaque
        && (function.signature.asyncness.is_some() || !futures::is_returned_by(&function.block))
    {
        for arguments in &mut attributes {
            arguments.drop_inherited_result_events();
        }
    }
    attributes.retain(|arguments| arguments.events().next().is_some());
    if attributes.is_empty() {
        return function.with(&function.block.statements);
    }
    let label = function.label(&attributes);
    let sites =
        |(index, arguments)| AttributeSites::new(arguments, index, Some(&function.signature));
    let attributes: Vec<_> = attributes.into_iter().enumerate().map(sites).collect();
    let is_async = function.signature.asyncness.is_some();
    let output = function.output().cloned();
    // Only a function that returns something has its body looked at.
    let code = output.as_ref().map_or(String::new(), |_| function.block.statements.to_string());
    let tracks_caller = tracks_caller(&function, &code);
    let infers_closure = is_async && output.as_ref().is_some_and(is_impl_fn);
    let body = FunctionBody {
        attributes: &attributes,
        block: &function.block,
        is_async,
        tracks_caller,
        infers_closure,
    };

    let may_return_future = output.as_ref().filter(|_| !is_async && code.contains("async"));
    let instrumented = may_return_future
        .and_then(|output| futures::instrument(&body, &mut function.signature, output));
    let (tracking, statements) = instrumented.unwrap_or_else(|| {
        let diverges = matches!(output, Some(Type::Never(_)));
        (body.tracking(), body.wrap(Some(&mut function.signature), diverges))
    });
    let statics = attributes.iter().map(|sites| sites.statics(tracking, Some(&label)));
    function.with(&quote!(#(#statics)* #statements))
}

/// The expansion of `event!`.
pub(crate) fn statement(arguments: EmitArguments) -> TokenStream {
    let sites = AttributeSites::new(arguments, 0, None);
    let statics = sites.statics(ReturnTracking::Untracked, None);
    let emit = sites.begin();
    quote!({ #statics #emit })
}
