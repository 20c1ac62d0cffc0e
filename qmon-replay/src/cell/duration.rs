//! Parses how long a request took, in a log that has a row for each request.

use std::time::Duration;

use jiff::SignedDuration;

use super::number::{Decimal, Multiplier, NumberParser, is_rounded};
use super::text::TextDecoder;
use crate::fault::quoted;
use crate::record::{DAY, SECOND, Time};
use crate::settings::Settings;

/// A duration as long as this, which is over 300 years, must have been read in the wrong unit.
const DURATION_LIMIT: Time = 10_000_000_000 * SECOND;

/// Parses a duration that says its own units, such as `1,5 ms`, `1m30s`, `00:01:30` or
/// `1 days 00:01:30`, into nanoseconds. The result is `Ok(None)` if `text` is no such duration.
fn parse_with_units(text: &str, numbers: &mut NumberParser) -> Result<Option<Time>, String> {
    let parse_standard = |text: &str| text.parse::<SignedDuration>().ok();
    let (number, suffix) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    if let Some((word, rest)) = suffix.split_once(' ')
        && word.starts_with("day")
    {
        let days = number.trim().parse::<u32>().ok();
        let parts = days.zip(parse_standard(rest));
        return Ok(parts.map(|(days, rest)| Time::from(days) * DAY + rest.as_nanos()));
    }
    // A number with a single unit is parsed here, so that it follows the file's decimal mark.
    let unit =
        parse_standard(&format!("1{suffix}")).filter(|_| suffix.chars().all(char::is_alphabetic));
    Ok(match unit.zip(numbers.parse(number.trim())?) {
        Some((unit, number)) => {
            number.times(Multiplier::to_nanos_from(unit.unsigned_abs())).map(|nanos| nanos.integer)
        }
        None => parse_standard(text).map(|duration| duration.as_nanos()),
    })
}

/// Parses the durations of one file.
#[derive(Debug)]
pub(crate) struct DurationParser {
    /// Converts a duration that is a bare number to nanoseconds.
    unit: Multiplier,
}

impl DurationParser {
    pub(crate) fn new(settings: &Settings) -> DurationParser {
        let unit = settings.duration_unit.or(settings.time_unit).unwrap_or(Duration::from_secs(1));
        DurationParser { unit: Multiplier::to_nanos_from(unit) }
    }

    /// The nanoseconds in `cell`, which is a bare number or text such as `1.5ms` or `00:01:30`. The
    /// result is `Ok(None)` if the cell is empty or null.
    #[inline]
    pub(crate) fn parse(
        &self,
        cell: &[u8],
        numbers: &mut NumberParser,
        decoder: &mut TextDecoder,
    ) -> Result<Option<Time>, String> {
        let to_nanos = |number: Decimal| number.times(self.unit).map(|nanos| nanos.integer);
        let is_in_range = |nanos: &Time| (0..DURATION_LIMIT).contains(nanos);
        if let Some(nanos) = numbers.parse_fast(cell).and_then(to_nanos).filter(is_in_range) {
            return Ok(Some(nanos));
        }
        let Some(text) = decoder.decode_non_null(cell)? else { return Ok(None) };
        let nanos = match numbers.parse(&text)? {
            Some(number) => to_nanos(number),
            // The Greek letter mu is replaced with the micro sign, which looks the same.
            None => parse_with_units(&text.replace('μ', "µ"), numbers)?,
        };
        match nanos.filter(is_in_range) {
            Some(nanos) if !is_rounded(&text) => Ok(Some(nanos)),
            Some(_) => Err(format!("the duration {} has been rounded", quoted(&text))),
            None => Err(format!(
                "the duration {} is negative, too long for `Replay::duration_unit`, or neither a \
                 number nor like 1.5ms",
                quoted(&text)
            )),
        }
    }
}
