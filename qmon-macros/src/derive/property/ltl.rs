//! `ltl(φ)` and `discounted(φ)`.

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::{Error, Ident, Result};

use super::{Arguments, Declaration};
use crate::derive::context::Context;
use crate::derive::formula::{self, Tense};
use crate::derive::source::{Source, Stepped};
use crate::derive::value_type::Scalar;
use crate::logic::cell::{self, Cell, DOMAINS, Domain};
use crate::logic::formula::{Columns, Formula};
use crate::logic::language::{Class, Language};
use crate::logic::{self, TooLarge};
use crate::words;

struct Ltl(Formula);

/// With the domain of the reading that the user chose, if any.
struct Discounted(Formula, Option<(Domain, Ident)>);

pub(super) fn ltl(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    Ok(Box::new(Ltl(formula::parse(arguments.input, arguments.alphabet, Tense::Future)?)))
}

pub(super) fn discounted(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    let formula = formula::parse(arguments.input, arguments.alphabet, Tense::Future)?;
    let reading =
        match arguments.more()?.then(|| arguments.input.call(Ident::parse_any)).transpose()? {
            None => None,
            Some(word) if word == "safety" => Some((Domain::BFalse, word)),
            Some(word) if word == "co_safety" => Some((Domain::BTrue, word)),
            Some(word) => return Err(words::unknown("reading", &word, &["safety", "co_safety"])),
        };
    Ok(Box::new(Discounted(formula, reading)))
}

fn too_large(context: &Context, limit: TooLarge) -> Error {
    Error::new(context.property.span(), limit)
}

fn analyse(formula: &Formula, context: &Context) -> Result<(Language, Columns)> {
    logic::analyse(formula, context.alphabet.names.len()).map_err(|limit| too_large(context, limit))
}

/// Writes the table of `cell`. The property's type is left as that of the table.
fn automaton(
    context: &mut Context,
    (language, columns): &(Language, Columns),
    cell: Cell,
    reason: &str,
) -> Result<Stepped> {
    let mut table = language.table(cell.construction).map_err(|limit| too_large(context, limit))?;
    let merged = table.merge_columns();
    let column = |letter: u16| merged[columns.of_letter[usize::from(letter)]];
    let width = table.graph.columns;
    let labels = (0..width).map(|own| {
        let names = context
            .alphabet
            .letters()
            .zip(&context.alphabet.names)
            .filter(|&(letter, _)| column(letter) == own);
        names.map(|(_, name)| name.as_str()).collect::<Vec<_>>().join(", ")
    });
    let next = table.graph.next.iter().map(|to| Literal::usize_unsuffixed(to * width));
    let variant = |name: &dyn std::fmt::Debug| format_ident!("{}", format!("{name:?}"));
    let verdicts = table.verdicts.iter().map(|verdict| variant(verdict));
    let class: TokenStream = match language.class {
        Class::Obligation(k) => quote!(Obligation(#k)),
        class => variant(&class).into_token_stream(),
    };
    let (domain, modality) = (variant(&cell.domain), variant(&cell.modality));
    let (name, monitorable, increasing) =
        (context.item("Table"), language.monitorable, cell.increasing);
    let item = quote! {
        #[derive(Clone)]
        pub struct #name;

        impl __q::Table for #name {
            const AUTOMATON: &'static __q::Automaton = &__q::Automaton {
                columns: &[#(#labels),*],
                next: &[#(#next),*],
                verdicts: &[#(__q::Truth::#verdicts),*],
                formula: __q::Classification { class: __q::Class::#class, domain: __q::Domain::#domain, monitorable: #monitorable },
            };
            const GUARANTEE: __q::Guarantee =
                __q::formula_guarantee(Self::AUTOMATON, __q::Modality::#modality, #increasing, #reason);
        }
    };
    context.items.extend(item);
    let roles = context.alphabet.letters().map(|letter| (letter, column(letter) as u64)).collect();
    Ok(Stepped {
        ty: quote!(#name),
        new: quote!(::core::default::Default::default()),
        roles,
        ..Stepped::default()
    })
}

impl Declaration for Ltl {
    fn plan(&self, context: &mut Context) -> Result<Source> {
        context.value_type(&[(Scalar::Truth.into(), "")])?;
        let (given, monotone) =
            (context.options.take("domain"), context.options.take("monotone").is_some());
        let domain = given.as_ref().map(|given| given.word(&DOMAINS)).transpose()?;
        let analysis = analyse(&self.0, context)?;
        let (cell, shortfall) = cell::choose(&analysis.0, domain, monotone);
        let Some(cell) = cell else {
            let message = format!(
                "{shortfall}. On `b` any other verdict would be wrong; write `domain = b_bot`"
            );
            return Err(Error::new(
                given.map_or(context.property.span(), |given| given.name.span()),
                message,
            ));
        };
        let mut reason = shortfall.to_string();
        if cell.modality == cell::Modality::Approximate {
            reason += "; nor is the formula classically monitorable";
        }
        let property = automaton(context, &analysis, cell, &reason)?;
        let table = &property.ty;
        Ok(Stepped { ty: quote!(__q::Ltl<#table>), least_is_worst: Some(true), ..property }.into())
    }
}

impl Declaration for Discounted {
    fn plan(&self, context: &mut Context) -> Result<Source> {
        context.value_type(&[(Scalar::Discounted.into(), "")])?;
        let analysis = analyse(&self.0, context)?;
        let (class, here) = (analysis.0.class, context.property.span());
        let domain = match (class, &self.1) {
            (Class::Safety, None | Some((Domain::BFalse, _))) => Ok(Domain::BFalse),
            (Class::CoSafety, None | Some((Domain::BTrue, _))) => Ok(Domain::BTrue),
            (Class::SafeAndCoSafe, Some((domain, _))) => Ok(*domain),
            (Class::SafeAndCoSafe, None) => Err((
                here,
                "write `discounted(φ, safety)` or `discounted(φ, co_safety)` to choose".into(),
            )),
            (Class::Safety | Class::CoSafety, Some((_, word))) => {
                Err((word.span(), format!("remove `{word}`")))
            }
            _ => Err((
                here,
                "`discounted` needs `Safety` or `CoSafety`; use `ltl` for this one".into(),
            )),
        };
        let domain = domain.map_err(|(span, advice): (_, String)| {
            Error::new(span, format!("the formula's class is {class}: {advice}"))
        })?;
        let (cell, shortfall) = cell::choose(&analysis.0, Some(domain), true);
        let property =
            automaton(context, &analysis, cell.ok_or_else(|| Error::new(here, shortfall))?, "")?;
        let table = &property.ty;
        Ok(Stepped { ty: quote!(__q::Discount<#table>), ..property }.into())
    }
}
