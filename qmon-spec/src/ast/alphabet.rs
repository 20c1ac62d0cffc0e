//! The events that a monitor names, numbered in the order in which they first appear.

use proc_macro2::Span;
use syn::parse::ParseStream;
use syn::{Error, Result, Token};

use crate::name::EventName;
use crate::plan::{Events, Letter};
use crate::words;

/// A monitor's alphabet, which grows while the monitor is parsed.
#[derive(Default)]
pub(crate) struct Alphabet {
    /// The events' names, indexed by letter.
    pub(crate) names: Vec<String>,
    /// The events that have been named since the last call of `take_recently_named`.
    recently_named: Events,
}

impl Alphabet {
    /// The letter of the event called `name`, if the alphabet has it.
    pub(crate) fn find(&self, name: &EventName) -> Option<Letter> {
        self.names.iter().position(|known| *known == name.text).map(|index| index as Letter)
    }

    /// The letter of the event called `name`, which is added if it is new.
    pub(crate) fn add(&mut self, name: &EventName) -> Result<Letter> {
        let letter = match self.find(name) {
            Some(letter) => letter,
            None => {
                let letter = Letter::try_from(self.names.len()).map_err(|_| {
                    Error::new(name.span, "a monitor can name at most 65,536 events")
                })?;
                self.names.push(name.text.clone());
                letter
            }
        };
        self.recently_named.insert(letter);
        Ok(letter)
    }

    /// The events, new or not, that have been named since this was last called.
    pub(crate) fn take_recently_named(&mut self) -> Events {
        std::mem::take(&mut self.recently_named)
    }

    /// Parses `a | b | …`, and adds the events that are new.
    pub(crate) fn parse_events(&mut self, input: ParseStream) -> Result<Events> {
        let mut events = Events::from([self.add(&input.parse()?)?]);
        while input.peek(Token![|]) && !input.peek(Token![||]) {
            input.parse::<Token![|]>()?;
            let name: EventName = input.parse()?;
            if !events.insert(self.add(&name)?) {
                return Err(words::twice(&name.text, name.span));
            }
        }
        Ok(events)
    }

    /// Fails at `span` if some event is in two of `sets`. The message ends with `reason`.
    pub(crate) fn check_disjoint<'a>(
        &self,
        sets: impl IntoIterator<Item = &'a Events>,
        span: Span,
        reason: &str,
    ) -> Result<()> {
        let mut seen = Events::new();
        for &letter in sets.into_iter().flatten() {
            if !seen.insert(letter) {
                let name = &self.names[usize::from(letter)];
                return Err(Error::new(span, format!("`{name}` is given twice; {reason}")));
            }
        }
        Ok(())
    }

    /// Whether the alphabet has an event that is in none of `sets`.
    pub(crate) fn has_events_outside<'a>(
        &self,
        sets: impl IntoIterator<Item = &'a Events>,
    ) -> bool {
        let inside: Events = sets.into_iter().flatten().copied().collect();
        inside.len() < self.names.len()
    }

    pub(crate) fn letters(&self) -> impl Iterator<Item = Letter> + use<> {
        (0..self.names.len()).map(|index| index as Letter)
    }
}
