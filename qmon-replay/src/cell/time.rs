//! Parses the times of a file, which are either all numbers or all dates.
//!
//! A misread time gives wrong waits and no error, so much of this module refuses times that are
//! probably not what they seem: numbers in another unit, rounded numbers, and local times that may
//! have crossed a change to or from summer time.

use std::time::Duration;

#[cfg(feature = "command")]
use super::clock::{FileClock, Notation, written_offset};
use super::dates::{self, ParsedDate};
use super::minute_cache::MinuteCache;
use super::number::{Decimal, Multiplier, NumberParser, is_rounded};
use super::packed_digits::{PackedDigitsDetector, PackedDigitsSuspicion};
use super::rollover::Rollover;
use super::text::TextDecoder;
use crate::fault::{quoted, shown};
use crate::record::{DAY, Epoch, SECOND, Time};
use crate::settings::{Column, Settings};

/// The limit on a number that is taken as seconds by default. As a Unix time it is in the year 2286,
/// so a larger number must be in another unit.
const DEFAULT_UNIT_LIMIT: Time = 10_000_000_000 * SECOND;
/// The limit on a number whose unit the user has given, which is about 10,000 years.
const GIVEN_UNIT_LIMIT: Time = 10_000 * 366 * DAY;
/// A smaller number would be a Unix time before March 1973, and is taken to count from the file's own start.
const MIN_UNIX_TIME: Time = 100_000_000 * SECOND;

/// Guesses from the size of a time whether it is a Unix time, or counts from some unknown start.
pub(crate) fn guess_epoch(time: Time) -> Epoch {
    if time.abs() < MIN_UNIX_TIME { Epoch::Relative } else { Epoch::Calendar }
}

/// Parses an RFC 3339 date that has an offset, into nanoseconds since the Unix epoch.
pub fn stamp(text: &str) -> Result<Time, String> {
    match text.parse::<jiff::Timestamp>() {
        Ok(timestamp) => Ok(timestamp.as_nanosecond()),
        Err(_) => Err(format!("{} is not an RFC 3339 date", quoted(text))),
    }
}

/// How a time is written, and what it counts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TimeNotation {
    Number(Epoch),
    /// A date or a time of day.
    Date(Epoch),
}

/// Parses the times of one file, in the order of its lines, into nanoseconds.
#[derive(Debug)]
pub(crate) struct TimeParser {
    settings: Settings,
    /// The notation of the file's first time, which the others must share.
    notation: Option<TimeNotation>,

    /// Converts a number to nanoseconds.
    unit: Multiplier,
    /// What is added to each number. It is 0 unless the user's `time_origin` applies to this file.
    origin: Time,
    /// A number below this is so far before the file's first that it must have lost digits.
    floor: Time,
    /// A number of this magnitude or more must be in another unit.
    limit: Time,
    packed_digits: PackedDigitsDetector,

    /// The last date that took the slow path.
    previous_date: Option<Time>,
    /// The text of the file's first date.
    first_date: Option<Box<str>>,
    minute_cache: Option<MinuteCache>,
    rollover: Rollover,
    /// Whether every date has had an offset from UTC, or has been assumed to be in UTC.
    all_have_offsets: bool,
    /// Whether any time has been completed with its row's date column.
    pub(crate) has_used_date_column: bool,
}

impl TimeParser {
    pub(crate) fn new(settings: &Settings) -> TimeParser {
        let (unit, limit, packed_digits) = match settings.time_unit {
            Some(unit) => (unit, GIVEN_UNIT_LIMIT, PackedDigitsDetector::DISABLED),
            None => (Duration::from_secs(1), DEFAULT_UNIT_LIMIT, PackedDigitsDetector::new()),
        };
        TimeParser {
            settings: settings.clone(),
            notation: None,
            unit: Multiplier::to_nanos_from(unit),
            origin: 0,
            floor: -GIVEN_UNIT_LIMIT,
            limit,
            packed_digits,
            previous_date: None,
            first_date: None,
            minute_cache: None,
            rollover: Rollover::default(),
            all_have_offsets: true,
            has_used_date_column: false,
        }
    }

    /// What the file's times count from, or `None` before the first of them.
    pub(crate) fn epoch(&self) -> Option<Epoch> {
        match self.notation? {
            // Dates around 1970 come from a clock that was never set.
            TimeNotation::Date(Epoch::Calendar) => self.previous_date.map(guess_epoch),
            TimeNotation::Number(epoch) | TimeNotation::Date(epoch) => Some(epoch),
        }
    }

    /// How the file writes its times, or `None` before the first of them.
    #[cfg(feature = "command")]
    pub(crate) fn file_clock(&self) -> Option<FileClock> {
        let notation = match self.notation? {
            TimeNotation::Number(_) => Notation::Number {
                unit: self.settings.time_unit.unwrap_or(Duration::from_secs(1)),
                zero: self.origin,
            },
            TimeNotation::Date(_) => Notation::Date {
                format: self.settings.time_format.clone(),
                offset: self.first_date.as_deref().and_then(written_offset),
                has_leap_day: self.rollover.has_leap_day,
            },
        };
        Some(FileClock { epoch: self.epoch()?, notation })
    }

    /// The time in `cell`, or `Ok(None)` if the cell is empty or null. `date_cell` is the row's cell in
    /// the date column, and is empty if there is none.
    #[inline(always)]
    pub(crate) fn parse(
        &mut self,
        cell: &[u8],
        date_cell: &[u8],
        numbers: &mut NumberParser,
        decoder: &mut TextDecoder,
    ) -> Result<Option<Time>, String> {
        if let Some(TimeNotation::Number(_)) = self.notation
            && let Some(nanos) = numbers.parse_fast(cell).and_then(|number| number.times(self.unit))
            && (self.floor.max(-self.limit)..self.limit).contains(&nanos.integer)
        {
            self.packed_digits.observe(cell);
            return Ok(Some(self.origin + nanos.integer));
        }
        match self.minute_cache.as_ref().and_then(|cache| cache.parse(cell)) {
            Some(time) => Ok(Some(time)),
            None => self.parse_slowly(cell, date_cell, numbers, decoder),
        }
    }

    fn parse_slowly(
        &mut self,
        cell: &[u8],
        date_cell: &[u8],
        numbers: &mut NumberParser,
        decoder: &mut TextDecoder,
    ) -> Result<Option<Time>, String> {
        let Some(text) = decoder.decode_non_null(cell)? else { return Ok(None) };
        let has_format = self.settings.time_format.is_some();
        if !has_format
            && !cell.contains(&b':')
            && let Some(number) = numbers.parse(&text)?
        {
            return self.time_of_number(number, &text).map(Some);
        }
        let time = self.time_of_date(&text, decoder.decode_non_null(date_cell)?.as_deref())?;
        // The cache skips every check, so it serves only whole dates whose offset is known.
        if self.notation == Some(TimeNotation::Date(Epoch::Calendar))
            && !self.has_used_date_column
            && !has_format
        {
            self.minute_cache = MinuteCache::new(cell, time);
        }
        Ok(Some(time))
    }

    /// Refuses the time in `text` if its notation does not fit that of the file's first time.
    fn check_notation(&mut self, notation: TimeNotation, text: &str) -> Result<(), String> {
        use TimeNotation::{Date, Number};
        let mixture = match (*self.notation.get_or_insert(notation), notation) {
            (Number(_), Date(_)) | (Date(_), Number(_)) => "dates and numbers",
            (Date(first), Date(epoch)) if first != epoch => {
                "times with and without a date or an offset"
            }
            _ => return Ok(()),
        };
        Err(format!("the time {} mixes {mixture} in one file", quoted(text)))
    }

    /// Checks a time that is a number, and converts it. `text` is what `number` was parsed from.
    fn time_of_number(&mut self, number: Decimal, text: &str) -> Result<Time, String> {
        if self.settings.is_named(Column::Date) {
            return Err(format!(
                "the time {} is a number, beside a date; give the format of both to `Replay::time_format`",
                quoted(text)
            ));
        }
        if is_rounded(text) {
            let advice = "export that column as text, or as a number with all its digits";
            return Err(format!("the time {} has been rounded; {advice}", quoted(text)));
        }
        let time = number.times(self.unit).map(|nanos| nanos.integer);
        let Some(time) = time.filter(|time| (-self.limit..self.limit).contains(time)) else {
            let guess = match text.bytes().take_while(u8::is_ascii_digit).count() {
                13 => ", which looks like milliseconds",
                16 => ", which looks like microseconds",
                19 => ", which looks like nanoseconds",
                _ => "",
            };
            return Err(format!(
                "the time {} is too large for its unit; give `Replay::time_unit` the right one{guess}, \
                 or use `Replay::time_format` if these are a date's digits",
                quoted(text)
            ));
        };
        let is_first = self.notation.is_none();
        if is_first {
            if time < MIN_UNIX_TIME {
                self.origin = self.settings.time_origin.unwrap_or(0);
            }
            // A Unix time that has lost a digit is a tenth of what it was.
            if time >= 10 * MIN_UNIX_TIME {
                self.floor = time / 5;
            }
        } else if time < self.floor {
            return Err(format!(
                "the time {} is decades before the first; has it lost digits?",
                quoted(text)
            ));
        }
        self.check_notation(TimeNotation::Number(guess_epoch(self.origin + time)), text)?;
        self.packed_digits.observe(text.as_bytes());
        Ok(self.origin + time)
    }

    /// Parses a time that is no number. `day` is the text of the row's date column, which is used if
    /// the user has named that column or the time needs it.
    fn parse_date(&mut self, text: &str, day: Option<&str>) -> Result<ParsedDate, String> {
        let date = match &self.settings.time_format {
            None => dates::parse_without_format(text)?,
            Some(format) => {
                let parse_with_day =
                    |day| dates::parse_with_format(format, &format!("{day} {text}"));
                if let Some(day) = day
                    && self.settings.is_named(Column::Date)
                {
                    self.has_used_date_column = true;
                    return parse_with_day(day);
                }
                match dates::parse_with_format(format, text) {
                    Ok(date) => date,
                    // The format may be meant for both columns together.
                    Err(error) => {
                        let date = day.and_then(|day| parse_with_day(day).ok()).ok_or(error)?;
                        self.has_used_date_column = true;
                        date
                    }
                }
            }
        };
        if date.epoch == Epoch::Day
            && let Some(day) = day
        {
            self.has_used_date_column = true;
            return date.on_date(day);
        }
        let may_lack_offset = self.settings.time_format.is_some() || self.settings.assume_utc;
        if date.epoch == Epoch::Calendar && !date.has_offset && !may_lack_offset {
            return Err(format!(
                "the date {} has no offset; add one, such as `Z`, or use `Replay::assume_utc`",
                quoted(text)
            ));
        }
        Ok(date)
    }

    /// Parses a time that is no number, and checks it against the one before.
    fn time_of_date(&mut self, text: &str, day: Option<&str>) -> Result<Time, String> {
        let date = self.parse_date(text, day)?;
        let has_offset = date.has_offset || self.settings.assume_utc;
        let time = match date.epoch {
            Epoch::Day | Epoch::Year => {
                // Only a file that is in the order of its times shows where a day or a year ends.
                let previous = if self.settings.sort { None } else { self.previous_date };
                self.rollover.unwrap_time(date, previous)
            }
            _ => date.time,
        };
        let epoch = match date.epoch {
            Epoch::Calendar if !has_offset => Epoch::Local,
            epoch => epoch,
        };
        self.check_notation(TimeNotation::Date(epoch), text)?;
        let jump = self.previous_date.map_or(0, |previous| time - previous);
        if !has_offset && !(-60 * SECOND..DAY / 24).contains(&jump) {
            return Err(format!(
                "the time {} has no offset and is {} from the last, which could be a change to or \
                 from summer time; if it is none, use `Replay::assume_utc`",
                quoted(text),
                shown(jump.abs())
            ));
        }
        self.previous_date = Some(time);
        self.first_date.get_or_insert_with(|| text.into());
        self.all_have_offsets &= has_offset;
        Ok(time)
    }

    /// Says how the times and durations were read, as the end of the sentence "Its times are …".
    pub(crate) fn describe(&self) -> String {
        let describe_numbers = |unit: Option<Duration>| match unit {
            Some(unit) => format!("numbers in units of {unit:?}"),
            None => "numbers of seconds".into(),
        };
        let rollovers = self.rollover.count;
        let mut description = match self.notation {
            Some(TimeNotation::Number(_)) | None => describe_numbers(self.settings.time_unit),
            Some(TimeNotation::Date(Epoch::Day)) => {
                format!("times of day with no date (midnights passed: {rollovers})")
            }
            Some(TimeNotation::Date(Epoch::Year)) => {
                format!("dates with no year (New Years passed: {rollovers})")
            }
            Some(TimeNotation::Date(_)) => "dates".into(),
        };
        if !self.all_have_offsets {
            description.push_str(", in a zone whose clocks are taken not to change");
        }
        if self.settings.is_named(Column::Duration) {
            let numbers = describe_numbers(self.settings.duration_unit.or(self.settings.time_unit));
            description.push_str(&format!("; durations with no unit are {numbers}"));
        }
        description
    }

    /// A warning, if a column was read in seconds by default although its heading names another unit,
    /// as `elapsed_ms` does. `heading_of` gives a column's heading.
    pub(crate) fn unit_warning<'a>(
        &self,
        heading_of: impl Fn(Column) -> &'a str,
    ) -> Option<String> {
        if self.settings.time_unit.is_some() {
            return None;
        }
        let has_numeric_times = matches!(self.notation, Some(TimeNotation::Number(_)));
        let has_unitless_durations =
            self.settings.is_named(Column::Duration) && self.settings.duration_unit.is_none();
        let column = if has_numeric_times && names_other_unit(heading_of(Column::Time)) {
            Column::Time
        } else if has_unitless_durations && names_other_unit(heading_of(Column::Duration)) {
            Column::Duration
        } else {
            return None;
        };
        let heading = quoted(heading_of(column));
        Some(format!("{heading} was read in seconds; set `Replay::{}_unit`", column.name()))
    }

    /// What is to be said if the numbers so far could all be the digits of a clock or of a date.
    pub(crate) fn packed_digits_suspicion(&self) -> Option<PackedDigitsSuspicion> {
        self.packed_digits.suspicion()
    }
}

/// Whether a word of `heading` is a unit of time other than seconds.
fn names_other_unit(heading: &str) -> bool {
    let is_unit = |word: &str| {
        ["ms", "us", "µs", "ns", "min"].contains(&word)
            || ["milli", "micro", "nano"].iter().any(|prefix| word.contains(prefix))
    };
    let heading = heading.replace("Ms", "_ms").to_lowercase();
    heading.split(|character: char| !character.is_alphabetic()).any(is_unit)
}
