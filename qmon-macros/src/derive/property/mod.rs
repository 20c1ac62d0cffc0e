//! The properties that a field can declare, a file for each kind.

mod aggregate;
mod budget;
mod combine;
mod custom;
mod each_step;
mod edges;
mod energy;
mod ltl;
mod machine;
mod ordered_counts;
mod plan;
mod quantile;
mod response;
mod share;

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Error, Ident, Result, Token, parenthesized};

use super::alphabet::{Alphabet, Events};
use super::context::Context;
use super::options::{OF_THE_STRUCT, Options};
use super::source::Source;
use crate::words;

/// A property's arguments, parsed.
pub(super) trait Declaration {
    /// Checks them, with the field's type and options, once the whole alphabet is known.
    fn plan(&self, context: &mut Context) -> Result<Source>;

    /// Whether its verdict is computed from other fields'.
    fn combines(&self) -> bool {
        false
    }
}

/// What stands between a property's parentheses.
pub(super) struct Arguments<'a> {
    input: ParseStream<'a>,
    alphabet: &'a mut Alphabet,
    property: &'a Ident,
    example: &'static str,
}

type Parser = fn(&mut Arguments) -> Result<Box<dyn Declaration>>;

/// Each property, with example arguments.
const PROPERTIES: &[(&str, &str, Parser)] = &[
    ("max_response", "req, ack", response::max),
    ("avg_response", "req, ack", response::avg),
    ("min_response", "req, ack", response::min),
    ("quantile_response", "req, ack, 0.99", response::quantile),
    ("pending", "req, ack", response::pending),
    ("on_time", "req, ack, 250ms", response::on_time),
    ("share", "failed, ack", share::parse),
    ("count", "req", aggregate::count),
    ("longest_run", "retry", aggregate::longest_run),
    ("total", "write", aggregate::total),
    ("max_value", "write", aggregate::max),
    ("min_value", "write", aggregate::min),
    ("avg_value", "write", aggregate::avg),
    ("last_value", "write", aggregate::last),
    ("quantile_value", "write, 0.99", aggregate::quantile),
    ("energy", "charge = 3, spend = -2", energy::parse),
    ("ordered_counts", "made, sent, received", ordered_counts::parse),
    ("machine", "registers(n), output = n, s: a => s { n += 1 }", machine::parse),
    ("ltl", "always(req -> eventually(ack))", ltl::ltl),
    ("past", "ack -> once(req)", each_step::past),
    ("invariant", "req -> eventually[..=5s](ack)", each_step::invariant),
    ("violations", "ack -> once[0..=5](req)", each_step::violations),
    ("robustness", "temp < 80", each_step::robustness),
    ("discounted", "always(!crash)", ltl::discounted),
    ("max", "field, other_field", combine::max),
    ("min", "field, other_field", combine::min),
    ("sum", "field, other_field", combine::sum),
    ("product", "field, other_field", combine::product),
    ("complement", "field", combine::complement),
    ("map", "field, function", combine::map),
    ("custom", "MyProperty", custom::parse),
];

pub(super) fn names() -> Vec<&'static str> {
    PROPERTIES.iter().map(|&(name, ..)| name).collect()
}

/// Parses `name(arguments)`.
pub(super) fn parse(
    input: ParseStream,
    alphabet: &mut Alphabet,
) -> Result<(Ident, Box<dyn Declaration>)> {
    let property = input.call(Ident::parse_any).map_err(|error| {
        Error::new(error.span(), "expected a property, as in `#[monitor(count(req))]`")
    })?;
    let Some(&(_, example, parser)) = PROPERTIES.iter().find(|(name, ..)| property == name) else {
        let advice = match property.to_string().as_str() {
            name if OF_THE_STRUCT.contains(&name) => "goes in the `#[monitor(…)]` of the struct",
            _ if Options::is_known(&property) => "is an option; write it after the property",
            _ => return Err(words::unknown("property", &property, &names())),
        };
        return Err(Error::new(property.span(), format!("`{property}` {advice}")));
    };
    if !input.peek(syn::token::Paren) {
        return Err(Arguments { input, alphabet, property: &property, example }.misshapen());
    }
    let content;
    parenthesized!(content in input);
    let mut arguments = Arguments { input: &content, alphabet, property: &property, example };
    let declaration = parser(&mut arguments)?;
    content.parse::<Option<Token![,]>>()?;
    if !content.is_empty() {
        return Err(arguments.surplus());
    }
    Ok((property, declaration))
}

impl Arguments<'_> {
    fn usage(&self) -> String {
        format!("write `{0}` as in `{0}({1})`", self.property, self.example)
    }

    fn misshapen(&self) -> Error {
        Error::new(self.property.span(), self.usage())
    }

    fn surplus(&self) -> Error {
        let is_option =
            self.input.fork().call(Ident::parse_any).is_ok_and(|word| Options::is_known(&word));
        let advice = if is_option { "; options go after the closing parenthesis" } else { "" };
        self.input.error(format!("{}{advice}", self.usage()))
    }

    /// Whether another argument follows, after a comma.
    fn more(&self) -> Result<bool> {
        if !self.input.is_empty() {
            self.input.parse::<Token![,]>().map_err(|_| self.surplus())?;
        }
        Ok(!self.input.is_empty())
    }

    /// The comma before an argument that must follow.
    fn comma(&self) -> Result<()> {
        if self.more()? { Ok(()) } else { Err(self.misshapen()) }
    }

    /// Refuses an event that is in two of `all`.
    fn distinct<'e>(&self, all: impl IntoIterator<Item = &'e Events>, why: &str) -> Result<()> {
        self.alphabet.distinct(all, self.property.span(), why)
    }

    /// The remaining arguments, which are at most `most` events.
    fn further_events(&mut self, most: usize) -> Result<Vec<Events>> {
        let mut all = Vec::new();
        while self.more()? {
            if all.len() == most {
                return Err(self
                    .input
                    .error(format!("`{}` takes at most {most} such arguments", self.property)));
            }
            all.push(self.events()?);
        }
        Ok(all)
    }

    fn events(&mut self) -> Result<Events> {
        if self.input.is_empty() {
            return Err(self.misshapen());
        }
        self.alphabet.events(self.input)
    }
}
