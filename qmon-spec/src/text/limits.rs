//! The limits on a monitor's text, which are checked before syn sees any of it.
//!
//! syn parses, prints and drops its trees recursively, and has no limit of its own. The lexer does
//! not recurse, so the depth of those trees is bounded here from the tokens.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};
use syn::{Error, Result};

use super::error::TextError;
use super::source::Source;

/// The most bytes that all the sources may have together. A caller that reads a file can stop one
/// byte after this many.
pub const MAX_TEXT_BYTES: usize = 1 << 20;

/// The most fields of a monitor.
pub const MAX_FIELDS: usize = 256;

/// The most words, numbers, strings, punctuation characters and pairs of brackets in a monitor. In
/// a Rust file, this limit and those on depth and words apply only to the monitor's struct.
pub const MAX_TOKENS: usize = 16_384;

/// The deepest nesting in a field. Each bracket around a token is a level, and so is each operator
/// or keyword of the expression or formula that it is in, so that `a + a + a` is as deep as `((a))`.
///
/// In a debug build, syn's most expensive level, a generic argument, takes about 55 KiB of stack.
pub const MAX_DEPTH: usize = 100;

/// The most bytes of one name, number or string. Comments may be longer.
pub const MAX_WORD_BYTES: usize = 256;

/// The most elementary steps that building the automata of all `ltl` and `discounted` fields may
/// take together. It is twice what one formula may take.
pub const MAX_SYNTHESIS_STEPS: usize = 8_000_000;

pub(super) fn check_size(sources: &[Source]) -> std::result::Result<(), TextError> {
    let mut total = 0;
    for source in sources {
        total += source.text().len();
        if total > MAX_TEXT_BYTES {
            let limit = format!("a monitor's text can have at most {MAX_TEXT_BYTES} bytes");
            return Err(TextError::new(&match source {
                Source::Line(_) => limit,
                Source::File { path, .. } => format!("`{path}` is too large; {limit}"),
            }));
        }
    }
    Ok(())
}

/// Counts a monitor's tokens towards [`MAX_TOKENS`].
#[derive(Default)]
pub(super) struct TokenBudget {
    spent: usize,
}

impl TokenBudget {
    /// Fails unless the `tokens` of one line or struct are within the limits.
    pub(super) fn admit(&mut self, tokens: TokenStream) -> Result<()> {
        self.depth(tokens, 0, false).map(drop)
    }

    /// An upper bound on the depth of `tokens`, which lie within `outer` levels. `is_prose` says
    /// that they are in an attribute other than `monitor`, where a string may be long.
    fn depth(&mut self, tokens: TokenStream, outer: usize, is_prose: bool) -> Result<usize> {
        let mut chain = Chain::default();
        let mut deepest = 0;
        for token in tokens {
            self.count(&token, is_prose)?;
            let is_attribute = chain.push(&token);
            let check = |chain: &Chain| {
                if outer + chain.depth() <= MAX_DEPTH {
                    return Ok(());
                }
                let limit =
                    format!("brackets and operators can be nested at most {MAX_DEPTH} deep");
                Err(Error::new(token.span(), limit))
            };
            check(&chain)?;
            if let TokenTree::Group(group) = &token {
                let is_prose = is_prose || (is_attribute && !starts_with_monitor(group.stream()));
                // An attribute adds no level to the chain, but its contents are still within one.
                let own = usize::from(is_attribute);
                let inner =
                    own + self.depth(group.stream(), outer + chain.length + own, is_prose)?;
                chain.deepest_group = chain.deepest_group.max(inner);
                check(&chain)?;
            }
            deepest = deepest.max(chain.depth());
        }
        Ok(deepest)
    }

    fn count(&mut self, token: &TokenTree, is_prose: bool) -> Result<()> {
        self.spent += 1;
        if self.spent > MAX_TOKENS {
            let limit = format!("a monitor can have at most {MAX_TOKENS} words and symbols");
            return Err(Error::new(token.span(), limit));
        }
        if matches!(token, TokenTree::Ident(_) | TokenTree::Literal(_)) {
            let word = token.to_string();
            if word.len() > MAX_WORD_BYTES && !(is_prose && word.ends_with(['"', '#'])) {
                let limit =
                    format!("a name, number or string can have at most {MAX_WORD_BYTES} bytes");
                return Err(Error::new(token.span(), limit));
            }
        }
        Ok(())
    }
}

fn starts_with_monitor(tokens: TokenStream) -> bool {
    matches!(tokens.into_iter().next(), Some(TokenTree::Ident(word)) if word == "monitor")
}

/// The tokens between two separators, any of whose operators may enclose all the others.
#[derive(Default)]
struct Chain {
    /// The number of operators, keywords and brackets so far.
    length: usize,
    /// The depth of the deepest contents of those brackets.
    deepest_group: usize,
    /// The length at each `<` that is still open. A comma may separate only its generic arguments.
    open_angles: Vec<usize>,
    /// The length at the last `|`. A comma may separate only the parameters of a closure.
    last_bar: usize,
    previous: Previous,
}

/// What the latest token of a chain was.
#[derive(Clone, Copy, Default, PartialEq)]
enum Previous {
    /// A word, a literal or a pair of brackets.
    Operand,
    /// A punctuation character that follows an operand and touches the next one, as `-` in `a -> b`.
    OperatorStart(char),
    /// The `#` of an attribute.
    Hash,
    /// Any other punctuation character.
    Punctuation(char),
    #[default]
    Nothing,
}

impl Chain {
    fn depth(&self) -> usize {
        self.length + self.deepest_group
    }

    /// Adds `token`, and returns whether it is the brackets of an attribute.
    fn push(&mut self, token: &TokenTree) -> bool {
        let previous = std::mem::replace(&mut self.previous, Previous::Operand);
        match token {
            TokenTree::Group(group) => {
                if previous == Previous::Hash && group.delimiter() == Delimiter::Bracket {
                    return true;
                }
                self.length += 1;
            }
            // Only a keyword, such as `as` or `return`, lets one operand follow another.
            TokenTree::Ident(_) | TokenTree::Literal(_) => {
                self.length += usize::from(previous == Previous::Operand);
            }
            TokenTree::Punct(punct) => {
                let character = punct.as_char();
                self.previous = match (character, previous, punct.spacing()) {
                    ('#', ..) => Previous::Hash,
                    (_, Previous::Operand, Spacing::Joint) => Previous::OperatorStart(character),
                    _ => Previous::Punctuation(character),
                };
                self.push_punctuation(character, previous);
            }
        }
        false
    }

    fn push_punctuation(&mut self, character: char, previous: Previous) {
        match (previous, character) {
            (_, '#') => {}
            (_, ';') | (Previous::OperatorStart('='), '>') => *self = Chain::default(),
            (_, ',') => match self.last_bar.max(self.open_angles.last().copied().unwrap_or(0)) {
                0 => *self = Chain::default(),
                enclosing => self.length = enclosing,
            },
            // An operator of two characters is one level.
            (Previous::OperatorStart(first @ ('&' | ':' | '|')), _) if first == character => {}
            (Previous::OperatorStart('-') | Previous::Punctuation('-'), '>') => {}
            _ => {
                self.length += 1;
                match character {
                    '<' => self.open_angles.push(self.length),
                    '>' => _ = self.open_angles.pop(),
                    '|' => self.last_bar = self.length,
                    _ => {}
                }
            }
        }
    }
}
