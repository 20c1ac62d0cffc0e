//! A quantile's share, and `accuracy`.

use quote::quote;
use syn::parse::ParseStream;
use syn::{Error, Lit, Result};

use super::Arguments;
use crate::derive::context::Context;
use crate::derive::length;
use crate::derive::window::Summary;

pub(super) const WHOLE: u64 = 1_000_000_000;

/// What a quantile is of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Samples {
    Integers,
    Floats,
    /// Response times, and the waits of pending requests.
    WithPending,
}

/// The next argument, in parts of [`WHOLE`].
pub(super) fn parse(arguments: &mut Arguments) -> Result<u64> {
    arguments.comma()?;
    let span = arguments.input.span();
    let advice = "a quantile is above 0 and at most 1, with up to nine decimals, as in `0.99`";
    share(arguments.input).map_err(|_| Error::new(span, advice))
}

/// A number above 0 and up to 1, in parts of [`WHOLE`].
fn share(input: ParseStream) -> Result<u64> {
    let share = match input.parse()? {
        Lit::Float(number) if number.suffix().is_empty() => {
            length::scaled(number.base10_digits(), WHOLE.into())
        }
        Lit::Int(number) if number.suffix().is_empty() => {
            length::scaled(number.base10_digits(), WHOLE.into())
        }
        _ => None,
    };
    share.filter(|share| (1..=WHOLE).contains(share)).ok_or_else(|| input.error("not a share"))
}

/// The histogram for the quantile `share`, as fine as the `accuracy` option says.
pub(super) fn histogram(context: &mut Context, share: u64, samples: Samples) -> Result<Summary> {
    const RANGE: &str = "from 0.0001 to 0.5";
    let accuracy = match context.options.take("accuracy") {
        None => WHOLE / 100,
        Some(given) => Some(given.parse(RANGE, self::share)?)
            .filter(|accuracy| (WHOLE / 10_000..=WHOLE / 2).contains(accuracy))
            .ok_or_else(|| given.invalid(RANGE))?,
    };
    let bits = WHOLE.div_ceil(accuracy).next_power_of_two().ilog2();
    let (pending, floats) = (samples == Samples::WithPending, samples == Samples::Floats);
    Ok(Summary {
        ty: quote!(__q::Quantile<#pending>),
        empty: quote!(__q::Quantile::new(#share, #WHOLE, #bits, #floats)),
    })
}
