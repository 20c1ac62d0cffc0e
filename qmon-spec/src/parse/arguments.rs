//! The steps that the parsers of all properties' arguments have in common.

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Error, Ident, Result, Token};

use crate::ast::alphabet::Alphabet;
use crate::ast::{literal, options};
use crate::plan::{Events, Pair};
use crate::side_table::SideTable;

/// A cursor over the arguments between a property's parentheses.
pub(super) struct ArgumentParser<'a> {
    pub(super) input: ParseStream<'a>,
    pub(super) alphabet: &'a mut Alphabet,
    pub(super) side_table: &'a mut SideTable,
    /// The property's name.
    pub(super) property: &'a Ident,
    /// Example arguments, for error messages.
    pub(super) example: &'static str,
}

impl ArgumentParser<'_> {
    /// A parser for the same property that reads `input`, the contents of some delimiters.
    pub(super) fn within<'b>(&'b mut self, input: ParseStream<'b>) -> ArgumentParser<'b> {
        ArgumentParser {
            input,
            alphabet: self.alphabet,
            side_table: self.side_table,
            property: self.property,
            example: self.example,
        }
    }

    fn usage(&self) -> String {
        format!("write `{0}` as in `{0}({1})`", self.property, self.example)
    }

    /// The error for a missing or malformed argument. It points at the property's name.
    pub(super) fn usage_error(&self) -> Error {
        Error::new(self.property.span(), self.usage())
    }

    /// The error for tokens that the property does not expect. It points at the next token.
    pub(super) fn surplus_error(&self) -> Error {
        let next_word = self.input.fork().call(Ident::parse_any);
        let is_option = next_word.is_ok_and(|word| options::is_field_option(&word));
        let advice = if is_option { "; options go after the closing parenthesis" } else { "" };
        self.input.error(format!("{}{advice}", self.usage()))
    }

    /// Parses the comma after an argument unless the input has ended, and returns whether another
    /// argument follows.
    pub(super) fn next_argument(&self) -> Result<bool> {
        if !self.input.is_empty() {
            self.input.parse::<Token![,]>().map_err(|_| self.surplus_error())?;
        }
        Ok(!self.input.is_empty())
    }

    /// Parses the comma before an argument that must follow.
    pub(super) fn expect_argument(&self) -> Result<()> {
        if self.next_argument()? { Ok(()) } else { Err(self.usage_error()) }
    }

    /// Parses an argument of the form `a | b | …`.
    pub(super) fn events(&mut self) -> Result<Events> {
        if self.input.is_empty() {
            return Err(self.usage_error());
        }
        self.alphabet.parse_events(self.input)
    }

    /// Parses all remaining arguments as events, each after a comma. There may be up to `limit`.
    pub(super) fn remaining_events(&mut self, limit: usize) -> Result<Vec<Events>> {
        let mut arguments = Vec::new();
        while self.next_argument()? {
            if arguments.len() == limit {
                let message = format!("`{}` takes at most {limit} such arguments", self.property);
                return Err(self.input.error(message));
            }
            arguments.push(self.events()?);
        }
        Ok(arguments)
    }

    /// Parses two arguments: `requests, answers`.
    pub(super) fn pair(&mut self) -> Result<Pair> {
        let requests = self.events()?;
        self.expect_argument()?;
        Ok(Pair { requests, answers: self.events()? })
    }

    /// Parses a comma and a quantile's rank, which it returns as a fraction of
    /// `Quantile::RANK_SCALE`.
    pub(super) fn quantile_rank(&mut self) -> Result<u64> {
        self.expect_argument()?;
        let span = self.input.span();
        let advice = "a quantile is above 0 and at most 1, with up to nine decimals, as in `0.99`";
        literal::parse_fraction(self.input).map_err(|_| Error::new(span, advice))
    }

    /// Fails if some event is in two of `sets`. The message ends with `reason`.
    pub(super) fn check_disjoint<'e>(
        &self,
        sets: impl IntoIterator<Item = &'e Events>,
        reason: &str,
    ) -> Result<()> {
        self.alphabet.check_disjoint(sets, self.property.span(), reason)
    }
}
