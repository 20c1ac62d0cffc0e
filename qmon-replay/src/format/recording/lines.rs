//! What one line of a recording says, after the header.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;
use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::labels::Labels;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;

use super::gaps::Gaps;
use crate::cell::key::Keys;
use crate::cell::number::Marks;
use crate::cell::text::Decoder;
use crate::cell::time::Times;
use crate::cell::value;
use crate::fault::quoted;
use crate::format::names::{self, Others};
use crate::format::row::{Form, Span};
use crate::format::scan::{Scanner, Stop, unescape};
use crate::input::is_blank;
use crate::record::{EventTexts, Item, Record, Time};
use crate::settings::Settings;

const MARKS: Marks = Marks { known: Some('.'), likely: None };

/// So many sets of labels are remembered, each of up to so many bytes.
const MOST_KNOWN: usize = 4_096;
const LONGEST_KNOWN: usize = 256;

pub enum Flaw {
    /// It stops being JSON at this column.
    Syntax(usize),
    Meaning(String),
}

impl std::fmt::Display for Flaw {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Flaw::Syntax(column) => write!(
                f,
                "this is not one JSON object on one line: it goes wrong at column {column}"
            ),
            Flaw::Meaning(cause) => f.write_str(cause),
        }
    }
}

/// Where a line's members are.
#[derive(Default)]
struct Members {
    time: Span,
    event: Span,
    key: Span,
    hash: Span,
    call: Span,
    value: Span,
    float: Span,
    labels: Span,
    lost: Span,
    /// One of those that only a gap has.
    gap: Span,
    until: Span,
    settled: Span,
    end: Span,
    /// The name of one that no version has.
    unknown: Span,
}

impl Members {
    #[inline]
    fn read(&mut self, scanner: &mut Scanner) -> Result<(), Stop> {
        if scanner.peek()? != b'{' {
            return Err(Stop::Unexpected);
        }
        scanner.members(|scanner, name| {
            let (name, value) = (name.unwrap_or_default(), scanner.value()?);
            match name.of(scanner.text) {
                b"time" => self.time = value,
                b"event" => self.event = value,
                b"key" => self.key = value,
                b"hash" => self.hash = value,
                b"call" => self.call = value,
                b"value" => self.value = value,
                b"float" => self.float = value,
                b"labels" => self.labels = value,
                b"lost" => self.lost = value,
                b"gap" | b"of" | b"parts" | b"buckets" => self.gap = value,
                b"until" => self.until = value,
                b"settled" => self.settled = value,
                b"end" => self.end = value,
                _ => self.unknown = name,
            }
            Ok(())
        })?;
        // A crash can leave zeros where the last block should be.
        if is_blank(&scanner.text[scanner.at..]) { Ok(()) } else { Err(Stop::Unexpected) }
    }
}

fn text(span: Span, line: &[u8]) -> Cow<'_, str> {
    if span.form != Form::Escaped {
        return String::from_utf8_lossy(span.of(line));
    }
    let mut room = Vec::new();
    unescape(span.of(line), &mut room);
    String::from_utf8_lossy(&room).into_owned().into()
}

/// What it takes to read a line.
pub(super) struct Context {
    spec: &'static Spec,
    times: Times,
    keys: Keys,
    gaps: Gaps,
    started: Time,
    /// Recent labels, by how they are written. Lines share them, since an allocation for each would
    /// take a quarter of the time, and more if another thread frees it.
    known: HashMap<Box<[u8]>, Option<Arc<EventTexts>>>,
    pub(super) others: Others,
}

impl Context {
    pub(super) fn new(spec: &'static Spec, keyless: BTreeSet<String>, started: Time) -> Context {
        let times = Times::new(&Settings {
            time_unit: Some(Duration::from_secs(1)),
            ..Settings::default()
        });
        Context {
            spec,
            times,
            keys: Keys::default(),
            gaps: Gaps { keyless, keys: None },
            started,
            known: HashMap::default(),
            others: Others::default(),
        }
    }

    /// The line's record, and whether it ends the recording.
    #[inline]
    pub(super) fn read(&mut self, line: &[u8]) -> Result<(Record, bool), Flaw> {
        let (mut members, mut scanner) = (Members::default(), Scanner::new(line));
        members.read(&mut scanner).map_err(|_| Flaw::Syntax(scanner.at + 1))?;
        let record = self.record(&members, &line[..scanner.at]).map_err(Flaw::Meaning)?;
        Ok((record, members.end.of(line) == b"true"))
    }

    #[inline]
    fn time(&mut self, cell: &[u8]) -> Result<Option<Time>, String> {
        let time = self.times.read((cell, &[]), &mut { MARKS }, &mut Decoder::default())?;
        Ok(time.map(|time| self.started + time))
    }

    #[inline]
    fn record(&mut self, members: &Members, line: &[u8]) -> Result<Record, String> {
        let time = self.time(members.time.of(line))?;
        let item = if members.unknown.form != Form::Absent {
            return Err(format!(
                "a recording has no member {}",
                quoted(&text(members.unknown, line))
            ));
        } else if members.gap.form != Form::Absent {
            let until = self.time(members.until.of(line))?;
            Item::Gap(Box::new(self.gaps.read(line, self.spec, until)?))
        } else if members.event.form == Form::Absent {
            self.time(members.settled.of(line))?.map_or(Item::Tick, |it| Item::Settled(it.into()))
        } else if let Some(letter) = self.letter(members.event, line) {
            let texts = self.texts(letter, members.labels, line)?;
            return Ok(Record { time, item: self.event(letter, members, line)?, texts });
        } else {
            Item::Tick
        };
        Ok(Record::new(time, item))
    }

    /// Any name outside the alphabet is counted.
    #[inline]
    fn letter(&mut self, name: Span, line: &[u8]) -> Option<u16> {
        let plain = (name.form != Form::Escaped).then(|| names::letter(self.spec, name.of(line)));
        let letter = plain.unwrap_or_else(|| self.spec.letter(&text(name, line)));
        if letter.is_none() {
            self.others.add(&text(name, line), 1);
        }
        letter
    }

    #[inline]
    fn texts(
        &mut self,
        letter: u16,
        object: Span,
        line: &[u8],
    ) -> Result<Option<Arc<EventTexts>>, String> {
        let written = Some(object.of(line))
            .filter(|it| object.form == Form::Nested && it.len() <= LONGEST_KNOWN);
        if let Some(texts) = written.and_then(|written| self.known.get(written)) {
            return Ok(texts.clone());
        }
        let texts = EventTexts::shared(self.labels(letter, object, line)?, None);
        if let Some(written) = written {
            if self.known.len() == MOST_KNOWN {
                self.known.clear();
            }
            self.known.insert(written.into(), texts.clone());
        }
        Ok(texts)
    }

    #[inline]
    fn labels(&self, letter: u16, object: Span, line: &[u8]) -> Result<Option<Labels>, String> {
        let (spec, mut labels) = (self.spec, None);
        if object.form == Form::Nested {
            let mut all = Labels::NONE;
            // It has been scanned once already.
            let _ = Scanner::new(object.of(line)).members(|scanner, name| {
                let [name, value] =
                    [name.unwrap_or_default(), scanner.value()?].map(|it| text(it, scanner.text));
                all = std::mem::take(&mut all).with(&name, &value);
                Ok(())
            });
            labels = Some(all);
        }
        match spec
            .needed_labels()
            .iter()
            .find(|name| labels.as_ref().is_none_or(|it| it.get(name).is_none()))
        {
            Some(name) => {
                let event = spec.alphabet[usize::from(letter)].name;
                Err(format!("`{event}` has no label `{name}`, which `{}` has groups by", spec.name))
            }
            None => Ok(labels),
        }
    }

    #[inline]
    fn key(&mut self, members: &Members, line: &[u8]) -> Result<Key, String> {
        let bits = |span: Span, radix, kind| {
            let digits = text(span, line);
            let bits = u64::from_str_radix(&digits, radix)
                .map_err(|_| format!("{} is not a key", quoted(&digits)));
            bits.map(|bits| Key::from_parts(kind, bits))
        };
        match (members.hash.form, members.call.form) {
            (Form::Absent, Form::Absent) => {
                Ok(self.keys.read(members.key.of(line), &mut Decoder::default())?.0)
            }
            (Form::Absent, _) => bits(members.call, 10, KeyKind::Call),
            _ => bits(members.hash, 16, KeyKind::Hashed),
        }
    }

    #[inline]
    fn event(&mut self, letter: u16, members: &Members, line: &[u8]) -> Result<Item, String> {
        let (key, event) = (self.key(members, line)?, &self.spec.alphabet[usize::from(letter)]);
        let mut value = value::read(
            members.value.of(line),
            event.whole,
            &mut { MARKS },
            &mut Decoder::default(),
        )?;
        if members.float.form != Form::Absent {
            let float = text(members.float, line);
            value = Reading::Float(
                float.parse().map_err(|_| format!("{} is not a float", quoted(&float)))?,
            );
            // NaN is a value that was not known, which any field takes as lost.
            if event.whole && value.fitted(true).is_none() && float != "NaN" {
                return Err(format!(
                    "`{}` has the float {float}, and an integer field reads it",
                    event.name
                ));
            }
        }
        Ok(if members.lost.of(line) == b"true" {
            Item::LostEvent { letter, key }
        } else {
            Item::Event { letter, key, value }
        })
    }
}
