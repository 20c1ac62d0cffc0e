//! The entry point for a Rust struct with `#[monitor(…)]` attributes.

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{
    Attribute, Data, DataStruct, DeriveInput, Error, Expr, ExprLit, Field, Fields, FieldsNamed,
    Ident, Lit, Meta, Path, Result,
};

use crate::ast::options;
use crate::planner::{FieldHeading, Planned, Planner};

/// Parses and checks a struct that derives `Monitor`.
pub fn plan_struct(input: &DeriveInput) -> Result<Planned> {
    let fields = named_fields(input)?;
    let mut planner = Planner::default();
    parse_struct_options(input, &mut planner)?;
    for field in &fields.named {
        parse_field(field, &mut planner)?;
    }
    planner.finish(&input.ident.unraw().to_string())
}

/// The fields of `input`, which must be a struct with named fields and no generic parameters.
pub(crate) fn named_fields(input: &DeriveInput) -> Result<&FieldsNamed> {
    let Data::Struct(DataStruct { fields: Fields::Named(fields), .. }) = &input.data else {
        let advice = "a monitor is a struct with named fields, each a `Verdict<…>`";
        return Err(Error::new(input.ident.span(), advice));
    };
    if let Some(parameter) = input.generics.params.first() {
        return Err(Error::new_spanned(parameter, "a monitor cannot be generic; remove this"));
    }
    Ok(fields)
}

/// The path that the struct's option `crate` gives for qmon, or `None` if it has no such option.
///
/// This works for a struct that [`plan_struct`] refuses, unless the mistake precedes the option.
pub fn crate_path(input: &DeriveInput) -> Option<Path> {
    let mut planner = Planner::default();
    let _ = parse_struct_options(input, &mut planner);
    planner.crate_path().cloned()
}

fn monitor_attributes(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes.iter().filter(|attribute| attribute.path().is_ident("monitor"))
}

pub(crate) fn parse_struct_options(input: &DeriveInput, planner: &mut Planner) -> Result<()> {
    for attribute in monitor_attributes(&input.attrs) {
        attribute.parse_args_with(|input: ParseStream| planner.parse_options(input))?;
    }
    Ok(())
}

pub(crate) fn parse_field(field: &Field, planner: &mut Planner) -> Result<()> {
    let name = field.ident.clone().ok_or_else(|| Error::new_spanned(field, "name this field"))?;
    let mut attributes = monitor_attributes(&field.attrs);
    let Some(attribute) = attributes.next() else {
        let advice = format!("`{name}` needs a property, as in `#[monitor(count(req))]`");
        return Err(Error::new(name.span(), advice));
    };
    if let Some(second) = attributes.next() {
        let first_word = second.parse_args_with(|input: ParseStream| {
            let word = input.call(Ident::parse_any)?;
            input.parse::<TokenStream>()?;
            Ok(word)
        })?;
        if options::is_field_option(&first_word) {
            let advice = "options go after the property, in the same `#[monitor(…)]`";
            return Err(Error::new(first_word.span(), advice));
        }
        return Err(options::second_property(first_word.span()));
    }
    let heading = FieldHeading { name, ty: field.ty.clone(), doc: doc_comment(&field.attrs) };
    attribute.parse_args_with(|input: ParseStream| planner.parse_field(heading, input))
}

/// The doc comment among `attributes`, with each run of white space reduced to one space.
fn doc_comment(attributes: &[Attribute]) -> String {
    let mut words = Vec::new();
    for attribute in attributes {
        if let Meta::NameValue(doc) = &attribute.meta
            && doc.path.is_ident("doc")
            && let Expr::Lit(ExprLit { lit: Lit::Str(line), .. }) = &doc.value
        {
            words.extend(line.value().split_whitespace().map(str::to_owned));
        }
    }
    words.join(" ")
}
