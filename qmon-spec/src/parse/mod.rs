//! The first stage: from the tokens of an attribute to the [`ast`](crate::ast).
//!
//! [`catalog`] lists every property with the parser of its arguments. This stage reports each
//! mistake that shows in the attribute alone, without the field's type or the other fields.

mod arguments;
mod catalog;
mod combination;
mod edges;
mod energy;
mod formula;
mod machine;
mod monitor_options;
mod properties;
mod response;
mod tokens;

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Error, Ident, Result, Token, parenthesized};

use crate::ast::alphabet::Alphabet;
use crate::ast::options::{self, FieldOptions, MONITOR_OPTIONS};
use crate::ast::{FieldAttribute, FieldEvents, PropertyDeclaration};
use crate::side_table::SideTable;
use crate::words;
use arguments::ArgumentParser;
pub use catalog::simple_definitions;
pub use machine::MAX_REGISTERS;
pub(crate) use monitor_options::MonitorOptions;

/// Whether the language has a property called `name`.
#[cfg(feature = "text")]
pub(crate) fn is_property(name: &Ident) -> bool {
    catalog::find(name).is_some()
}

/// Parses `property(arguments), option, option…`, and adds the events that it names to `alphabet`.
pub(crate) fn field_attribute(
    input: ParseStream,
    alphabet: &mut Alphabet,
    side_table: &mut SideTable,
) -> Result<FieldAttribute> {
    let property_name = input.call(Ident::parse_any).map_err(|error| {
        Error::new(error.span(), "expected a property, as in `#[monitor(count(req))]`")
    })?;
    let property = property(&property_name, input, alphabet, side_table)?;
    let options = FieldOptions::parse(input, &catalog::property_names())?;
    let named = alphabet.take_recently_named();
    let mut events_of = |option| -> Result<_> {
        if let Some(given) = options.peek(option) {
            given.parse_with("an event", |input| alphabet.parse_events(input))?;
        }
        Ok(alphabet.take_recently_named())
    };
    let events = FieldEvents { named, close: events_of("close")?, cancel: events_of("cancel")? };
    Ok(FieldAttribute { property_name, property, options, events })
}

/// Parses the parenthesized arguments of the property called `name`.
fn property(
    name: &Ident,
    input: ParseStream,
    alphabet: &mut Alphabet,
    side_table: &mut SideTable,
) -> Result<PropertyDeclaration> {
    let entry = catalog::find(name).ok_or_else(|| unknown_property(name))?;
    let mut arguments =
        ArgumentParser { input, alphabet, side_table, property: name, example: entry.example() };
    if !input.peek(syn::token::Paren) {
        return Err(arguments.usage_error());
    }
    let content;
    parenthesized!(content in input);
    let mut arguments = arguments.within(&content);
    let declaration = entry.parse(&mut arguments)?;
    content.parse::<Option<Token![,]>>()?;
    if !content.is_empty() {
        return Err(arguments.surplus_error());
    }
    Ok(declaration)
}

/// The error for a word that stands where a property should, with the best advice for it.
fn unknown_property(name: &Ident) -> Error {
    let advice = if MONITOR_OPTIONS.iter().any(|option| name == option) {
        "goes in the `#[monitor(…)]` of the struct"
    } else if options::is_field_option(name) {
        "is an option; write it after the property"
    } else {
        return words::unknown("property", name, &catalog::property_names());
    };
    Error::new(name.span(), format!("`{name}` {advice}"))
}
