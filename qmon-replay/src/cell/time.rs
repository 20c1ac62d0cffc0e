//! Times and durations.

use std::time::Duration;

use jiff::SignedDuration;

use super::dates::{self, Cycles, Minute, Moment};
use super::digits::{Disguise, is_rounded};
use super::number::{Decimal, Marks, Scale};
use super::text::Decoder;
use crate::fault::{quoted, shown};
use crate::record::{DAY, Epoch, SECOND, Time};
use crate::settings::{Column, Settings};

/// A number of seconds past this, in the year 2286, is in another unit.
const MOST_SECONDS: Time = 10_000_000_000 * SECOND;
/// And so is a time past this, whatever its unit is said to be.
const MOST: Time = 10_000 * 366 * DAY;
/// A smaller number, before 1973, does not count from 1970.
const FIRST_DATE: Time = 100_000_000 * SECOND;

/// What a file counts from, if this is its first time and it may count from 1970.
pub fn clock_of(first: Time) -> Epoch {
    if first.abs() < FIRST_DATE { Epoch::Relative } else { Epoch::Calendar }
}

/// An RFC 3339 date with an offset.
pub fn stamp(text: &str) -> Result<Time, String> {
    let time = text.parse::<jiff::Timestamp>();
    time.map(|it| it.as_nanosecond())
        .map_err(|_| format!("{} is not an RFC 3339 date", quoted(text)))
}

/// A duration with its units: `1,5 ms`, `1m30s`, `00:01:30` or `1 days 00:01:30`.
fn worded(text: &str, marks: &mut Marks) -> Result<Option<Time>, String> {
    let plain = |text: &str| text.parse::<SignedDuration>().ok().map(|it| it.as_nanos());
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    if let Some((_, rest)) = unit.split_once(' ').filter(|(word, _)| word.starts_with("day")) {
        let days = number.trim().parse::<u32>().ok();
        return Ok(days.zip(plain(rest)).map(|(days, rest)| Time::from(days) * DAY + rest));
    }
    let unit = format!("1{unit}")
        .parse::<SignedDuration>()
        .ok()
        .filter(|_| unit.chars().all(char::is_alphabetic));
    Ok(match unit.zip(marks.parse(number.trim())?) {
        Some((unit, number)) => number.times(Scale::of(unit.unsigned_abs())).map(|(time, _)| time),
        None => plain(text),
    })
}

/// Reads the times of one file.
#[derive(Debug)]
pub struct Times {
    settings: Settings,
    unit: Scale,
    duration_unit: Scale,
    /// Whether they are numbers, and what they count from, once that has shown.
    kind: Option<(bool, Epoch)>,
    /// What is added to numbers.
    origin: Time,
    /// Numbers are from this on, and below that.
    floor: Time,
    limit: Time,
    last: Option<Time>,
    minute: Option<Minute>,
    cycles: Cycles,
    disguise: Disguise,
    is_zoned: bool,
    pub has_used_date: bool,
}

impl Times {
    pub fn new(settings: &Settings) -> Times {
        let unit = settings.time_unit.unwrap_or(Duration::from_secs(1));
        Times {
            settings: settings.clone(),
            unit: Scale::of(unit),
            duration_unit: Scale::of(settings.duration_unit.unwrap_or(unit)),
            kind: None,
            origin: 0,
            limit: if settings.time_unit.is_some() { MOST } else { MOST_SECONDS },
            floor: -MOST,
            last: None,
            minute: None,
            cycles: Cycles::default(),
            disguise: Disguise::new(settings.time_unit.is_none()),
            is_zoned: true,
            has_used_date: false,
        }
    }

    pub fn clock(&self) -> Option<Epoch> {
        match self.kind? {
            (false, Epoch::Calendar) => self.last.map(clock_of),
            (_, clock) => Some(clock),
        }
    }

    /// `date` is the row's cell for that.
    #[inline(always)]
    pub fn read(
        &mut self,
        (cell, date): (&[u8], &[u8]),
        marks: &mut Marks,
        decoder: &mut Decoder,
    ) -> Result<Option<Time>, String> {
        if let Some((true, _)) = self.kind
            && let Some((time, _)) = marks.plain(cell).and_then(|it| it.times(self.unit))
            && (self.floor.max(-self.limit)..self.limit).contains(&time)
        {
            self.disguise.see(cell);
            return Ok(Some(self.origin + time));
        }
        match self.minute.as_ref().and_then(|minute| minute.read(cell)) {
            Some(time) => Ok(Some(time)),
            None => self.read_text((cell, date), marks, decoder),
        }
    }

    fn read_text(
        &mut self,
        (cell, date): (&[u8], &[u8]),
        marks: &mut Marks,
        decoder: &mut Decoder,
    ) -> Result<Option<Time>, String> {
        let Some(text) = decoder.text(cell)? else { return Ok(None) };
        let may_be_number = self.settings.time_format.is_none() && !cell.contains(&b':');
        match if may_be_number { marks.parse(&text)? } else { None } {
            Some(number) => self.number(number, &text).map(Some),
            None => {
                let time = self.date(&text, decoder.text(date)?.as_deref())?;
                let is_plain = self.kind == Some((false, Epoch::Calendar)) && !self.has_used_date;
                if is_plain && self.settings.time_format.is_none() {
                    self.minute = Minute::of(cell, time);
                }
                Ok(Some(time))
            }
        }
    }

    fn agree(&mut self, (is_number, clock): (bool, Epoch), text: &str) -> Result<(), String> {
        let mixed = match *self.kind.get_or_insert((is_number, clock)) {
            (was_number, _) if was_number != is_number => "dates and numbers",
            (false, first) if first != clock => "times with and without a date or an offset",
            _ => return Ok(()),
        };
        Err(format!("the time {} mixes {mixed} in one file", quoted(text)))
    }

    fn number(&mut self, number: Decimal, text: &str) -> Result<Time, String> {
        if self.settings.is_named(Column::Date) {
            return Err(format!(
                "the time {} is a number, beside a date; give the format of both to `Replay::time_format`",
                quoted(text)
            ));
        } else if is_rounded(text) {
            let advice = "export that column as text, or as a number with all its digits";
            return Err(format!("the time {} has been rounded; {advice}", quoted(text)));
        }
        let time = number.times(self.unit).map(|(time, _)| time);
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
        let origin = self.settings.time_origin.filter(|_| time < FIRST_DATE);
        if self.kind.is_none() {
            self.origin = origin.unwrap_or(0);
            self.floor = if time >= 10 * FIRST_DATE { time / 5 } else { self.floor };
        } else if time < self.floor {
            return Err(format!(
                "the time {} is decades before the first; has it lost digits?",
                quoted(text)
            ));
        }
        self.agree((true, clock_of(self.origin + time)), text)?;
        self.disguise.see(text.as_bytes());
        Ok(self.origin + time)
    }

    fn moment(&mut self, text: &str, date: Option<&str>) -> Result<Moment, String> {
        let moment = match (&self.settings.time_format, date) {
            (Some(format), Some(date)) if self.settings.is_named(Column::Date) => {
                self.has_used_date = true;
                return dates::formatted(format, &format!("{date} {text}"));
            }
            (Some(format), _) => dates::formatted(format, text).or_else(|error| {
                let joined =
                    date.and_then(|date| dates::formatted(format, &format!("{date} {text}")).ok());
                self.has_used_date |= joined.is_some();
                joined.ok_or(error)
            })?,
            (None, _) => dates::standard(text)?,
        };
        let is_standard = self.settings.time_format.is_none();
        match (moment.clock, date) {
            (Epoch::Day, Some(date)) => {
                self.has_used_date = true;
                moment.on(date)
            }
            (Epoch::Calendar, _)
                if is_standard && !moment.is_zoned && !self.settings.assume_utc =>
            {
                Err(format!(
                    "the date {} has no offset; add one, such as `Z`, or use `Replay::assume_utc`",
                    quoted(text)
                ))
            }
            _ => Ok(moment),
        }
    }

    fn date(&mut self, text: &str, date: Option<&str>) -> Result<Time, String> {
        let moment = self.moment(text, date)?;
        let is_zoned = moment.is_zoned || self.settings.assume_utc;
        let time = match moment.clock {
            // Only a file in the order of its times shows where one day ends.
            Epoch::Day | Epoch::Year => {
                self.cycles.unwind(moment, self.last.filter(|_| !self.settings.sort))
            }
            _ => moment.time,
        };
        let clock = match moment.clock {
            Epoch::Calendar if !is_zoned => Epoch::Local,
            clock => clock,
        };
        self.agree((false, clock), text)?;
        let jump = self.last.map_or(0, |last| time - last);
        if !is_zoned && !(-60 * SECOND..DAY / 24).contains(&jump) {
            return Err(format!(
                "the time {} has no offset and is {} from the last, which could be a change to or \
                 from summer time; if it is none, use `Replay::assume_utc`",
                quoted(text),
                shown(jump.abs())
            ));
        }
        (self.last, self.is_zoned) = (Some(time), self.is_zoned && is_zoned);
        Ok(time)
    }

    /// A number of its unit, or text such as `1.5ms` or `00:01:30`.
    #[inline]
    pub fn duration(
        &self,
        cell: &[u8],
        marks: &mut Marks,
        decoder: &mut Decoder,
    ) -> Result<Option<Time>, String> {
        let scaled = |number: Decimal| number.times(self.duration_unit).map(|(time, _)| time);
        let is_possible = |time: &Time| (0..MOST_SECONDS).contains(time);
        if let Some(time) = marks.plain(cell).and_then(scaled).filter(is_possible) {
            return Ok(Some(time));
        }
        let Some(text) = decoder.text(cell)? else { return Ok(None) };
        let time = match marks.parse(&text)? {
            Some(number) => scaled(number),
            None => worded(&text.replace('μ', "µ"), marks)?,
        };
        match time.filter(is_possible) {
            Some(time) if !is_rounded(&text) => Ok(Some(time)),
            Some(_) => Err(format!("the duration {} has been rounded", quoted(&text))),
            None => Err(format!(
                "the duration {} is negative, too long for `Replay::duration_unit`, or neither a \
                 number nor like 1.5ms",
                quoted(&text)
            )),
        }
    }

    /// How the times were read.
    pub fn manner(&self) -> String {
        let unit = |unit: Option<Duration>| match unit {
            Some(unit) => format!("numbers in units of {unit:?}"),
            None => "numbers of seconds".into(),
        };
        let passed = self.cycles.passed;
        let mut manner = match self.kind {
            Some((true, _)) | None => unit(self.settings.time_unit),
            Some((_, Epoch::Day)) => {
                format!("times of day with no date (midnights passed: {passed})")
            }
            Some((_, Epoch::Year)) => format!("dates with no year (New Years passed: {passed})"),
            Some(_) => "dates".into(),
        };
        if !self.is_zoned {
            manner.push_str(", in a zone whose clocks are taken not to change");
        }
        if self.settings.is_named(Column::Duration) {
            let unit = unit(self.settings.duration_unit.or(self.settings.time_unit));
            manner.push_str(&format!("; durations with no unit are {unit}"));
        }
        manner
    }

    /// A warning, if a column of numbers has a unit in its heading and no setting for it.
    pub fn unheeded_unit<'a>(&self, heading: impl Fn(Column) -> &'a str) -> Option<String> {
        let is_timed = matches!(self.kind, Some((true, _)));
        let is_lasting =
            self.settings.is_named(Column::Duration) && self.settings.duration_unit.is_none();
        let has_unit = |(column, is_at_risk): &(Column, bool)| {
            let heading = heading(*column).replace("Ms", "_ms").to_lowercase();
            let is_unit = |word: &str| {
                ["ms", "us", "µs", "ns", "min"].contains(&word)
                    || ["milli", "micro", "nano"].iter().any(|it| word.contains(it))
            };
            *is_at_risk && heading.split(|letter: char| !letter.is_alphabetic()).any(is_unit)
        };
        let columns = [(Column::Time, is_timed), (Column::Duration, is_lasting)];
        let (column, _) =
            columns.into_iter().filter(|_| self.settings.time_unit.is_none()).find(has_unit)?;
        Some(format!(
            "{} was read in seconds; set `Replay::{}_unit`",
            quoted(heading(column)),
            column.name()
        ))
    }

    /// An error or a warning, if the numbers seem to be something else.
    pub fn finish(&self) -> Result<Option<String>, String> {
        self.disguise.finish()
    }
}
