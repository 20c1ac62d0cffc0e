//! Reads a span's or an event's fields.

use std::fmt::{self, Write};

use qmon_core::event::key::Key;
use tracing::field::{Field, Visit};

use super::Rule;
use crate::emit::Payload;

/// Finds a rule's key and value.
pub(super) struct Fields<'a> {
    rule: &'a Rule,
    key: Option<Key>,
    value: Option<i128>,
}

impl<'a> Fields<'a> {
    pub(super) fn new(rule: &'a Rule) -> Self {
        Fields { rule, key: None, value: None }
    }

    fn take(&mut self, field: &Field, key: impl FnOnce() -> Key, value: Option<i128>) {
        if self.rule.key == Some(field.name()) {
            self.key = Some(key());
        }
        if self.rule.value == Some(field.name()) {
            self.value = value;
        }
    }

    /// `base` with what was found.
    pub(super) fn payload(&self, base: Payload) -> Payload {
        let keyed = match (self.rule.key, self.key) {
            (_, Some(key)) => base.with_key(&key),
            (Some(_), None) => return Payload::UNKNOWN,
            (None, None) => base,
        };
        // A value that is missing is lost, like one that is too large.
        match self.rule.value {
            Some(_) => keyed.with_value(&self.value.unwrap_or(i128::MAX)),
            None => keyed,
        }
    }
}

impl Visit for Fields<'_> {
    fn record_i64(&mut self, field: &Field, number: i64) {
        self.take(field, || Key::of(number), Some(number.into()));
    }

    fn record_u64(&mut self, field: &Field, number: u64) {
        self.take(field, || Key::of(number), Some(number.into()));
    }

    fn record_i128(&mut self, field: &Field, number: i128) {
        self.take(field, || Key::of(number), Some(number));
    }

    fn record_u128(&mut self, field: &Field, number: u128) {
        self.take(field, || Key::of(number), number.try_into().ok());
    }

    fn record_str(&mut self, field: &Field, text: &str) {
        self.take(field, || Key::of(text), None);
    }

    fn record_debug(&mut self, field: &Field, anything: &dyn fmt::Debug) {
        self.take(field, || Key::of(format!("{anything:?}")), None);
    }
}

/// Finds whether an event's message is some text, without allocating.
pub(super) struct MessageIs {
    /// What has not been matched yet; `None` after a mismatch.
    rest: Option<&'static str>,
    pub(super) matches: bool,
}

impl MessageIs {
    pub(super) fn new(text: &'static str) -> Self {
        MessageIs { rest: Some(text), matches: false }
    }
}

impl Write for MessageIs {
    fn write_str(&mut self, part: &str) -> fmt::Result {
        self.rest = self.rest.and_then(|rest| rest.strip_prefix(part));
        self.rest.map(drop).ok_or(fmt::Error)
    }
}

impl Visit for MessageIs {
    fn record_str(&mut self, field: &Field, text: &str) {
        self.record_debug(field, &format_args!("{text}"));
    }

    fn record_debug(&mut self, field: &Field, message: &dyn fmt::Debug) {
        if field.name() == "message" {
            self.matches = write!(self, "{message:?}").is_ok() && self.rest == Some("");
        }
    }
}
