//! The macros of [qmon](https://docs.rs/qmon), which documents them. Depend on that crate.
//!
//! `derive` writes a monitor from the plan that `qmon-spec` makes of its declaration. `emit` has
//! `#[emit]` and `event!`, each in a form that emits and in an inert form that only checks its
//! arguments. `qmon` re-exports one form or the other, depending on its features.

mod derive;
mod emit;

use proc_macro::TokenStream;
use qmon_spec::{name, words};

#[expect(missing_docs, reason = "documented where `qmon` re-exports it")]
#[proc_macro_derive(Monitor, attributes(monitor))]
pub fn derive_monitor(input: TokenStream) -> TokenStream {
    derive::monitor(&syn::parse_macro_input!(input)).into()
}

#[cfg(feature = "emit")]
#[expect(missing_docs, reason = "documented where `qmon` re-exports it")]
#[proc_macro_attribute]
pub fn emit(arguments: TokenStream, item: TokenStream) -> TokenStream {
    emit::attribute(arguments.into(), item.into(), emit::active::attribute).into()
}

#[cfg(feature = "emit")]
#[expect(missing_docs, reason = "documented where `qmon` re-exports it")]
#[proc_macro]
pub fn event(arguments: TokenStream) -> TokenStream {
    emit::statement(arguments.into(), emit::active::statement).into()
}

#[expect(missing_docs, reason = "documented where `qmon` re-exports it")]
#[proc_macro_attribute]
pub fn inert_emit(arguments: TokenStream, item: TokenStream) -> TokenStream {
    emit::attribute(arguments.into(), item.into(), emit::inert::attribute).into()
}

#[expect(missing_docs, reason = "documented where `qmon` re-exports it")]
#[proc_macro]
pub fn inert_event(arguments: TokenStream) -> TokenStream {
    emit::statement(arguments.into(), emit::inert::statement).into()
}
