//! Sorts all of a file's entries: in memory if they fit, and else as sorted runs in a temporary file.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use super::entry::Entry;

/// So many entries make a run.
pub(super) const RUN: usize = 1 << 18;
const BUFFER: usize = 1 << 14;

fn blame(error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot sort it in the temporary folder: {error}"))
}

/// Entries in order, each after its length.
#[derive(Debug)]
struct Run {
    unread: Range<u64>,
    buffer: Vec<u8>,
    start: usize,
}

impl Run {
    fn take(&mut self, len: usize, file: &mut File) -> io::Result<Option<&[u8]>> {
        if self.buffer.len() - self.start < len {
            self.buffer.drain(..std::mem::take(&mut self.start));
            file.seek(SeekFrom::Start(self.unread.start))?;
            let wanted = (self.unread.end - self.unread.start).min(len.max(BUFFER) as u64);
            self.unread.start += file.take(wanted).read_to_end(&mut self.buffer)? as u64;
        }
        self.start = self.buffer.len().min(self.start + len);
        Ok(self.start.checked_sub(len).map(|start| &self.buffer[start..self.start]))
    }

    fn next(&mut self, file: &mut File) -> io::Result<Option<Entry>> {
        let Some(&[a, b, c, d]) = self.take(4, file)? else { return Ok(None) };
        let entry =
            self.take(u32::from_le_bytes([a, b, c, d]) as usize, file)?.and_then(Entry::read);
        entry.map(Some).ok_or_else(|| io::ErrorKind::InvalidData.into())
    }
}

#[derive(Debug, Default)]
pub(super) struct Sorter {
    /// Those that are on no disk. Once all have come, the first is last.
    pub(super) entries: Vec<Entry>,
    file: Option<File>,
    runs: Vec<Run>,
    /// Each run's next entry, once all have come.
    heads: Option<BinaryHeap<Reverse<(Entry, usize)>>>,
}

impl Sorter {
    /// Writes the entries out as a run.
    pub(super) fn spill(&mut self) -> io::Result<()> {
        self.write_run().map_err(blame)
    }

    fn write_run(&mut self) -> io::Result<()> {
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok)?;
        let start = self.runs.last().map_or(0, |run| run.unread.end);
        let (mut out, mut bytes, mut end) =
            (BufWriter::new(self.file.insert(file)), Vec::new(), start);
        self.entries.sort_unstable();
        for entry in self.entries.drain(..) {
            bytes.clear();
            entry.write(&mut bytes);
            out.write_all(&(bytes.len() as u32).to_le_bytes())?;
            out.write_all(&bytes)?;
            end += 4 + bytes.len() as u64;
        }
        self.runs.push(Run { unread: start..end, buffer: Vec::new(), start: 0 });
        out.flush()
    }

    /// The next entry. None may be added after this.
    pub(super) fn pop(&mut self) -> io::Result<Option<Entry>> {
        if self.heads.is_none() {
            self.entries.sort_unstable_by(|a, b| b.cmp(a));
            self.heads = Some(BinaryHeap::new());
            (0..self.runs.len()).try_for_each(|run| self.advance(run))?;
        }
        let is_first = |Reverse((head, _)): &Reverse<(Entry, usize)>| {
            self.entries.last().is_none_or(|it| head < it)
        };
        let heads = self.heads.as_mut().filter(|heads| heads.peek().is_some_and(is_first));
        match heads.and_then(BinaryHeap::pop) {
            Some(Reverse((entry, run))) => self.advance(run).map(|()| Some(entry)),
            None => Ok(self.entries.pop()),
        }
    }

    fn advance(&mut self, run: usize) -> io::Result<()> {
        if let (Some(file), Some(heads)) = (&mut self.file, &mut self.heads) {
            heads.extend(self.runs[run].next(file).map_err(blame)?.map(|it| Reverse((it, run))));
        }
        Ok(())
    }
}
