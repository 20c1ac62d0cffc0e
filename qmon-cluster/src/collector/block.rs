//! Some whole lines of a recording, which any worker can parse.

use qmon_core::event::spec::Spec;
use qmon_replay::format::names::Others;
use qmon_replay::format::recording::{Course, Flaw, Header, Lines};
use qmon_replay::input::{self, is_blank};
use qmon_replay::record::{DatedLosses, Item, Record, Time};
use serde::{Deserialize, Serialize};

/// What a line that cannot be read means.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Manner {
    /// An error, unless it ends the block that `is_last`. With why each event needs a time.
    File { needs_time: Option<String>, is_last: bool },
    /// A lost event. It is given as a gap that names none.
    Stream,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Block {
    pub(super) source: usize,
    /// Its place among its source's.
    pub(super) number: u64,
    pub(super) header: Header,
    /// The number of the line before its first.
    pub(super) after: u64,
    pub(super) manner: Manner,
    #[serde(with = "serde_bytes")]
    pub(super) bytes: Vec<u8>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Parsed {
    pub(super) source: usize,
    pub(super) number: u64,
    pub(super) bytes: usize,
    pub(super) records: Vec<Record>,
    /// Its first line that is not blank, and its first time with the line of that.
    pub(super) first_line: Option<u64>,
    pub(super) first_time: Option<(Time, u64)>,
    /// As if its lines came straight after the header.
    pub(super) course: Course,
    pub(super) others: Others,
    /// The first line that could not be read, and why.
    pub(super) flaw: Option<(u64, String)>,
}

/// Adds a line that could not be read to a stream's records.
pub(super) fn add_broken(records: &mut Vec<Record>) {
    match records.last_mut().map(|last| &mut last.item) {
        Some(Item::Gap(lost)) if lost.losses.counts.is_empty() => {
            lost.total = lost.total.saturating_add(1)
        }
        _ => records.push(Record::new(
            None,
            Item::Gap(Box::new(DatedLosses { total: 1, ..DatedLosses::default() })),
        )),
    }
}

impl Block {
    pub(super) fn parse(self, spec: &'static Spec) -> Parsed {
        let needs_time = match &self.manner {
            Manner::File { needs_time, .. } => needs_time.clone(),
            Manner::Stream => Some("a collector".into()),
        };
        let mut lines = Lines::new(&self.header, self.after, spec, needs_time);
        let (mut records, mut first_line, mut first_time, mut flaw) =
            (Vec::with_capacity(self.bytes.len() / 48), None, None, None);
        for (number, (start, text)) in (self.after + 1..).zip(input::lines(&self.bytes)) {
            if is_blank(text) {
                continue;
            }
            first_line.get_or_insert(number);
            match (lines.read(number, text), &self.manner) {
                (Ok(Record { time: None, item: Item::Tick, .. }), Manner::Stream) => {}
                (Ok(record), _) => {
                    first_time = first_time.or(record.time.map(|time| (time, number)));
                    records.push(record);
                }
                (Err(Flaw::Syntax(_)), Manner::File { is_last: true, .. })
                    if is_blank(&self.bytes[start + text.len()..]) =>
                {
                    break;
                }
                (Err(own), Manner::File { .. }) => {
                    flaw = Some((number, own.to_string()));
                    break;
                }
                (Err(own), Manner::Stream) => {
                    flaw.get_or_insert_with(|| (number, own.to_string()));
                    add_broken(&mut records);
                }
            }
        }
        let (Block { source, number, .. }, course, others) =
            (&self, lines.course, lines.others().clone());
        Parsed {
            source: *source,
            number: *number,
            bytes: self.bytes.len(),
            records,
            first_line,
            first_time,
            course,
            others,
            flaw,
        }
    }
}
