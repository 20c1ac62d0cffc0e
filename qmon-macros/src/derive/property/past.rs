//! `past(φ)` and `violations(φ)`.

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use syn::{Error, Result};

use super::{Arguments, Declaration};
use crate::derive::context::Context;
use crate::derive::formula::{self, Tense};
use crate::derive::source::{Source, Stepped};
use crate::derive::value_type::{Scalar, Unit};
use crate::logic::formula::{Columns, Formula};

/// The formula becomes a nested type, and the compiler's own limit on those is 128.
const DEEPEST: usize = 48;
/// With `per_key`, `capacity` counts keys, and each instance's operators remember this much.
const PER_KEY: u32 = 1024;

struct Past {
    formula: Formula,
    counts: bool,
}

fn declare(arguments: &mut Arguments, counts: bool) -> Result<Box<dyn Declaration>> {
    Ok(Box::new(Past {
        formula: formula::parse(arguments.input, arguments.alphabet, Tense::Past)?,
        counts,
    }))
}

pub(super) fn past(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    declare(arguments, false)
}

pub(super) fn violations(arguments: &mut Arguments) -> Result<Box<dyn Declaration>> {
    declare(arguments, true)
}

/// The formula's type, unless that is more than `room` deep.
fn node(formula: &Formula, columns: &Columns, room: usize) -> Option<TokenStream> {
    if let Some(mask) = columns.mask(formula).map(Literal::u64_unsuffixed) {
        return Some(quote!(__q::past::Atom<#mask>));
    }
    let operands =
        formula.operands().into_iter().map(|operand| node(operand, columns, room.checked_sub(1)?));
    let operands = operands.collect::<Option<Vec<_>>>()?;
    Some(match formula {
        Formula::Not(_) => quote!(__q::past::Not<#(#operands),*>),
        Formula::And(..) => quote!(__q::past::And<#(#operands),*>),
        Formula::Iff(..) => quote!(__q::past::Iff<#(#operands),*>),
        Formula::Previously(_) => quote!(__q::past::Previously<#(#operands),*>),
        Formula::Since(range, ..) => {
            let unit = if range.timed { Unit::Time } else { Unit::Steps };
            let [from, to] =
                [range.from, range.to.unwrap_or(u64::MAX)].map(Literal::u64_unsuffixed);
            quote!(__q::past::Since<#(#operands,)* #unit, #from, #to>)
        }
        _ => unreachable!("events have a mask, and the parser keeps future operators out"),
    })
}

fn remembers_many(formula: &Formula) -> bool {
    matches!(formula, Formula::Since(range, ..) if range.from > 0 && range.to.is_some())
        || formula.operands().into_iter().any(remembers_many)
}

impl Declaration for Past {
    fn plan(&self, context: &mut Context) -> Result<Source> {
        let (scalar, monitor) = if self.counts {
            (Scalar::U64, quote!(Violations))
        } else {
            (Scalar::Truth, quote!(Past))
        };
        context.value_type(&[(scalar.into(), "")])?;
        let refuse = |message: String| Error::new(context.property.span(), message);
        let columns = Columns::new(&self.formula, context.alphabet.names.len())
            .map_err(|limit| refuse(limit.to_string()))?;
        let formula = node(&self.formula, &columns, DEEPEST).ok_or_else(|| {
            refuse(format!(
                "a past formula can be nested at most {DEEPEST} deep; split it into several fields"
            ))
        })?;
        let capacity = match context.options.peek("capacity") {
            _ if context.options.peek("per_key").is_some() => quote!(#PER_KEY),
            Some(given) if !remembers_many(&self.formula) => {
                return Err(given.error("this formula needs no `capacity`: only a range with both a start above 0 and an end remembers more than one stretch"));
            }
            _ => context.capacity()?,
        };
        Ok(Source::Stepped(Stepped {
            ty: quote!(__q::past::#monitor<#formula>),
            new: quote!(__q::past::#monitor::new(#capacity)),
            roles: context
                .alphabet
                .letters()
                .zip(&columns.of_letter)
                .map(|(letter, &column)| (letter, column as u64))
                .collect(),
            least_is_worst: Some(!self.counts),
            ..Stepped::default()
        }))
    }
}
