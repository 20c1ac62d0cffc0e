//! `count`, `longest_run`, and the aggregates of values.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Result;

use super::{Arguments, Declaration};
use crate::derive::alphabet::Events;
use crate::derive::context::Context;
use crate::derive::source::{Source, Stepped};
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

impl Aggregate {
    fn summarise(
        &self,
        Summary { ty, .. }: &Summary,
        (memory, new): (TokenStream, TokenStream),
    ) -> Stepped {
        Stepped::new(
            quote!(__q::Aggregate<#ty, #memory>),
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
        let (summary, scalar) = match self.kind {
            Kind::Count | Kind::LongestRun => (quote!(__q::Count), Scalar::U64),
            Kind::Total => (quote!(__q::Total), Scalar::I64),
            Kind::Max => (quote!(__q::Max), Scalar::I64),
            Kind::Min => (quote!(__q::Min), Scalar::I64),
            Kind::Mean => (quote!(__q::Mean), Scalar::F64),
        };
        context.value_type(&[(scalar.into(), "")])?;
        let summary = Summary::plain(summary);
        let mut property = if self.kind == Kind::LongestRun {
            self.longest_run(context)?
        } else if self.kind == Kind::Count
            && let Some(limit) = context.up_to(1 << 31)?
        {
            self.summarise(&summary, summary.lifetime()).up_to(limit, limit + 2)
        } else {
            self.summarise(&summary, summary.memory(context)?)
        };
        property.least_is_worst = (!property.budgeted).then_some(self.kind == Kind::Min);
        if scalar != Scalar::U64 {
            property.valued.clone_from(&self.events);
        }
        Ok(property.into())
    }
}
