//! Reads the struct and its attributes.

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{
    Attribute, Data, DataStruct, DeriveInput, Error, Expr, ExprLit, Fields, Ident, Lit, LitInt,
    Meta, Path, Result, Token, Type, parenthesized,
};

use super::alphabet::{Alphabet, Events};
use super::options::{OF_THE_STRUCT, Options, second_property};
use super::property::{self, Declaration};
use crate::name::EventName;
use crate::words;

pub(super) struct Monitor<'a> {
    pub(super) name: &'a Ident,
    pub(super) krate: TokenStream,
    pub(super) alphabet: Alphabet,
    pub(super) external: Events,
    pub(super) grouping: Grouping,
    pub(super) fields: Vec<Field<'a>>,
}

pub(super) struct Field<'a> {
    pub(super) name: &'a Ident,
    pub(super) ty: &'a Type,
    pub(super) doc: String,
    /// The property's name.
    pub(super) property: Ident,
    pub(super) declaration: Box<dyn Declaration>,
    pub(super) options: Options,
    /// The events that the property names.
    pub(super) named: Events,
    /// The events of `close`.
    pub(super) close: Events,
    /// Those of `cancel`.
    pub(super) cancel: Events,
}

/// `by` and `groups`.
pub(super) struct Grouping {
    pub(super) by: Vec<String>,
    pub(super) most: usize,
}

const DEFAULT_GROUPS: usize = 1_000;

/// What the struct's own attributes say.
#[derive(Default)]
struct Header {
    krate: Option<Path>,
    events: Vec<EventName>,
    external: Vec<EventName>,
    by: Vec<EventName>,
    groups: Option<LitInt>,
}

fn ours(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes.iter().filter(|attribute| attribute.path().is_ident("monitor"))
}

impl Header {
    fn read(&mut self, input: &DeriveInput) -> Result<()> {
        ours(&input.attrs).try_for_each(|attribute| {
            attribute.parse_args_with(|input: ParseStream| {
                while !input.is_empty() {
                    self.read_one(input)?;
                    if !input.is_empty() {
                        input.parse::<Token![,]>()?;
                    }
                }
                Ok(())
            })
        })
    }

    fn read_one(&mut self, input: ParseStream) -> Result<()> {
        let option = input.call(Ident::parse_any)?;
        let list = match option.to_string().as_str() {
            "events" => &mut self.events,
            "external" => &mut self.external,
            "by" => &mut self.by,
            "groups" => {
                input.parse::<Token![=]>()?;
                let earlier = self.groups.replace(input.parse()?);
                return earlier.map_or(Ok(()), |_| Err(words::twice("groups", option.span())));
            }
            "crate" => {
                input.parse::<Token![=]>()?;
                let earlier = self.krate.replace(input.parse()?);
                return earlier.map_or(Ok(()), |_| Err(words::twice("crate", option.span())));
            }
            name if property::names().contains(&name) || Options::is_known(&option) => {
                let advice = format!("`{name}` goes in the `#[monitor(…)]` of a field");
                return Err(Error::new(option.span(), advice));
            }
            _ => return Err(words::unknown("option", &option, &OF_THE_STRUCT)),
        };
        if !input.peek(syn::token::Paren) {
            return Err(Error::new(
                option.span(),
                format!("write `{option}` as in `{option}(a, b)`"),
            ));
        }
        let content;
        parenthesized!(content in input);
        for name in content.parse_terminated(EventName::parse, Token![,])? {
            if list.iter().any(|other| other.text == name.text) {
                return Err(words::twice(&name.text, name.span));
            }
            list.push(name);
        }
        Ok(())
    }

    fn grouping(&self) -> Result<Grouping> {
        let by: Vec<_> = self.by.iter().map(|label| label.text.clone()).collect();
        let Some(given) = &self.groups else { return Ok(Grouping { by, most: DEFAULT_GROUPS }) };
        match given.base10_parse().ok().filter(|most| (1..=1 << 24).contains(most)) {
            _ if by.is_empty() => Err(Error::new(given.span(), "`groups` needs `by(label)`")),
            Some(most) => Ok(Grouping { by, most }),
            None => Err(Error::new(given.span(), "`groups` is a number from 1 to 16777216")),
        }
    }

    fn krate(&self) -> TokenStream {
        self.krate.as_ref().map_or(quote!(::qmon), |path| quote!(#path))
    }
}

/// The path of qmon, as far as it can be made out after an error.
pub(super) fn krate(input: &DeriveInput) -> TokenStream {
    let mut header = Header::default();
    let _ = header.read(input);
    header.krate()
}

pub(super) fn monitor(input: &DeriveInput) -> Result<Monitor<'_>> {
    let name = &input.ident;
    let Data::Struct(DataStruct { fields: Fields::Named(fields), .. }) = &input.data else {
        let advice = "a monitor is a struct with named fields, each a `Verdict<…>`";
        return Err(Error::new(name.span(), advice));
    };
    if let Some(parameter) = input.generics.params.first() {
        return Err(Error::new_spanned(parameter, "a monitor cannot be generic; remove this"));
    }
    let mut header = Header::default();
    header.read(input)?;
    let mut alphabet = Alphabet::default();
    let fields =
        fields.named.iter().map(|each| field(each, &mut alphabet)).collect::<Result<_>>()?;
    for event in &header.events {
        alphabet.add(event)?;
    }
    let mut external = Events::new();
    for event in &header.external {
        if !alphabet.names.contains(&event.text) {
            let advice = format!(
                "no property names `{0}`; check its spelling, or add `events({0})` to make it a step",
                event.text
            );
            return Err(Error::new(event.span, advice));
        }
        external.insert(alphabet.add(event)?);
    }
    Ok(Monitor {
        name,
        krate: header.krate(),
        alphabet,
        external,
        grouping: header.grouping()?,
        fields,
    })
}

fn field<'a>(field: &'a syn::Field, alphabet: &mut Alphabet) -> Result<Field<'a>> {
    let name = field.ident.as_ref().ok_or_else(|| Error::new_spanned(field, "name this field"))?;
    let mut attributes = ours(&field.attrs);
    let Some(attribute) = attributes.next() else {
        let advice = format!("`{name}` needs a property, as in `#[monitor(count(req))]`");
        return Err(Error::new(name.span(), advice));
    };
    if let Some(second) = attributes.next() {
        let first: Ident = second.parse_args_with(|input: ParseStream| {
            let first = input.call(Ident::parse_any)?;
            input.parse::<TokenStream>().map(|_| first)
        })?;
        if Options::is_known(&first) {
            let advice = "options go after the property, in the same `#[monitor(…)]`";
            return Err(Error::new(first.span(), advice));
        }
        return Err(second_property(first.span()));
    }
    attribute.parse_args_with(|input: ParseStream| {
        let (property, declaration) = property::parse(input, alphabet)?;
        let options = Options::parse(input, &property::names())?;
        let named = std::mem::take(&mut alphabet.named);
        let mut events = |option| -> Result<_> {
            if let Some(given) = options.peek(option) {
                given.parse("an event", |input| alphabet.events(input))?;
            }
            Ok(std::mem::take(&mut alphabet.named))
        };
        let (close, cancel) = (events("close")?, events("cancel")?);
        Ok(Field {
            name,
            ty: &field.ty,
            doc: doc(&field.attrs),
            property,
            declaration,
            options,
            named,
            close,
            cancel,
        })
    })
}

/// A doc comment, on one line.
fn doc(attributes: &[Attribute]) -> String {
    let line = |attribute: &Attribute| match &attribute.meta {
        Meta::NameValue(doc) if doc.path.is_ident("doc") => match &doc.value {
            Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text.value()),
            _ => None,
        },
        _ => None,
    };
    let lines: Vec<_> = attributes.iter().filter_map(line).collect();
    lines.iter().flat_map(|line| line.split_whitespace()).collect::<Vec<_>>().join(" ")
}
