//! Converts between times and the way in which one file writes them, for the times that a user gives
//! and reads.

use std::time::Duration;

use jiff::fmt::strtime;
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, civil};

use super::dates::{self, PLACEHOLDER_YEAR};
use super::number::{Multiplier, NumberParser};
use super::rollover::LEAP_DAY;
use crate::fault::quoted;
use crate::record::{DAY, Epoch, SECOND, Time};

/// How a file writes its times.
#[derive(Clone, Debug)]
pub(crate) enum Notation {
    /// They are numbers of `unit`s since the time `zero`.
    Number { unit: Duration, zero: Time },
    /// They are dates or times of day.
    Date {
        /// The user's `strftime` format, if there is one.
        format: Option<String>,
        /// The offset of the file's first time, if that has one.
        offset: Option<Offset>,
        /// Whether a file with no years has shown a 29 February.
        has_leap_day: bool,
    },
}

/// What a file's times count from, and how they are written.
#[derive(Clone, Debug)]
pub(crate) struct FileClock {
    pub(super) epoch: Epoch,
    pub(super) notation: Notation,
}

/// The offset from UTC that a date gives after its time of day, if it gives one.
pub(super) fn written_offset(text: &str) -> Option<Offset> {
    let (_, time) = text.split_once(':')?;
    let Some(sign) = time.find(['+', '-']) else {
        return ["Z", "z", "UTC", "GMT"]
            .iter()
            .any(|name| time.ends_with(name))
            .then_some(Offset::UTC);
    };
    let digits = time[sign + 1..].chars().take_while(|&c| c.is_ascii_digit() || c == ':');
    let digits: String = digits.filter(char::is_ascii_digit).collect();
    let hours: i32 = digits.get(..2)?.parse().ok()?;
    let minutes: i32 = digits.get(2..4).map_or(Some(0), |minutes| minutes.parse().ok())?;
    let seconds = hours * 3_600 + minutes * 60;
    Offset::from_seconds(if time[sign..].starts_with('-') { -seconds } else { seconds }).ok()
}

/// Writes `nanos` as a decimal number of `unit`s. It is exact if the unit is a power of ten.
fn decimal(nanos: Time, unit: Duration) -> String {
    let unit = unit.as_nanos().max(1);
    let sign = if nanos < 0 { "-" } else { "" };
    let mut text = format!("{sign}{}.", nanos.unsigned_abs() / unit);
    let mut remainder = nanos.unsigned_abs() % unit;
    for _ in 0..=unit.ilog10() {
        text.push(char::from(b'0' + (remainder * 10 / unit) as u8));
        remainder = remainder * 10 % unit;
    }
    text.trim_end_matches('0').trim_end_matches('.').into()
}

fn offset_nanos(offset: Option<Offset>) -> Time {
    offset.map_or(0, |offset| Time::from(offset.seconds()) * SECOND)
}

fn year_length(has_leap_day: bool) -> Time {
    (365 + Time::from(has_leap_day)) * DAY
}

impl FileClock {
    /// The clock of a recording, whose lines count seconds from the time that it `started`.
    pub(crate) fn of_recording(started: Time) -> FileClock {
        let notation = Notation::Number { unit: Duration::from_secs(1), zero: started };
        FileClock { epoch: Epoch::Calendar, notation }
    }

    /// A clock that writes RFC 3339 dates in UTC.
    pub(crate) fn utc() -> FileClock {
        let notation =
            Notation::Date { format: None, offset: Some(Offset::UTC), has_leap_day: false };
        FileClock { epoch: Epoch::Calendar, notation }
    }

    /// Writes `time` as the file would.
    pub(crate) fn show(&self, time: Time) -> String {
        let date = match &self.notation {
            Notation::Number { unit, zero } => return decimal(time - zero, *unit),
            Notation::Date { format, offset, has_leap_day } => {
                self.show_date(time, format.as_deref(), *offset, *has_leap_day)
            }
        };
        date.unwrap_or_else(|| decimal(time, Duration::from_secs(1)))
    }

    /// Writes `time` as a date, or returns `None` if the calendar does not reach that far.
    fn show_date(
        &self,
        mut time: Time,
        format: Option<&str>,
        offset: Option<Offset>,
        has_leap_day: bool,
    ) -> Option<String> {
        if self.epoch == Epoch::Year {
            time = time.rem_euclid(year_length(has_leap_day));
            if !has_leap_day && time >= LEAP_DAY * DAY {
                time += DAY;
            }
            time += Offset::UTC
                .to_timestamp(civil::date(PLACEHOLDER_YEAR, 1, 1).into())
                .ok()?
                .as_nanosecond();
        }
        let zone = TimeZone::fixed(offset.unwrap_or(Offset::UTC));
        let zoned = Timestamp::from_nanosecond(time).ok()?.to_zoned_datetime(zone);
        if let Some(text) = format.and_then(|format| strtime::format(format, &zoned).ok()) {
            return Some(text);
        }
        let local = if self.epoch == Epoch::Day {
            zoned.time().to_string()
        } else {
            zoned.datetime().to_string()
        };
        Some(match offset {
            None => local,
            Some(Offset::UTC) => format!("{local}Z"),
            Some(_) => format!("{local}{}", strtime::format("%:z", &zoned).ok()?),
        })
    }

    /// Parses a time that is written as the file's are. Where those are on the calendar, an RFC 3339
    /// date will do too. `first` is the trace's first time, which settles the day or the year if the
    /// file has none.
    pub(crate) fn parse(&self, text: &str, first: Time) -> Result<Time, String> {
        let text = text.trim();
        let time = match &self.notation {
            Notation::Number { unit, zero } => self.parse_number(text, *unit, *zero),
            Notation::Date { format, offset, has_leap_day } => {
                self.parse_date(text, format.as_deref(), *offset, *has_leap_day, first)
            }
        };
        time.ok_or_else(|| {
            format!(
                "{} is not written as the file's times are, such as {}",
                quoted(text),
                self.show(first)
            )
        })
    }

    fn parse_number(&self, text: &str, unit: Duration, zero: Time) -> Option<Time> {
        let mark = if text.contains(',') { ',' } else { '.' };
        if let Ok(Some(number)) =
            (NumberParser { known_mark: Some(mark), likely_mark: None }).parse(text)
        {
            // The limit keeps later sums of times from overflowing.
            let nanos = number.times(Multiplier::to_nanos_from(unit))?.integer;
            return Some(zero + nanos.clamp(Time::MIN / 4, Time::MAX / 4));
        }
        let date = dates::parse_without_format(text).ok()?;
        (self.epoch == Epoch::Calendar && date.epoch == Epoch::Calendar && date.has_offset)
            .then_some(date.time)
    }

    fn parse_date(
        &self,
        text: &str,
        format: Option<&str>,
        offset: Option<Offset>,
        has_leap_day: bool,
        first: Time,
    ) -> Option<Time> {
        let formatted = format.and_then(|format| dates::parse_with_format(format, text).ok());
        let date = formatted.or_else(|| dates::parse_without_format(text).ok())?;
        let mut time = if date.has_offset { date.time } else { date.time - offset_nanos(offset) };
        let period = match (self.epoch, date.epoch) {
            (Epoch::Calendar | Epoch::Local | Epoch::Relative, Epoch::Calendar) => {
                return Some(time);
            }
            (Epoch::Day, Epoch::Day) => DAY,
            (Epoch::Year, Epoch::Year) => {
                if !has_leap_day && time.div_euclid(DAY) > LEAP_DAY {
                    time -= DAY;
                }
                year_length(has_leap_day)
            }
            _ => return None,
        };
        // A time shortly before the first is a rounded form of it, and any earlier one is in the
        // next period. "Shortly" is an hour of a day, and about two weeks of a year.
        Some(if time < first - period / 24 { time + period } else { time })
    }
}
