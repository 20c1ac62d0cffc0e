//! Checks each field against its type and options, and chooses the monitor behind it.

use std::collections::BTreeMap;

use proc_macro2::{Literal, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::punctuated::Punctuated;
use syn::{Error, Ident, Result, Token, Type};

use super::alphabet::{Alphabet, Events, Letter};
use super::options::{Given, Options};
use super::threshold::Threshold;
use super::value_type::{Scalar, ValueType};
use super::{parse, per_key};
use crate::words;

/// One of the core's `Property` types, set up for a field. Its tokens reach qmon through `__q`.
#[derive(Default)]
pub(super) struct Property {
    pub(super) ty: TokenStream,
    pub(super) new: TokenStream,
    /// What each event is to it; 0 if left out.
    pub(super) roles: BTreeMap<Letter, u64>,
    /// Whether it needs the time of every event, if it needs any, and not only of those with a role.
    pub(super) times_all: bool,
    /// The events whose values it reads.
    pub(super) valued: Events,
    /// The requests and answers that it pairs by key.
    pub(super) pairs: Vec<(Events, Events)>,
    /// Whether it has too little state to notice every stray answer.
    pub(super) budgeted: bool,
    /// If it can be had per key, whether the least verdict is the worst.
    pub(super) least_is_worst: Option<bool>,
}

impl Property {
    /// One whose roles have a bit for each of its event `arguments`.
    pub(super) fn new<'a>(
        ty: TokenStream,
        new: TokenStream,
        arguments: impl IntoIterator<Item = &'a Events>,
    ) -> Property {
        let mut roles = BTreeMap::new();
        for (index, events) in arguments.into_iter().enumerate() {
            for &letter in events {
                *roles.entry(letter).or_default() |= 1 << index;
            }
        }
        Property { ty, new, roles, ..Property::default() }
    }

    /// Makes it finite-state: it stops past `limit`, and has `states` in all.
    pub(super) fn up_to(self, limit: u64, states: u64) -> Property {
        let (Property { ty, new, .. }, limit, states) =
            (&self, Literal::u64_unsuffixed(limit), Literal::u64_unsuffixed(states));
        Property {
            ty: quote!(__q::UpTo<#ty, #limit, #states>),
            new: quote!(__q::UpTo::new(#new)),
            budgeted: true,
            least_is_worst: None,
            ..self
        }
    }
}

/// A verdict that is computed from those of earlier fields.
pub(super) struct Derived {
    /// Expressions over the operands' [`verdict`] and [`guarantee`] names.
    pub(super) verdict: TokenStream,
    pub(super) guarantee: TokenStream,
    /// The fields that it is computed from.
    pub(super) operands: Vec<usize>,
}

pub(super) enum Source {
    Property(Property),
    Derived(Derived),
}

impl From<Property> for Source {
    fn from(property: Property) -> Source {
        Source::Property(property)
    }
}

/// The local that holds the verdict of field number `index`.
pub(super) fn verdict(index: usize) -> Ident {
    format_ident!("__v{index}")
}

/// The constant that holds its guarantee.
pub(super) fn guarantee(index: usize) -> Ident {
    format_ident!("__G{index}")
}

pub(super) struct Field<'a> {
    pub(super) name: &'a Ident,
    pub(super) ty: &'a Type,
    pub(super) doc: String,
    pub(super) source: Source,
    pub(super) threshold: Option<Threshold>,
    /// Whether reading it goes through every key.
    pub(super) per_key: bool,
    /// Tables, and checks that the compiler evaluates.
    pub(super) items: TokenStream,
}

impl Field<'_> {
    /// Whether it can alert.
    pub(super) fn is_alarmed(&self) -> bool {
        let scalar = ValueType::of_field(self.ty).map(|ty| ty.scalar);
        let is_formula = matches!(
            (&self.source, scalar),
            (Source::Property(_), Some(Scalar::Truth | Scalar::Discounted))
        );
        is_formula || self.threshold.is_some()
    }
}

pub(super) struct Monitor<'a> {
    pub(super) name: &'a Ident,
    pub(super) krate: TokenStream,
    pub(super) alphabet: Alphabet,
    pub(super) external: Events,
    pub(super) fields: Vec<Field<'a>>,
}

/// What a declaration is planned with.
pub(super) struct Context<'a> {
    pub(super) options: Options,
    /// The property's name.
    pub(super) property: &'a Ident,
    pub(super) ty: &'a Type,
    pub(super) alphabet: &'a Alphabet,
    pub(super) earlier: &'a [Field<'a>],
    /// See [`Field::items`].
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

    fn requirements(&mut self) -> Result<()> {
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
        let capacity = Literal::u64_unsuffixed(given.integer(1..=1 << 30)?);
        Ok(quote!(#capacity))
    }
}

pub(super) fn monitor(monitor: parse::Monitor<'_>) -> Result<Monitor<'_>> {
    let parse::Monitor { name, krate, alphabet, external, fields: declared } = monitor;
    let mut fields = Vec::new();
    for parse::Field { name, ty, doc, property, declaration, options, named, close } in declared {
        let items = TokenStream::new();
        let mut context = Context {
            options,
            property: &property,
            ty,
            alphabet: &alphabet,
            earlier: &fields,
            items,
        };
        let mut source = declaration.plan(&mut context)?;
        let threshold = Threshold::take(&mut context)?;
        let per_key =
            per_key::apply(&mut context, &mut source, threshold.as_ref(), &named, &close)?;
        context.requirements()?;
        context.options.finish(&property)?;
        let items = context.items;
        fields.push(Field { name, ty, doc, source, threshold, per_key, items });
    }
    Ok(Monitor { name, krate, alphabet, external, fields })
}
