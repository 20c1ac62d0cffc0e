//! JSON Lines, and other people's files of them.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::fmt;

use qmon_core::event::labels::Labels;
use qmon_core::event::spec::Spec;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::cells::{Cells, Format, TIME};
use super::record::{Fault, Item, Reader, Record, quoted};
use super::text::{Lines, trimmed};

/// The lines that are not blank, starting with some that were read ahead.
pub(super) struct Objects {
    pub(super) ahead: VecDeque<(u64, String)>,
    pub(super) lines: Lines,
}

impl Objects {
    /// Puts the next into `line`, and returns its number.
    pub(super) fn read(&mut self, line: &mut String) -> Result<Option<u64>, Fault> {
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

pub(super) fn malformed(line: u64, error: &serde_json::Error) -> Fault {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let fault = match cause.starts_with("missing field") {
        true => "this object is incomplete",
        false => "this is not one JSON object on one line",
    };
    Fault::Line(line, format!("{fault}: {cause}, at column {}", error.column()))
}

#[derive(Deserialize)]
pub(super) struct Text<'a>(#[serde(borrow)] pub(super) Cow<'a, str>);

/// An object's members, in order and with any duplicates. Numbers stay text, to be read exactly.
pub(super) struct Members<'a>(pub(super) Vec<(Text<'a>, &'a RawValue)>);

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

impl<'de: 'a, 'a> Deserialize<'de> for Members<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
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

/// The same, or a `bool`.
pub(super) fn label(raw: &RawValue) -> Result<Cow<'_, str>, String> {
    if matches!(raw.get(), "true" | "false") { Ok(raw.get().into()) } else { cell(raw) }
}

/// Somebody else's file.
struct Foreign {
    objects: Objects,
    line: String,
    cells: Cells,
    /// The columns that some line has had.
    seen: [bool; 4],
    /// The same of the labels that are asked for by name.
    unseen_labels: Vec<String>,
}

impl Reader for Foreign {
    fn next(&mut self) -> Result<Option<Record>, Fault> {
        let Some(line) = self.objects.read(&mut self.line)? else {
            let is_seen = |name: &str| self.unseen_labels.iter().all(|unseen| unseen != name);
            self.cells.format.require_labels(self.cells.spec, is_seen)?;
            return self.cells.format.require(self.cells.spec, self.seen).map(|()| None);
        };
        let Members(members) =
            serde_json::from_str(trimmed(&self.line)).map_err(|error| malformed(line, &error))?;
        let mut cells: [Option<Cow<str>>; 4] = Default::default();
        let mut labels: Option<Labels> = None;
        for (Text(name), raw) in members {
            if let Some(own) = self.cells.format.label(self.cells.spec, &name) {
                match label(raw) {
                    Ok(text) => labels = Some(labels.unwrap_or_default().with(own, &text)),
                    Err(cause) if self.cells.spec.needed_labels().contains(&own) => {
                        return Err(Fault::Line(line, format!("`{name}`: {cause}")));
                    }
                    Err(_) => {}
                }
                self.unseen_labels.retain(|unseen| unseen != own);
            }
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
        Ok(Some(Record { line, time, item, labels }))
    }
}

/// The reader for such a file.
pub(super) fn open(objects: Objects, spec: &'static Spec, format: Format) -> Box<dyn Reader> {
    let unseen_labels = format.named_labels(spec.by).map(|(label, _)| label.into()).collect();
    let cells = Cells::new(spec, Format { mark: format.mark.or(Some('.')), ..format }, '.');
    Box::new(Foreign { objects, line: String::new(), cells, seen: [false; 4], unseen_labels })
}
