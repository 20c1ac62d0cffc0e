//! `#[derive(Monitor)]`: `parse` reads the struct, `plan` checks each field and chooses its
//! monitor, and `expand` writes the glue.

mod alphabet;
mod context;
mod expand;
mod formula;
mod judging;
mod layout;
mod length;
mod options;
mod parse;
mod per_key;
mod plan;
mod property;
mod source;
mod threshold;
mod tokens;
mod value_type;
mod window;

use proc_macro2::TokenStream;
use syn::{DeriveInput, Result};

pub(crate) fn monitor(input: &DeriveInput) -> TokenStream {
    let derive = || -> Result<_> { Ok(expand::monitor(&plan::monitor(parse::monitor(input)?)?)) };
    derive().unwrap_or_else(|error| expand::failure(input, &error))
}
