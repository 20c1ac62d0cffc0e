//! Writes the `Monitor` impl.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{DeriveInput, Error, Index};

use super::alphabet::{Events, Letter};
use super::parse;
use super::plan::{self, Monitor, Property, Source};

fn letters(events: &Events) -> impl Iterator<Item = Literal> {
    events.iter().map(|&letter| Literal::u16_unsuffixed(letter))
}

/// A closure from a letter to its role.
fn roles(roles: &BTreeMap<Letter, u64>) -> TokenStream {
    let arms = roles.iter().filter(|(_, role)| **role != 0).map(|(&letter, &role)| {
        let (letter, role) = (Literal::u16_unsuffixed(letter), Literal::u64_unsuffixed(role));
        quote!(#letter => #role)
    });
    quote!(|letter| match letter { #(#arms,)* _ => 0 })
}

fn spec(monitor: &Monitor, properties: &[(syn::Ident, &Property)]) -> TokenStream {
    let name = monitor.name.unraw().to_string();
    let alphabet = monitor.alphabet.letters().zip(&monitor.alphabet.names).map(|(letter, name)| {
        let timers = properties
            .iter()
            .filter(|(_, property)| property.times_all || property.roles.contains_key(&letter))
            .map(|(alias, _)| quote!(<#alias as __q::Property>::TIMED));
        let valued = properties.iter().any(|(_, property)| property.valued.contains(&letter));
        let external = monitor.external.contains(&letter);
        quote!(__q::Letter { name: #name, timed: #(#timers ||)* false, valued: #valued, external: #external })
    });
    let mut pairs: Vec<_> = properties.iter().flat_map(|(_, property)| &property.pairs).collect();
    pairs.sort();
    pairs.dedup();
    let pairs = pairs.into_iter().map(|(requests, answers)| {
        let (requests, answers) = (letters(requests), letters(answers));
        quote!(__q::Pair { requests: &[#(#requests),*], answers: &[#(#answers),*] })
    });
    quote!(__q::Spec { name: #name, alphabet: &[#(#alphabet),*], pairs: &[#(#pairs),*] })
}

pub(super) fn monitor(monitor: &Monitor) -> TokenStream {
    let Monitor { name, krate, fields, .. } = monitor;
    let mut properties = Vec::new();
    let (mut guarantees, mut verdicts) = (Vec::new(), Vec::new());
    for (index, field) in fields.iter().enumerate() {
        let (guarantee, verdict) = match &field.source {
            Source::Derived(derived) => (derived.guarantee.clone(), derived.verdict.clone()),
            Source::Property(property) => {
                let (alias, slot) = (format_ident!("__P{index}"), Index::from(properties.len()));
                properties.push((alias.clone(), property));
                (
                    quote!(<#alias as __q::Property>::GUARANTEE),
                    quote!(__q::Property::verdict(&__state.#slot, __now)),
                )
            }
        };
        let (constant, local, ty) = (plan::guarantee(index), plan::verdict(index), field.ty);
        guarantees.push(quote!(const #constant: __q::Guarantee = #guarantee;));
        verdicts.push(quote!(let #local: #ty = #verdict;));
    }
    let (locals, items) =
        ((0..fields.len()).map(plan::verdict), fields.iter().map(|field| &field.items));
    let spec = spec(monitor, &properties);
    let slots: Vec<_> = (0..properties.len()).map(Index::from).collect();
    let aliases: Vec<_> = properties.iter().map(|(alias, _)| alias).collect();
    let types = properties.iter().map(|(_, property)| &property.ty);
    let news = properties.iter().map(|(_, property)| &property.new);
    let roles = properties.iter().map(|(_, property)| roles(&property.roles));

    // Properties of one pair find the same stray answers, so the ablest of them counts for all.
    let mut candidates: Vec<_> =
        properties.iter().map(|(_, property)| property).zip(&slots).collect();
    candidates.sort_by_key(|(property, _)| (property.budgeted, Reverse(property.pairs.len())));
    let mut counted = Vec::new();
    let counters = candidates.into_iter().filter_map(|(property, slot)| {
        let fresh = property.pairs.iter().any(|pair| !counted.contains(&pair));
        counted.extend(&property.pairs);
        fresh.then_some(slot)
    });

    let names: Vec<_> = fields.iter().map(|field| field.name).collect();
    let descriptions = fields.iter().map(|field| {
        let (name, doc) = (field.name.unraw().to_string(), &field.doc);
        quote!(__q::Field { name: #name, doc: #doc })
    });

    quote! {
        const _: () = {
            use #krate::__private as __q;

            #(type #aliases = #types;)*
            #(#guarantees)*
            #(#items)*
            pub struct __State(#(#aliases),*);

            #[automatically_derived]
            impl __q::Monitor for #name {
                type __State = __State;
                const __SPEC: &'static __q::Spec = &#spec;

                fn __start() -> __State {
                    __State(#(#news),*)
                }

                #[inline(always)]
                fn __visit(__state: &mut __State, __visitor: &mut impl __q::Visitor) {
                    #(__visitor.visit(&mut __state.#slots, #roles);)*
                }

                fn __verdicts(__state: &__State, __now: __q::Now) -> Self {
                    #(#verdicts)*
                    Self { #(#names: #locals),* }
                }

                fn __unmatched(__state: &__State) -> u64 {
                    0 #(+ __q::Property::unmatched(&__state.#counters))*
                }

                fn __map(&self, __mapper: &mut impl __q::FieldMapper) -> Self {
                    Self { #(#names: __mapper.field(#descriptions, &self.#names)),* }
                }
            }
        };
    }
}

/// The error, with an impl that keeps the struct's users from failing too.
pub(super) fn failure(input: &DeriveInput, error: &Error) -> TokenStream {
    let (name, krate, error) = (&input.ident, parse::krate(input), error.to_compile_error());
    let stand_in =
        input.generics.params.is_empty().then(|| quote!(#krate::__private::stand_in!(#name);));
    quote!(#error #stand_in)
}
