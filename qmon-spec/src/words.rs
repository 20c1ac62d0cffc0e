//! Text helpers for the parsers: the wording of common errors, and the words in a piece of code.

use std::collections::BTreeSet;
use std::fmt::Display;

use proc_macro2::Span;
use syn::{Error, Ident};

/// Lists `words` as alternatives for an error message: "`a`, `b` or `c`".
pub(crate) fn alternatives<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> String {
    let mut words: Vec<_> = words.into_iter().map(|word| format!("`{}`", word.as_ref())).collect();
    match words.pop() {
        Some(last) if words.is_empty() => last,
        Some(last) => format!("{} or {last}", words.join(", ")),
        None => String::new(),
    }
}

/// The error for a `word` that is not among the `known` words of its `kind`, such as "option".
///
/// It suggests the most similar known word, or lists them all if none is close.
pub fn unknown<S: AsRef<str>>(kind: &str, word: &Ident, known: &[S]) -> Error {
    let text = word.to_string();
    let advice = match nearest(&text, known.iter().map(AsRef::as_ref)) {
        Some(nearest) => format!("; did you mean `{nearest}`?"),
        None if known.is_empty() => String::new(),
        None => format!("; write {}", alternatives(known)),
    };
    Error::new(word.span(), format!("unknown {kind} `{text}`{advice}"))
}

/// The `known` word that is most similar to `word`, if it is close enough to suggest.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let nearest = known.into_iter().max_by_key(|known| similarity(known, word))?;
    (similarity(nearest, word) >= 50).then_some(nearest)
}

/// The Sørensen–Dice coefficient of two words' bigrams, in percent. Case is ignored, and the start
/// and the end of a word count as characters.
fn similarity(a: &str, b: &str) -> usize {
    let bigrams = |word: &str| {
        let bytes = format!(" {word} ").to_lowercase().into_bytes();
        bytes.windows(2).map(<[u8]>::to_vec).collect::<BTreeSet<_>>()
    };
    let a = bigrams(a);
    let b = bigrams(b);
    200 * a.intersection(&b).count() / (a.len() + b.len())
}

/// The error for a `name` that is given a second time, at `span`.
pub fn twice(name: impl Display, span: Span) -> Error {
    Error::new(span, format!("`{name}` is given twice; remove one"))
}

/// Splits `code` into its identifiers and numbers. Adjacent separators yield empty strings.
pub fn of(code: &str) -> impl DoubleEndedIterator<Item = &str> {
    code.split(|character: char| !character.is_alphanumeric() && character != '_')
}
