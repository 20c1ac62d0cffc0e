//! One recording on disk, which the coordinator reads a block at a time.

use std::cell::Cell;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use qmon_core::event::spec::Spec;
use qmon_replay::ReplayedFile;
use qmon_replay::fault::Fault;
use qmon_replay::format::names::Others;
use qmon_replay::format::recording::{self, Header, Lines, ReadProgress};
use qmon_replay::input::Input;
use qmon_replay::record::Time;
use qmon_runtime::error::Error;

use crate::collector::block::{BlockOrigin, FirstTime, LineBlock, ParsedBlock};
use crate::collector::queue::RecordQueue;

/// About this much of a file makes one block.
const BLOCK_BYTES: usize = 1 << 17;

/// A recording that is being read, parsed and merged.
pub(super) struct RecordingFile {
    pub(super) path: PathBuf,
    /// `None` once the whole file has been read.
    input: Option<Input<'static>>,
    /// About the time up to which the file has been read. It decides which file is read next.
    pub(super) read_until: Time,
    pub(super) queue: RecordQueue,
    /// How far the recording has come, by the blocks that have come back in order.
    progress: ReadProgress,
    /// The events so far that are outside the monitor's alphabet.
    others: Others,
    /// Whether the merger has been told of the file's end.
    pub(super) is_end_merged: bool,
}

/// Opens `path` as a recording, and tells its version from its first line.
fn open_input(path: &Path, bytes_read: Rc<Cell<u64>>) -> Result<(Input<'static>, u64), Fault> {
    let mut input = Input::new(Box::new(File::open(path).map_err(Fault::Io)?), None, bytes_read)?;
    let Some(version) = recording::version(input.head()?) else {
        return Err(Fault::File(
            "this is no recording, and a collector takes only those; use `Replay`".into(),
        ));
    };
    Ok((input, version))
}

impl RecordingFile {
    /// Opens the file that is to be this `source` of the merge, and reads its header. The bytes
    /// that it reads are added to `bytes_read`.
    pub(super) fn open(
        source: usize,
        path: PathBuf,
        spec: &Spec,
        bytes_read: Rc<Cell<u64>>,
    ) -> Result<RecordingFile, Error> {
        let (mut input, version) =
            open_input(&path, bytes_read).map_err(|fault| fault.of(&path))?;
        let (header, header_line) =
            Header::read(&mut input, version).map_err(|fault| fault.of(&path))?;
        Ok(RecordingFile {
            path,
            input: Some(input),
            read_until: header.started,
            progress: ReadProgress::new(&header, header_line),
            queue: RecordQueue::new(source, header, spec),
            others: Others::default(),
            is_end_merged: false,
        })
    }

    /// Whether some of the file has yet to be read.
    pub(super) fn has_unread(&self) -> bool {
        self.input.is_some()
    }

    /// Whether fewer than `records` records are ready, and more may come.
    pub(super) fn lacks(&self, records: usize) -> bool {
        (self.has_unread() || self.queue.is_parsing()) && self.queue.len() < records
    }

    /// Whether every record of the file has been taken.
    pub(super) fn is_exhausted(&self) -> bool {
        !self.lacks(1) && self.queue.front().is_none()
    }

    /// Reads the file's next block, or returns `None` if the whole file has been read. `needs_time`
    /// says who needs each event to have a time, if anyone does.
    pub(super) fn read_block(
        &mut self,
        spec: &'static Spec,
        needs_time: Option<String>,
    ) -> Result<Option<LineBlock>, Error> {
        let Some(input) = &mut self.input else { return Ok(None) };
        let lines_before = input.number - 1;
        let (bytes, is_last) = input.block(BLOCK_BYTES).map_err(|fault| fault.of(&self.path))?;
        if is_last {
            self.input = None;
        }
        // Only the block's last line is parsed here, to learn how far the block reaches.
        let last_line =
            bytes.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        let mut lines = Lines::new(&self.queue.header, lines_before, spec, None);
        if let Ok(record) = lines.read(lines_before, last_line)
            && let Some(time) = record.time
        {
            self.read_until = time;
        }
        let origin = BlockOrigin::File { needs_time, is_last };
        Ok(Some(self.queue.make_block(bytes, lines_before, origin)))
    }

    /// Takes a block back. It fails at the file's first bad line, as a replay would, and so checks
    /// that each block can follow the one before it.
    pub(super) fn add_parsed(&mut self, parsed: ParsedBlock) -> Result<(), Error> {
        let RecordingFile { progress, others, .. } = self;
        let check = |parsed: &mut ParsedBlock| {
            let Some(first_line) = parsed.first_line else { return Ok(()) };
            progress.admit(None).map_err(|cause| Fault::Line(first_line, cause))?;
            if let Some(FirstTime { time, line }) = parsed.first_time {
                progress.admit(Some(time)).map_err(|cause| Fault::Line(line, cause))?;
                progress.latest = parsed.progress.latest;
            }
            if !parsed.records.is_empty() {
                progress.last_line = parsed.progress.last_line;
                progress.has_ended = parsed.progress.has_ended;
            }
            others.add_all(&parsed.others);
            match parsed.first_bad_line.take() {
                Some(bad) => Err(Fault::Line(bad.line, bad.cause)),
                None => Ok(()),
            }
        };
        self.queue.add(parsed, check).map_err(|fault| fault.of(&self.path))
    }

    /// Closes the file, and says how it was read.
    pub(super) fn finish(self) -> ReplayedFile {
        ReplayedFile::new(self.path, self.progress.findings(self.others))
    }
}
