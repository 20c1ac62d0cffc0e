//! Checks each field against its type and options, and chooses the monitor behind it.

use std::collections::BTreeMap;

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use syn::{Error, Ident, Result, Type};

use super::alphabet::{Alphabet, Events, Letter};
use super::options::Options;
use super::parse;
use super::value_type::ValueType;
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
}

pub(super) struct Field<'a> {
    pub(super) name: &'a Ident,
    pub(super) doc: String,
    pub(super) property: Property,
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
    ty: &'a Type,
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

    /// The `capacity` option, or its default.
    pub(super) fn capacity(&mut self) -> Result<TokenStream> {
        let Some(given) = self.options.take("capacity") else {
            return Ok(quote!(__q::DEFAULT_CAPACITY));
        };
        let capacity = Literal::u64_unsuffixed(given.integer(1..=1 << 30)?);
        Ok(quote!(#capacity))
    }

    /// The type and the constructor of the memory for the `empty` summary of type `summary`.
    pub(super) fn memory(
        &mut self,
        summary: &TokenStream,
        empty: &TokenStream,
    ) -> Result<(TokenStream, TokenStream)> {
        Ok((quote!(__q::Lifetime<#summary>), quote!(__q::Lifetime::new(#empty))))
    }
}

pub(super) fn monitor(monitor: parse::Monitor<'_>) -> Result<Monitor<'_>> {
    let parse::Monitor { name, krate, alphabet, external, fields: declared } = monitor;
    let mut fields = Vec::new();
    for parse::Field { name, ty, doc, property, declaration, options } in declared {
        let mut context = Context { options, property: &property, ty };
        let planned = declaration.plan(&mut context)?;
        context.options.finish(&property)?;
        fields.push(Field { name, doc, property: planned });
    }
    Ok(Monitor { name, krate, alphabet, external, fields })
}
