//! A mistake in a monitor's text, ready to be shown on a terminal.

use std::fmt;

use super::excerpt::{self, Excerpt};

/// A mistake in a monitor's text.
///
/// It displays as the message and then, if the mistake has a place, as below. There is no colour and
/// no final newline, and control characters and bidirectional overrides are escaped.
///
/// ```text
/// unknown property `counts`; did you mean `count`?
///  --> http.qmon:3:12
///   | requests = counts(req)
///   |            ^^^^^^
/// ```
#[derive(Clone, Debug)]
pub struct TextError {
    message: String,
    place: Option<Box<Place>>,
}

#[derive(Clone, Debug)]
struct Place {
    /// The file or the argument, with the line and the column.
    description: String,
    excerpt: Excerpt,
}

impl TextError {
    /// An error that no part of the text is to blame for.
    pub(super) fn new(message: &str) -> TextError {
        TextError { message: excerpt::escape(message), place: None }
    }

    pub(super) fn at(message: &str, place: &str, excerpt: Excerpt) -> TextError {
        let place = Place { description: excerpt::escape(place), excerpt };
        TextError { place: Some(Box::new(place)), ..TextError::new(message) }
    }

    /// What is wrong, on one line and without the place.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for TextError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        let Some(Place { description, excerpt }) = self.place.as_deref() else { return Ok(()) };
        write!(f, "\n --> {description}\n  | {}\n  | {}", excerpt.text, excerpt.carets)
    }
}

impl std::error::Error for TextError {}
