//! The texts that a monitor is read from, and the way back from a token to its place in them.

use std::ops::Range;
use std::path::Path;

use proc_macro2::{Span, TokenStream};

use super::comments::{self, CommentLines};
use super::error::TextError;
use super::excerpt::Excerpt;

/// Text that declares a monitor, or a part of one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    /// The argument of one `-e`.
    Line(String),
    /// A file of lines, or of Rust if its name ends in `.rs`.
    File {
        /// The file's path, as errors should show it. It is never opened.
        path: String,
        /// The file's contents.
        text: String,
    },
}

/// The language that a source is written in.
pub(super) enum Syntax<'a> {
    Lines,
    Rust { path: &'a str },
}

impl Source {
    pub(super) fn text(&self) -> &str {
        let (Source::Line(text) | Source::File { text, .. }) = self;
        text
    }

    pub(super) fn syntax(&self) -> Syntax<'_> {
        match self {
            Source::File { path, .. } if path.ends_with(".rs") => Syntax::Rust { path },
            _ => Syntax::Lines,
        }
    }

    /// A file's name without its extension, with `_` for whatever an ASCII identifier cannot have.
    /// It is `None` if no letter or digit would be left.
    pub(super) fn stem_as_identifier(&self) -> Option<String> {
        let Source::File { path, .. } = self else { return None };
        let stem = Path::new(path).file_stem()?.to_str()?;
        let name = stem.replace(|character: char| !character.is_ascii_alphanumeric(), "_");
        let prefix = if name.starts_with(|first: char| first.is_ascii_digit()) { "_" } else { "" };
        name.contains(|character| character != '_').then(|| format!("{prefix}{name}"))
    }
}

/// The tokens and the comments of one source.
pub(super) struct Lexed {
    pub(super) tokens: TokenStream,
    /// A Rust file has none here, since its doc comments are tokens.
    pub(super) comments: CommentLines,
}

/// The sources that have been read so far.
#[derive(Debug, Default)]
pub(super) struct SourceMap {
    entries: Vec<Entry>,
    /// How many sources have been a [`Source::Line`].
    arguments: usize,
}

#[derive(Debug)]
struct Entry {
    origin: Origin,
    /// The text, with no byte-order mark.
    text: String,
    /// The span of the first token. Two spans can be joined only if they are from the same text.
    anchor: Span,
    is_rust: bool,
}

#[derive(Debug)]
enum Origin {
    /// The `-e` with this number, counted from 1.
    Argument(usize),
    File(String),
}

/// Phrases of the derive's messages that speak of attributes, each with its equivalent for a line.
const LINE_WORDING: [(&str, &str); 3] = [
    ("goes in the `#[monitor(…)]` of the struct", "goes in a `monitor(…)` line of its own"),
    ("goes in the `#[monitor(…)]` of a field", "goes in a field's line, outside `monitor(…)`"),
    ("`#[monitor(count(req))]`", "`requests = count(req)`"),
];

impl SourceMap {
    /// Splits `source` into tokens, and remembers it so that errors on them can be located.
    pub(super) fn add(&mut self, source: &Source) -> Result<Lexed, TextError> {
        let origin = match source {
            Source::Line(_) => {
                self.arguments += 1;
                Origin::Argument(self.arguments)
            }
            Source::File { path, .. } => Origin::File(path.clone()),
        };
        let text = source.text().trim_start_matches('\u{feff}');
        let is_rust = matches!(source.syntax(), Syntax::Rust { .. });
        let (code, comments) = if is_rust {
            (text.to_owned(), CommentLines::default())
        } else {
            comments::separate(text)
                .map_err(|string| origin.error(UNCLOSED_STRING, text, string))?
        };
        let tokens = code.parse::<TokenStream>().map_err(|error| {
            let start = error.span().byte_range().start;
            origin.error(&lexing_advice(code.get(start..).unwrap_or("")), text, start..start)
        })?;
        if let Some(first) = tokens.clone().into_iter().next() {
            self.entries.push(Entry { origin, text: text.into(), anchor: first.span(), is_rust });
        }
        Ok(Lexed { tokens, comments })
    }

    /// Adds its place to `error`, unless its span is in none of the sources.
    pub(super) fn locate(&self, error: &syn::Error) -> TextError {
        let span = error.span();
        let mut message = error.to_string();
        let Some(entry) = self.entries.iter().find(|entry| entry.anchor.join(span).is_some())
        else {
            return TextError::new(&message);
        };
        if !entry.is_rust {
            for (for_attribute, for_line) in LINE_WORDING {
                message = message.replace(for_attribute, for_line);
            }
        }
        entry.origin.error(&message, &entry.text, span.byte_range())
    }
}

impl Origin {
    /// An error about the `bytes` of this origin's `text`.
    fn error(&self, message: &str, text: &str, bytes: Range<usize>) -> TextError {
        let excerpt = Excerpt::new(text, bytes);
        let Excerpt { line, column, .. } = excerpt;
        let place = match self {
            Origin::File(path) => format!("{path}:{line}:{column}"),
            Origin::Argument(number) if text.trim_end().contains('\n') => {
                format!("-e number {number}, line {line}, column {column}")
            }
            Origin::Argument(number) => format!("-e number {number}, column {column}"),
        };
        TextError::at(message, &place, excerpt)
    }
}

const UNCLOSED_STRING: &str = "this string is never closed; add `\"`";

/// Says why no token can be read at the start of `rest`, since the lexer gives only the place.
fn lexing_advice(rest: &str) -> String {
    match rest.chars().next() {
        Some(open @ ('(' | '[' | '{')) => format!("this `{open}` is never closed"),
        Some(close @ (')' | ']' | '}')) => {
            format!("this `{close}` has no matching opening bracket")
        }
        Some('"') if !rest[1..].contains('"') => UNCLOSED_STRING.into(),
        Some('"') => "this string has an invalid escape; write `\\\\` for a backslash".into(),
        Some('/') if rest.starts_with("/*") => "this comment is never closed".into(),
        Some('\'') => "write a string in double quotes".into(),
        Some('0'..='9') => "this is not a valid number".into(),
        Some(other) => format!("unexpected `{other}`; put an unusual name in double quotes"),
        None => "unexpected end of input".into(),
    }
}
