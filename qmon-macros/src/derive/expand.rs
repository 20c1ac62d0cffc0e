//! Assembles the derive's output: the monitor's state, its `Spec`, and its impls of `Monitor` and
//! `Fields`.

use proc_macro2::{Ident, Literal, TokenStream};
use qmon_spec::Planned;
use qmon_spec::analysis::histograms::histogram_owner;
use qmon_spec::analysis::inputs::{self, EventNeeds};
use qmon_spec::analysis::{alerts, ordering, sharding, unmatched};
use qmon_spec::plan::{Events, FieldKind, FieldPlan, Grouping, Letter, MonitorPlan, Pair};
use quote::quote;

use super::judging::Judging;
use super::layout::StateLayout;
use super::{Constructed, combination, evaluator, names, threshold};

/// All the code for the struct called `name`. `qmon` is the path of that crate.
pub(super) fn monitor(name: &Ident, qmon: &TokenStream, planned: &Planned) -> TokenStream {
    let Planned { plan, side_table } = planned;
    let indices = || 0..plan.fields.len();
    let layout = StateLayout::new(plan);
    let judging = Judging::new(planned, &layout);

    let field_code: Vec<_> = indices().map(|index| FieldCode::new(planned, index)).collect();
    let items = field_code.iter().map(|code| &code.items);
    let declarations = layout.declarations();
    let initializers = layout.initializers(|index| field_code[index].constructor.clone());
    let visits = layout.visits();

    let alerting = alerts::alerting_fields(plan);
    let alerting_fields = || alerting.iter().map(|&index| &plan.fields[index]);
    let alarms: Vec<_> = alerting.iter().map(|&index| names::alarm(index)).collect();
    let alarm_values: Vec<_> = alerting_fields()
        .map(|field| &side_table[field.written_type])
        .map(|ty| quote!(<#ty as __q::Typed>::Value))
        .collect();
    let thresholds = alerting_fields().map(|field| threshold::threshold(field, side_table));
    let thresholds = (!alerting.is_empty()).then(|| quote!((#(#thresholds,)*)));
    let threshold_positions = (0..alerting.len()).map(syn::Index::from);

    let recent_bounds: Vec<_> =
        alerts::all_checks(plan).operands().map(names::recent_bounds).collect();

    let spec = spec(plan);
    let field_names: Vec<_> =
        plan.fields.iter().map(|field| &side_table[field.written_name]).collect();
    let descriptions = plan.fields.iter().map(description);
    let verdict_bindings = indices().map(|index| judging.bind_verdict(index));
    let verdicts = indices().map(names::verdict);
    let judging_methods = judging.methods();

    let evaluators: Vec<_> = plan
        .measurements()
        .filter(|&(index, _)| histogram_owner(plan, index).is_none())
        .map(|(index, _)| layout.place(index).evaluator)
        .collect();
    let visit_shardable = sharding::can_shard_by_key(plan).then(|| {
        quote! {
            fn visit_shardable(__state: &mut __State, __visitor: &mut impl __q::ShardVisitor) {
                #(__visitor.visit(&mut #evaluators);)*
            }
        }
    });
    let request_tables = layout.request_tables();
    let unmatched_counters =
        unmatched::counting_fields(plan).into_iter().map(|index| layout.place(index).evaluator);

    quote! {
        const _: () = {
            use #qmon::__private as __q;

            #(#items)*

            pub struct __State {
                #declarations
                #(#alarms: __q::Alarm<#alarm_values>,)*
                #(#recent_bounds: __q::RecentBounds,)*
            }

            #[automatically_derived]
            impl __q::Monitor for #name {
                type __Engine = __q::Single<Self>;
                const __SPEC: __q::SpecSource = __q::SpecSource::Constant(&#spec);

                fn __map(&self, __mapper: &mut impl __q::FieldMapper) -> Self {
                    Self { #(#field_names: __mapper.field(#descriptions, &self.#field_names)),* }
                }
            }

            #[automatically_derived]
            impl __q::Fields for #name {
                type State = __State;
                type Thresholds = (#(__q::Threshold<#alarm_values>,)*);

                fn thresholds() -> Self::Thresholds {
                    #thresholds
                }

                fn start(__thresholds: Self::Thresholds) -> __State {
                    __State {
                        #initializers
                        #(#alarms: __q::Alarm::new(__thresholds.#threshold_positions),)*
                        #(#recent_bounds: ::core::default::Default::default(),)*
                    }
                }

                #[inline(always)]
                fn visit(__state: &mut __State, __visitor: &mut impl __q::Visitor) {
                    #visits
                }

                #visit_shardable

                fn verdicts(__state: &__State, __query: __q::Query) -> Self {
                    #(#verdict_bindings)*
                    Self { #(#field_names: #verdicts),* }
                }

                #judging_methods

                fn kept(__state: &__State, __inspect: &mut __q::Inspect<'_>) {
                    #(__q::Evaluator::kept(&#evaluators, __inspect);)*
                    #(__state.#request_tables.kept(__inspect);)*
                }

                fn unmatched(__state: &__State) -> u64 {
                    0 #(+ __q::Evaluator::unmatched(&#unmatched_counters))*
                }
            }
        };
    }
}

/// The code that belongs to one field alone.
struct FieldCode {
    /// The alias of the evaluator's type, the constant of the field's guarantee, the static data,
    /// and the checks that the compiler evaluates.
    items: TokenStream,
    /// An expression that constructs the field's evaluator. It is empty for a combination.
    constructor: TokenStream,
}

impl FieldCode {
    fn new(planned: &Planned, index: usize) -> FieldCode {
        let Planned { plan, side_table } = planned;
        let field = &plan.fields[index];
        let constant = names::guarantee(index);
        let mut supporting_items = TokenStream::new();
        let mut constructor = TokenStream::new();
        let mut items = match &field.kind {
            FieldKind::Measured(measurement) => {
                let Constructed { ty, new } =
                    evaluator::evaluator(planned, index, measurement, &mut supporting_items);
                constructor = new;
                let alias = names::evaluator_type(index);
                quote! {
                    type #alias = #ty;
                    const #constant: __q::Guarantee = <#alias as __q::Evaluator>::GUARANTEE;
                }
            }
            FieldKind::Combined(combined) => {
                let guarantee = combination::guarantee(
                    combined,
                    field.value_type,
                    side_table,
                    &mut supporting_items,
                );
                quote!(const #constant: __q::Guarantee = #guarantee;)
            }
        };
        items.extend([supporting_items, threshold::requirement_checks(field, index, side_table)]);
        FieldCode { items, constructor }
    }
}

/// An expression for the core's `Spec` of the monitor.
fn spec(plan: &MonitorPlan) -> TokenStream {
    let MonitorPlan { name, grouping: Grouping { by, max_groups }, .. } = plan;
    let alphabet = plan.letters().map(|letter| letter_spec(plan, letter));
    let pairs = pair_list(inputs::distinct_pairs(plan));
    let can_alert = plan.fields.iter().any(alerts::can_alert);
    let needs_order = ordering::needs_order(plan);
    let is_ordered = if can_alert && !needs_order {
        // An alert names the event that it is due to, which takes either the times or the order.
        let evaluators = plan.measurements().map(|(index, _)| names::evaluator_type(index));
        quote!(!(#(<#evaluators as __q::Evaluator>::TIMED)||*))
    } else {
        quote!(#needs_order)
    };
    let reads_keys = inputs::reads_keys(plan);
    let sees_values = inputs::sees_all_values(plan);
    let sharding = if sharding::can_shard_by_key(plan) { quote!(ByKey) } else { quote!(None) };
    quote!(__q::Spec {
        name: #name, alphabet: &[#(#alphabet),*], pairs: #pairs, alarmed: #can_alert, is_ordered: #is_ordered,
        reads_keys: #reads_keys, sees_values: #sees_values,
        by: &[#(#by),*], groups: #max_groups, is_split: false, sharding: __q::Sharding::#sharding,
    })
}

/// An expression for the core's description of one event of the alphabet.
fn letter_spec(plan: &MonitorPlan, letter: Letter) -> TokenStream {
    let name = &plan.alphabet[usize::from(letter)];
    let EventNeeds { time_readers, needs_value, needs_integer } = inputs::event_needs(plan, letter);
    let time_readers = time_readers.into_iter().map(names::evaluator_type);
    let external = plan.external.contains(&letter);
    quote! {
        __q::Letter {
            name: #name, timed: #(<#time_readers as __q::Evaluator>::TIMED ||)* false,
            valued: #needs_value, whole: #needs_integer, external: #external
        }
    }
}

/// An expression for the core's description of `field`.
fn description(field: &FieldPlan) -> TokenStream {
    let FieldPlan { name, doc, .. } = field;
    let pairs =
        pair_list(field.measurement().into_iter().flat_map(|measurement| &measurement.pairs));
    let events = match inputs::relevant_events(field) {
        Some(events) => quote!(::core::option::Option::Some(&[#(#events),*])),
        None => quote!(::core::option::Option::None),
    };
    quote!(__q::Field { name: #name, doc: #doc, pairs: #pairs, events: #events, max_elements: ::core::primitive::usize::MAX })
}

fn pair_list<'a>(pairs: impl IntoIterator<Item = &'a Pair>) -> TokenStream {
    let pairs = pairs.into_iter().map(|pair| {
        let requests = letter_list(&pair.requests);
        let answers = letter_list(&pair.answers);
        quote!(__q::Pair { requests: #requests, answers: #answers })
    });
    quote!(&[#(#pairs),*])
}

fn letter_list(events: &Events) -> TokenStream {
    let letters = events.iter().map(|&letter| Literal::u16_unsuffixed(letter));
    quote!(&[#(#letters),*])
}
