//! Builds any simple property. `build.rs` writes the code for each, from the language's catalog.

use qmon_core::property::{self, response::RepeatPolicy};
use qmon_spec::plan::{SimpleProperty, Unit};
use syn::Result;

use super::BuiltField;
use super::builder::FieldBuilder;
use super::response::Pairing;

pub(super) fn build(field: &FieldBuilder, simple: &SimpleProperty) -> Result<BuiltField> {
    let pairing = simple.pairing.map(Pairing::from);
    let by_name = || include!(concat!(env!("OUT_DIR"), "/simple.rs"));
    by_name().unwrap_or_else(|| Err(field.error("this property has no evaluator")))
}
