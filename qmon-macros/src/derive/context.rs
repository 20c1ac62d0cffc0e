//! What a declaration is planned with: its options, its type, and the fields above it.

use proc_macro2::{Literal, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::punctuated::Punctuated;
use syn::{Error, Ident, Result, Token, Type};

use super::alphabet::{Alphabet, Events};
use super::options::{Given, Options};
use super::source::guarantee;
use super::value_type::{Unit, ValueType};
use crate::words;

/// A field, as those below it see it.
pub(super) struct Operand<'a> {
    pub(super) name: &'a Ident,
    pub(super) ty: &'a Type,
    /// Whether reading it goes through every key.
    pub(super) per_key: bool,
}

pub(super) struct Context<'a> {
    pub(super) options: Options,
    /// The property's name.
    pub(super) property: &'a Ident,
    pub(super) ty: &'a Type,
    pub(super) alphabet: &'a Alphabet,
    pub(super) earlier: &'a [Operand<'a>],
    /// The events of the option `cancel`.
    pub(super) cancel: Events,
    /// What the field's window is measured in, if it has one.
    pub(super) window: Option<Unit>,
    /// Whether some combination has a threshold, which this field may bear on.
    pub(super) may_be_operand: bool,
    /// Tables, and checks that the compiler evaluates.
    pub(super) items: TokenStream,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Below,
    Above,
}

impl Context<'_> {
    /// The field's type, which must be one of `allowed`, each with a word on what it means.
    pub(super) fn value_type(&self, allowed: &[(ValueType, &str)]) -> Result<ValueType> {
        let found = ValueType::of_field(self.ty);
        found.filter(|found| allowed.iter().any(|(ty, _)| ty == found)).ok_or_else(|| {
            let choice = |(ty, meaning): &(ValueType, &str)| {
                format!("{} {meaning}", words::either([ty.to_string()]))
            };
            let choices: Vec<_> =
                allowed.iter().map(|each| choice(each).trim_end().to_owned()).collect();
            Error::new_spanned(
                self.ty,
                format!("for `{}`, write {}", self.property, choices.join(" or ")),
            )
        })
    }

    /// A name for one of this field's items.
    pub(super) fn item(&self, name: &str) -> Ident {
        format_ident!("__{name}{}", self.earlier.len())
    }

    /// Fails the build at `span` if the constant `problem` is `Some` of a message.
    pub(super) fn refuse(&mut self, span: Span, problem: &TokenStream, as_str: bool) {
        let text = if as_str { quote!(problem.as_str()) } else { quote!(problem) };
        let panic = quote_spanned!(span=> ::core::panic!("{}", #text));
        self.items.extend(quote!(const _: () = if let __q::Some(problem) = #problem { #panic };));
    }

    /// The `side` option.
    pub(super) fn side(&mut self) -> Result<Option<(Side, Given)>> {
        let Some(given) = self.options.take("side") else { return Ok(None) };
        Ok(Some((given.word(&[("below", Side::Below), ("above", Side::Above)])?, given)))
    }

    /// The `registers` option.
    pub(super) fn registers(&mut self) -> Result<Option<(usize, Given)>> {
        let Some(given) = self.options.take("registers") else { return Ok(None) };
        Ok(Some((given.integer(0..=1024)? as usize, given)))
    }

    /// The `up_to` option.
    pub(super) fn up_to(&mut self, most: u64) -> Result<Option<u64>> {
        self.options.take("up_to").map(|given| given.integer(0..=most)).transpose()
    }

    /// Whether the alphabet has an event that is in none of these.
    pub(super) fn has_others(&self, named: &[&Events]) -> bool {
        self.alphabet.letters().any(|letter| named.iter().all(|events| !events.contains(&letter)))
    }

    pub(super) fn requirements(&mut self) -> Result<()> {
        while let Some(given) = self.options.take("require") {
            let expected = "`universal`, `existential` or `monotone`";
            for word in given.parse(expected, Punctuated::<Ident, Token![,]>::parse_terminated)? {
                let requirement = match word.to_string().as_str() {
                    "universal" => quote!(Universal),
                    "existential" => quote!(Existential),
                    "monotone" => quote!(Monotone),
                    _ => return Err(given.invalid(expected)),
                };
                let guarantee = guarantee(self.earlier.len());
                self.refuse(
                    word.span(),
                    &quote!(__q::Requirement::#requirement.shortfall(#guarantee)),
                    true,
                );
            }
        }
        Ok(())
    }

    /// The `capacity` option, or its default.
    pub(super) fn capacity(&mut self) -> Result<TokenStream> {
        let Some(given) = self.options.take("capacity") else {
            return Ok(quote!(__q::DEFAULT_CAPACITY));
        };
        let capacity = Literal::u64_unsuffixed(given.integer(CAPACITIES)?);
        Ok(quote!(#capacity))
    }
}

/// What `capacity` can be.
pub(super) const CAPACITIES: std::ops::RangeInclusive<u64> = 1..=1 << 30;
