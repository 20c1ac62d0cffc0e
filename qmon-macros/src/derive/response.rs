//! Writes the evaluators of response times.

use proc_macro2::TokenStream;
use qmon_spec::plan::{BudgetedResponse, PairingOptions, Response, ResponseStatistic, Side};
use quote::quote;

use super::samples::{self, HistogramSamples, RetentionOptions};
use super::{Constructed, constants};

/// The core's type for the options `repeat` and `cancel`, which is also its only value.
pub(super) fn on_repeat(pairing: PairingOptions) -> TokenStream {
    let repeat = constants::variant(pairing.repeat);
    let cancels = pairing.has_cancel;
    quote!(__q::#repeat::<#cancels>)
}

/// The evaluator of `response`, for a field that has this many `pairs`.
pub(super) fn exact(response: &Response, pairs: usize, options: RetentionOptions) -> Constructed {
    let pairing = response.pairing;
    let unit = constants::unit(pairing.unit);
    let on_repeat = on_repeat(pairing);
    let capacity = constants::capacity(pairing.capacity);
    let is_from_above = response.side == Some(Side::Above);
    let summary = match response.statistic {
        ResponseStatistic::Max => samples::plain_summary(quote!(__q::Max)),
        // From above, the maximum stands in for the average.
        ResponseStatistic::Mean if is_from_above => samples::plain_summary(quote!(__q::Max)),
        ResponseStatistic::Mean => samples::plain_summary(quote!(__q::Mean)),
        ResponseStatistic::Min => samples::plain_summary(quote!(__q::Shortest)),
        ResponseStatistic::Quantile { quantile, with_pending: true, .. } => {
            samples::histogram(quantile, HistogramSamples::WaitsWithPending)
        }
        ResponseStatistic::Quantile { quantile, with_pending: false, .. } => {
            samples::histogram(quantile, HistogramSamples::Integers)
        }
        ResponseStatistic::OnTime { limit } => {
            // With no samples, the ratio is 1.
            let summary = samples::plain_summary(quote!(__q::CountRatio<1>));
            let Constructed { ty: retention, new } = options.retention(&summary);
            return Constructed {
                ty: quote!(__q::OnTime<#retention, #on_repeat>),
                new: quote!(__q::OnTime::new(#new, #limit, #on_repeat, #capacity)),
            };
        }
    };
    let options = if is_from_above { RetentionOptions::BARE } else { options };
    let Constructed { ty: retention, new } = options.retention(&summary);
    let summary = summary.ty;
    let mut ty = quote!(__q::Response<#summary, #retention, #unit, #on_repeat>);
    let mut new = quote!(__q::Response::new(#new, #on_repeat, #capacity));
    if response.is_list {
        ty = quote!(__q::Pairs<#ty, #pairs>);
        new = quote!(__q::Pairs::new(::core::array::from_fn(|_| #new)));
    }
    if is_from_above && response.statistic == ResponseStatistic::Mean {
        ty = quote!(__q::MeanFromAbove<#ty, #unit>);
        new = quote!(__q::MeanFromAbove::new(#new));
    } else if is_from_above {
        ty = quote!(__q::MaxFromAbove<#ty>);
        new = quote!(__q::MaxFromAbove::new(#new));
    }
    Constructed { ty, new }
}

/// The evaluator of `response`, for a field that has this many `pairs`.
pub(super) fn budgeted(response: &BudgetedResponse, pairs: usize) -> Constructed {
    let &BudgetedResponse { unit, is_list, side, maxima, timers } = response;
    let unit = constants::unit(unit);
    let maxima = match maxima {
        Some(maxima) => quote!(__q::Grouped<#pairs, #maxima>),
        None => quote!(__q::CommonBound),
    };
    let wait = quote!(<#unit as __q::Unit>::Span);
    let value = if is_list { quote!([#wait; #pairs]) } else { wait };
    let is_from_above = side == Side::Above;
    Constructed {
        ty: quote!(__q::Budget<#value, #unit, #maxima, #pairs, #timers, #is_from_above>),
        new: quote!(__q::Budget::default()),
    }
}
