//! Writes a field's threshold, and the checks of its option `require`.

use proc_macro2::TokenStream;
use qmon_spec::SideTable;
use qmon_spec::plan::{FieldPlan, Threshold, ThresholdValue};
use quote::{quote, quote_spanned};

use super::{constants, names};

/// An expression for the core's `Threshold` of a field that can alert.
pub(super) fn threshold(field: &FieldPlan, side_table: &SideTable) -> TokenStream {
    let Some(Threshold { at_least, at_most, min_samples }) = &field.threshold else {
        return quote!(__q::Threshold::NONE);
    };
    let [at_least, at_most] = [at_least, at_most].map(|end| match end {
        Some(end) => {
            let value = threshold_value(end, side_table);
            quote!(__q::Some(#value))
        }
        None => quote!(__q::None),
    });
    let min_samples = min_samples.unwrap_or(0);
    quote!(__q::Threshold { at_least: #at_least, at_most: #at_most, min_samples: #min_samples })
}

fn threshold_value(value: &ThresholdValue, side_table: &SideTable) -> TokenStream {
    let finite = |&limit| {
        let limit = constants::constant(limit, side_table);
        quote!(__q::Ext::Finite(#limit))
    };
    match *value {
        ThresholdValue::Single(ref limit) => finite(limit),
        ThresholdValue::List(ref limits) => {
            let limits = limits.iter().map(finite);
            quote!([#(#limits),*])
        }
        ThresholdValue::Broadcast { value, length, span } => {
            let value = constants::constant(value, side_table);
            quote_spanned!(side_table[span]=> __q::ForEach::<_, #length>::for_each(#value))
        }
    }
}

/// Items that fail the build if the guarantee of the field at `index` is less than it requires.
pub(super) fn requirement_checks(
    field: &FieldPlan,
    index: usize,
    side_table: &SideTable,
) -> TokenStream {
    let guarantee = names::guarantee(index);
    let checks = field.requirements.iter().map(|required| {
        let requirement = constants::variant(required.requirement);
        let problem = quote!(__q::Requirement::#requirement.shortfall(#guarantee));
        constants::compile_time_check(
            side_table[required.span],
            &problem,
            &quote!(problem.as_str()),
        )
    });
    checks.collect()
}
