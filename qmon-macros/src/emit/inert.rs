//! `#[emit]` and `event!` where they compile to nothing.
//!
//! The key, the value, the labels and `when` are still checked, and their variables still in use.
//! `ok_value` and `exit_value` are left out, since their types would have to be inferred from the
//! body.

use proc_macro2::TokenStream;
use quote::quote;

use super::arguments::{EmitArguments, borrowed};
use super::function::AnnotatedFunction;

/// A statement that type-checks the attribute's expressions, and never evaluates them.
fn checks(arguments: &EmitArguments) -> TokenStream {
    let private_path = arguments.private_path();
    let when = arguments.when.iter();
    let key = arguments.key.iter().map(borrowed);
    let value = arguments.value.iter().map(borrowed);
    let labels = arguments.labels.iter().map(|(_, value)| borrowed(value));
    quote!(if false #(&& (#when))* {
        #(#private_path::is_key(#key);)* #(#private_path::is_value(#value);)* #(#private_path::is_label(#labels);)*
    })
}

/// The function with its body unchanged, but for the checks of its `attributes`.
pub(crate) fn attribute(
    function: AnnotatedFunction,
    attributes: Vec<EmitArguments>,
) -> TokenStream {
    let checks: Vec<_> =
        attributes.iter().filter(|it| it.expressions().next().is_some()).map(checks).collect();
    if checks.is_empty() {
        return function.with(&function.block.statements);
    }
    let block = function.block.nested();
    function.with(&quote!(#(#checks)* #block))
}

/// The expansion of `event!`, which only checks its expressions.
pub(crate) fn statement(arguments: EmitArguments) -> TokenStream {
    let checks = checks(&arguments);
    quote!({ #checks })
}
