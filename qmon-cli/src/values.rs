//! Parsers for the values of flags.

use std::time::{Duration, SystemTime};

use jiff::{Span, SpanRelativeTo, Timestamp};

/// A name, and the column that it is taken from.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub name: String,
    pub column: String,
}

/// Parses a duration such as `250ms`, `1.5s` or `1h30m`. A day has 24 hours.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
    if text == "0" {
        return Ok(Duration::ZERO);
    }
    let parse = || {
        Duration::try_from(text.parse::<Span>()?.to_duration(SpanRelativeTo::days_are_24_hours())?)
    };
    let duration =
        parse().map_err(|_| "expected a number with a unit, such as 5ms, 1.5s or 2min")?;
    // The monitors count nanoseconds in 64 bits.
    if duration.as_nanos() > u128::from(u64::MAX / 8) {
        return Err("that is over 70 years");
    }
    Ok(duration)
}

/// Parses a duration that is not zero.
pub fn interval(text: &str) -> Result<Duration, &'static str> {
    Some(duration(text)?).filter(|interval| !interval.is_zero()).ok_or("an interval cannot be zero")
}

pub fn date(text: &str) -> Result<SystemTime, &'static str> {
    let date = text
        .parse::<Timestamp>()
        .map_err(|_| "expected a date with an offset, such as 2026-01-31T09:30:00Z")?;
    SystemTime::try_from(date).map_err(|_| "this system's clock does not reach that date")
}

pub fn two_names(text: &str) -> Result<[String; 2], &'static str> {
    match Vec::from_iter(text.split(',').map(str::trim))[..] {
        [first, second] if !first.is_empty() && !second.is_empty() => {
            Ok([first.into(), second.into()])
        }
        _ => Err("expected two names with a comma between, such as req,ack"),
    }
}

pub fn assignment(text: &str) -> Result<Assignment, &'static str> {
    match text.split_once('=') {
        Some((name, column)) if !name.is_empty() && !column.is_empty() => {
            Ok(Assignment { name: name.into(), column: column.into() })
        }
        _ => Err("expected a name, `=` and a column, such as route=path"),
    }
}
