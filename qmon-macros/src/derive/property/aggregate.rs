//! `count`, `longest_run`, and the aggregates of values.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Result;

use super::quantile::{self, Samples};
use super::{Arguments, Declaration};
use crate::derive::alphabet::Events;
use crate::derive::context::Context;
use crate::derive::source::{Order, Sharing, Source, Stepped};
use crate::derive::value_type::Scalar;
use crate::derive::window::Summary;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Count,
    LongestRun,
    Total,
    Max,
    Min,
    Mean,
    Last,
    /// With its share.
    Quantile(u64),
}

struct Aggregate {
    kind: Kind,
    events: Events,
}

macro_rules! parsers {
    ($($name:ident: $kind:ident),*) => {$(
        pub(super) fn $name(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
            Ok(Box::new(Aggregate { kind: Kind::$kind, events: arguments.events()? }))
        }
    )*};
}

parsers!(count: Count, longest_run: LongestRun, total: Total, max: Max, min: Min, avg: Mean);
parsers!(last: Last);

pub(super) fn quantile(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    let events = arguments.events()?;
    Ok(Box::new(Aggregate { kind: Kind::Quantile(quantile::parse(arguments)?), events }))
}

impl Aggregate {
    fn summarise(
        &self,
        Summary { ty, .. }: &Summary,
        (memory, new): (TokenStream, TokenStream),
        scalar: Scalar,
    ) -> Stepped {
        let value = match scalar {
            Scalar::F64 => quote!(::core::primitive::f64),
            Scalar::I64 => quote!(::core::primitive::i64),
            _ => quote!(::core::primitive::u64),
        };
        Stepped::new(
            quote!(__q::Aggregate<#ty, #memory, #value>),
            quote!(__q::Aggregate::new(#new)),
            [&self.events],
        )
    }

    fn longest_run(&self, context: &mut Context) -> Result<Stepped> {
        let property = Stepped::new(
            quote!(__q::LongestRun),
            quote!(__q::LongestRun::default()),
            [&self.events],
        );
        let Some(limit) = context.up_to(60_000)? else { return Ok(property) };
        // The current run is any length up to the longest, if anything can end it.
        let within = if context.has_others(&[&self.events]) {
            (limit + 1) * (limit + 2) / 2
        } else {
            limit + 1
        };
        Ok(property.up_to(limit, within + 1))
    }
}

impl Declaration for Aggregate {
    fn plan(&self, context: &mut Context) -> Result<Source> {
        let types: &[_] = match self.kind {
            Kind::Count | Kind::LongestRun => &[(Scalar::U64.into(), "")],
            Kind::Mean => &[(Scalar::F64.into(), "")],
            _ => &[(Scalar::I64.into(), "for integers"), (Scalar::F64.into(), "for floats")],
        };
        let scalar = context.value_type(types)?.scalar;
        let is_windowed = context.options.peek("window").is_some();
        let floats = scalar == Scalar::F64;
        let summary = match self.kind {
            Kind::Count | Kind::LongestRun => Summary::plain(quote!(__q::Count)),
            Kind::Total if floats => Summary::plain(quote!(__q::Sum)),
            Kind::Total => Summary::plain(quote!(__q::Total)),
            Kind::Max => Summary::plain(quote!(__q::Max)),
            Kind::Min => Summary::plain(quote!(__q::Min)),
            Kind::Mean => Summary::plain(quote!(__q::Average)),
            Kind::Last => Summary::plain(quote!(__q::Last)),
            Kind::Quantile(share) => {
                let samples = if floats { Samples::Floats } else { Samples::Integers };
                quantile::histogram(context, share, samples)?
            }
        };
        let mut property = if self.kind == Kind::LongestRun {
            self.longest_run(context)?
        } else if self.kind == Kind::Count
            && let Some(limit) = context.up_to(1 << 31)?
        {
            self.summarise(&summary, summary.lifetime(), scalar).up_to(limit, limit + 2)
        } else {
            self.summarise(&summary, summary.memory(context)?, scalar)
        };
        property.least_is_worst = (!property.budgeted && !matches!(self.kind, Kind::Quantile(_)))
            .then_some(self.kind == Kind::Min);
        property.order = match self.kind {
            Kind::Count | Kind::Max | Kind::Min => Order::Free,
            Kind::Mean | Kind::Quantile(_) if is_windowed => Order::Free,
            Kind::Total | Kind::Mean | Kind::Quantile(_) => Order::ToAlerts,
            Kind::LongestRun | Kind::Last => Order::Matters,
        };
        if property.order != Order::Matters {
            property.sharing = Sharing::UnlessJudged;
        }
        if scalar != Scalar::U64 {
            property.valued.clone_from(&self.events);
            (property.takes_floats, property.is_sampled) = (floats, true);
        }
        Ok(property.into())
    }
}
