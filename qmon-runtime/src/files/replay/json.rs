//! JSON Lines: other people's, and qmon's own recordings.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt;

use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::spec::Spec;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::cells::{Cells, Format, TIME};
use super::record::{Fault, Item, Reader, Record, Time, quoted};
use super::text::{Lines, trimmed};
use crate::files::record::VERSION;

/// The lines that are not blank, starting with some that were read ahead.
struct Objects {
    ahead: VecDeque<(u64, String)>,
    lines: Lines,
}

impl Objects {
    /// Puts the next into `line`, and returns its number.
    fn read(&mut self, line: &mut String) -> Result<Option<u64>, Fault> {
        loop {
            let number = match self.ahead.pop_front() {
                Some((number, text)) => {
                    *line = text;
                    number
                }
                None if self.lines.read(line)? => self.lines.number,
                None => return Ok(None),
            };
            if !trimmed(line).is_empty() {
                return Ok(Some(number));
            }
        }
    }
}

fn malformed(line: u64, error: &serde_json::Error) -> Fault {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    Fault::Line(
        line,
        format!("this is not one JSON object on one line: {cause}, at column {}", error.column()),
    )
}

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members, in order and with any duplicates. Numbers stay text, to be read exactly.
struct Members<'a>(Vec<(Text<'a>, &'a RawValue)>);

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

/// A string's content, a number's digits, or nothing for `null`.
fn cell(raw: &RawValue) -> Result<Cow<'_, str>, String> {
    match raw.get() {
        "null" => Ok("".into()),
        text if text.starts_with('"') => {
            serde_json::from_str(text).map(|Text(text)| text).map_err(|error| error.to_string())
        }
        text if text.starts_with(|first: char| first == '-' || first.is_ascii_digit()) => {
            Ok(text.into())
        }
        text => Err(format!("expected a string or a number, found {}", quoted(text))),
    }
}

/// Somebody else's file.
struct Foreign {
    objects: Objects,
    line: String,
    cells: Cells,
    /// The columns that some line has had.
    seen: [bool; 4],
}

impl Reader for Foreign {
    fn next(&mut self) -> Result<Option<Record>, Fault> {
        let Some(line) = self.objects.read(&mut self.line)? else {
            return self.cells.format.require(self.cells.spec, self.seen).map(|()| None);
        };
        let Members(members) =
            serde_json::from_str(trimmed(&self.line)).map_err(|error| malformed(line, &error))?;
        let mut cells: [Option<Cow<str>>; 4] = Default::default();
        for (Text(name), raw) in members {
            let Some(column) = self.cells.format.column(&name) else { continue };
            let text =
                cell(raw).map_err(|cause| Fault::Line(line, format!("`{name}`: {cause}")))?;
            self.seen[column] = true;
            if cells[column].replace(text).is_some() {
                return Err(Fault::Line(line, format!("`{name}` is there twice")));
            }
        }
        let row = self.cells.row(cells.each_ref().map(|cell| cell.as_deref().unwrap_or("")));
        let (time, item) = row.map_err(|cause| Fault::Line(line, cause))?;
        if matches!(item, Item::Event { .. }) {
            // Keys and values may come on later lines only, but this event needs its time now.
            self.cells.format.require(self.cells.spec, [self.seen[TIME], true, true, true])?;
        }
        Ok(Some(Record { line, time, item }))
    }
}

/// The first line of a recording of any version has this.
#[derive(Deserialize)]
struct Version {
    qmon: u64,
}

#[derive(Deserialize)]
struct Header {
    started: String,
    keyless: BTreeSet<String>,
}

/// Any other line of a recording.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry<'a> {
    #[serde(borrow)]
    time: Option<&'a RawValue>,
    event: Option<Text<'a>>,
    key: Option<&'a RawValue>,
    hash: Option<&'a str>,
    call: Option<u64>,
    value: Option<&'a RawValue>,
    gap: Option<u64>,
    of: Option<BTreeMap<String, u64>>,
    #[serde(default)]
    end: bool,
}

struct RecordingReader {
    objects: Objects,
    line: String,
    cells: Cells,
    keyless: BTreeSet<String>,
    started: Time,
    /// The header's record, which says when the recording starts.
    first: Option<Record>,
    last_line: u64,
    ended: bool,
}

impl Entry<'_> {
    fn item(&self, cells: &mut Cells) -> Result<Item, String> {
        if let Some(lost) = self.gap {
            let ours = |of: &BTreeMap<String, u64>| {
                of.iter()
                    .filter(|(name, _)| cells.spec.letter(name).is_some())
                    .fold(0u64, |sum, (_, &count)| sum.saturating_add(count))
            };
            return Ok(Item::Gap(self.of.as_ref().map_or(lost, ours).min(lost)));
        }
        let Some(Text(name)) = &self.event else { return Ok(Item::Tick) };
        let [key, value] = [self.key, self.value].map(|raw| raw.map_or("", RawValue::get));
        let mut item = cells.exact_item(name, key, value)?;
        if let Item::Event { key, .. } = &mut item {
            if let Some(hash) = self.hash {
                let bits = u64::from_str_radix(hash, 16)
                    .map_err(|_| format!("the hash {} is not hexadecimal", quoted(hash)))?;
                *key = Key::from_parts(KeyKind::Hashed, bits);
            } else if let Some(call) = self.call {
                *key = Key::from_parts(KeyKind::Call, call);
            }
        }
        Ok(item)
    }
}

impl Reader for RecordingReader {
    fn next(&mut self) -> Result<Option<Record>, Fault> {
        if let Some(first) = self.first.take() {
            return Ok(Some(first));
        }
        let Some(line) = self.objects.read(&mut self.line)? else { return Ok(None) };
        if self.ended {
            return Err(Fault::Line(
                line,
                "the recording has ended; keep each in its own file, and use `Replay::merge`"
                    .into(),
            ));
        }
        // A crash can leave zeros where the last block should be.
        let entry: Entry = match serde_json::from_str(self.line.trim_end_matches('\0')) {
            Ok(entry) => entry,
            Err(error) if !error.is_data() && self.objects.read(&mut String::new())?.is_none() => {
                return Ok(None);
            }
            Err(error) => return Err(malformed(line, &error)),
        };
        (self.last_line, self.ended) = (line, entry.end);
        let time = self
            .cells
            .time(entry.time.map_or("", RawValue::get))
            .map_err(|cause| Fault::Line(line, cause))?;
        let item = entry.item(&mut self.cells).map_err(|cause| Fault::Line(line, cause))?;
        Ok(Some(Record { line, time: time.map(|time| self.started + time), item }))
    }

    fn cut_off(&self) -> Option<u64> {
        (!self.ended).then_some(self.last_line)
    }

    fn is_keyed(&self, event: &str) -> Option<bool> {
        Some(!self.keyless.contains(event))
    }
}

/// The reader for a file whose first lines, `ahead`, start with an object.
pub(super) fn open(
    ahead: VecDeque<(u64, String)>,
    lines: Lines,
    spec: &'static Spec,
    format: Format,
) -> Result<Box<dyn Reader>, Fault> {
    let version = ahead.front().and_then(|(_, first)| serde_json::from_str::<Version>(first).ok());
    let (mut objects, mut line) = (Objects { ahead, lines }, String::new());
    let Some(Version { qmon: version }) = version else {
        let cells = Cells::new(spec, Format { mark: format.mark.or(Some('.')), ..format }, '.');
        return Ok(Box::new(Foreign { objects, line, cells, seen: [false; 4] }));
    };
    let number = objects.read(&mut line)?.unwrap_or(1);
    if version != VERSION {
        return Err(Fault::Line(
            number,
            format!(
                "this recording has version {version}, and this qmon reads version {VERSION}; upgrade qmon"
            ),
        ));
    }
    let Header { started, keyless } =
        serde_json::from_str(&line).map_err(|error| malformed(number, &error))?;
    let cells = Cells::new(spec, Format { mark: Some('.'), ..Format::default() }, '.');
    let started = cells.date(&started).map_err(|cause| Fault::Line(number, cause))?;
    let first = Some(Record { line: number, time: Some(started), item: Item::Tick });
    Ok(Box::new(RecordingReader {
        objects,
        line,
        cells,
        keyless,
        started,
        first,
        last_line: number,
        ended: false,
    }))
}
