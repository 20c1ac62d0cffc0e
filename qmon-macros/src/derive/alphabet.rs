//! The events that a monitor knows.

use std::collections::BTreeSet;

use proc_macro2::Span;
use syn::parse::ParseStream;
use syn::{Error, Result, Token};

use crate::name::EventName;

/// An event's index in the alphabet.
pub(super) type Letter = u16;
/// Any of several events, written `ack | fail`.
pub(super) type Events = BTreeSet<Letter>;

#[derive(Default)]
pub(super) struct Alphabet {
    pub(super) names: Vec<String>,
    /// The events that have been named since this was last emptied.
    pub(super) named: Events,
}

impl Alphabet {
    pub(super) fn add(&mut self, name: &EventName) -> Result<Letter> {
        let index = self.names.iter().position(|known| *known == name.text).unwrap_or_else(|| {
            self.names.push(name.text.clone());
            self.names.len() - 1
        });
        let letter = index
            .try_into()
            .map_err(|_| Error::new(name.span, "a monitor can name at most 65,536 events"))?;
        self.named.insert(letter);
        Ok(letter)
    }

    /// Parses `a | b | …`.
    pub(super) fn events(&mut self, input: ParseStream) -> Result<Events> {
        let mut events = Events::from([self.add(&input.parse()?)?]);
        while input.peek(Token![|]) && !input.peek(Token![||]) {
            input.parse::<Token![|]>()?;
            let name: EventName = input.parse()?;
            if !events.insert(self.add(&name)?) {
                return Err(crate::words::twice(&name.text, name.span));
            }
        }
        Ok(events)
    }

    /// Refuses an event that is in two of `all`.
    pub(super) fn distinct<'e>(
        &self,
        all: impl IntoIterator<Item = &'e Events>,
        span: Span,
        why: &str,
    ) -> Result<()> {
        let mut seen = Events::new();
        match all.into_iter().flatten().find(|&&letter| !seen.insert(letter)) {
            Some(&twice) => Err(Error::new(
                span,
                format!("`{}` is given twice; {why}", self.names[usize::from(twice)]),
            )),
            None => Ok(()),
        }
    }

    pub(super) fn letters(&self) -> impl Iterator<Item = Letter> + use<> {
        (0..self.names.len()).map(|index| index as Letter)
    }
}
