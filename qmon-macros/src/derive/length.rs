//! Literals of steps and of time: `1000`, `50ms`, `1.5s`.

use proc_macro2::Span;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Lit, Result};

use super::value_type::Unit;

const UNITS: [(&str, u128); 8] = [
    ("ns", 1),
    ("us", 1_000),
    ("µs", 1_000),
    ("ms", 1_000_000),
    ("s", 1_000_000_000),
    ("min", 60_000_000_000),
    ("h", 3_600_000_000_000),
    ("d", 86_400_000_000_000),
];

#[derive(Clone, Copy)]
pub(super) struct Length {
    pub(super) unit: Unit,
    /// Steps, or nanoseconds.
    pub(super) amount: u64,
    pub(super) span: Span,
}

impl Length {
    /// Whether `literal` is a number whose suffix is no Rust type, and so is meant as a unit.
    pub(super) fn has_unit(literal: &Lit) -> bool {
        let is_type = literal
            .suffix()
            .strip_prefix(['i', 'u', 'f'])
            .is_some_and(|rest| rest == "size" || rest.parse::<u8>().is_ok());
        matches!(literal, Lit::Int(_) | Lit::Float(_)) && !literal.suffix().is_empty() && !is_type
    }
}

/// `digits` times `scale`, if that is a whole number.
pub(super) fn scaled(digits: &str, scale: u128) -> Option<u64> {
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let product = format!("{whole}{fraction}").parse::<u128>().ok()?.checked_mul(scale)?;
    let divisor = 10u128.checked_pow(fraction.len() as u32)?;
    (product / divisor).try_into().ok().filter(|_| product.is_multiple_of(divisor))
}

impl Parse for Length {
    fn parse(input: ParseStream) -> Result<Length> {
        let span = input.span();
        let units = "the units are `ns`, `us`, `ms`, `s`, `min`, `h` and `d`";
        let expected =
            &format!("expected a number of steps, or a time such as `50ms` or `1.5s`; {units}");
        let literal: Lit = input.parse().map_err(|_| Error::new(span, expected))?;
        let digits = match &literal {
            Lit::Int(number) => number.base10_digits(),
            Lit::Float(number) => number.base10_digits(),
            _ => return Err(Error::new(span, expected)),
        };
        let (unit, scale, range) = match UNITS.iter().find(|(name, _)| *name == literal.suffix()) {
            Some(&(_, scale)) => {
                (Unit::Time, scale, "a time is a whole number of nanoseconds, from 0 to 584 years")
            }
            None if literal.suffix().is_empty() => {
                (Unit::Steps, 1, "steps are a whole number that fits a `u64`")
            }
            None => {
                return Err(Error::new(
                    span,
                    format!("unknown unit `{}`; {units}", literal.suffix()),
                ));
            }
        };
        Ok(Length {
            unit,
            amount: scaled(digits, scale).ok_or_else(|| Error::new(span, range))?,
            span,
        })
    }
}
