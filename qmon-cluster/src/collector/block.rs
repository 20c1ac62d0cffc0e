//! Blocks, which are the unit of parsing in parallel.
//!
//! A block is some whole lines of one recording, with all that a worker needs to parse them alone.
//! What depends on earlier blocks, such as whether the time runs backwards between two of them, is
//! left for the coordinator to check.

use qmon_core::event::spec::Spec;
use qmon_replay::format::names::Others;
use qmon_replay::format::recording::{Flaw, Header, Lines, ReadProgress};
use qmon_replay::input::{self, is_blank};
use qmon_replay::record::{DatedLosses, Item, Record, Time};
use serde::{Deserialize, Serialize};

/// A guess at the length of a line, from which room for a block's records is reserved.
const TYPICAL_LINE_BYTES: usize = 48;

/// Where a block comes from, which decides what becomes of a line that cannot be read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum BlockOrigin {
    /// In a file such a line is an error. The exception is a file's last line, which may be cut
    /// off.
    File {
        /// If each event must have a time, who needs that, for the error message.
        needs_time: Option<String>,
        /// Whether the block is the last of its file.
        is_last: bool,
    },
    /// In a shipper's stream such a line counts as one lost event, and parsing goes on.
    Stream,
}

/// Some whole lines of a recording, on their way to a worker.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct LineBlock {
    /// The number of the source that the lines are from.
    pub(super) source: usize,
    /// The block's place among those of its source, counting from 0.
    pub(super) sequence: u64,
    pub(super) header: Header,
    /// The number of lines in the recording before this block.
    pub(super) lines_before: u64,
    pub(super) origin: BlockOrigin,
    #[serde(with = "serde_bytes")]
    pub(super) bytes: Vec<u8>,
}

/// The first time in a block, and the number of the line that has it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct FirstTime {
    pub(super) time: Time,
    pub(super) line: u64,
}

/// A line that could not be read, by its number, and the reason.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct BadLine {
    pub(super) line: u64,
    pub(super) cause: String,
}

/// What a worker has made of a [`LineBlock`], on its way back to the coordinator.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct ParsedBlock {
    /// The number of the source that the lines were from.
    pub(super) source: usize,
    /// The block's place among those of its source, counting from 0.
    pub(super) sequence: u64,
    /// The length of the block's text.
    pub(super) byte_count: usize,
    pub(super) records: Vec<Record>,
    /// The number of the first line that is not blank, if there is one.
    pub(super) first_line: Option<u64>,
    pub(super) first_time: Option<FirstTime>,
    /// How far the recording would have come, if this block had followed its header directly.
    pub(super) progress: ReadProgress,
    /// The block's events that are outside the monitor's alphabet.
    pub(super) others: Others,
    pub(super) first_bad_line: Option<BadLine>,
}

/// Appends one lost event to a stream's `records`, for a line that could not be used.
///
/// The gap names no events, since only the coordinator knows what the process can emit. Several
/// such lines in a row make one gap.
pub(super) fn push_unknown_loss(records: &mut Vec<Record>) {
    if let Some(Record { item: Item::Gap(gap), .. }) = records.last_mut()
        && gap.losses.counts.is_empty()
    {
        gap.total = gap.total.saturating_add(1);
    } else {
        let gap = DatedLosses { total: 1, ..DatedLosses::default() };
        records.push(Record::new(None, Item::Gap(Box::new(gap))));
    }
}

impl LineBlock {
    /// Parses the lines into records for the monitor of this `spec`.
    pub(super) fn parse(self, spec: &'static Spec) -> ParsedBlock {
        let needs_time = match &self.origin {
            BlockOrigin::File { needs_time, .. } => needs_time.clone(),
            BlockOrigin::Stream => Some("a collector".into()),
        };
        let mut lines = Lines::new(&self.header, self.lines_before, spec, needs_time);
        let mut records = Vec::with_capacity(self.bytes.len() / TYPICAL_LINE_BYTES);
        let mut first_line = None;
        let mut first_time = None;
        let mut first_bad_line = None;
        for (line, (start, text)) in (self.lines_before + 1..).zip(input::lines(&self.bytes)) {
            if is_blank(text) {
                continue;
            }
            first_line.get_or_insert(line);
            match (lines.read(line, text), &self.origin) {
                (Ok(Record { time: None, item: Item::Tick, .. }), BlockOrigin::Stream) => {}
                (Ok(record), _) => {
                    first_time = first_time.or(record.time.map(|time| FirstTime { time, line }));
                    records.push(record);
                }
                // The file was cut off in its last line.
                (Err(Flaw::Syntax(_)), BlockOrigin::File { is_last: true, .. })
                    if is_blank(&self.bytes[start + text.len()..]) =>
                {
                    break;
                }
                (Err(flaw), BlockOrigin::File { .. }) => {
                    first_bad_line = Some(BadLine { line, cause: flaw.to_string() });
                    break;
                }
                (Err(flaw), BlockOrigin::Stream) => {
                    first_bad_line.get_or_insert_with(|| BadLine { line, cause: flaw.to_string() });
                    push_unknown_loss(&mut records);
                }
            }
        }
        ParsedBlock {
            source: self.source,
            sequence: self.sequence,
            byte_count: self.bytes.len(),
            records,
            first_line,
            first_time,
            progress: lines.progress,
            others: lines.others().clone(),
            first_bad_line,
        }
    }
}
