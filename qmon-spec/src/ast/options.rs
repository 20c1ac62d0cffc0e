//! The options that follow a field's property.
//!
//! The parser checks only the form of each option. The property's check then takes those that it
//! understands, and any that is left over is an error, so none is ever accepted and ignored.

use std::fmt::Display;
use std::ops::RangeInclusive;

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::{Error, Ident, LitInt, Result, Token, parenthesized};

use crate::words;

/// How an option is written.
#[derive(Clone, Copy, PartialEq)]
enum OptionForm {
    /// `name`.
    Flag,
    /// `name = value`.
    Assigned,
    /// `name(value)`.
    Parenthesized,
}

/// An option that some property takes.
struct KnownOption {
    name: &'static str,
    form: OptionForm,
    /// A correct use of the option, for error messages.
    example: &'static str,
}

const fn option(name: &'static str, form: OptionForm, example: &'static str) -> KnownOption {
    KnownOption { name, form, example }
}

const FIELD_OPTIONS: &[KnownOption] = &[
    option("repeat", OptionForm::Assigned, "repeat = queue"),
    option("capacity", OptionForm::Assigned, "capacity = 1000"),
    option("registers", OptionForm::Assigned, "registers = 3"),
    option("up_to", OptionForm::Assigned, "up_to = 10"),
    option("side", OptionForm::Assigned, "side = above"),
    option("domain", OptionForm::Assigned, "domain = b_true"),
    option("monotone", OptionForm::Flag, "ltl(eventually(done)), monotone"),
    option("at_most", OptionForm::Assigned, "at_most = 50ms"),
    option("at_least", OptionForm::Assigned, "at_least = 3"),
    option("min_samples", OptionForm::Assigned, "min_samples = 100"),
    option("with_pending", OptionForm::Flag, "quantile_response(req, ack, 0.99), with_pending"),
    option("cancel", OptionForm::Assigned, "cancel = gone"),
    option("window", OptionForm::Assigned, "window = 10s"),
    option("panes", OptionForm::Assigned, "panes = 100"),
    option("accuracy", OptionForm::Assigned, "accuracy = 0.001"),
    option("per_key", OptionForm::Flag, "count(login), per_key"),
    option("close", OptionForm::Assigned, "close = logout"),
    option("require", OptionForm::Parenthesized, "require(universal)"),
];

/// The names of the options that apply to a whole monitor.
pub(crate) const MONITOR_OPTIONS: [&str; 5] = ["events", "external", "by", "groups", "crate"];

pub(crate) fn is_field_option(name: &Ident) -> bool {
    FIELD_OPTIONS.iter().any(|known| name == known.name)
}

/// The error for a property at `span`, in a field that already has one.
pub(crate) fn second_property(span: Span) -> Error {
    Error::new(span, "a field holds one property; give this one a field of its own")
}

/// An option that the user has written, with its value still as tokens.
pub(crate) struct GivenOption {
    pub(crate) name: Ident,
    /// A correct use of the option, for error messages.
    example: &'static str,
    /// The tokens of the value. A flag has none.
    value: TokenStream,
}

impl GivenOption {
    /// The option's value as text.
    pub(crate) fn text(&self) -> String {
        self.value.to_string()
    }

    /// Parses the option's value, and keeps any error of `T`'s parser.
    pub(crate) fn parse<T: Parse>(&self) -> Result<T> {
        syn::parse2(self.value.clone())
    }

    /// Parses the option's value, and replaces any error with [`Self::invalid_value`].
    pub(crate) fn parse_with<T>(
        &self,
        expected: &str,
        parser: impl FnOnce(ParseStream) -> Result<T>,
    ) -> Result<T> {
        parser.parse2(self.value.clone()).map_err(|_| self.invalid_value(expected))
    }

    /// Parses the option's value as one of the words in `choices`, and returns what it stands for.
    pub(crate) fn parse_choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let expected = words::alternatives(choices.iter().map(|(word, _)| word));
        let word = self.parse_with(&expected, Ident::parse_any)?;
        let choice = choices.iter().find(|(known, _)| word == known);
        choice.map(|&(_, choice)| choice).ok_or_else(|| self.invalid_value(&expected))
    }

    /// Parses the option's value as an integer in `range`, with no suffix.
    pub(crate) fn parse_integer(&self, range: RangeInclusive<u64>) -> Result<u64> {
        let expected = format!("a number from {} to {}", range.start(), range.end());
        let literal: LitInt = self.parse_with(&expected, |input| input.parse())?;
        match literal.base10_parse() {
            Ok(number) if literal.suffix().is_empty() && range.contains(&number) => Ok(number),
            _ => Err(self.invalid_value(&expected)),
        }
    }

    /// An error on the option's value. `expected` completes the sentence "`name` is …".
    pub(crate) fn invalid_value(&self, expected: &str) -> Error {
        let message = format!("`{}` is {expected}, as in `{}`", self.name, self.example);
        Error::new_spanned(&self.value, message)
    }

    /// An error on the option's name.
    pub(crate) fn error(&self, message: impl Display) -> Error {
        Error::new(self.name.span(), message)
    }
}

/// The options of one field that no check has taken yet.
#[derive(Default)]
pub(crate) struct FieldOptions {
    remaining: Vec<GivenOption>,
    /// The names that the checks have tried to take, which are the options that the field supports.
    supported: Vec<&'static str>,
}

impl FieldOptions {
    /// Parses `, option, option…` to the end of the input. `property_names` serves only to explain
    /// a property that stands where an option should.
    pub(crate) fn parse(input: ParseStream, property_names: &[&str]) -> Result<FieldOptions> {
        let mut options = FieldOptions::default();
        while !input.is_empty() {
            input.parse::<Token![,]>()?;
            if input.is_empty() {
                break;
            }
            let given = parse_option(input, property_names)?;
            if given.name != "require" && options.has(&given.name.to_string()) {
                return Err(words::twice(&given.name, given.name.span()));
            }
            options.remaining.push(given);
        }
        Ok(options)
    }

    /// Whether the option called `name` is given and has not been taken.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.peek(name).is_some()
    }

    /// Looks at the option called `name` without taking it, or counting it as supported.
    pub(crate) fn peek(&self, name: &str) -> Option<&GivenOption> {
        self.remaining.iter().find(|given| given.name == name)
    }

    /// Removes the option called `name` if it is given, and counts it as supported either way.
    pub(crate) fn take(&mut self, name: &'static str) -> Option<GivenOption> {
        debug_assert!(FIELD_OPTIONS.iter().any(|known| known.name == name));
        if !self.supported.contains(&name) {
            self.supported.push(name);
        }
        let index = self.remaining.iter().position(|given| given.name == name)?;
        Some(self.remaining.remove(index))
    }

    /// Fails if some option has not been taken, and says which ones `property` supports.
    pub(crate) fn check_all_taken(&self, property: &Ident) -> Result<()> {
        let Some(given) = self.remaining.first() else { return Ok(()) };
        let supported = if self.supported.is_empty() {
            "no options".into()
        } else {
            words::alternatives(&self.supported)
        };
        let name = &given.name;
        Err(given.error(format!(
            "`{name}` does not apply to this `{property}`, which takes {supported}"
        )))
    }
}

fn parse_option(input: ParseStream, property_names: &[&str]) -> Result<GivenOption> {
    let name = input.call(Ident::parse_any)?;
    let Some(known) = FIELD_OPTIONS.iter().find(|known| name == known.name) else {
        return Err(unknown_option(&name, property_names));
    };
    let (form, value) = if input.peek(syn::token::Paren) {
        let content;
        parenthesized!(content in input);
        (OptionForm::Parenthesized, content.parse()?)
    } else if input.parse::<Option<Token![=]>>()?.is_some() {
        (OptionForm::Assigned, parse_assigned_value(input)?)
    } else {
        (OptionForm::Flag, TokenStream::new())
    };
    if form != known.form || value.is_empty() != (form == OptionForm::Flag) {
        return Err(Error::new(name.span(), format!("write `{name}` as in `{}`", known.example)));
    }
    Ok(GivenOption { name, example: known.example, value })
}

/// Takes the tokens of a value, up to the comma that starts the next option.
fn parse_assigned_value(input: ParseStream) -> Result<TokenStream> {
    let mut tokens = TokenStream::new();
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
    Ok(tokens)
}

/// The error for a word that stands where a field's option should, with the best advice for it.
fn unknown_option(name: &Ident, property_names: &[&str]) -> Error {
    let is_among = |words: &[&str]| words.iter().any(|word| name == word);
    if is_among(property_names) {
        second_property(name.span())
    } else if is_among(&MONITOR_OPTIONS) {
        Error::new(name.span(), format!("`{name}` goes in the `#[monitor(…)]` of the struct"))
    } else if is_among(&["deadline", "timeout", "limit", "threshold"]) {
        Error::new(name.span(), format!("write `at_most` for a {name}"))
    } else {
        let known: Vec<_> = FIELD_OPTIONS.iter().map(|known| known.name).collect();
        words::unknown("option", name, &known)
    }
}
