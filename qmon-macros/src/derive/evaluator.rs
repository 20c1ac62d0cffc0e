//! Chooses the core's `Evaluator` type for each field that measures the events, and writes its
//! constructor.

use proc_macro2::{Literal, TokenStream};
use qmon_spec::Planned;
use qmon_spec::analysis::alerts;
use qmon_spec::plan::{
    Aggregate, Measurement, OrderedBy, OrderedCounts, Property, Scalar, Side, SimpleProperty,
    ValueStatistic, WorstKey,
};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::samples::{self, HistogramSamples, RetentionOptions};
use super::{Constructed, constants, formula, machine, response};

/// The evaluator of `measurement`, which is the field at `index`, within the wrappers that its
/// options ask for. Any static data that it refers to is added to `items`.
pub(super) fn evaluator(
    planned: &Planned,
    index: usize,
    measurement: &Measurement,
    items: &mut TokenStream,
) -> Constructed {
    let Constructed { mut ty, mut new } = of_property(planned, index, measurement, items);
    if let Some(up_to) = measurement.up_to {
        let [limit, states] = [up_to.limit, up_to.states].map(Literal::u64_unsuffixed);
        ty = quote!(__q::UpTo<#ty, #limit, #states>);
        new = quote!(__q::UpTo::new(#new));
    }
    if let Some(per_key) = measurement.per_key {
        let lowest_is_worst = per_key.worst == WorstKey::Lowest;
        let capacity = constants::capacity(per_key.capacity);
        ty = quote!(__q::PerKey<#ty, #lowest_is_worst>);
        new = quote!(__q::PerKey::new(#new, #capacity));
    }
    Constructed { ty, new }
}

fn of_property(
    Planned { plan, side_table }: &Planned,
    index: usize,
    measurement: &Measurement,
    items: &mut TokenStream,
) -> Constructed {
    let options = match measurement.up_to {
        Some(_) => RetentionOptions::BARE,
        None => RetentionOptions {
            window: measurement.window,
            judged: alerts::judged_samples(plan, &plan.fields[index]),
        },
    };
    let pairs = measurement.pairs.len();
    match &measurement.property {
        Property::Simple(property) => simple(property),
        Property::Aggregate(property) => aggregate(*property, options),
        Property::Share => {
            // With no samples, the ratio is 0.
            let summary = samples::plain_summary(quote!(__q::CountRatio<0>));
            let Constructed { ty, new } = options.retention(&summary);
            Constructed {
                ty: quote!(__q::EventRatio<#ty>),
                new: quote!(__q::EventRatio::new(#new)),
            }
        }
        Property::Response(property) => response::exact(property, pairs, options),
        Property::BudgetedResponse(property) => response::budgeted(property, pairs),
        Property::OrderedCounts(property) => ordered_counts(*property),
        Property::Energy(property) => machine::energy(property, side_table),
        Property::Machine(property) => machine::machine(property, index, items),
        Property::Ltl(automaton) => {
            let table = formula::automaton_table(automaton, index, items);
            Constructed { ty: quote!(__q::Ltl<#table>), new: quote!(__q::Ltl::new(#table)) }
        }
        Property::Discounted(automaton) => {
            let table = formula::automaton_table(automaton, index, items);
            Constructed {
                ty: quote!(__q::Discount<#table>),
                new: quote!(__q::Discount::new(#table)),
            }
        }
        Property::StepFormula(property) => {
            formula::step_formula(property, index, side_table, items)
        }
        Property::Custom(ty) => {
            // With these spans, a missing trait is reported where the user names the type.
            let ty = &side_table[*ty];
            Constructed {
                ty: quote_spanned!(ty.span()=> __q::Custom<#ty>),
                new: quote_spanned!(ty.span()=> __q::Custom::new(<#ty as ::core::default::Default>::default())),
            }
        }
    }
}

/// The evaluator of any simple property, in the shape that `SimpleDefinition` documents.
fn simple(property: &SimpleProperty) -> Constructed {
    let segments = property.definition.evaluator.split("::").map(|name| format_ident!("{name}"));
    let path = quote!(__q::property #(::#segments)*);
    let unit = property.unit.map(constants::unit);
    let on_repeat = property.pairing.map(response::on_repeat);
    let parameters: Vec<_> = unit.into_iter().chain(on_repeat).collect();
    let ty = if parameters.is_empty() { path.clone() } else { quote!(#path<#(#parameters),*>) };
    let new = match property.pairing {
        Some(pairing) => {
            let capacity = constants::capacity(pairing.capacity);
            let on_repeat = response::on_repeat(pairing);
            quote!(#path::new(#on_repeat, #capacity))
        }
        None => quote!(#path::default()),
    };
    Constructed { ty, new }
}

fn aggregate(Aggregate { statistic, scalar }: Aggregate, options: RetentionOptions) -> Constructed {
    let of_floats = scalar == Scalar::F64;
    let summary = match statistic {
        ValueStatistic::Count => samples::plain_summary(quote!(__q::Count)),
        ValueStatistic::Total if of_floats => samples::plain_summary(quote!(__q::Sum)),
        ValueStatistic::Total => samples::plain_summary(quote!(__q::Total)),
        ValueStatistic::Max => samples::plain_summary(quote!(__q::Max)),
        ValueStatistic::Min => samples::plain_summary(quote!(__q::Min)),
        ValueStatistic::Mean => samples::plain_summary(quote!(__q::Average)),
        ValueStatistic::Last => samples::plain_summary(quote!(__q::Last)),
        ValueStatistic::Quantile(quantile) if of_floats => {
            samples::histogram(quantile, HistogramSamples::Floats)
        }
        ValueStatistic::Quantile(quantile) => {
            samples::histogram(quantile, HistogramSamples::Integers)
        }
    };
    let Constructed { ty: retention, new } = options.retention(&summary);
    let summary = summary.ty;
    let value = format_ident!("{}", scalar.name());
    Constructed {
        ty: quote!(__q::Aggregate<#summary, #retention, ::core::primitive::#value>),
        new: quote!(__q::Aggregate::new(#new)),
    }
}

fn ordered_counts(counts: OrderedCounts) -> Constructed {
    let Constructed { ty: storage, new } = match counts.differences {
        Some(length) => Constructed { ty: quote!([i64; #length]), new: quote!([0; #length]) },
        None => {
            let capacity = constants::capacity(counts.capacity);
            Constructed {
                ty: quote!(__q::GrowingDifferences),
                new: quote!(__q::GrowingDifferences::new(#capacity)),
            }
        }
    };
    let places = match counts.by {
        OrderedBy::Arguments(count) => quote!(__q::ByArgument<#count>),
        OrderedBy::Key => quote!(__q::ByKey),
    };
    let is_from_above = counts.side == Side::Above;
    Constructed {
        ty: quote!(__q::OrderedCounts<#storage, #places, #is_from_above>),
        new: quote!(__q::OrderedCounts::new(#new)),
    }
}
