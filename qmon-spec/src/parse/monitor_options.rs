//! The options of a whole monitor: `events`, `external`, `by`, `groups` and `crate`.

use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Ident, LitInt, Path, Result, Token, parenthesized};

use super::catalog;
use crate::ast::alphabet::Alphabet;
use crate::ast::options::{self, MONITOR_OPTIONS};
use crate::name::EventName;
use crate::plan::{Events, Grouping};
use crate::words;

const DEFAULT_MAX_GROUPS: usize = 1_000;

/// The options that have been given for a monitor so far, in any number of attributes.
#[derive(Default)]
pub(crate) struct MonitorOptions {
    crate_path: Option<Path>,
    events: Vec<EventName>,
    external: Vec<EventName>,
    by: Vec<EventName>,
    groups: Option<LitInt>,
}

impl MonitorOptions {
    /// Parses options, separated by commas, to the end of the input.
    pub(crate) fn parse(&mut self, input: ParseStream) -> Result<()> {
        while !input.is_empty() {
            self.parse_option(input)?;
            if !input.is_empty() {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(())
    }

    /// Parses options as [`Self::parse`] does, but skips each label of `by` that an earlier call
    /// has given.
    #[cfg(feature = "text")]
    pub(crate) fn merge(&mut self, input: ParseStream) -> Result<()> {
        let earlier = std::mem::take(&mut self.by);
        self.parse(input)?;
        for label in std::mem::replace(&mut self.by, earlier) {
            if self.by.iter().all(|known| known.text != label.text) {
                self.by.push(label);
            }
        }
        Ok(())
    }

    fn parse_option(&mut self, input: ParseStream) -> Result<()> {
        let option = input.call(Ident::parse_any)?;
        match option.to_string().as_str() {
            "events" => parse_names(&option, input, &mut self.events),
            "external" => parse_names(&option, input, &mut self.external),
            "by" => parse_names(&option, input, &mut self.by),
            "groups" => parse_assignment(&option, input, &mut self.groups),
            "crate" => parse_assignment(&option, input, &mut self.crate_path),
            name if catalog::find(&option).is_some() || options::is_field_option(&option) => {
                let advice = format!("`{name}` goes in the `#[monitor(…)]` of a field");
                Err(Error::new(option.span(), advice))
            }
            _ => Err(words::unknown("option", &option, &MONITOR_OPTIONS)),
        }
    }

    pub(crate) fn crate_path(&self) -> Option<&Path> {
        self.crate_path.as_ref()
    }

    /// Adds the events of the option `events` to `alphabet`, after those that the fields name.
    pub(crate) fn add_events(&self, alphabet: &mut Alphabet) -> Result<()> {
        for event in &self.events {
            alphabet.add(event)?;
        }
        Ok(())
    }

    /// The events of the option `external`, each of which must be in the complete `alphabet`.
    pub(crate) fn external_events(&self, alphabet: &Alphabet) -> Result<Events> {
        let letter = |event: &EventName| {
            alphabet.find(event).ok_or_else(|| {
                let name = &event.text;
                let advice =
                    format!("check its spelling, or add `events({name})` to make it a step");
                Error::new(event.span, format!("no property names `{name}`; {advice}"))
            })
        };
        self.external.iter().map(letter).collect()
    }

    /// Checks the options `by` and `groups` together.
    pub(crate) fn grouping(&self) -> Result<Grouping> {
        let by: Vec<_> = self.by.iter().map(|label| label.text.clone()).collect();
        let Some(groups) = &self.groups else {
            return Ok(Grouping { by, max_groups: DEFAULT_MAX_GROUPS });
        };
        if by.is_empty() {
            return Err(Error::new(groups.span(), "`groups` needs `by(label)`"));
        }
        match groups.base10_parse() {
            Ok(max_groups) if (1..=1 << 24).contains(&max_groups) => {
                Ok(Grouping { by, max_groups })
            }
            _ => Err(Error::new(groups.span(), "`groups` is a number from 1 to 16777216")),
        }
    }
}

/// Parses the `= value` of an `option` that may be given only once, and stores it in `slot`.
fn parse_assignment<T: Parse>(
    option: &Ident,
    input: ParseStream,
    slot: &mut Option<T>,
) -> Result<()> {
    input.parse::<Token![=]>()?;
    match slot.replace(input.parse()?) {
        Some(_) => Err(words::twice(option, option.span())),
        None => Ok(()),
    }
}

/// Parses the `(a, b, …)` of an `option`, and appends the names to those in `names`.
fn parse_names(option: &Ident, input: ParseStream, names: &mut Vec<EventName>) -> Result<()> {
    if !input.peek(syn::token::Paren) {
        return Err(Error::new(option.span(), format!("write `{option}` as in `{option}(a, b)`")));
    }
    let content;
    parenthesized!(content in input);
    for name in content.parse_terminated(EventName::parse, Token![,])? {
        if names.iter().any(|earlier| earlier.text == name.text) {
            return Err(words::twice(&name.text, name.span));
        }
        names.push(name);
    }
    Ok(())
}
