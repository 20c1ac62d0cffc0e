//! Literals for a number of steps or a time: `1000`, `50ms`, `1.5s`.

use proc_macro2::Span;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Lit, Result};

use super::literal;
use crate::plan::Unit;

/// Each suffix for a time, with its number of nanoseconds.
const TIME_SUFFIXES: [(&str, u64); 8] = [
    ("ns", 1),
    ("us", 1_000),
    ("µs", 1_000),
    ("ms", 1_000_000),
    ("s", 1_000_000_000),
    ("min", 60_000_000_000),
    ("h", 3_600_000_000_000),
    ("d", 86_400_000_000_000),
];

/// A number of steps, or a time.
#[derive(Clone, Copy)]
pub(crate) struct Length {
    pub(crate) unit: Unit,
    /// The number of steps or of nanoseconds.
    pub(crate) amount: u64,
    pub(crate) span: Span,
}

impl Length {
    /// Whether `literal` is a number whose suffix is not a Rust type, and so is meant as a unit.
    pub(crate) fn has_unit(literal: &Lit) -> bool {
        let suffix = literal.suffix();
        let is_rust_type = suffix
            .strip_prefix(['i', 'u', 'f'])
            .is_some_and(|width| width == "size" || width.parse::<u8>().is_ok());
        matches!(literal, Lit::Int(_) | Lit::Float(_)) && !suffix.is_empty() && !is_rust_type
    }
}

impl Parse for Length {
    fn parse(input: ParseStream) -> Result<Length> {
        const UNITS: &str = "the units are `ns`, `us`, `ms`, `s`, `min`, `h` and `d`";
        let span = input.span();
        let expected = || {
            let what = "a number of steps, or a time such as `50ms` or `1.5s`";
            Error::new(span, format!("expected {what}; {UNITS}"))
        };
        let number: Lit = input.parse().map_err(|_| expected())?;
        let digits = literal::digits(&number).ok_or_else(expected)?;
        let suffix = number.suffix();
        if suffix.is_empty() {
            let amount = literal::scaled(digits, 1)
                .ok_or_else(|| Error::new(span, "steps are a whole number that fits a `u64`"))?;
            return Ok(Length { unit: Unit::Steps, amount, span });
        }
        let Some(&(_, nanoseconds)) = TIME_SUFFIXES.iter().find(|(known, _)| *known == suffix)
        else {
            return Err(Error::new(span, format!("unknown unit `{suffix}`; {UNITS}")));
        };
        let amount = literal::scaled(digits, nanoseconds).ok_or_else(|| {
            Error::new(span, "a time is a whole number of nanoseconds, from 0 to 584 years")
        })?;
        Ok(Length { unit: Unit::Time, amount, span })
    }
}
