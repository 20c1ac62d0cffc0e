//! Parses an event's value. A whole number becomes an integer however it is written, and any other
//! number becomes a float.

use qmon_core::event::value::Reading;

use super::number::{ExpectedValue, Multiplier, NumberParser};
use super::text::TextDecoder;
use crate::fault::quoted;

/// The value in `cell`, which is [`Reading::None`] if the cell is empty or null.
#[inline]
pub(crate) fn parse_value(
    cell: &[u8],
    expected: ExpectedValue,
    numbers: &mut NumberParser,
    decoder: &mut TextDecoder,
) -> Result<Reading, String> {
    if cell.is_empty() {
        return Ok(Reading::None);
    }
    if let Some(value) = numbers.parse_fast(cell).and_then(|number| number.to_reading(expected)) {
        return Ok(value);
    }
    match decoder.decode_non_null(cell)? {
        Some(text) => parse_text(&text, expected, numbers),
        None => Ok(Reading::None),
    }
}

/// The slow path of [`parse_value`].
fn parse_text(
    text: &str,
    expected: ExpectedValue,
    numbers: &mut NumberParser,
) -> Result<Reading, String> {
    // `NA` is missing only as a value. As a key or a label, it could be a name.
    if text == "NA" {
        return Ok(Reading::None);
    }
    // Where an integer is expected, `1.000` could well be a thousand, so the format's hint is ignored.
    let mut parser = *numbers;
    if expected == ExpectedValue::Integer {
        parser.likely_mark = None;
    }
    let decimal = parser.parse(text)?;
    numbers.known_mark = parser.known_mark;

    // Rust's own parser takes what is no `Decimal`, such as `inf`.
    let as_float =
        || if decimal.is_some() { parser.nearest_float(text) } else { text.parse().ok() };
    if let Some(product) = decimal.and_then(|decimal| decimal.times(Multiplier::ONE))
        && product.is_exact
        // A `Decimal` keeps 18 decimals, so a tiny fraction can look like zero.
        && (product.integer != 0 || as_float() == Some(0.0))
        && let Ok(integer) = product.integer.try_into()
    {
        return Ok(Reading::Integer(integer));
    }
    if expected == ExpectedValue::Integer {
        return Err(format!("the value {} is not a whole number of 64 bits", quoted(text)));
    }
    match as_float() {
        Some(float) => Ok(Reading::Float(float)),
        None => Err(format!("the value {} is not a number", quoted(text))),
    }
}
