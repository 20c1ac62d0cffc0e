//! Reads the fields of a span or an event as keys, values and texts.

use std::borrow::Cow;
use std::fmt::{self, Write};

use qmon_core::event::key::Key;
use qmon_core::event::value::{AsValue, Reading};
use tracing::field::{Field, Visit};

use super::rule::{KeyField, Rule};

/// Stands for a value that is not known. It makes an event count as lost for just those monitors
/// that read its value.
pub(super) const UNKNOWN_VALUE: Reading = Reading::Float(f64::NAN);

/// A field's value, in the form in which `tracing` gives it.
#[derive(Clone, Copy)]
pub(super) enum FieldValue<'a> {
    /// The number, and its key, which depends on the type that it was logged as.
    Integer(i128, Key),
    Float(f64),
    Text(&'a str),
    /// A value that was logged with `%` or `?`. The two cannot be told apart.
    Printed(&'a dyn fmt::Debug),
}

/// Undoes the quoting and escaping with which `?` prints a string. Returns `None` if `printed` is
/// no such string.
fn unquoted(printed: &str) -> Option<String> {
    let mut chars = printed.strip_prefix('"')?.strip_suffix('"')?.chars();
    let mut text = String::new();
    while let Some(character) = chars.next() {
        text.push(match character {
            '"' => return None,
            '\\' => match chars.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                '0' => '\0',
                'u' => {
                    let digits: String =
                        chars.by_ref().skip(1).take_while(|&digit| digit != '}').collect();
                    char::from_u32(u32::from_str_radix(&digits, 16).ok()?)?
                }
                escaped => escaped,
            },
            _ => character,
        });
    }
    Some(text)
}

/// The value's `Debug` text. Unlike `format!`, this does not panic if the user's code fails.
fn printed(value: &dyn fmt::Debug) -> String {
    let mut text = String::new();
    let _ = write!(text, "{value:?}");
    text
}

impl<'a> FieldValue<'a> {
    /// The value as text, which for a string is the same whether it was logged plainly, with `%` or
    /// with `?`.
    pub(super) fn text(self) -> Cow<'a, str> {
        match self {
            FieldValue::Integer(integer, _) => integer.to_string().into(),
            FieldValue::Float(float) => float.to_string().into(),
            FieldValue::Text(text) => text.into(),
            FieldValue::Printed(value) => {
                let text = printed(value);
                unquoted(&text).unwrap_or(text).into()
            }
        }
    }

    /// The key for [`Rule::key`]: an integer or a string as it is, and anything else as it prints.
    fn key(self) -> Key {
        match self {
            FieldValue::Integer(_, key) => key,
            FieldValue::Float(float) => Key::of(printed(&float)),
            FieldValue::Text(text) => Key::of(text),
            FieldValue::Printed(value) => Key::of(printed(value)),
        }
    }

    /// The key for [`Rule::id`], which does not depend on how the value was logged. Text that
    /// spells an integer of up to 64 bits is that integer.
    fn id(self) -> Key {
        let small_integer_key = |integer: i128| {
            u64::try_from(integer).map(Key::of).or(i64::try_from(integer).map(Key::of)).ok()
        };
        if let FieldValue::Integer(integer, _) = self
            && let Some(key) = small_integer_key(integer)
        {
            return key;
        }
        let text = self.text();
        let integer = text.parse::<i128>().ok().filter(|integer| integer.to_string() == text);
        integer.and_then(small_integer_key).unwrap_or_else(|| Key::of(text))
    }

    /// The value as a number, or [`UNKNOWN_VALUE`] if it is none or does not fit.
    fn value(self) -> Reading {
        match self {
            FieldValue::Integer(integer, _) => integer.as_value().unwrap_or(UNKNOWN_VALUE),
            FieldValue::Float(float) => Reading::Float(float),
            _ => {
                let text = self.text();
                text.parse()
                    .map(Reading::Integer)
                    .or_else(|_| text.parse().map(Reading::Float))
                    .unwrap_or(UNKNOWN_VALUE)
            }
        }
    }
}

/// A visitor that passes each field's name and value to a function.
pub(super) struct FieldVisitor<F>(pub(super) F);

impl<F: FnMut(&'static str, FieldValue)> Visit for FieldVisitor<F> {
    fn record_i64(&mut self, field: &Field, number: i64) {
        self.0(field.name(), FieldValue::Integer(number.into(), Key::of(number)));
    }

    fn record_u64(&mut self, field: &Field, number: u64) {
        self.0(field.name(), FieldValue::Integer(number.into(), Key::of(number)));
    }

    fn record_i128(&mut self, field: &Field, number: i128) {
        self.0(field.name(), FieldValue::Integer(number, Key::of(number)));
    }

    fn record_u128(&mut self, field: &Field, number: u128) {
        match number.try_into() {
            Ok(number) => self.record_i128(field, number),
            Err(_) => self.record_debug(field, &number),
        }
    }

    fn record_f64(&mut self, field: &Field, number: f64) {
        self.0(field.name(), FieldValue::Float(number));
    }

    fn record_str(&mut self, field: &Field, text: &str) {
        self.0(field.name(), FieldValue::Text(text));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.0(field.name(), FieldValue::Printed(value));
    }
}

/// The key and the value that a rule takes from a span or an event. `None` means not recorded.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct KeyAndValue {
    pub(super) key: Option<Key>,
    pub(super) value: Option<Reading>,
}

impl KeyAndValue {
    /// Reads the fields that `rule` names. `record` must show the fields to the visitor that it is
    /// given.
    pub(super) fn new(rule: &Rule, record: impl FnOnce(&mut dyn Visit)) -> KeyAndValue {
        let mut recorded = KeyAndValue::default();
        if rule.key.is_some() || rule.value.is_some() {
            record(&mut FieldVisitor(|name, field_value: FieldValue| {
                match rule.key {
                    Some(KeyField::AsLogged(wanted)) if wanted == name => {
                        recorded.key = Some(field_value.key())
                    }
                    Some(KeyField::Id(wanted)) if wanted == name => {
                        recorded.key = Some(field_value.id())
                    }
                    _ => {}
                }
                if rule.value == Some(name) {
                    recorded.value = Some(field_value.value());
                }
            }));
        }
        recorded
    }
}

/// A writer that compares what is written with some candidate texts, without allocating. It fails,
/// which stops the formatting, as soon as no candidate starts with what has been written.
struct PrefixMatcher<I> {
    candidates: I,
    /// What has been written so far, as a prefix of one of the candidates.
    matched: &'static str,
}

impl<I: Iterator<Item = &'static str> + Clone> Write for PrefixMatcher<I> {
    fn write_str(&mut self, part: &str) -> fmt::Result {
        let continues = |text: &&str| {
            text.strip_prefix(self.matched).is_some_and(|rest| rest.starts_with(part))
        };
        let text = self.candidates.clone().find(continues).ok_or(fmt::Error)?;
        self.matched = &text[..self.matched.len() + part.len()];
        Ok(())
    }
}

/// The event's message, if it is one of `candidates` or the start of one. It is formatted once.
pub(super) fn message(
    event: &tracing::Event,
    candidates: impl Iterator<Item = &'static str> + Clone,
) -> Option<&'static str> {
    let mut matcher = PrefixMatcher { candidates, matched: "" };
    let mut is_match = false;
    event.record(&mut FieldVisitor(|name, field_value: FieldValue| match field_value {
        FieldValue::Printed(message) if name == "message" => {
            is_match = write!(matcher, "{message:?}").is_ok()
        }
        _ if name == "message" => is_match = matcher.write_str(&field_value.text()).is_ok(),
        _ => {}
    }));
    is_match.then_some(matcher.matched)
}

/// The true target of an event that came from the `log` crate.
pub(super) fn log_target(event: &tracing::Event) -> Option<String> {
    let mut target = None;
    if event.metadata().target() == "log" {
        event.record(&mut FieldVisitor(|name, field_value: FieldValue| {
            if name == "log.target" {
                target = Some(field_value.text().into_owned());
            }
        }));
    }
    target
}
