//! Finds the structs of a Rust file that derive `Monitor`.
//!
//! The search goes through tokens and does not recurse. Only the chosen struct is parsed, so the
//! rest of the file may be nested to any depth, and may use syntax that syn does not know.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::DeriveInput;
use syn::ext::IdentExt;

use super::error::TextError;
use super::limits::TokenBudget;
use super::lines::Unparsed;
use crate::words;

/// The most structs that an error lists.
const MAX_LISTED: usize = 12;

/// An item that derives `Monitor`.
pub(super) struct Candidate {
    pub(super) name: String,
    /// The line of the name, which tells apart items of one name in different modules.
    line: usize,
    /// The whole item, from its first attribute on.
    tokens: Vec<TokenTree>,
}

impl Candidate {
    pub(super) fn parse(&self, budget: &mut TokenBudget) -> syn::Result<DeriveInput> {
        let tokens: TokenStream = self.tokens.iter().cloned().collect();
        budget.admit(tokens.clone())?;
        let end = self.tokens[self.tokens.len() - 1].span();
        Unparsed { tokens, end }.parse(|input| input.parse())
    }

    /// The name with the line, as in `Http:12`.
    fn full_name(&self) -> String {
        format!("{}:{}", self.name, self.line)
    }
}

/// The monitor called `name` among the `tokens` of the file at `path`, or else its only one.
pub(super) fn choose(
    tokens: TokenStream,
    path: &str,
    name: Option<&str>,
) -> Result<Candidate, TextError> {
    let all = candidates(tokens);
    if all.is_empty() {
        let named = name.map_or(String::new(), |name| format!(", so `--name {name}` picks none"));
        return Err(TextError::new(&format!(
            "`{path}` has no struct with `#[derive(Monitor)]`{named}"
        )));
    }
    let choices = list(&all);
    let mut matching = all.into_iter().filter(|candidate| {
        name.is_none_or(|name| name == candidate.name || name == candidate.full_name())
    });
    let problem = match (matching.next(), matching.next(), name) {
        (Some(only), None, _) => return Ok(only),
        (None, _, Some(name)) => format!("no monitor called `{name}`"),
        _ => "several monitors".into(),
    };
    Err(TextError::new(&format!("`{path}` has {problem}; pick {choices} with `--name`")))
}

/// Lists the values of `--name` that pick each of `candidates`.
fn list(candidates: &[Candidate]) -> String {
    let names = candidates.iter().take(MAX_LISTED).map(|candidate| {
        let namesakes = candidates.iter().filter(|other| other.name == candidate.name).count();
        if namesakes > 1 { candidate.full_name() } else { candidate.name.clone() }
    });
    let listed = words::alternatives(names);
    match candidates.len().saturating_sub(MAX_LISTED) {
        0 => listed,
        more => format!("{listed}, or one of {more} more,"),
    }
}

/// Every item that derives `Monitor`, at any depth, in the order of the file.
fn candidates(file: TokenStream) -> Vec<Candidate> {
    let mut found = Vec::new();
    let mut unsearched = vec![file];
    while let Some(stream) = unsearched.pop() {
        let tokens: Vec<_> = stream.into_iter().collect();
        let mut rest = &tokens[..];
        while !rest.is_empty() {
            let (attributes, is_monitor) = leading_attributes(rest);
            let length = match rest {
                _ if is_monitor => {
                    let length = rest.iter().position(ends_item).map_or(rest.len(), |end| end + 1);
                    found.extend(candidate(&rest[..length]));
                    length
                }
                _ if attributes > 0 => attributes,
                // What a macro's definition holds is only a template.
                [TokenTree::Ident(word), _, _, TokenTree::Group(_), ..]
                    if word == "macro_rules" =>
                {
                    4
                }
                [TokenTree::Group(group), ..] => {
                    unsearched.push(group.stream());
                    1
                }
                _ => 1,
            };
            rest = &rest[length..];
        }
    }
    found.sort_by_key(|candidate| candidate.line);
    found
}

/// The number of tokens in the attributes that `tokens` start with, and whether one of those
/// derives `Monitor`.
fn leading_attributes(tokens: &[TokenTree]) -> (usize, bool) {
    let mut length = 0;
    let mut is_monitor = false;
    while let [TokenTree::Punct(hash), TokenTree::Group(attribute), ..] = &tokens[length..]
        && hash.as_char() == '#'
        && attribute.delimiter() == Delimiter::Bracket
    {
        is_monitor |= derives_monitor(attribute);
        length += 2;
    }
    (length, is_monitor)
}

/// Whether `attribute` has `derive(… Monitor …)`, directly or in a `cfg_attr`.
fn derives_monitor(attribute: &Group) -> bool {
    let is_monitor = |token| matches!(token, TokenTree::Ident(word) if word == "Monitor");
    let mut unsearched = vec![attribute.stream()];
    while let Some(stream) = unsearched.pop() {
        for pair in stream.into_iter().collect::<Vec<_>>().windows(2) {
            let [TokenTree::Ident(word), TokenTree::Group(list)] = pair else { continue };
            if word == "cfg_attr" {
                unsearched.push(list.stream());
            } else if word == "derive" && list.stream().into_iter().any(is_monitor) {
                return true;
            }
        }
    }
    false
}

fn ends_item(token: &TokenTree) -> bool {
    match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        TokenTree::Punct(punct) => punct.as_char() == ';',
        TokenTree::Ident(_) | TokenTree::Literal(_) => false,
    }
}

/// The candidate that `item` declares. An enum or a union is one, so that it gets the derive's error.
fn candidate(item: &[TokenTree]) -> Option<Candidate> {
    item.windows(2).find_map(|pair| match pair {
        [TokenTree::Ident(kind), TokenTree::Ident(name)]
            if kind == "struct" || kind == "enum" || kind == "union" =>
        {
            let line = name.span().start().line;
            Some(Candidate { name: name.unraw().to_string(), line, tokens: item.to_vec() })
        }
        _ => None,
    })
}
