//! Writes the `Monitor` impl.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{DeriveInput, Error, Ident};

use super::alphabet::{Events, Letter};
use super::parse;
use super::plan::{Field, Monitor};
use super::source::{self, Source, Stepped};

/// The alias of the type of field number `index`'s property.
fn alias(index: usize) -> Ident {
    format_ident!("__P{index}")
}

/// Where the state keeps that property.
fn slot(index: usize) -> Ident {
    format_ident!("p{index}")
}

/// Where it keeps the field's alarm.
fn alarm(index: usize) -> Ident {
    format_ident!("a{index}")
}

fn value_type(field: &Field) -> TokenStream {
    let ty = field.ty;
    quote!(<#ty as __q::Typed>::Value)
}

fn letters(events: &Events) -> impl Iterator<Item = Literal> {
    events.iter().map(|&letter| Literal::u16_unsuffixed(letter))
}

fn pairs<'a>(pairs: impl IntoIterator<Item = &'a (Events, Events)>) -> TokenStream {
    let each = pairs.into_iter().map(|(requests, answers)| {
        let (requests, answers) = (letters(requests), letters(answers));
        quote!(__q::Pair { requests: &[#(#requests),*], answers: &[#(#answers),*] })
    });
    quote!(&[#(#each),*])
}

/// A closure from a letter to its role.
fn roles(roles: &BTreeMap<Letter, u64>) -> TokenStream {
    let arms = roles.iter().filter(|(_, role)| **role != 0).map(|(&letter, &role)| {
        let (letter, role) = (Literal::u16_unsuffixed(letter), Literal::u64_unsuffixed(role));
        quote!(#letter => #role)
    });
    quote!(|__letter| match __letter { #(#arms,)* _ => 0 })
}

impl Monitor<'_> {
    fn properties(&self) -> impl Iterator<Item = (usize, &Stepped)> {
        self.fields.iter().enumerate().filter_map(|(index, field)| match &field.source {
            Source::Stepped(property) => Some((index, property)),
            Source::Derived(_) => None,
        })
    }

    fn alarmed(&self) -> impl Iterator<Item = (usize, &Field<'_>)> {
        self.fields.iter().enumerate().filter(|(_, field)| field.is_alarmed())
    }

    fn spec(&self) -> TokenStream {
        let (name, alarmed) = (self.name.unraw().to_string(), self.alarmed().next().is_some());
        let alphabet = self.alphabet.letters().zip(&self.alphabet.names).map(|(letter, name)| {
            // An alert shows the times of the events before it.
            let timers = self.properties().filter(|(_, property)| alarmed || property.times_all || property.roles.contains_key(&letter));
            let timers = timers.map(|(index, _)| alias(index));
            let readers = || self.properties().filter(|(_, property)| property.valued.contains(&letter));
            let (valued, whole) = (readers().next().is_some(), readers().any(|(_, it)| !it.takes_floats));
            let external = self.external.contains(&letter);
            quote! {
                __q::Letter { name: #name, timed: #(<#timers as __q::Evaluator>::TIMED ||)* false, valued: #valued, whole: #whole, external: #external }
            }
        });
        let pairs = pairs(BTreeSet::from_iter(self.properties().flat_map(|(_, it)| &it.pairs)));
        let parse::Grouping { by, most } = &self.grouping;
        quote!(__q::Spec {
            name: #name, alphabet: &[#(#alphabet),*], pairs: #pairs, alarmed: #alarmed,
            by: &[#(#by),*], groups: #most, is_split: false,
        })
    }

    /// The type, constants and tables of field number `index`.
    fn items(&self, index: usize) -> TokenStream {
        let (field, alias, constant) =
            (&self.fields[index], alias(index), source::guarantee(index));
        let (ty, guarantee) = match &field.source {
            Source::Stepped(Stepped { ty, .. }) => {
                (quote!(type #alias = #ty;), &quote!(<#alias as __q::Evaluator>::GUARANTEE))
            }
            Source::Derived(derived) => (TokenStream::new(), &derived.guarantee),
        };
        let items = &field.items;
        quote!(#ty const #constant: __q::Guarantee = #guarantee; #items)
    }

    /// Binds the verdict of field number `index`, given those of its operands.
    fn verdict(&self, index: usize) -> TokenStream {
        let (field, slot, local) = (&self.fields[index], slot(index), source::verdict(index));
        let mut verdict = match &field.source {
            Source::Stepped(_) => quote!(__q::Evaluator::verdict(&__state.#slot, __now)),
            Source::Derived(derived) => derived.verdict.clone(),
        };
        if field.threshold.is_some() {
            let alarm = alarm(index);
            verdict = quote!(__state.#alarm.apply(#verdict));
        }
        let ty = field.ty;
        quote!(let #local: #ty = #verdict;)
    }

    /// The body of `judge`. It computes only the verdicts that a combination's alarm needs.
    fn judge(&self) -> TokenStream {
        let mut needed = BTreeSet::new();
        for (index, field) in self.fields.iter().enumerate().rev() {
            if let Source::Derived(derived) = &field.source
                && (field.is_alarmed() || needed.contains(&index))
            {
                needed.extend(derived.operands.iter().chain([&index]));
            }
        }
        let verdicts = needed.into_iter().map(|index| self.verdict(index));
        let checks = self.alarmed().map(|(index, field)| {
            let (slot, alarm, local, name) = (slot(index), alarm(index), source::verdict(index), field.name.unraw().to_string());
            let raise = quote!(&mut __raiser.field(#name));
            match field.source {
                Source::Stepped(_) => quote!(__q::Evaluator::breaches(&mut __state.#slot, __now, &mut __state.#alarm, #raise);),
                Source::Derived(_) => quote!(__state.#alarm.check(&#local, #raise);),
            }
        });
        quote!(#(#verdicts)* #(#checks)*)
    }

    /// Properties of one pair find the same stray answers, so the ablest of them counts for all.
    fn stray_counters(&self) -> Vec<Ident> {
        let mut candidates: Vec<_> = self.properties().collect();
        candidates.sort_by_key(|(_, property)| (property.budgeted, Reverse(property.pairs.len())));
        let mut counted = BTreeSet::new();
        candidates.retain(|(_, property)| {
            property.pairs.iter().filter(|&pair| counted.insert(pair)).count() > 0
        });
        candidates.into_iter().map(|(index, _)| slot(index)).collect()
    }
}

pub(super) fn monitor(monitor: &Monitor) -> TokenStream {
    let Monitor { name, krate, fields, .. } = monitor;
    let items = (0..fields.len()).map(|index| monitor.items(index));
    let (verdicts, locals) = (
        (0..fields.len()).map(|index| monitor.verdict(index)),
        (0..fields.len()).map(source::verdict),
    );
    let (spec, counters) = (monitor.spec(), monitor.stray_counters());

    let (slots, aliases): (Vec<_>, Vec<_>) =
        monitor.properties().map(|(index, _)| (slot(index), alias(index))).unzip();
    let (news, roles): (Vec<_>, Vec<_>) =
        monitor.properties().map(|(_, property)| (&property.new, roles(&property.roles))).unzip();
    let (alarms, values): (Vec<_>, Vec<_>) =
        monitor.alarmed().map(|(index, field)| (alarm(index), value_type(field))).unzip();
    let thresholds = monitor.alarmed().map(|(_, field)| {
        field
            .threshold
            .as_ref()
            .map_or(quote!(__q::Threshold::NONE), |threshold| quote!(#threshold))
    });
    let thresholds = (!alarms.is_empty()).then(|| quote!((#(#thresholds,)*)));
    let places = (0..alarms.len()).map(syn::Index::from);
    let judge = (!alarms.is_empty()).then(|| monitor.judge()).into_iter();

    let names: Vec<_> = fields.iter().map(|field| field.name).collect();
    let descriptions = fields.iter().map(|field| {
        let (name, doc) = (field.name.unraw().to_string(), &field.doc);
        let pairs = match &field.source {
            Source::Stepped(property) => pairs(&property.pairs),
            Source::Derived(_) => pairs([]),
        };
        quote!(__q::Field { name: #name, doc: #doc, pairs: #pairs })
    });

    quote! {
        const _: () = {
            use #krate::__private as __q;

            #(#items)*

            pub struct __State {
                #(#slots: #aliases,)*
                #(#alarms: __q::Alarm<#values>,)*
            }

            #[automatically_derived]
            impl __q::Monitor for #name {
                type __Engine = __q::Single<Self>;
                const __SPEC: &'static __q::Spec = &#spec;

                fn __map(&self, __mapper: &mut impl __q::FieldMapper) -> Self {
                    Self { #(#names: __mapper.field(#descriptions, &self.#names)),* }
                }
            }

            #[automatically_derived]
            impl __q::Fields for #name {
                type State = __State;
                type Thresholds = (#(__q::Threshold<#values>,)*);

                fn thresholds() -> Self::Thresholds {
                    #thresholds
                }

                fn start(__thresholds: Self::Thresholds) -> __State {
                    __State { #(#slots: #news,)* #(#alarms: __q::Alarm::new(__thresholds.#places),)* }
                }

                #[inline(always)]
                fn visit(__state: &mut __State, __visitor: &mut impl __q::Visitor) {
                    #(__visitor.visit(&mut __state.#slots, #roles);)*
                }

                fn verdicts(__state: &__State, __now: __q::Now) -> Self {
                    #(#verdicts)*
                    Self { #(#names: #locals),* }
                }

                #(
                    #[inline]
                    fn judge(__state: &mut __State, __now: __q::Now, __raiser: &mut __q::Raiser<'_>) {
                        #judge
                    }
                )*

                fn kept(__state: &__State, __inspect: &mut __q::Inspect<'_>) {
                    #(__q::Evaluator::kept(&__state.#slots, __inspect);)*
                }

                fn unmatched(__state: &__State) -> u64 {
                    0 #(+ __q::Evaluator::unmatched(&__state.#counters))*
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
