//! The options after a property. A property takes those that it understands, and any that is left
//! over is an error, so none is ever accepted and ignored.

use std::ops::RangeInclusive;

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::{Error, Ident, LitInt, Result, Token, parenthesized};

use crate::words;

/// How an option is written.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Flag,
    Assigned,
    Parenthesised,
}

/// Each option, with an example.
const KNOWN: &[(&str, Form, &str)] = &[
    ("repeat", Form::Assigned, "repeat = queue"),
    ("capacity", Form::Assigned, "capacity = 1000"),
    ("registers", Form::Assigned, "registers = 3"),
    ("up_to", Form::Assigned, "up_to = 10"),
    ("side", Form::Assigned, "side = above"),
    ("domain", Form::Assigned, "domain = b_true"),
    ("monotone", Form::Flag, "ltl(eventually(done)), monotone"),
    ("at_most", Form::Assigned, "at_most = 50ms"),
    ("at_least", Form::Assigned, "at_least = 3"),
    ("min_samples", Form::Assigned, "min_samples = 100"),
    ("with_pending", Form::Flag, "quantile_response(req, ack, 0.99), with_pending"),
    ("cancel", Form::Assigned, "cancel = gone"),
    ("window", Form::Assigned, "window = 10s"),
    ("panes", Form::Assigned, "panes = 100"),
    ("accuracy", Form::Assigned, "accuracy = 0.001"),
    ("per_key", Form::Flag, "count(login), per_key"),
    ("close", Form::Assigned, "close = logout"),
    ("require", Form::Parenthesised, "require(universal)"),
];

/// What the struct's own attribute takes.
pub(super) const OF_THE_STRUCT: [&str; 5] = ["events", "external", "by", "groups", "crate"];

pub(super) struct Given {
    pub(super) name: Ident,
    example: &'static str,
    tokens: TokenStream,
}

impl Given {
    /// Its value, as it is written.
    pub(super) fn text(&self) -> String {
        self.tokens.to_string()
    }

    /// Parses the option's value. `expected` completes "`name` is …".
    pub(super) fn parse<T>(
        &self,
        expected: &str,
        parser: impl FnOnce(ParseStream) -> Result<T>,
    ) -> Result<T> {
        parser.parse2(self.tokens.clone()).map_err(|_| self.invalid(expected))
    }

    /// The same, with the value's own errors.
    pub(super) fn value<T: Parse>(&self) -> Result<T> {
        syn::parse2(self.tokens.clone())
    }

    pub(super) fn invalid(&self, expected: &str) -> Error {
        let message = format!("`{}` is {expected}, as in `{}`", self.name, self.example);
        Error::new_spanned(&self.tokens, message)
    }

    pub(super) fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::new(self.name.span(), message)
    }

    /// One of some words.
    pub(super) fn word<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let expected = words::either(choices.iter().map(|(word, _)| word));
        let word = self.parse(&expected, Ident::parse_any)?;
        let choice = choices.iter().find(|(known, _)| word == known);
        choice.map(|&(_, choice)| choice).ok_or_else(|| self.invalid(&expected))
    }

    pub(super) fn integer(&self, range: RangeInclusive<u64>) -> Result<u64> {
        let expected = format!("a number from {} to {}", range.start(), range.end());
        let literal: LitInt = self.parse(&expected, |input| input.parse())?;
        let plain = literal.suffix().is_empty();
        let number = literal.base10_parse().ok().filter(|number| plain && range.contains(number));
        number.ok_or_else(|| self.invalid(&expected))
    }
}

#[derive(Default)]
pub(super) struct Options {
    given: Vec<Given>,
    /// What the property has looked for, which is what it supports.
    asked: Vec<&'static str>,
}

impl Options {
    /// Parses `, option, option…` to the end of the input.
    pub(super) fn parse(input: ParseStream, properties: &[&str]) -> Result<Options> {
        let mut options = Options::default();
        while !input.is_empty() {
            input.parse::<Token![,]>()?;
            if input.is_empty() {
                break;
            }
            let given = Options::parse_one(input, properties)?;
            if given.name != "require" && options.given.iter().any(|other| other.name == given.name)
            {
                return Err(words::twice(&given.name, given.name.span()));
            }
            options.given.push(given);
        }
        Ok(options)
    }

    fn parse_one(input: ParseStream, properties: &[&str]) -> Result<Given> {
        let name = input.call(Ident::parse_any)?;
        let Some(&(_, form, example)) = KNOWN.iter().find(|(known, ..)| name == known) else {
            if properties.iter().any(|property| name == property) {
                return Err(second_property(name.span()));
            }
            if OF_THE_STRUCT.iter().any(|word| name == word) {
                let advice = format!("`{name}` goes in the `#[monitor(…)]` of the struct");
                return Err(Error::new(name.span(), advice));
            }
            if ["deadline", "timeout", "limit", "threshold"].iter().any(|word| name == word) {
                return Err(Error::new(name.span(), format!("write `at_most` for a {name}")));
            }
            let known: Vec<_> = KNOWN.iter().map(|(known, ..)| known).collect();
            return Err(words::unknown("option", &name, &known));
        };
        let mut tokens = TokenStream::new();
        let found = if input.peek(syn::token::Paren) {
            let content;
            parenthesized!(content in input);
            tokens = content.parse()?;
            Form::Parenthesised
        } else if input.parse::<Option<Token![=]>>()?.is_some() {
            // An expression can have commas of its own, as in `limit::<A, B>()`.
            let ahead = input.fork();
            if ahead.parse::<syn::Expr>().is_ok() {
                while input.cursor() < ahead.cursor() {
                    tokens.extend([input.parse::<TokenTree>()?]);
                }
            }
            while !input.is_empty() && !input.peek(Token![,]) {
                tokens.extend([input.parse::<TokenTree>()?]);
            }
            Form::Assigned
        } else {
            Form::Flag
        };
        if found != form || tokens.is_empty() != (form == Form::Flag) {
            return Err(Error::new(name.span(), format!("write `{name}` as in `{example}`")));
        }
        Ok(Given { name, example, tokens })
    }

    pub(super) fn is_known(name: &Ident) -> bool {
        KNOWN.iter().any(|(known, ..)| name == known)
    }

    pub(super) fn has_threshold(&self) -> bool {
        self.peek("at_most").or(self.peek("at_least")).is_some()
    }

    /// An option that is left for later.
    pub(super) fn peek(&self, name: &str) -> Option<&Given> {
        self.given.iter().find(|given| given.name == name)
    }

    pub(super) fn take(&mut self, name: &'static str) -> Option<Given> {
        if !self.asked.contains(&name) {
            self.asked.push(name);
        }
        let index = self.given.iter().position(|given| given.name == name)?;
        Some(self.given.remove(index))
    }

    /// Refuses what `property` has not taken.
    pub(super) fn finish(&self, property: &Ident) -> Result<()> {
        let Some(given) = self.given.first() else { return Ok(()) };
        let supported = match self.asked.as_slice() {
            [] => "no options".into(),
            asked => words::either(asked),
        };
        Err(given.error(format!(
            "`{}` does not apply to this `{property}`, which takes {supported}",
            given.name
        )))
    }
}

pub(super) fn second_property(span: Span) -> Error {
    Error::new(span, "a field holds one property; give this one a field of its own")
}
