//! Words: those of error messages, and those of code.

use std::fmt::Display;

use proc_macro2::Span;
use syn::{Error, Ident};

/// "`a`, `b` or `c`".
pub(crate) fn either<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> String {
    let mut words: Vec<_> = words.into_iter().map(|word| format!("`{}`", word.as_ref())).collect();
    match words.pop() {
        Some(last) if words.is_empty() => last,
        Some(last) => format!("{} or {last}", words.join(", ")),
        None => String::new(),
    }
}

/// The error for a word that is not among the `known` ones of its `kind`.
pub(crate) fn unknown<S: AsRef<str>>(kind: &str, word: &Ident, known: &[S]) -> Error {
    let text = word.to_string();
    let nearest = known.iter().map(AsRef::as_ref).max_by_key(|known| likeness(known, &text));
    let advice = match nearest {
        Some(nearest) if likeness(nearest, &text) >= 50 => format!("; did you mean `{nearest}`?"),
        Some(_) => format!("; write {}", either(known)),
        None => String::new(),
    };
    Error::new(word.span(), format!("unknown {kind} `{text}`{advice}"))
}

/// The percentage of adjacent letter pairs, word ends included, that two words share.
fn likeness(a: &str, b: &str) -> usize {
    let pairs = |word: &str| {
        let letters = format!(" {word} ").to_lowercase().into_bytes();
        letters.windows(2).map(<[u8]>::to_vec).collect::<std::collections::BTreeSet<_>>()
    };
    let (a, b) = (pairs(a), pairs(b));
    200 * a.intersection(&b).count() / (a.len() + b.len())
}

/// The error for the second of two with one `name`.
pub(crate) fn twice(name: impl Display, span: Span) -> Error {
    Error::new(span, format!("`{name}` is given twice; remove one"))
}

/// The identifiers and numbers in some code.
pub(crate) fn of(code: &str) -> impl DoubleEndedIterator<Item = &str> {
    code.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
}
