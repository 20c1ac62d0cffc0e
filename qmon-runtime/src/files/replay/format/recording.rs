//! qmon's own recordings, of every version. The manual's page on traces describes them.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

use qmon_core::event::gap::{Keys, Missing};
use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::key_set::KeySet;
use qmon_core::event::labels::Labels;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::names::Others;
use super::{BATCH, Findings};
use crate::files::record::VERSION;
use crate::files::replay::cell::number::Marks;
use crate::files::replay::cell::text::{Decoder, lenient};
use crate::files::replay::cell::time::{self, Times};
use crate::files::replay::cell::{key, value};
use crate::files::replay::input::{Input, is_blank, lines};
use crate::files::replay::record::{Clock, Fault, Item, Lost, Record, Texts, Time, quoted, shown};
use crate::files::replay::settings::Settings;
use crate::site::losses::{Losses, Shape};

const MARKS: Marks = Marks { known: Some('.'), likely: None };

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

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

/// An object's members, in order.
struct Members<'a>(Vec<(Text<'a>, &'a RawValue)>);

impl<'a> serde::de::Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: serde::de::MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for Members<'a> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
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

fn bytes(raw: Option<&RawValue>) -> &[u8] {
    raw.map_or("", RawValue::get).as_bytes()
}

fn malformed(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let fault = match cause.starts_with("missing field") {
        true => "this object is incomplete",
        false => "this is not one JSON object on one line",
    };
    format!("{fault}: {cause}, at column {}", error.column())
}

/// What it takes to read a line.
struct Context {
    spec: &'static Spec,
    times: Times,
    keyless: BTreeSet<String>,
    started: Time,
    /// The keys of the last gap.
    keys: Option<KeySet>,
    others: Others,
}

impl Context {
    fn time(&mut self, raw: Option<&RawValue>) -> Result<Option<Time>, String> {
        let time = self.times.read((bytes(raw), &[]), &mut { MARKS }, &mut Decoder::default())?;
        Ok(time.map(|time| self.started + time))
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
        let everything = || self.spec.alphabet.iter().map(|it| (it.name.into(), total)).collect();
        let by_name = || line.of.unwrap_or_else(everything).into_iter().map(single).collect();
        for Part { events, keys, count } in line.parts.unwrap_or_else(by_name) {
            if events.len() > Missing::LONGEST {
                return Err(format!("a call has at most {} events", Missing::LONGEST));
            }
            losses.add(Shape { events: events.into_iter().map(Into::into).collect(), keys }, count);
        }
        Ok(Lost { total, losses, until: self.time(line.until)?, floats: false })
    }

    /// The labels of an event of the alphabet.
    fn labels(&self, line: &Line) -> Result<Option<Labels>, String> {
        let spec = self.spec;
        let Some(Text(event)) = line.event.as_ref().filter(|it| spec.letter(&it.0).is_some())
        else {
            return Ok(None);
        };
        let mut labels = Labels::NONE;
        for (Text(name), raw) in line.labels.iter().flat_map(|members| &members.0) {
            let text = serde_json::from_str(raw.get()).map_or(raw.get().into(), |Text(text)| text);
            labels = labels.with(name, &text);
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
            return Ok(self.time(line.settled)?.map_or(Item::Tick, |it| Item::Settled(it.into())));
        };
        let Some(letter) = self.spec.letter(name) else {
            self.others.add(name, 1);
            return Ok(Item::Tick);
        };
        let (decoder, whole) =
            (&mut Decoder::default(), self.spec.alphabet[usize::from(letter)].whole);
        let (mut key, _) = key::Keys::default().read(bytes(line.key), decoder)?;
        let mut value = value::read(bytes(line.value), whole, &mut { MARKS }, decoder)?;
        if let Some(float) = line.float.map(|raw| raw.get().trim_matches('"')) {
            value = Reading::Float(
                float.parse().map_err(|_| format!("{} is not a float", quoted(float)))?,
            );
            if whole && value.fitted(true).is_none() {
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

pub(crate) struct Recording<'a> {
    input: Input<'a>,
    context: Context,
    /// Why each event must have a time, if it must.
    needs_time: Option<String>,
    /// The latest time and its line, once the start has been told.
    latest: Option<(Time, u64)>,
    last_line: u64,
    has_ended: bool,
}

/// The version of the recording that starts so, if one does.
pub(super) fn version(head: &[u8]) -> Option<u64> {
    let (_, first) = lines(head).find(|(_, line)| !is_blank(line))?;
    serde_json::from_slice(first).ok().map(|Version { qmon }| qmon)
}

impl<'a> Recording<'a> {
    pub(super) fn open(
        mut input: Input<'a>,
        version: u64,
        spec: &'static Spec,
        needs_time: Option<String>,
    ) -> Result<Recording<'a>, Fault> {
        let (mut header, mut number) = (String::new(), 0);
        while header.is_empty()
            && let Some(line) = input.line()?
        {
            (header, number) = (lenient(&input.rest()[..line.len]).into(), input.number);
            input.pass_line(line);
        }
        if !(1..=VERSION).contains(&version) {
            let cause = format!(
                "this recording has version {version}, and this qmon reads 1 to {VERSION}; upgrade qmon"
            );
            return Err(Fault::Line(number, cause));
        }
        let Header { started, keyless } = serde_json::from_str(&header)
            .map_err(|error| Fault::Line(number, malformed(&error)))?;
        let started = time::stamp(&started).map_err(|cause| Fault::Line(number, cause))?;
        let seconds =
            Settings { time_unit: Some(std::time::Duration::from_secs(1)), ..Settings::default() };
        let (times, others) = (Times::new(&seconds), Others::default());
        let context = Context { spec, times, keyless, started, keys: None, others };
        Ok(Recording {
            input,
            context,
            needs_time,
            latest: None,
            last_line: number,
            has_ended: false,
        })
    }

    /// Checks that a record's time is there and in order.
    fn check(&mut self, record: &Record) -> Result<(), String> {
        match (record.time, self.latest, &self.needs_time) {
            (None, _, Some(who)) if matches!(record.item, Item::Event { .. }) => {
                Err(format!("this event has no time, which {who} needs"))
            }
            (Some(time), Some((latest, line)), _) if time < latest => Err(format!(
                "the time runs backwards, by {} from line {line}",
                shown(latest - time)
            )),
            (Some(time), ..) if time - self.context.started > u64::MAX.into() => {
                Err("the recording spans more than 584 years".into())
            }
            (time, ..) => {
                self.latest = time.map(|time| (time, self.last_line)).or(self.latest);
                Ok(())
            }
        }
    }

    /// Adds the next line's record, and returns false at the end of the file.
    fn next(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        let Some(line) = self.input.line()? else { return Ok(false) };
        let (number, text) = (self.input.number, &self.input.rest()[..line.len]);
        let at = |cause| Fault::Line(number, cause);
        if is_blank(text) {
            self.input.pass_line(line);
            return Ok(true);
        } else if self.has_ended {
            return Err(at(
                "the recording has ended; keep each in its own file, and use `Replay::merge`"
                    .into(),
            ));
        }
        // A crash can leave zeros where the last block should be, and those are trimmed.
        let text = lenient(text);
        let parsed: Line = match serde_json::from_str(&text) {
            Ok(parsed) => parsed,
            Err(error) => {
                let is_torn = !error.is_data() && self.input.is_last(line)?;
                return if is_torn { Ok(false) } else { Err(at(malformed(&error))) };
            }
        };
        (self.last_line, self.has_ended) = (number, parsed.end);
        let time = self.context.time(parsed.time).map_err(at)?;
        let texts = Texts::boxed(self.context.labels(&parsed).map_err(at)?, None);
        let record = Record { time, item: self.context.item(parsed).map_err(at)?, texts };
        self.check(&record).map_err(at)?;
        records.push_back(record);
        self.input.pass_line(line);
        Ok(true)
    }

    /// See [`Reader::read`](super::Reader::read).
    pub(super) fn read(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        if self.latest.is_none() {
            self.latest = Some((self.context.started, self.last_line));
            records.push_back(Record::bare(Some(self.context.started), Item::Tick));
        }
        for _ in 0..BATCH {
            if !self.next(records)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn clock(&self) -> Clock {
        time::clock_of(self.context.started)
    }

    pub(super) fn is_keyless(&self, event: &str) -> bool {
        self.context.keyless.contains(event)
    }

    pub(super) fn findings(&self) -> Findings {
        let span = self.latest.map_or(0, |(latest, _)| latest - self.context.started);
        Findings {
            notes: vec![format!("It is a recording that spans {}.", shown(span))],
            span: Some(span),
            others: self.context.others.clone(),
            cut_off: (!self.has_ended).then_some(self.last_line),
            ..Findings::default()
        }
    }
}
