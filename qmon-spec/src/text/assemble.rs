//! Makes one monitor of the lines and the struct of all the sources, and names unnamed fields.

use std::collections::BTreeSet;

use proc_macro2::{Span, TokenTree};
use syn::ext::IdentExt;
use syn::{DeriveInput, Error, Ident, Result};

use super::limits::{MAX_FIELDS, MAX_SYNTHESIS_STEPS};
use super::lines::{FieldLine, Line, Unparsed};
use crate::derive_input;
use crate::logic::TotalWork;
use crate::planner::{Planned, Planner};

pub(super) enum Declaration {
    Line(Line),
    Struct(Box<DeriveInput>),
}

/// Parses and checks the monitor called `name`.
pub(super) fn monitor(declarations: Vec<Declaration>, name: &str) -> Result<Planned> {
    let mut names = FieldNames::default();
    let mut planner = Planner::default();
    // The given names are reserved before any is generated. A struct's options are parsed first,
    // since a line may repeat its labels.
    for declaration in &declarations {
        match declaration {
            Declaration::Line(Line::Options(_)) => {}
            Declaration::Line(Line::Field(field)) => {
                names.add(field.name.as_ref(), field.attribute.end)?;
            }
            Declaration::Struct(input) => {
                for field in &derive_input::named_fields(input)?.named {
                    names.add(field.ident.as_ref(), input.ident.span())?;
                }
                derive_input::parse_struct_options(input, &mut planner)?;
            }
        }
    }
    for declaration in declarations {
        match declaration {
            Declaration::Line(Line::Options(options)) => {
                options.parse(|input| planner.merge_options(input))?;
            }
            Declaration::Line(Line::Field(field)) => {
                let FieldLine { name, ty, doc, attribute } = *field;
                let name = name.unwrap_or_else(|| names.invent(&attribute));
                attribute.parse(|input| planner.parse_field_of_type(name, ty, doc, input))?;
            }
            Declaration::Struct(input) => {
                for field in &derive_input::named_fields(&input)?.named {
                    derive_input::parse_field(field, &mut planner)?;
                }
            }
        }
    }
    if names.fields == 0 {
        let advice = "the monitor has no field; give it one, as in `requests = count(req)`";
        return Err(Error::new(Span::call_site(), advice));
    }
    planner.finish_within(name, TotalWork::new(MAX_SYNTHESIS_STEPS))
}

/// The names that are in use, and the number of fields with or without one.
#[derive(Default)]
struct FieldNames {
    taken: BTreeSet<String>,
    fields: usize,
}

impl FieldNames {
    /// Counts a field, and reserves its `name`. An error about a field with no name is at `span`.
    fn add(&mut self, name: Option<&Ident>, span: Span) -> Result<()> {
        self.fields += 1;
        if self.fields > MAX_FIELDS {
            let limit = format!("a monitor can have at most {MAX_FIELDS} fields");
            return Err(Error::new(name.map_or(span, Ident::span), limit));
        }
        match name {
            Some(name) if !self.taken.insert(name.unraw().to_string()) => Err(Error::new(
                name.span(),
                format!("there is already a field called `{}`; rename one", name.unraw()),
            )),
            _ => Ok(()),
        }
    }

    /// An unused name for the field with this `attribute`: its property's, with a number if needed.
    fn invent(&mut self, attribute: &Unparsed) -> Ident {
        let Some(TokenTree::Ident(property)) = attribute.tokens.clone().into_iter().next() else {
            // The field's parser refuses an attribute that starts with no word.
            return Ident::new("unnamed", attribute.end);
        };
        let mut name = property.unraw().to_string();
        let mut number = 1;
        while !self.taken.insert(name.clone()) {
            number += 1;
            name = format!("{}_{number}", property.unraw());
        }
        Ident::new(&name, property.span())
    }
}
