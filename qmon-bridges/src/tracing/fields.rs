//! Reads a span's or an event's fields.

use std::borrow::Cow;
use std::fmt::{self, Write};

use qmon_core::event::key::Key;
use qmon_core::event::value::{AsValue, Reading};
use tracing::field::{Field, Visit};

use super::rule::{KeyField, Rule};

/// Stands for a value that is not known. It makes an event count as lost for just those monitors
/// that read it.
pub(super) const UNKNOWN: Reading = Reading::Float(f64::NAN);

/// A field's value.
#[derive(Clone, Copy)]
pub(super) enum Logged<'a> {
    Integer(i128, Key),
    Float(f64),
    Text(&'a str),
    /// By `%` or `?`, which cannot be told apart.
    Printed(&'a dyn fmt::Debug),
}

/// What `?` has printed as a string, if it is one.
fn unquoted(printed: &str) -> Option<String> {
    let mut letters = printed.strip_prefix('"')?.strip_suffix('"')?.chars();
    let mut text = String::new();
    while let Some(letter) = letters.next() {
        text.push(match (letter, (letter == '\\').then(|| letters.next())) {
            ('"', _) | (_, Some(None)) => return None,
            (_, Some(Some('n'))) => '\n',
            (_, Some(Some('r'))) => '\r',
            (_, Some(Some('t'))) => '\t',
            (_, Some(Some('0'))) => '\0',
            (_, Some(Some('u'))) => {
                let digits: String = letters.by_ref().skip(1).take_while(|&it| it != '}').collect();
                char::from_u32(u32::from_str_radix(&digits, 16).ok()?)?
            }
            (_, Some(Some(escaped))) => escaped,
            (_, None) => letter,
        });
    }
    Some(text)
}

/// Unlike `format!`, it does not panic if the user's code fails.
fn printed(anything: &dyn fmt::Debug) -> String {
    let mut text = String::new();
    let _ = write!(text, "{anything:?}");
    text
}

impl<'a> Logged<'a> {
    /// The same however it was logged.
    pub(super) fn text(self) -> Cow<'a, str> {
        match self {
            Logged::Integer(integer, _) => integer.to_string().into(),
            Logged::Float(float) => float.to_string().into(),
            Logged::Text(text) => text.into(),
            Logged::Printed(anything) => {
                let text = printed(anything);
                unquoted(&text).unwrap_or(text).into()
            }
        }
    }

    fn key(self) -> Key {
        match self {
            Logged::Integer(_, key) => key,
            Logged::Float(float) => Key::of(printed(&float)),
            Logged::Text(text) => Key::of(text),
            Logged::Printed(anything) => Key::of(printed(anything)),
        }
    }

    fn id(self) -> Key {
        let small = |integer: i128| {
            u64::try_from(integer).map(Key::of).or(i64::try_from(integer).map(Key::of)).ok()
        };
        if let Logged::Integer(integer, _) = self
            && let Some(key) = small(integer)
        {
            return key;
        }
        let text = self.text();
        let integer = text.parse::<i128>().ok().filter(|integer| integer.to_string() == text);
        integer.and_then(small).unwrap_or_else(|| Key::of(text))
    }

    fn value(self) -> Reading {
        match self {
            Logged::Integer(integer, _) => integer.as_value().unwrap_or(UNKNOWN),
            Logged::Float(float) => Reading::Float(float),
            _ => {
                let text = self.text();
                text.parse()
                    .map(Reading::Integer)
                    .or_else(|_| text.parse().map(Reading::Float))
                    .unwrap_or(UNKNOWN)
            }
        }
    }
}

/// Shows each field's name and value to a function.
pub(super) struct Each<F>(pub(super) F);

impl<F: FnMut(&'static str, Logged)> Visit for Each<F> {
    fn record_i64(&mut self, field: &Field, number: i64) {
        self.0(field.name(), Logged::Integer(number.into(), Key::of(number)));
    }

    fn record_u64(&mut self, field: &Field, number: u64) {
        self.0(field.name(), Logged::Integer(number.into(), Key::of(number)));
    }

    fn record_i128(&mut self, field: &Field, number: i128) {
        self.0(field.name(), Logged::Integer(number, Key::of(number)));
    }

    fn record_u128(&mut self, field: &Field, number: u128) {
        match number.try_into() {
            Ok(number) => self.record_i128(field, number),
            Err(_) => self.record_debug(field, &number),
        }
    }

    fn record_f64(&mut self, field: &Field, number: f64) {
        self.0(field.name(), Logged::Float(number));
    }

    fn record_str(&mut self, field: &Field, text: &str) {
        self.0(field.name(), Logged::Text(text));
    }

    fn record_debug(&mut self, field: &Field, anything: &dyn fmt::Debug) {
        self.0(field.name(), Logged::Printed(anything));
    }
}

/// A rule's key and value, as far as they have been recorded.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Found {
    pub(super) key: Option<Key>,
    pub(super) value: Option<Reading>,
}

impl Found {
    /// `record` gives the fields to its argument.
    pub(super) fn new(rule: &Rule, record: impl FnOnce(&mut dyn Visit)) -> Found {
        let mut found = Found::default();
        if rule.key.is_some() || rule.value.is_some() {
            record(&mut Each(|name, logged: Logged| {
                match rule.key {
                    Some(KeyField::AsLogged(own)) if own == name => found.key = Some(logged.key()),
                    Some(KeyField::Id(own)) if own == name => found.key = Some(logged.id()),
                    _ => {}
                }
                if rule.value == Some(name) {
                    found.value = Some(logged.value());
                }
            }));
        }
        found
    }
}

/// Finds which of some texts is being written, without allocating, and stops once none is.
struct Matcher<I> {
    candidates: I,
    /// What has been written so far.
    start: &'static str,
}

impl<I: Iterator<Item = &'static str> + Clone> Write for Matcher<I> {
    fn write_str(&mut self, part: &str) -> fmt::Result {
        let goes_on =
            |text: &&str| text.strip_prefix(self.start).is_some_and(|it| it.starts_with(part));
        let text = self.candidates.clone().find(goes_on).ok_or(fmt::Error)?;
        self.start = &text[..self.start.len() + part.len()];
        Ok(())
    }
}

/// The event's message, if it is one of `candidates` or the start of one. It is formatted once.
pub(super) fn message(
    event: &tracing::Event,
    candidates: impl Iterator<Item = &'static str> + Clone,
) -> Option<&'static str> {
    let (mut matcher, mut is_whole) = (Matcher { candidates, start: "" }, false);
    event.record(&mut Each(|name, logged: Logged| match logged {
        Logged::Printed(message) if name == "message" => {
            is_whole = write!(matcher, "{message:?}").is_ok()
        }
        _ if name == "message" => is_whole = matcher.write_str(&logged.text()).is_ok(),
        _ => {}
    }));
    is_whole.then_some(matcher.start)
}

/// The true target of an event that came from the `log` crate.
pub(super) fn log_target(event: &tracing::Event) -> Option<String> {
    let mut target = None;
    if event.metadata().target() == "log" {
        event.record(&mut Each(|name, logged: Logged| {
            if name == "log.target" {
                target = Some(logged.text().into_owned());
            }
        }));
    }
    target
}
