//! Where a field's verdict comes from, as tokens.

use std::collections::BTreeMap;

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use syn::Ident;

use super::alphabet::{Events, Letter};
use super::value_type::Unit;

/// One of the core's `Evaluator` types, set up for a field. Its tokens reach qmon through `__q`.
#[derive(Default)]
pub(super) struct Stepped {
    pub(super) ty: TokenStream,
    pub(super) new: TokenStream,
    /// What each event is to it; 0 if left out.
    pub(super) roles: BTreeMap<Letter, u64>,
    /// Whether it needs the time of every event, if it needs any, and not only of those with a role.
    pub(super) times_all: bool,
    /// Whether it tells events apart by key, other than in its pairs.
    pub(super) reads_keys: bool,
    /// Whether it is shown every value, and needs none.
    pub(super) sees_values: bool,
    /// The events whose values it reads.
    pub(super) valued: Events,
    /// Whether those may be floats.
    pub(super) takes_floats: bool,
    /// Whether it counts its samples, for `min_samples`.
    pub(super) is_sampled: bool,
    /// The requests and answers that it pairs by key.
    pub(super) pairs: Vec<(Events, Events)>,
    /// Whether it has too little state to notice every stray answer.
    pub(super) budgeted: bool,
    /// If it can be had per key, whether the least verdict is the worst.
    pub(super) least_is_worst: Option<bool>,
    pub(super) order: Order,
    pub(super) sharing: Sharing,
    /// If it can share a lane, which.
    pub(super) lane: Option<Lane>,
    pub(super) quantile: Option<Quantile>,
}

/// What the order of events on different threads is to a property, beyond what their times say.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Order {
    #[default]
    Matters,
    /// Any order gives the same verdict, but a wrong one could pass a threshold on the way.
    ToAlerts,
    Free,
}

/// Whether several runs can each take some keys' events, and be merged.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Sharing {
    #[default]
    Never,
    /// An alert would need the merged verdict at every event.
    UnlessJudged,
    /// Each alert is about one key.
    Always,
}

/// A quantile of responses.
pub(super) struct Quantile {
    pub(super) share: TokenStream,
    /// Its unit and options, as they are written. Where they agree, one histogram serves.
    pub(super) histogram: String,
}

/// What fields of one pair must agree on, to keep their requests in one table.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Lane {
    pub(super) unit: Unit,
    pub(super) capacity: Option<u64>,
}

impl Stepped {
    /// One whose roles have a bit for each of its event `arguments`.
    pub(super) fn new<'a>(
        ty: TokenStream,
        new: TokenStream,
        arguments: impl IntoIterator<Item = &'a Events>,
    ) -> Stepped {
        let mut roles = BTreeMap::new();
        for (index, events) in arguments.into_iter().enumerate() {
            for &letter in events {
                *roles.entry(letter).or_default() |= 1 << index;
            }
        }
        Stepped { ty, new, roles, ..Stepped::default() }
    }

    /// Makes it finite-state: it stops past `limit`, and has `states` in all.
    pub(super) fn up_to(self, limit: u64, states: u64) -> Stepped {
        let (Stepped { ty, new, .. }, limit, states) =
            (&self, Literal::u64_unsuffixed(limit), Literal::u64_unsuffixed(states));
        Stepped {
            ty: quote!(__q::UpTo<#ty, #limit, #states>),
            new: quote!(__q::UpTo::new(#new)),
            budgeted: true,
            is_sampled: false,
            least_is_worst: None,
            ..self
        }
    }
}

/// A verdict that is computed from those of earlier fields.
pub(super) struct Derived {
    /// Expressions over the operands' [`verdict`] and [`guarantee`] names.
    pub(super) verdict: TokenStream,
    pub(super) guarantee: TokenStream,
    /// The fields that it is computed from.
    pub(super) operands: Vec<usize>,
}

pub(super) enum Source {
    Stepped(Stepped),
    Derived(Derived),
}

impl From<Stepped> for Source {
    fn from(property: Stepped) -> Source {
        Source::Stepped(property)
    }
}

/// The local that holds the verdict of field number `index`.
pub(super) fn verdict(index: usize) -> Ident {
    format_ident!("__v{index}")
}

/// The constant that holds its guarantee.
pub(super) fn guarantee(index: usize) -> Ident {
    format_ident!("__G{index}")
}

/// The alias of its property's type.
pub(super) fn alias(index: usize) -> Ident {
    format_ident!("__P{index}")
}

/// Where the state keeps its alarm.
pub(super) fn alarm(index: usize) -> Ident {
    format_ident!("a{index}")
}
