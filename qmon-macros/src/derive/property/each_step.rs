//! The formulas that are judged at every step: `past`, `invariant`, `violations` and `robustness`.

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use syn::{Error, Result};

use super::{Arguments, Declaration, plan};
use crate::derive::alphabet::Events;
use crate::derive::context::Context;
use crate::derive::formula::{self, Tense};
use crate::derive::source::{Source, Stepped};
use crate::derive::value_type::{Scalar, Unit};
use crate::logic::formula::{Columns, Formula};

/// The formula becomes a nested type, and the compiler's own limit on those is 128.
const DEEPEST: usize = 48;
/// With `per_key`, `capacity` counts keys, and each instance's operators remember this much.
const PER_KEY: u32 = 1024;

#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Truth,
    Count,
    Margin,
}

struct EachStep {
    formula: Formula,
    reading: Reading,
}

macro_rules! parsers {
    ($($name:ident: $reading:ident, $tense:ident;)*) => {$(
        pub(super) fn $name(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
            let formula = formula::parse(arguments.input, arguments.alphabet, Tense::$tense)?;
            Ok(Box::new(EachStep { formula, reading: Reading::$reading }))
        }
    )*};
}

parsers! {
    past: Truth, Past;
    invariant: Truth, Both;
    violations: Count, Both;
    robustness: Margin, Both;
}

/// The formula's type, unless that is more than `room` deep.
fn node(formula: &Formula, columns: &Columns, room: usize) -> Option<TokenStream> {
    if let Some(mask) = columns.mask(formula).map(Literal::u64_unsuffixed) {
        return Some(quote!(__q::formula::Atom<#mask>));
    }
    let operands =
        formula.operands().into_iter().map(|operand| node(operand, columns, room.checked_sub(1)?));
    let operands = operands.collect::<Option<Vec<_>>>()?;
    Some(match formula {
        Formula::Not(_) => quote!(__q::formula::Not<#(#operands),*>),
        Formula::And(..) => quote!(__q::formula::And<#(#operands),*>),
        Formula::Iff(..) => quote!(__q::formula::Iff<#(#operands),*>),
        Formula::Previously(_) => quote!(__q::formula::Previously<#(#operands),*>),
        Formula::Since(range, ..) => {
            let unit = if range.timed { Unit::Time } else { Unit::Steps };
            let [from, to] =
                [range.from, range.to.unwrap_or(u64::MAX)].map(Literal::u64_unsuffixed);
            quote!(__q::formula::Since<#(#operands,)* #unit, #from, #to>)
        }
        _ => unreachable!("events have a mask, and other formulas get a plan"),
    })
}

fn compared(formula: &Formula) -> Events {
    match formula {
        Formula::Compare(events, ..) => events.clone(),
        _ => formula.operands().into_iter().flat_map(compared).collect(),
    }
}

impl EachStep {
    fn capacity(&self, context: &mut Context) -> Result<TokenStream> {
        let remembers_many = |formula: &Formula| match formula {
            Formula::Since(range, ..) => {
                self.reading == Reading::Margin || range.from > 0 && range.to.is_some()
            }
            _ => matches!(formula, Formula::Within(..)),
        };
        match context.options.peek("capacity") {
            _ if context.options.peek("per_key").is_some() => Ok(quote!(#PER_KEY)),
            Some(given) if !self.formula.has(&remembers_many) => Err(given.error("this formula needs no `capacity`: only a range with both a start above 0 and an end remembers more than one stretch")),
            _ => context.capacity(),
        }
    }

    /// The type and the constructor of the count or the margin.
    fn monitor(
        &self,
        context: &mut Context,
        columns: &Columns,
    ) -> Result<(TokenStream, TokenStream)> {
        let (formula, span) = (&self.formula, context.property.span());
        let refuse =
            |limit: String| Error::new(span, format!("{limit}; split it into several fields"));
        if self.reading != Reading::Margin
            && !plan::looks_ahead(formula)
            && compared(formula).is_empty()
        {
            let too_deep =
                || refuse(format!("a past formula can be nested at most {DEEPEST} deep"));
            let (node, capacity) =
                (node(formula, columns, DEEPEST).ok_or_else(too_deep)?, self.capacity(context)?);
            return Ok((
                quote!(__q::formula::Violations<#node>),
                quote!(__q::formula::Violations::new(#capacity)),
            ));
        }
        let too_wide =
            || refuse(format!("a formula can have at most {} parts side by side", plan::WIDEST));
        let (plan, name) =
            (plan::write(&[formula], columns).ok_or_else(too_wide)?, context.item("PLAN"));
        context.items.extend(quote! {
            #[allow(unused_parens, trivial_numeric_casts, clippy::all, clippy::pedantic)]
            static #name: __q::formula::Plan = #plan;
        });
        let timed = formula.has(&|it| matches!(it, Formula::Since(range, ..) | Formula::Within(range, ..) if range.timed));
        let monitor =
            if self.reading == Reading::Margin { quote!(Robustness) } else { quote!(Count) };
        let capacity = self.capacity(context)?;
        Ok((
            quote!(__q::formula::#monitor<#timed>),
            quote!(__q::formula::#monitor::new(&#name, #capacity)),
        ))
    }
}

impl Declaration for EachStep {
    fn plan(&self, context: &mut Context) -> Result<Source> {
        let scalar = match self.reading {
            Reading::Truth => Scalar::Truth,
            Reading::Count => Scalar::U64,
            Reading::Margin => Scalar::F64,
        };
        context.value_type(&[(scalar.into(), "")])?;
        let columns = Columns::new(&self.formula, context.alphabet.names.len())
            .map_err(|limit| Error::new(context.property.span(), limit))?;
        let (mut ty, mut new) = self.monitor(context, &columns)?;
        if self.reading == Reading::Truth {
            (ty, new) =
                (quote!(__q::formula::Invariant<#ty>), quote!(__q::formula::Invariant(#new)));
        }
        let roles = context.alphabet.letters().zip(&columns.of_letter);
        Ok(Source::Stepped(Stepped {
            ty,
            new,
            roles: roles.map(|(letter, &column)| (letter, column as u64)).collect(),
            valued: compared(&self.formula),
            takes_floats: true,
            least_is_worst: Some(self.reading != Reading::Count),
            ..Stepped::default()
        }))
    }
}
