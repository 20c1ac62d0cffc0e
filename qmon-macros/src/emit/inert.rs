//! `#[emit]` and `event!` where they compile to nothing. The key, the value, the labels and `when` are
//! still checked, and their variables still in use. `ok_value` and `exit_value` are left out, since
//! their types would have to be inferred from the body.

use proc_macro2::TokenStream;
use quote::quote;

use super::arguments::{Arguments, borrowed};
use super::function::Function;

fn checks(arguments: &Arguments) -> TokenStream {
    let (support, when) = (arguments.support(), arguments.when.iter());
    let (key, value) = (arguments.key.iter().map(borrowed), arguments.value.iter().map(borrowed));
    let labels = arguments.labels.iter().map(|(_, value)| borrowed(value));
    quote!(if false #(&& (#when))* {
        #(#support::is_key(#key);)* #(#support::is_value(#value);)* #(#support::is_label(#labels);)*
    })
}

pub(crate) fn attribute(function: Function, all: Vec<Arguments>) -> TokenStream {
    let checks: Vec<_> =
        all.iter().filter(|it| it.expressions().next().is_some()).map(checks).collect();
    if checks.is_empty() {
        return function.with(&function.block.statements);
    }
    let block = function.block.nested();
    function.with(&quote!(#(#checks)* #block))
}

pub(crate) fn statement(arguments: Arguments) -> TokenStream {
    let checks = checks(&arguments);
    quote!({ #checks })
}
