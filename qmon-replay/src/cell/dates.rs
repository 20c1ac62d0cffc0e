//! Dates and times of day, as RFC 3339 has them or in a format of the user's.

use std::borrow::Cow;

use jiff::Timestamp;
use jiff::civil::{self, DateTime};
use jiff::fmt::strtime;
use jiff::tz::Offset;

use super::number::digits;
use crate::fault::quoted;
use crate::record::{DAY, Epoch, SECOND, Time};

/// What stands in for a year that is left out. It has a leap day.
const SOME_YEAR: i16 = 2000;

/// A time, and what it counts from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moment {
    pub(super) time: Time,
    pub(super) clock: Epoch,
    /// Whether it says its offset from UTC.
    pub(super) is_zoned: bool,
}

impl Moment {
    fn zoned(time: Timestamp) -> Moment {
        Moment { time: time.as_nanosecond(), clock: Epoch::Calendar, is_zoned: true }
    }

    fn civil(time: DateTime, offset: Option<Offset>) -> Option<Moment> {
        let time = offset.unwrap_or(Offset::UTC).to_timestamp(time).ok()?;
        Some(Moment { is_zoned: offset.is_some(), ..Moment::zoned(time) })
    }

    /// This time of day on `date`.
    pub(super) fn on(self, date: &str) -> Result<Moment, String> {
        let midnight = date.replace('/', "-").parse::<civil::Date>().ok();
        let Some(midnight) = midnight.and_then(|it| Moment::civil(it.into(), None)) else {
            return Err(format!(
                "the date {} is not like 2026-01-31; name its column with `Replay::date_column`, \
                 and give `Replay::time_format` the date's format, a space and the time's",
                quoted(date)
            ));
        };
        Ok(Moment { time: midnight.time + self.time, clock: Epoch::Calendar, ..self })
    }
}

/// Without a last word that names UTC, and the offset if it had one.
fn without_utc(text: &str) -> (&str, Option<Offset>) {
    let bare = ["UTC", "GMT", "utc", "Z"].iter().find_map(|name| text.strip_suffix(name));
    (bare.map_or(text, str::trim_end), bare.map(|_| Offset::UTC))
}

/// RFC 3339 as people vary it: `2026/01/31 9:30:00 +0100 CET`.
fn varied(date: &str, time: &str) -> Option<Moment> {
    let (time, offset) = without_utc(time);
    let mut words = time.split(' ');
    let time = words.next().filter(|time| time.contains(':'))?;
    let zone = words.next().map_or(Some(""), |it| it.starts_with(['+', '-']).then_some(it))?;
    let pad = if time.find(':') == Some(1) { "0" } else { "" };
    let text = format!("{}T{pad}{time}{zone}", date.replace('/', "-"));
    text.parse().map(Moment::zoned).ok().or_else(|| Moment::civil(text.parse().ok()?, offset))
}

/// Reads a cell for which there is no format.
pub(super) fn standard(text: &str) -> Result<Moment, String> {
    if let Ok(time) = text.parse() {
        return Ok(Moment::zoned(time));
    }
    // With one colon, it could be hours and minutes or minutes and seconds.
    let is_of_day = matches!(text.find(':'), Some(1 | 2)) && text.matches(':').count() > 1;
    let moment = match text.split_once([' ', 'T', 't']) {
        _ if is_of_day => varied("1970-01-01", text).map(|it| Moment { clock: Epoch::Day, ..it }),
        Some((date, time)) => varied(date, time),
        None if text.replace('/', "-").parse::<civil::Date>().is_ok() => {
            return Err(format!(
                "the date {} has no time of day; if another column has it, use `Replay::date_column` \
                 and `Replay::time_column`, and if there is none, `Replay::time_format`",
                quoted(text)
            ));
        }
        None => None,
    };
    moment.or_else(|| Moment::civil(text.parse().ok()?, None)).ok_or_else(|| {
        format!(
            "the time {} is neither a number nor an RFC 3339 date, such as 2026-01-31T09:30:00Z; \
             give its format to `Replay::time_format`",
            quoted(text)
        )
    })
}

/// Reads a cell by a `strftime` format.
pub(super) fn formatted(format: &str, text: &str) -> Result<Moment, String> {
    // A spreadsheet drops the zeros at the start.
    let is_unpadded = format == "%H%M%S" && text.len() < 6;
    let text = &*if is_unpadded { Cow::from(format!("{text:0>6}")) } else { text.into() };
    let (bare, utc) = without_utc(text);
    let unfit = |error: jiff::Error| {
        format!("the time {} does not fit `Replay::time_format` {format:?}: {error}", quoted(text))
    };
    // A zone's name is ambiguous, and so never parsed; but UTC's is not.
    let unnamed = format.strip_suffix("%Z").map_or(format, str::trim_end);
    let mut parts = strtime::parse(unnamed, text)
        .or_else(|error| strtime::parse(unnamed, bare).map_err(|_| error))
        .map_err(unfit)?;
    if let Some(time) = parts.timestamp() {
        let fraction = Time::from(parts.subsec_nanosecond().unwrap_or(0));
        return Ok(Moment {
            time: Time::from(time.as_second()) * SECOND + fraction,
            ..Moment::zoned(time)
        });
    }
    let has_day = parts.day().is_some() || parts.day_of_year().is_some();
    let clock = match parts.year().or(parts.iso_week_year()) {
        Some(_) => Epoch::Calendar,
        None if has_day => Epoch::Year,
        None if parts.weekday().is_some() => {
            return Err(format!("the time {} has a weekday and no date", quoted(text)));
        }
        None => Epoch::Day,
    };
    if clock == Epoch::Year {
        parts.set_weekday(None);
        parts.set_year(Some(SOME_YEAR)).map_err(unfit)?;
    }
    let date = if clock == Epoch::Day { Ok(civil::date(1970, 1, 1)) } else { parts.to_date() };
    let time = date.map_err(unfit)?.to_datetime(parts.to_time().map_err(unfit)?);
    let moment = Moment::civil(time, parts.offset().or(utc))
        .ok_or_else(|| format!("the time {} is out of range", quoted(text)))?;
    let new_year = Moment::civil(civil::date(SOME_YEAR, 1, 1).into(), None);
    let origin = new_year.filter(|_| clock == Epoch::Year).map_or(0, |it| it.time);
    Ok(Moment { time: moment.time - origin, clock, ..moment })
}

/// Carries times that have no date, or no year, past midnight or New Year.
#[derive(Debug, Default)]
pub(super) struct Cycles {
    start: Time,
    pub(super) passed: u64,
    has_leap_day: bool,
}

impl Cycles {
    /// `last` is what it returned for the time before.
    pub(super) fn unwind(
        &mut self,
        Moment { time, clock, .. }: Moment,
        last: Option<Time>,
    ) -> Time {
        let day = time.div_euclid(DAY);
        self.has_leap_day |= clock == Epoch::Year && day == 59;
        let lacking = if self.has_leap_day { 0 } else { DAY };
        let (time, period) = match clock {
            Epoch::Year if day > 59 => (self.start + time - lacking, 366 * DAY - lacking),
            Epoch::Year => (self.start + time, 366 * DAY - lacking),
            _ => (self.start + time, DAY),
        };
        match last.map_or(0, |last| time - last) {
            ahead if ahead < -period / 2 => {
                *self = Cycles {
                    start: self.start + period,
                    passed: self.passed + 1,
                    has_leap_day: false,
                };
                time + period
            }
            // A line from just before the turn has come just after it.
            ahead if ahead > period - 60 * SECOND => time - period,
            _ => time,
        }
    }
}

/// The minute of the last RFC 3339 date. The next is most often in it too, and is then quick to read.
#[derive(Debug)]
pub(super) struct Minute {
    /// The text before the seconds, and after them.
    front: [u8; 17],
    back: Box<[u8]>,
    start: Time,
}

/// The text before a date's seconds, those in nanoseconds, and the text after them.
#[inline]
fn seconds(cell: &[u8]) -> Option<(&[u8; 17], Time, &[u8])> {
    let (front, rest) =
        cell.split_first_chunk().filter(|(front, _)| front[13] == b':' && front[16] == b':')?;
    let (whole, rest) = rest.split_at_checked(2)?;
    let (mut nanos, mut rest) = (digits(whole).filter(|&it| it < 60)? * 1_000_000_000, rest);
    if let [b'.', fraction @ ..] = rest {
        let len = fraction.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let place = 9usize.checked_sub(len)?;
        (nanos, rest) =
            (nanos + digits(&fraction[..len])? * 10u64.pow(place as u32), &fraction[len..]);
    }
    Some((front, nanos.into(), rest))
}

impl Minute {
    /// That of a cell which has been read as `time`.
    pub(super) fn of(cell: &[u8], time: Time) -> Option<Minute> {
        let (front, nanos, back) = seconds(cell)?;
        Some(Minute { front: *front, back: back.into(), start: time - nanos })
    }

    #[inline]
    pub(super) fn read(&self, cell: &[u8]) -> Option<Time> {
        let (front, nanos, back) = seconds(cell)?;
        (*front == self.front && back.iter().eq(&self.back)).then_some(self.start + nanos)
    }
}
