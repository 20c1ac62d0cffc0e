//! From a line's time, event, key and value, as text, to a record.

use std::time::Duration;

use qmon_core::event::key::Key;
use qmon_core::event::nanos;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;

use super::number::Marks;
use super::record::{Fault, Item, Time, quoted};
use super::text::trimmed;

const COLUMNS: [&str; 4] = ["time", "event", "key", "value"];
pub(super) const TIME: usize = 0;
pub(super) const EVENT: usize = 1;
pub(super) const KEY: usize = 2;
pub(super) const VALUE: usize = 3;

/// The user's settings.
#[derive(Clone, Debug)]
pub(super) struct Format {
    pub(super) names: [String; 4],
    /// The columns that the user has named, which must therefore be there.
    pub(super) named: [bool; 4],
    pub(super) unit: Duration,
    pub(super) mark: Option<char>,
    pub(super) utc: bool,
    /// The labels that the user has named, each with its column.
    pub(super) labels: Vec<(String, String)>,
}

impl Default for Format {
    fn default() -> Format {
        let names = COLUMNS.map(String::from);
        Format {
            names,
            named: [false; 4],
            unit: Duration::from_secs(1),
            mark: None,
            utc: false,
            labels: Vec::new(),
        }
    }
}

impl Format {
    pub(super) fn rename(&mut self, column: usize, name: &str) {
        (self.names[column], self.named[column]) = (trimmed(name).into(), true);
    }

    /// Which column a heading is, whatever its case and spaces. The user's names come first.
    pub(super) fn column(&self, heading: &str) -> Option<usize> {
        let matches = |&column: &usize| is_same(&self.names[column], heading);
        (0..4).filter(matches).max_by_key(|&column| self.named[column])
    }

    /// The labels that are asked for by name, each with its column.
    pub(super) fn named_labels<'a>(
        &'a self,
        by: &'a [&str],
    ) -> impl Iterator<Item = (&'a str, &'a str)> {
        let given = self.labels.iter().map(|(label, column)| (&**label, &**column));
        let others = by.iter().filter(|label| self.labels.iter().all(|(given, _)| given != *label));
        given.chain(others.map(|&label| (label, label)))
    }

    /// The label that a heading is. For a monitor with `by`, each that is nothing else is one.
    pub(super) fn label<'a>(&'a self, spec: &'a Spec, heading: &'a str) -> Option<&'a str> {
        let named = self.named_labels(spec.by).find(|(_, column)| is_same(column, heading));
        let is_taken = || self.named_labels(spec.by).any(|(label, _)| label == trimmed(heading));
        let is_spare = || !spec.by.is_empty() && self.column(heading).is_none() && !is_taken();
        named
            .map(|(label, _)| label)
            .or_else(|| is_spare().then(|| trimmed(heading)))
            .filter(|it| !it.is_empty())
    }

    /// Whether the labels that are `present` are enough.
    pub(super) fn require_labels(
        &self,
        spec: &Spec,
        present: impl Fn(&str) -> bool,
    ) -> Result<(), Fault> {
        let missing = self.named_labels(spec.needed_labels()).find(|(label, _)| !present(label));
        missing.map_or(Ok(()), |(_, column)| Err(Fault::MissingColumn("label", column.into())))
    }

    /// Whether the columns that are `present` are enough for the monitor.
    pub(super) fn require(&self, spec: &Spec, present: [bool; 4]) -> Result<(), Fault> {
        let needed = [spec.is_timed(), true, false, spec.reads_values()];
        match (0..4).find(|&column| !present[column] && (needed[column] || self.named[column])) {
            Some(column) => Err(Fault::MissingColumn(COLUMNS[column], self.names[column].clone())),
            None => Ok(()),
        }
    }
}

fn is_same(name: &str, heading: &str) -> bool {
    let letters = |text| trimmed(text).chars().flat_map(char::to_lowercase);
    letters(name).eq(letters(heading))
}

/// Reads cells, and holds a file to one way of writing them.
pub(super) struct Cells {
    pub(super) spec: &'static Spec,
    pub(super) format: Format,
    marks: Marks,
    /// Whether its times are dates, once that has shown.
    dates: Option<bool>,
}

impl Cells {
    /// `likely` is the decimal mark that goes with the file's kind.
    pub(super) fn new(spec: &'static Spec, format: Format, likely: char) -> Cells {
        Cells { spec, marks: Marks { known: format.mark, likely }, format, dates: None }
    }

    pub(super) fn date(&self, text: &str) -> Result<Time, String> {
        let civil = || {
            text.parse::<jiff::civil::DateTime>()
                .and_then(|date| jiff::tz::Offset::UTC.to_timestamp(date))
        };
        match text.parse::<jiff::Timestamp>().map_err(|_| civil()) {
            Ok(date) => Ok(date.as_nanosecond()),
            Err(Ok(date)) if self.format.utc => Ok(date.as_nanosecond()),
            Err(Ok(_)) => Err(format!(
                "the date {} has no offset; add one, such as `Z`, or use `Replay::assume_utc`",
                quoted(text)
            )),
            Err(Err(_)) => Err(format!(
                "the time {} is neither a number nor an RFC 3339 date, such as 2026-01-31T09:30:00Z",
                quoted(text)
            )),
        }
    }

    pub(super) fn time(&mut self, text: &str) -> Result<Option<Time>, String> {
        if text.is_empty() {
            return Ok(None);
        }
        let number = self.marks.parse(text)?;
        let time = match number {
            Some(number) => {
                let time = number.times(nanos(self.format.unit).into()).map(|(time, _)| time);
                time.filter(|time| time.unsigned_abs() < 1 << 100)
                    .ok_or_else(|| format!("the time {} is too large", quoted(text)))?
            }
            None => self.date(text)?,
        };
        if *self.dates.get_or_insert(number.is_none()) != number.is_none() {
            return Err(format!("the time {} mixes dates and numbers in one file", quoted(text)));
        }
        Ok(Some(time))
    }

    fn value(&mut self, text: &str, letter: u16) -> Result<Reading, String> {
        if text.is_empty() {
            return Ok(Reading::None);
        }
        // A value is often whole, so `1.000` could well be a thousand: the format's hint does not count.
        let mut marks = Marks { known: self.marks.known, likely: ' ' };
        let number = marks.parse(text)?;
        self.marks.known = marks.known;
        let whole = number.and_then(|number| number.times(1)).filter(|&(_, exact)| exact);
        let float = || number.map_or_else(|| text.parse().ok(), |_| marks.float(text));
        match whole.filter(|&(it, _)| it != 0 || float() == Some(0.0)).map(|(it, _)| it.try_into())
        {
            Some(Ok(integer)) => Ok(Reading::Integer(integer)),
            _ if self.spec.alphabet[usize::from(letter)].whole => {
                Err(format!("the value {} is not a whole number of 64 bits", quoted(text)))
            }
            _ => float()
                .map(Reading::Float)
                .ok_or_else(|| format!("the value {} is not a number", quoted(text))),
        }
    }

    /// An integer is the key that it would be in a program, and anything else is a string.
    fn key(text: &str) -> Result<Key, String> {
        // A table library writes integers as 7.0 in a column that has blanks.
        let integer = text.strip_suffix(".0").or(text.strip_suffix(",0")).unwrap_or(text);
        let digits = integer.strip_prefix('-').unwrap_or(integer);
        let plain = digits.bytes().all(|digit| digit.is_ascii_digit())
            && (digits == "0" || !digits.starts_with('0'));
        let rounded = text.split_once("E+").is_some_and(|(front, back)| {
            front.replace(',', ".").parse::<f64>().is_ok() && back.parse::<u8>().is_ok()
        });
        match (integer.parse::<u64>(), integer.parse::<i64>(), integer.parse::<u128>()) {
            _ if text.is_empty() => Ok(Key::NONE),
            _ if rounded => Err(format!(
                "a spreadsheet has rounded the key {}; export that column as text",
                quoted(text)
            )),
            (Ok(number), ..) if plain => Ok(Key::of(number)),
            (_, Ok(number), _) if plain => Ok(Key::of(number)),
            (.., Ok(number)) if plain => Ok(Key::of(number)),
            _ => Ok(Key::of(text)),
        }
    }

    /// The item of an event called exactly `name`. Others' keys and values are not looked at.
    pub(super) fn exact_item(
        &mut self,
        name: &str,
        key: &str,
        value: &str,
    ) -> Result<Item, String> {
        Ok(match self.spec.letter(name) {
            Some(letter) => {
                Item::Event { letter, key: Cells::key(key)?, value: self.value(value, letter)? }
            }
            None => Item::Other(name.into()),
        })
    }

    /// The time and item of a row, whose cells are in the order of the column constants.
    pub(super) fn row(&mut self, cells: [&str; 4]) -> Result<(Option<Time>, Item), String> {
        let [time, name, key, value] = cells.map(trimmed);
        if name.is_empty() {
            return Err(format!("`{}` is missing", self.format.names[EVENT]));
        }
        // The time goes first, since it is what shows the decimal mark.
        let (time, item) = (self.time(time)?, self.exact_item(name, key, value)?);
        if let Item::Other(_) = item
            && let Some(near) =
                self.spec.alphabet.iter().find(|letter| letter.name.eq_ignore_ascii_case(name))
        {
            return Err(format!(
                "the event {} differs from the monitor's `{}` only in case",
                quoted(name),
                near.name
            ));
        }
        Ok((time, item))
    }
}
