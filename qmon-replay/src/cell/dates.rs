//! Parses dates and times of day, either as RFC 3339 and its common variants have them, or in a
//! `strftime` format that the user gives.

use std::borrow::Cow;

use jiff::Timestamp;
use jiff::civil::{self, DateTime};
use jiff::fmt::strtime;
use jiff::tz::Offset;

use crate::fault::quoted;
use crate::record::{Epoch, SECOND, Time};

/// The year in which a date with no year is parsed. It is a leap year, so that 29 February is valid.
pub(super) const PLACEHOLDER_YEAR: i16 = 2000;

/// A date, a date with no year, or a time of day.
#[derive(Clone, Copy, Debug)]
pub(super) struct ParsedDate {
    /// Nanoseconds since `epoch`. A time with no offset is taken as UTC.
    pub(super) time: Time,
    /// `Calendar` for a full date, `Year` for one with no year, and `Day` for a time of day.
    pub(super) epoch: Epoch,
    /// Whether the text gave its offset from UTC.
    pub(super) has_offset: bool,
}

impl ParsedDate {
    fn from_timestamp(timestamp: Timestamp) -> ParsedDate {
        ParsedDate { time: timestamp.as_nanosecond(), epoch: Epoch::Calendar, has_offset: true }
    }

    /// `None` if the date is out of the range of a timestamp.
    fn from_civil(civil: DateTime, offset: Option<Offset>) -> Option<ParsedDate> {
        let timestamp = offset.unwrap_or(Offset::UTC).to_timestamp(civil).ok()?;
        Some(ParsedDate { has_offset: offset.is_some(), ..ParsedDate::from_timestamp(timestamp) })
    }

    /// Completes a time of day with the text of its row's date column.
    pub(super) fn on_date(self, date: &str) -> Result<ParsedDate, String> {
        debug_assert_eq!(self.epoch, Epoch::Day);
        let midnight = parse_day(date).and_then(|day| ParsedDate::from_civil(day.into(), None));
        let Some(midnight) = midnight else {
            return Err(format!(
                "the date {} is not like 2026-01-31; name its column with `Replay::date_column`, \
                 and give `Replay::time_format` the date's format, a space and the time's",
                quoted(date)
            ));
        };
        Ok(ParsedDate { time: midnight.time + self.time, epoch: Epoch::Calendar, ..self })
    }
}

/// Parses a day such as `2026-01-31` or `2026/01/31`.
fn parse_day(text: &str) -> Option<civil::Date> {
    text.replace('/', "-").parse().ok()
}

/// Splits off a suffix that names UTC. The offset is `None` if `text` has no such suffix.
fn strip_utc_suffix(text: &str) -> (&str, Option<Offset>) {
    match ["UTC", "GMT", "utc", "Z"].iter().find_map(|name| text.strip_suffix(name)) {
        Some(rest) => (rest.trim_end(), Some(Offset::UTC)),
        None => (text, None),
    }
}

/// Parses a common variant of RFC 3339, such as `2026/01/31` with `9:30:00 +0100 CET`, by rewriting it
/// in the standard form.
fn parse_rfc3339_variant(day: &str, time: &str) -> Option<ParsedDate> {
    let (time, utc) = strip_utc_suffix(time);
    let mut words = time.split(' ');
    let time = words.next().filter(|time| time.contains(':'))?;
    let offset = match words.next() {
        None => "",
        Some(word) if word.starts_with(['+', '-']) => word,
        Some(_) => return None,
    };
    let leading_zero = if time.find(':') == Some(1) { "0" } else { "" };
    let standard = format!("{}T{leading_zero}{time}{offset}", day.replace('/', "-"));
    match standard.parse() {
        Ok(timestamp) => Some(ParsedDate::from_timestamp(timestamp)),
        Err(_) => ParsedDate::from_civil(standard.parse().ok()?, utc),
    }
}

/// Parses a date or a time of day for which the user has given no format.
pub(super) fn parse_without_format(text: &str) -> Result<ParsedDate, String> {
    if let Ok(timestamp) = text.parse() {
        return Ok(ParsedDate::from_timestamp(timestamp));
    }
    // A time of day needs two colons. With one, it could be hours and minutes or minutes and seconds.
    let is_time_of_day = matches!(text.find(':'), Some(1 | 2)) && text.matches(':').count() > 1;
    let variant = if is_time_of_day {
        parse_rfc3339_variant("1970-01-01", text)
            .map(|date| ParsedDate { epoch: Epoch::Day, ..date })
    } else if let Some((day, time)) = text.split_once([' ', 'T', 't']) {
        parse_rfc3339_variant(day, time)
    } else if parse_day(text).is_some() {
        return Err(format!(
            "the date {} has no time of day; if another column has it, use `Replay::date_column` \
             and `Replay::time_column`, and if there is none, `Replay::time_format`",
            quoted(text)
        ));
    } else {
        None
    };
    variant.or_else(|| ParsedDate::from_civil(text.parse().ok()?, None)).ok_or_else(|| {
        format!(
            "the time {} is neither a number nor an RFC 3339 date, such as 2026-01-31T09:30:00Z; \
             give its format to `Replay::time_format`",
            quoted(text)
        )
    })
}

/// Parses `text` by a `strftime` format, which may lack the year or the whole date.
pub(super) fn parse_with_format(format: &str, text: &str) -> Result<ParsedDate, String> {
    // A spreadsheet drops the leading zeros of a time such as `090000`.
    let is_unpadded = format == "%H%M%S" && text.len() < 6;
    let text = &*if is_unpadded { Cow::from(format!("{text:0>6}")) } else { text.into() };
    let mismatch = |error: jiff::Error| {
        format!("the time {} does not fit `Replay::time_format` {format:?}: {error}", quoted(text))
    };

    // The abbreviation of a zone is ambiguous, so `%Z` is never parsed. Only UTC's names are accepted.
    let format_without_zone = format.strip_suffix("%Z").map_or(format, str::trim_end);
    let (text_without_zone, utc) = strip_utc_suffix(text);
    let mut fields = strtime::parse(format_without_zone, text)
        .or_else(|error| strtime::parse(format_without_zone, text_without_zone).map_err(|_| error))
        .map_err(mismatch)?;

    if let Some(timestamp) = fields.timestamp() {
        let fraction = Time::from(fields.subsec_nanosecond().unwrap_or(0));
        let time = Time::from(timestamp.as_second()) * SECOND + fraction;
        return Ok(ParsedDate { time, ..ParsedDate::from_timestamp(timestamp) });
    }
    let epoch = if fields.year().or(fields.iso_week_year()).is_some() {
        Epoch::Calendar
    } else if fields.day().is_some() || fields.day_of_year().is_some() {
        Epoch::Year
    } else if fields.weekday().is_some() {
        return Err(format!("the time {} has a weekday and no date", quoted(text)));
    } else {
        Epoch::Day
    };
    let mut origin = 0;
    if epoch == Epoch::Year {
        // The weekday would not fit the placeholder year.
        fields.set_weekday(None);
        fields.set_year(Some(PLACEHOLDER_YEAR)).map_err(mismatch)?;
        let new_year = ParsedDate::from_civil(civil::date(PLACEHOLDER_YEAR, 1, 1).into(), None);
        origin = new_year.map_or(0, |new_year| new_year.time);
    }
    let day = if epoch == Epoch::Day {
        civil::date(1970, 1, 1)
    } else {
        fields.to_date().map_err(mismatch)?
    };
    let civil = day.to_datetime(fields.to_time().map_err(mismatch)?);
    let date = ParsedDate::from_civil(civil, fields.offset().or(utc))
        .ok_or_else(|| format!("the time {} is out of range", quoted(text)))?;
    Ok(ParsedDate { time: date.time - origin, epoch, ..date })
}
