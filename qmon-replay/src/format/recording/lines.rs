//! Parses one line of a recording, after its header, into a record.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;
use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::labels::Labels;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;

use super::gaps::GapParser;
use crate::cell::key::KeyParser;
use crate::cell::number::{ExpectedValue, NumberParser};
use crate::cell::text::TextDecoder;
use crate::cell::time::TimeParser;
use crate::cell::value::parse_value;
use crate::fault::quoted;
use crate::format::json_scanner::{JsonScanner, ScanError, unescape};
use crate::format::names::{self, Others};
use crate::format::span::{CellForm, CellSpan};
use crate::input::is_blank;
use crate::record::{EventTexts, Item, Record, Time};
use crate::settings::Settings;

/// The cache of labels is cleared when it has this many sets of them.
const MAX_CACHED_LABEL_SETS: usize = 4_096;
/// A set of labels whose JSON has more bytes than this is not cached.
const MAX_CACHED_LABEL_BYTES: usize = 256;

/// Why a line of a recording cannot be read.
pub enum Flaw {
    /// The line stops being a JSON object at this column, counting from 1. The last line of a file may
    /// merely have been cut off.
    Syntax(usize),
    /// The line is JSON, but is wrong in the way that this sentence says.
    Meaning(String),
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Flaw::Syntax(column) => write!(
                f,
                "this is not one JSON object on one line: it goes wrong at column {column}"
            ),
            Flaw::Meaning(cause) => f.write_str(cause),
        }
    }
}

/// Where the value of each of a line's members is. The manual's page on traces says what they mean.
#[derive(Default)]
struct MemberSpans {
    time: CellSpan,
    event: CellSpan,
    key: CellSpan,
    hash: CellSpan,
    call: CellSpan,
    value: CellSpan,
    float: CellSpan,
    labels: CellSpan,
    lost: CellSpan,
    /// Any of the members that make the line a gap. [`GapParser`] reads their values.
    gap: CellSpan,
    until: CellSpan,
    settled: CellSpan,
    end: CellSpan,
    /// The name, and not the value, of a member that no version of the format has.
    unknown_name: CellSpan,
}

impl MemberSpans {
    /// Consumes a line that must be one JSON object, and notes where its members are.
    #[inline]
    fn scan(&mut self, scanner: &mut JsonScanner) -> Result<(), ScanError> {
        if scanner.peek()? != b'{' {
            return Err(ScanError::UnexpectedByte);
        }
        scanner.for_each_member(|scanner, name| {
            let name = name.unwrap_or_default();
            let value = scanner.scan_value()?;
            match name.bytes(scanner.text) {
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
                _ => self.unknown_name = name,
            }
            Ok(())
        })?;
        // A crash can leave NULs after the last line, which count as blank.
        if is_blank(&scanner.text[scanner.offset..]) {
            Ok(())
        } else {
            Err(ScanError::UnexpectedByte)
        }
    }
}

/// The text of a span in `line`, with its escapes undone and any invalid UTF-8 replaced.
fn decode(span: CellSpan, line: &[u8]) -> Cow<'_, str> {
    if span.form != CellForm::Escaped {
        return String::from_utf8_lossy(span.bytes(line));
    }
    let mut unescaped = Vec::new();
    unescape(span.bytes(line), &mut unescaped);
    String::from_utf8_lossy(&unescaped).into_owned().into()
}

/// A parser for JSON's numbers, whose decimal mark is always the point.
#[inline(always)]
fn json_numbers() -> NumberParser {
    NumberParser { known_mark: Some('.'), likely_mark: None }
}

/// What one line says.
pub(super) struct ParsedLine {
    pub(super) record: Record,
    /// Whether the line ends the recording.
    pub(super) is_end: bool,
}

/// Parses the lines of one recording. It checks each line by itself, and not the order of the lines.
pub(super) struct LineParser {
    spec: &'static Spec,
    times: TimeParser,
    keys: KeyParser,
    gaps: GapParser,
    /// The recording's start, which is added to the time of each line.
    started: Time,
    /// Recent sets of labels, by their JSON. Events share them, since an allocation for each event would
    /// take a quarter of the time, and more if another thread frees it.
    label_cache: HashMap<Box<[u8]>, Option<Arc<EventTexts>>>,
    /// The events that were outside the monitor's alphabet.
    pub(super) skipped_events: Others,
}

impl LineParser {
    /// `keyless` and `started` are from the recording's header.
    pub(super) fn new(spec: &'static Spec, keyless: BTreeSet<String>, started: Time) -> LineParser {
        let in_seconds =
            Settings { time_unit: Some(Duration::from_secs(1)), ..Settings::default() };
        LineParser {
            spec,
            times: TimeParser::new(&in_seconds),
            keys: KeyParser::default(),
            gaps: GapParser::new(keyless),
            started,
            label_cache: HashMap::default(),
            skipped_events: Others::default(),
        }
    }

    /// Parses a line that is not blank.
    #[inline]
    pub(super) fn parse(&mut self, line: &[u8]) -> Result<ParsedLine, Flaw> {
        let mut members = MemberSpans::default();
        let mut scanner = JsonScanner::new(line);
        members.scan(&mut scanner).map_err(|_| Flaw::Syntax(scanner.offset + 1))?;
        let record = self.parse_record(&members, &line[..scanner.offset]).map_err(Flaw::Meaning)?;
        Ok(ParsedLine { record, is_end: members.end.bytes(line) == b"true" })
    }

    /// Converts seconds since the recording's start to nanoseconds since the Unix epoch. The result is
    /// `Ok(None)` if the line lacks the member.
    #[inline]
    fn parse_time(&mut self, cell: &[u8]) -> Result<Option<Time>, String> {
        let time = self.times.parse(cell, &[], &mut json_numbers(), &mut TextDecoder::default())?;
        Ok(time.map(|time| self.started + time))
    }

    /// Makes the line's record. An event outside the alphabet becomes a tick, so that its time counts.
    #[inline]
    fn parse_record(&mut self, members: &MemberSpans, line: &[u8]) -> Result<Record, String> {
        let time = self.parse_time(members.time.bytes(line))?;
        if members.unknown_name.is_present() {
            let name = decode(members.unknown_name, line);
            return Err(format!("a recording has no member {}", quoted(&name)));
        }
        let item = if members.gap.is_present() {
            let until = self.parse_time(members.until.bytes(line))?;
            Item::Gap(Box::new(self.gaps.parse(line, self.spec, until)?))
        } else if !members.event.is_present() {
            match self.parse_time(members.settled.bytes(line))? {
                Some(until) => Item::Settled(until.into()),
                None => Item::Tick,
            }
        } else if let Some(letter) = self.letter_or_count(members.event, line) {
            let texts = self.cached_labels(letter, members.labels, line)?;
            return Ok(Record { time, item: self.parse_event(letter, members, line)?, texts });
        } else {
            Item::Tick
        };
        Ok(Record::new(time, item))
    }

    /// The letter of the event with this `name`. If that is outside the alphabet, it is counted as skipped.
    #[inline]
    fn letter_or_count(&mut self, name: CellSpan, line: &[u8]) -> Option<u16> {
        let letter = if name.form != CellForm::Escaped {
            names::find_letter(self.spec, name.bytes(line))
        } else {
            self.spec.letter(&decode(name, line))
        };
        if letter.is_none() {
            self.skipped_events.add(&decode(name, line), 1);
        }
        letter
    }

    /// The labels in an event's member `labels`, from the cache if another event has had the same.
    #[inline]
    fn cached_labels(
        &mut self,
        letter: u16,
        object: CellSpan,
        line: &[u8],
    ) -> Result<Option<Arc<EventTexts>>, String> {
        let json = object.bytes(line);
        let is_cacheable = object.form == CellForm::Nested && json.len() <= MAX_CACHED_LABEL_BYTES;
        if is_cacheable && let Some(texts) = self.label_cache.get(json) {
            return Ok(texts.clone());
        }
        let texts = EventTexts::shared(self.parse_labels(letter, object, line)?, None);
        if is_cacheable {
            if self.label_cache.len() == MAX_CACHED_LABEL_SETS {
                self.label_cache.clear();
            }
            self.label_cache.insert(json.into(), texts.clone());
        }
        Ok(texts)
    }

    /// Parses an event's member `labels`, and refuses an event that lacks a label that selects its group.
    #[inline]
    fn parse_labels(
        &self,
        letter: u16,
        object: CellSpan,
        line: &[u8],
    ) -> Result<Option<Labels>, String> {
        let mut labels = None;
        if object.form == CellForm::Nested {
            let mut parsed = Labels::NONE;
            // The object has been scanned once already, so this cannot fail.
            let scanned = JsonScanner::new(object.bytes(line)).for_each_member(|scanner, name| {
                let value = decode(scanner.scan_value()?, scanner.text);
                let name = decode(name.unwrap_or_default(), scanner.text);
                parsed = std::mem::take(&mut parsed).with(&name, &value);
                Ok(())
            });
            debug_assert_eq!(scanned, Ok(()));
            labels = Some(parsed);
        }
        for name in self.spec.needed_labels() {
            if labels.as_ref().is_none_or(|labels| labels.get(name).is_none()) {
                let event = self.spec.alphabet[usize::from(letter)].name;
                let monitor = self.spec.name;
                return Err(format!(
                    "`{event}` has no label `{name}`, which `{monitor}` has groups by"
                ));
            }
        }
        Ok(labels)
    }

    /// Parses an event's key, from whichever of the members `hash`, `call` and `key` it has.
    #[inline]
    fn parse_key(&mut self, members: &MemberSpans, line: &[u8]) -> Result<Key, String> {
        let from_bits = |span: CellSpan, radix, kind| {
            let digits = decode(span, line);
            match u64::from_str_radix(&digits, radix) {
                Ok(bits) => Ok(Key::from_parts(kind, bits)),
                Err(_) => Err(format!("{} is not a key", quoted(&digits))),
            }
        };
        if members.hash.is_present() {
            from_bits(members.hash, 16, KeyKind::Hashed)
        } else if members.call.is_present() {
            from_bits(members.call, 10, KeyKind::Call)
        } else {
            Ok(self.keys.parse(members.key.bytes(line), &mut TextDecoder::default())?.key)
        }
    }

    /// Parses the key and the value of an event of the alphabet.
    #[inline]
    fn parse_event(
        &mut self,
        letter: u16,
        members: &MemberSpans,
        line: &[u8],
    ) -> Result<Item, String> {
        let key = self.parse_key(members, line)?;
        let event = &self.spec.alphabet[usize::from(letter)];
        let mut value = parse_value(
            members.value.bytes(line),
            ExpectedValue::of(event),
            &mut json_numbers(),
            &mut TextDecoder::default(),
        )?;
        if members.float.is_present() {
            let float = decode(members.float, line);
            value = Reading::Float(
                float.parse().map_err(|_| format!("{} is not a float", quoted(&float)))?,
            );
            // NaN stands for a value that was not known, which any field takes as lost.
            if event.whole && value.fitted(true).is_none() && float != "NaN" {
                return Err(format!(
                    "`{}` has the float {float}, and an integer field reads it",
                    event.name
                ));
            }
        }
        Ok(if members.lost.bytes(line) == b"true" {
            Item::LostEvent { letter, key }
        } else {
            Item::Event { letter, key, value }
        })
    }
}
