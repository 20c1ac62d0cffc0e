//! Writes the `Monitor` impl.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use syn::ext::IdentExt;
use syn::{DeriveInput, Error};

use super::alphabet::{Events, Letter};
use super::layout::{Cluster, Layout};
use super::plan::{Field, Monitor};
use super::source::{self, Order, Source, Stepped, alarm, alias};
use super::{judging, parse};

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

/// The statements of `visit` for one cluster.
fn visit(cluster: &Cluster) -> TokenStream {
    let (slot, roles, paths) = (cluster.slot(), roles(&cluster.first.roles), cluster.paths());
    match cluster.lane() {
        None => quote!(__visitor.visit(&mut __state.#slot, #roles);),
        Some((lane, _)) => quote! {
            __visitor.lane((&mut __state.#lane, &mut __state.#slot), #roles, |__visitor, __fields| {
                #(__visitor.visit(&mut __fields #paths, #roles);)*
            });
        },
    }
}

impl Monitor<'_> {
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
        // Only times or tickets can say which event an alert is due to.
        let (is_ordered, aliases) = (
            self.fields.iter().any(Field::is_ordered),
            self.properties().map(|(index, _)| alias(index)),
        );
        let is_ordered = match (is_ordered, alarmed) {
            (false, true) => quote!(!(#(<#aliases as __q::Evaluator>::TIMED)||*)),
            _ => quote!(#is_ordered),
        };
        let sharing =
            if self.fields.iter().all(Field::is_shareable) { quote!(ByKey) } else { quote!(None) };
        let sees_values = self.properties().any(|(_, it)| it.sees_values);
        let reads_keys = self.properties().any(|(_, it)| it.reads_keys || !it.pairs.is_empty());
        quote!(__q::Spec {
            name: #name, alphabet: &[#(#alphabet),*], pairs: #pairs, alarmed: #alarmed, is_ordered: #is_ordered,
            reads_keys: #reads_keys, sees_values: #sees_values,
            by: &[#(#by),*], groups: #most, is_split: false, sharing: __q::Sharing::#sharing,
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

    /// Properties of one pair find the same stray answers, so the ablest of them counts for all.
    fn stray_counters(&self) -> Vec<usize> {
        let mut candidates: Vec<_> = self.properties().collect();
        candidates.sort_by_key(|(_, property)| (property.budgeted, Reverse(property.pairs.len())));
        let mut counted = BTreeSet::new();
        candidates.retain(|(_, property)| {
            property.pairs.iter().filter(|&pair| counted.insert(pair)).count() > 0
        });
        candidates.into_iter().map(|(index, _)| index).collect()
    }
}

pub(super) fn monitor(monitor: &Monitor) -> TokenStream {
    let Monitor { name, krate, fields, .. } = monitor;
    let layout = Layout::of(monitor);
    let items = (0..fields.len()).map(|index| monitor.items(index));
    let (verdicts, locals) = (
        (0..fields.len()).map(|index| judging::verdict(monitor, &layout, index)),
        (0..fields.len()).map(source::verdict),
    );
    let (spec, counters) =
        (monitor.spec(), monitor.stray_counters().into_iter().map(|index| layout.place(index).0));

    let clusters = || layout.clusters.iter();
    let (declarations, visits) = (clusters().map(Cluster::declaration), clusters().map(visit));
    let starts = clusters().map(|cluster| cluster.start(monitor));
    let hosts = monitor.properties().filter(|&(index, _)| layout.host(index) == index);
    let hosts = hosts.map(|(index, _)| layout.place(index).0);
    let lanes = clusters().filter_map(|cluster| Some(cluster.lane()?.0));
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
    let judge = (!alarms.is_empty()).then(|| judging::methods(monitor, &layout));

    let names: Vec<_> = fields.iter().map(|field| field.name).collect();
    let descriptions = fields.iter().map(|field| {
        let (name, doc) = (field.name.unraw().to_string(), &field.doc);
        let pairs = match &field.source {
            Source::Stepped(property) => pairs(&property.pairs),
            Source::Derived(_) => pairs([]),
        };
        let events = match &field.source {
            Source::Stepped(property) if property.order != Order::Matters => {
                let letters = property.roles.keys();
                quote!(::core::option::Option::Some(&[#(#letters),*]))
            }
            _ => quote!(::core::option::Option::None),
        };
        quote!(__q::Field { name: #name, doc: #doc, pairs: #pairs, events: #events })
    });

    quote! {
        const _: () = {
            use #krate::__private as __q;

            #(#items)*

            pub struct __State {
                #(#declarations)*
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
                    __State { #(#starts)* #(#alarms: __q::Alarm::new(__thresholds.#places),)* }
                }

                #[inline(always)]
                fn visit(__state: &mut __State, __visitor: &mut impl __q::Visitor) {
                    #(#visits)*
                }

                fn verdicts(__state: &__State, __now: __q::Now) -> Self {
                    #(#verdicts)*
                    Self { #(#names: #locals),* }
                }

                #judge

                fn kept(__state: &__State, __inspect: &mut __q::Inspect<'_>) {
                    #(__q::Evaluator::kept(&#hosts, __inspect);)*
                    #(__state.#lanes.kept(__inspect);)*
                }

                fn unmatched(__state: &__State) -> u64 {
                    0 #(+ __q::Evaluator::unmatched(&#counters))*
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
