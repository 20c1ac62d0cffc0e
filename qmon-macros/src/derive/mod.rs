//! `#[derive(Monitor)]`: writes the code for a plan that `qmon-spec` has parsed and checked.
//!
//! No mistake of the user's is found here, and nothing is decided that another consumer of the plan
//! would have to decide again.
//!
//! | Modules | Write |
//! |---|---|
//! | [`evaluator`], with [`response`], [`formula`], [`machine`] and [`samples`] | the core type behind each field, and its constructor |
//! | [`combination`], [`threshold`], [`constants`] | expressions over verdicts, thresholds and other constants |
//! | [`layout`], [`judging`], [`expand`] | the monitor's state, and every call of the core's traits |
//!
//! Generated code reaches qmon through `__q`, an alias of its module `__private`.

mod combination;
mod constants;
mod evaluator;
mod expand;
mod formula;
mod judging;
mod layout;
mod machine;
mod names;
mod response;
mod samples;
mod threshold;

use proc_macro2::TokenStream;
use quote::quote;
use syn::DeriveInput;

/// The code for `#[derive(Monitor)]` on `input`, or a compile error.
pub(crate) fn monitor(input: &DeriveInput) -> TokenStream {
    let name = &input.ident;
    let qmon = qmon_spec::crate_path(input).map_or(quote!(::qmon), |path| quote!(#path));
    match qmon_spec::plan_struct(input) {
        Ok(planned) => expand::monitor(name, &qmon, &planned),
        Err(error) => {
            // A stand-in impl keeps every use of the struct from adding an error of its own.
            let stand_in = input
                .generics
                .params
                .is_empty()
                .then(|| quote!(#qmon::__private::stand_in!(#name);));
            let error = error.to_compile_error();
            quote!(#error #stand_in)
        }
    }
}

/// A type of the core, with an expression that constructs it.
struct Constructed {
    ty: TokenStream,
    new: TokenStream,
}
