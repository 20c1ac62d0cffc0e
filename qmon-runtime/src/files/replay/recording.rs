//! qmon's own recordings, of every version. The manual's page on traces describes them.

use std::collections::{BTreeMap, BTreeSet};

use qmon_core::event::gap::{Keys, Missing};
use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::key_set::KeySet;
use qmon_core::event::labels::Labels;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::cells::{Cells, Format};
use super::json::{self, Members, Objects, Text, malformed};
use super::record::{Fault, Item, Lost, Reader, Record, Time, quoted};
use crate::files::record::VERSION;
use crate::site::losses::{Losses, Shape};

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
struct Line<'a> {
    #[serde(borrow)]
    time: Option<&'a RawValue>,
    event: Option<Text<'a>>,
    key: Option<&'a RawValue>,
    hash: Option<&'a str>,
    call: Option<u64>,
    value: Option<&'a RawValue>,
    float: Option<&'a RawValue>,
    #[serde(borrow)]
    labels: Option<Members<'a>>,
    gap: Option<u64>,
    of: Option<BTreeMap<String, u64>>,
    until: Option<&'a RawValue>,
    parts: Option<Vec<Part>>,
    buckets: Option<Buckets>,
    settled: Option<&'a RawValue>,
    #[serde(default)]
    lost: bool,
    #[serde(default)]
    end: bool,
}

#[derive(Deserialize)]
#[serde(remote = "Keys", rename_all = "snake_case")]
enum KeysName {
    None,
    Own,
    Given,
    Any,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Part {
    events: Vec<String>,
    #[serde(with = "KeysName")]
    keys: Keys,
    count: u64,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Buckets {
    /// As for the last gap.
    Same,
    #[serde(untagged)]
    Ranges(Vec<(u32, u32)>),
}

/// What it takes to read a line.
struct Context {
    cells: Cells,
    keyless: BTreeSet<String>,
    started: Time,
    /// The keys of the last gap.
    keys: Option<KeySet>,
}

struct RecordingReader {
    objects: Objects,
    line: String,
    context: Context,
    /// The header's record, which says when the recording starts.
    first: Option<Record>,
    last_line: u64,
    ended: bool,
}

impl Context {
    fn time(&mut self, raw: Option<&RawValue>) -> Result<Option<Time>, String> {
        Ok(self.cells.time(raw.map_or("", RawValue::get))?.map(|time| self.started + time))
    }

    fn keys(&mut self, buckets: Option<Buckets>) -> Result<KeySet, String> {
        let mut keys = KeySet::default();
        match buckets {
            None => keys.add_all(None),
            Some(Buckets::Same) => keys.add_all(self.keys.as_ref()),
            Some(Buckets::Ranges(ranges)) => {
                for (first, last) in ranges {
                    if first > last || last >= KeySet::BUCKETS {
                        return Err(format!("[{first},{last}] is not a range of buckets"));
                    }
                    keys.add_range(first, last);
                }
            }
        }
        Ok(self.keys.insert(keys).clone())
    }

    fn gap(&mut self, total: u64, line: Line) -> Result<Lost, String> {
        let mut losses = Losses { keys: self.keys(line.buckets)?, ..Losses::default() };
        let single = |(name, count): (String, u64)| {
            let keys = if self.keyless.contains(&name) { Keys::None } else { Keys::Any };
            Part { events: vec![name], keys, count }
        };
        let everything =
            || self.cells.spec.alphabet.iter().map(|it| (it.name.into(), total)).collect();
        let by_name = || line.of.unwrap_or_else(everything).into_iter().map(single).collect();
        for Part { events, keys, count } in line.parts.unwrap_or_else(by_name) {
            if events.len() > Missing::LONGEST {
                return Err(format!("a call has at most {} events", Missing::LONGEST));
            }
            losses.add(Shape { events: events.into_iter().map(Into::into).collect(), keys }, count);
        }
        Ok(Lost { total, losses, until: self.time(line.until)? })
    }

    /// The labels of an event of the alphabet.
    fn labels(&self, line: &Line) -> Result<Option<Labels>, String> {
        let spec = self.cells.spec;
        let Some(Text(event)) = line.event.as_ref().filter(|it| spec.letter(&it.0).is_some())
        else {
            return Ok(None);
        };
        let mut labels = Labels::NONE;
        for (Text(name), raw) in line.labels.iter().flat_map(|members| &members.0) {
            labels = labels.with(name, &json::label(raw)?);
        }
        match spec.needed_labels().iter().find(|name| labels.get(name).is_none()) {
            Some(name) => {
                Err(format!("`{event}` has no label `{name}`, which `{}` has groups by", spec.name))
            }
            None => Ok(line.labels.as_ref().map(|_| labels)),
        }
    }

    fn item(&mut self, line: Line) -> Result<Item, String> {
        if let Some(total) = line.gap {
            return Ok(Item::Gap(Box::new(self.gap(total, line)?)));
        }
        let Some(Text(name)) = &line.event else {
            return Ok(self.time(line.settled)?.map_or(Item::Tick, Item::Settled));
        };
        let [key, value] = [line.key, line.value].map(|raw| raw.map_or("", RawValue::get));
        let item = self.cells.exact_item(name, key, value)?;
        let Item::Event { letter, mut key, mut value } = item else { return Ok(item) };
        if let Some(float) = line.float.map(|raw| raw.get().trim_matches('"')) {
            value = Reading::Float(
                float.parse().map_err(|_| format!("{} is not a float", quoted(float)))?,
            );
            if self.cells.spec.alphabet[usize::from(letter)].whole && value.fitted(true).is_none() {
                return Err(format!(
                    "`{name}` has the float {float}, and an integer field reads it"
                ));
            }
        }
        if let Some(hash) = line.hash {
            let bits = u64::from_str_radix(hash, 16)
                .map_err(|_| format!("the hash {} is not hexadecimal", quoted(hash)))?;
            key = Key::from_parts(KeyKind::Hashed, bits);
        } else if let Some(call) = line.call {
            key = Key::from_parts(KeyKind::Call, call);
        }
        Ok(if line.lost { Item::Lost { letter, key } } else { Item::Event { letter, key, value } })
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
        let parsed: Line = match serde_json::from_str(self.line.trim_end_matches('\0')) {
            Ok(parsed) => parsed,
            Err(error) if !error.is_data() && self.objects.read(&mut String::new())?.is_none() => {
                return Ok(None);
            }
            Err(error) => return Err(malformed(line, &error)),
        };
        (self.last_line, self.ended) = (line, parsed.end);
        let time = self.context.time(parsed.time).map_err(|cause| Fault::Line(line, cause))?;
        let labels = self.context.labels(&parsed).map_err(|cause| Fault::Line(line, cause))?;
        let item = self.context.item(parsed).map_err(|cause| Fault::Line(line, cause))?;
        Ok(Some(Record { line, time, item, labels }))
    }

    fn is_recording(&self) -> bool {
        true
    }

    fn cut_off(&self) -> Option<u64> {
        (!self.ended).then_some(self.last_line)
    }

    fn is_keyed(&self, event: &str) -> Option<bool> {
        Some(!self.context.keyless.contains(event))
    }
}

/// The version of the recording that starts with this line, if one does.
pub(super) fn version(first: &str) -> Option<u64> {
    serde_json::from_str(first).ok().map(|Version { qmon }| qmon)
}

pub(super) fn open(
    mut objects: Objects,
    version: u64,
    spec: &'static Spec,
) -> Result<Box<dyn Reader>, Fault> {
    let mut line = String::new();
    let number = objects.read(&mut line)?.unwrap_or(1);
    if !(1..=VERSION).contains(&version) {
        let cause = format!(
            "this recording has version {version}, and this qmon reads 1 to {VERSION}; upgrade qmon"
        );
        return Err(Fault::Line(number, cause));
    }
    let Header { started, keyless } =
        serde_json::from_str(&line).map_err(|error| malformed(number, &error))?;
    let cells = Cells::new(spec, Format { mark: Some('.'), ..Format::default() }, '.');
    let started = cells.date(&started).map_err(|cause| Fault::Line(number, cause))?;
    let first = Some(Record { line: number, time: Some(started), item: Item::Tick, labels: None });
    let context = Context { cells, keyless, started, keys: None };
    Ok(Box::new(RecordingReader { objects, line, context, first, last_line: number, ended: false }))
}
