//! Writes the types that keep a property's samples: a *summary*, such as their maximum, within a
//! *retention*, which says how long they are remembered.

use proc_macro2::{Literal, TokenStream};
use qmon_spec::analysis::alerts::JudgedSamples;
use qmon_spec::plan::{Quantile, Window};
use quote::quote;

use super::{Constructed, constants};

/// A summary of type `ty` that needs no settings.
pub(super) fn plain_summary(ty: TokenStream) -> Constructed {
    Constructed { new: quote!(<#ty>::default()), ty }
}

/// What the samples of a histogram are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum HistogramSamples {
    Integers,
    Floats,
    /// The waits of answered requests, and those of pending requests so far.
    WaitsWithPending,
}

/// The summary for `quantile`.
pub(super) fn histogram(quantile: Quantile, samples: HistogramSamples) -> Constructed {
    let Quantile { rank, precision_bits } = quantile;
    let scale = Quantile::RANK_SCALE;
    let with_pending = samples == HistogramSamples::WaitsWithPending;
    let of_floats = samples == HistogramSamples::Floats;
    Constructed {
        ty: quote!(__q::Quantile<#with_pending>),
        new: quote!(__q::Quantile::new(#rank, #scale, #precision_bits, #of_floats)),
    }
}

/// How one field keeps its samples.
#[derive(Clone, Copy)]
pub(super) struct RetentionOptions {
    pub(super) window: Option<Window>,
    pub(super) judged: Option<JudgedSamples>,
}

impl RetentionOptions {
    /// No window and no cached threshold check, for an evaluator that another one wraps.
    pub(super) const BARE: RetentionOptions = RetentionOptions { window: None, judged: None };

    /// The retention of `summary`.
    pub(super) fn retention(self, summary: &Constructed) -> Constructed {
        let Constructed { ty: summary, new: empty } = summary;
        let Constructed { ty, new } = match self.window {
            Some(Window { unit, length, pane_width }) => {
                let unit = constants::unit(unit);
                let [length, pane_width] = [length, pane_width].map(Literal::u64_unsuffixed);
                let size = quote!(__q::FixedWindowSize<#unit, #length, #pane_width>);
                Constructed {
                    ty: quote!(__q::Window<#summary, #size>),
                    new: quote!(__q::Window::new(#empty, <#size>::default())),
                }
            }
            None => Constructed {
                ty: quote!(__q::Lifetime<#summary>),
                new: quote!(__q::Lifetime::new(#empty)),
            },
        };
        if let Some(JudgedSamples { needs_watermark }) = self.judged {
            Constructed {
                ty: quote!(__q::WithThreshold<#summary, #ty>),
                new: quote!(__q::WithThreshold::new(#new, #needs_watermark)),
            }
        } else {
            Constructed { ty, new }
        }
    }
}
