//! How `max_response` spends `registers = n` on its pairs.

use proc_macro2::TokenStream;
use quote::quote;

use crate::derive::context::Side;
use crate::derive::value_type::Unit;

pub(super) struct Split {
    pairs: usize,
    /// `None` for one lower bound that all pairs share.
    maxima: Option<usize>,
    timers: usize,
    side: Side,
}

/// The best construction that fits, or why none does.
pub(super) fn split(pairs: usize, registers: usize, side: Side) -> Result<Split, String> {
    let least = if side == Side::Below { 2 } else { pairs.div_ceil(2) + 1 };
    let (maxima, timers) = match side {
        _ if registers < least => {
            let from = if side == Side::Above { " from above" } else { "" };
            let pairs = if pairs == 1 { "1 pair".into() } else { format!("{pairs} pairs") };
            return Err(format!("the least budget for {pairs}{from} is `registers = {least}`"));
        }
        _ if registers > pairs => (Some(pairs), (registers - pairs).min(pairs)),
        Side::Below => (None, 1),
        Side::Above => (Some(registers - 1), 1),
    };
    Ok(Split { pairs, maxima, timers, side })
}

impl Split {
    pub(super) const ONE_PAIR: Split =
        Split { pairs: 1, maxima: Some(1), timers: 1, side: Side::Below };

    /// The monitor's type and constructor.
    pub(super) fn code(&self, unit: Unit, lanes: Option<usize>) -> (TokenStream, TokenStream) {
        let Split { pairs, timers, .. } = self;
        let maxima = self
            .maxima
            .map_or(quote!(__q::CommonBound), |maxima| quote!(__q::Grouped<#pairs, #maxima>));
        let span = quote!(<#unit as __q::Unit>::Span);
        let value = lanes.map_or(span.clone(), |lanes| quote!([#span; #lanes]));
        let above = self.side == Side::Above;
        (
            quote!(__q::Budget<#value, #unit, #maxima, #pairs, #timers, #above>),
            quote!(__q::Budget::default()),
        )
    }
}
