//! Sorts all of a file's records, for a file that may be in any order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use super::entry::SortEntry;

/// Once this many entries are in memory, they should be written out as a run.
pub(super) const RUN_ENTRIES: usize = 1 << 18;
/// How many bytes of a run are read back at a time.
const READ_BYTES: usize = 1 << 14;

/// Says that an I/O error is about the temporary file, and not about the file that is being replayed.
fn temporary_file_error(error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot sort it in the temporary folder: {error}"))
}

/// A buffered reader of one sorted run in the temporary file. Each entry there follows its length in
/// bytes, which is a little-endian `u32`.
#[derive(Debug)]
struct SortedRun {
    /// The run's bytes in the file that have not been read into `buffer` yet.
    unread: Range<u64>,
    buffer: Vec<u8>,
    /// How many bytes of `buffer` have been used.
    consumed: usize,
}

impl SortedRun {
    /// The run's next `len` bytes, or `None` at its end.
    fn next_bytes(&mut self, len: usize, file: &mut File) -> io::Result<Option<&[u8]>> {
        if self.buffer.len() - self.consumed < len {
            self.buffer.drain(..self.consumed);
            self.consumed = 0;
            file.seek(SeekFrom::Start(self.unread.start))?;
            let wanted = (self.unread.end - self.unread.start).min(len.max(READ_BYTES) as u64);
            self.unread.start += file.take(wanted).read_to_end(&mut self.buffer)? as u64;
        }
        self.consumed = self.buffer.len().min(self.consumed + len);
        Ok(self.consumed.checked_sub(len).map(|start| &self.buffer[start..self.consumed]))
    }

    /// The run's next entry, or `None` at its end.
    fn next_entry(&mut self, file: &mut File) -> io::Result<Option<SortEntry>> {
        let Some(&[a, b, c, d]) = self.next_bytes(4, file)? else { return Ok(None) };
        let len = u32::from_le_bytes([a, b, c, d]) as usize;
        match self.next_bytes(len, file)?.and_then(SortEntry::decode) {
            Some(entry) => Ok(Some(entry)),
            None => Err(io::ErrorKind::InvalidData.into()),
        }
    }
}

/// The earliest entry of a run that has not been popped yet. Heads compare by their entries.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct RunHead {
    entry: SortEntry,
    /// The index of the entry's run.
    run: usize,
}

/// An external merge sort.
///
/// Entries collect in memory, and the caller has them written to a temporary file as a sorted *run*
/// whenever there are too many. Popping then does a k-way merge of the runs and of what is still in
/// memory. The time is O(n log n), and the memory is that of one run plus a small buffer for each. A
/// file that fits one run never touches the disk.
#[derive(Debug, Default)]
pub(super) struct ExternalSorter {
    /// The entries that are in no run. They are unsorted until the first `pop`, and from then on they
    /// are sorted with the earliest last.
    in_memory: Vec<SortEntry>,
    /// The temporary file, which is created for the first run.
    file: Option<File>,
    runs: Vec<SortedRun>,
    /// A min-heap with the head of each run that has entries left, or `None` before the first `pop`.
    heads: Option<BinaryHeap<Reverse<RunHead>>>,
}

impl ExternalSorter {
    #[inline(always)]
    pub(super) fn push(&mut self, entry: SortEntry) {
        debug_assert!(self.heads.is_none(), "no entry may be added once the merge has begun");
        self.in_memory.push(entry);
    }

    pub(super) fn in_memory_len(&self) -> usize {
        self.in_memory.len()
    }

    /// Sorts the entries in memory, and moves them to the temporary file as a new run.
    pub(super) fn write_run(&mut self) -> io::Result<()> {
        self.try_write_run().map_err(temporary_file_error)
    }

    fn try_write_run(&mut self) -> io::Result<()> {
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok)?;
        let mut output = BufWriter::new(self.file.insert(file));
        let start = self.runs.last().map_or(0, |run| run.unread.end);
        let mut end = start;
        let mut bytes = Vec::new();
        self.in_memory.sort_unstable();
        for entry in self.in_memory.drain(..) {
            bytes.clear();
            entry.encode(&mut bytes);
            output.write_all(&(bytes.len() as u32).to_le_bytes())?;
            output.write_all(&bytes)?;
            end += 4 + bytes.len() as u64;
        }
        self.runs.push(SortedRun { unread: start..end, buffer: Vec::new(), consumed: 0 });
        output.flush()
    }

    /// Removes the earliest entry. No entry may be pushed after the first call.
    pub(super) fn pop(&mut self) -> io::Result<Option<SortEntry>> {
        if self.heads.is_none() {
            self.in_memory.sort_unstable_by(|a, b| b.cmp(a));
            self.heads = Some(BinaryHeap::new());
            for run in 0..self.runs.len() {
                self.read_head(run)?;
            }
        }
        if let Some(heads) = &mut self.heads
            && let Some(Reverse(head)) = heads.peek()
            && self.in_memory.last().is_none_or(|earliest| head.entry < *earliest)
            && let Some(Reverse(RunHead { entry, run })) = heads.pop()
        {
            self.read_head(run)?;
            return Ok(Some(entry));
        }
        Ok(self.in_memory.pop())
    }

    /// Moves the next entry of the run with this index into `heads`, unless the run has ended.
    fn read_head(&mut self, run: usize) -> io::Result<()> {
        if let (Some(file), Some(heads)) = (&mut self.file, &mut self.heads)
            && let Some(entry) = self.runs[run].next_entry(file).map_err(temporary_file_error)?
        {
            heads.push(Reverse(RunHead { entry, run }));
        }
        Ok(())
    }
}
