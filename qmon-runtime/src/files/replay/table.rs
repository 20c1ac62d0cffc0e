//! CSV and TSV.

use std::collections::VecDeque;
use std::io::{self, Read};

use csv::{ReaderBuilder, StringRecord};
use qmon_core::event::spec::Spec;

use super::cells::{Cells, EVENT, Format};
use super::record::{Fault, Reader, Record};
use super::text::{LONGEST_LINE, Lines, trimmed};

/// The header is among this many first lines that are not blank.
pub(super) const PREAMBLE: usize = 32;
const DELIMITERS: [u8; 4] = *b",;\t|";

fn builder(delimiter: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    builder
}

/// A cell without the spaces and quotes that `a, "b"` leaves on it.
fn bare(cell: &str) -> &str {
    let inner = trimmed(cell).strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    trimmed(inner.filter(|_| cell.starts_with(' ')).unwrap_or(cell))
}

/// A line taken as a header.
struct Header {
    /// Its place among the first lines.
    index: usize,
    delimiter: u8,
    cells: StringRecord,
    /// The column that each cell is.
    columns: Vec<Option<usize>>,
}

impl Header {
    /// The line and delimiter that give the most known columns, `event` among them.
    fn find(lines: &VecDeque<(u64, String)>, format: &Format) -> Option<Header> {
        let read = |index: usize, delimiter| {
            let line = lines[index].1.trim_start_matches('#');
            let cells =
                builder(delimiter).from_reader(line.as_bytes()).into_records().next()?.ok()?;
            let columns: Vec<_> = cells.iter().map(|cell| format.column(bare(cell))).collect();
            columns.contains(&Some(EVENT)).then_some(Header { index, delimiter, cells, columns })
        };
        let all = (0..lines.len()).flat_map(|index| {
            DELIMITERS.into_iter().filter_map(move |delimiter| read(index, delimiter))
        });
        all.min_by_key(|header| std::cmp::Reverse(header.columns.iter().flatten().count()))
    }
}

/// Gives the CSV parser one line at a time, so that it is known which lines a row came from.
struct Input {
    /// Lines that have been read ahead.
    ahead: VecDeque<(u64, String)>,
    lines: Lines,
    line: String,
    sent: usize,
    /// The first line of the row being read, and its bytes so far.
    row: Option<(u64, usize)>,
    fault: Option<Fault>,
}

impl Input {
    fn next_line(&mut self) -> Result<bool, Fault> {
        let number = match self.ahead.pop_front() {
            Some((number, line)) => {
                self.line = line;
                number
            }
            None if self.lines.read(&mut self.line)? => self.lines.number,
            // Every line is fed with its end, so only a quote can keep a row open.
            None => {
                return self.row.map_or(Ok(false), |(first, _)| {
                    Err(Fault::Line(first, "a quote is never closed".into()))
                });
            }
        };
        if !self.line.is_empty() || self.row.is_some() {
            let (first, bytes) = self.row.get_or_insert((number, 0));
            *bytes += self.line.len() + 1;
            if *bytes > LONGEST_LINE + 1 {
                return Err(Fault::Line(
                    *first,
                    "the row is longer than 1 MiB; is a quote never closed?".into(),
                ));
            }
        }
        self.line.push('\n');
        self.sent = 0;
        Ok(true)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.sent == self.line.len() {
            match self.next_line() {
                Ok(true) => {}
                Ok(false) => return Ok(0),
                Err(fault) => {
                    self.fault = Some(fault);
                    return Err(io::ErrorKind::InvalidData.into());
                }
            }
        }
        self.line.as_bytes()[self.sent..].as_ref().read(buffer).inspect(|count| self.sent += count)
    }
}

pub(super) struct Table {
    reader: csv::Reader<Input>,
    row: StringRecord,
    header: StringRecord,
    /// Where each column is.
    places: [Option<usize>; 4],
    /// And each label.
    labels: Vec<(String, usize)>,
    cells: Cells,
}

impl Table {
    /// `ahead` has the first lines, which have been read from `lines` already.
    pub(super) fn new(
        mut ahead: VecDeque<(u64, String)>,
        lines: Lines,
        spec: &'static Spec,
        format: Format,
    ) -> Result<Table, Fault> {
        let Some(header) = Header::find(&ahead, &format) else {
            let (name, first) =
                (&format.names[EVENT], ahead.front().map_or(1, |&(number, _)| number));
            let advice = "add a header, or name the column with `Replay::event_column`";
            return Err(Fault::Line(
                first,
                format!("no header with a column `{name}` is here or soon after; {advice}"),
            ));
        };
        let (line, mut places) = (ahead[header.index].0, [None; 4]);
        for (place, column) in header.columns.iter().enumerate() {
            if let Some(column) = *column
                && places[column].replace(place).is_some()
            {
                return Err(Fault::Line(
                    line,
                    format!("there are two columns `{}`", format.names[column]),
                ));
            }
        }
        format.require(spec, places.map(|place| place.is_some()))?;
        let label = |(place, cell)| Some((format.label(spec, bare(cell))?.to_owned(), place));
        let labels: Vec<_> = header.cells.iter().enumerate().filter_map(label).collect();
        format.require_labels(spec, |name| labels.iter().any(|(own, _)| own == name))?;
        let is_twice = |name: &&&str| labels.iter().filter(|(own, _)| own == **name).count() > 1;
        if let Some(name) = spec.needed_labels().iter().find(is_twice) {
            return Err(Fault::Line(line, format!("there are two columns `{name}`")));
        }
        ahead.drain(..=header.index);
        let input = Input { ahead, lines, line: String::new(), sent: 0, row: None, fault: None };
        // Semicolons are what spreadsheets write where the comma is the decimal mark.
        let cells = Cells::new(spec, format, if header.delimiter == b';' { ',' } else { '.' });
        Ok(Table {
            reader: builder(header.delimiter).from_reader(input),
            row: StringRecord::new(),
            header: header.cells,
            places,
            labels,
            cells,
        })
    }
}

impl Reader for Table {
    fn next(&mut self) -> Result<Option<Record>, Fault> {
        loop {
            let read = self.reader.read_record(&mut self.row);
            let input = self.reader.get_mut();
            let line = input.row.take().map_or(input.lines.number, |(first, _)| first);
            if !read.map_err(|error| {
                input.fault.take().unwrap_or_else(|| Fault::Line(line, error.to_string()))
            })? {
                return Ok(None);
            }
            // Files that were joined repeat their header.
            if self.row.iter().all(|cell| bare(cell).is_empty()) || self.row == self.header {
                continue;
            }
            if self.row.iter().skip(self.header.len()).any(|cell| !bare(cell).is_empty()) {
                let (cells, columns) = (self.row.len(), self.header.len());
                return Err(Fault::Line(
                    line,
                    format!(
                        "{cells} cells under {columns} headings; quote a cell that holds the delimiter"
                    ),
                ));
            }
            let cells = self
                .places
                .map(|place| place.and_then(|place| self.row.get(place)).map_or("", bare));
            if cells.iter().any(|cell| cell.contains('\n')) {
                return Err(Fault::Line(
                    line,
                    "a cell runs over several lines; is a quote misplaced?".into(),
                ));
            }
            let (time, item) = self.cells.row(cells).map_err(|cause| Fault::Line(line, cause))?;
            let labels =
                self.labels.iter().map(|(name, at)| (name, self.row.get(*at).map_or("", bare)));
            let labels = (!self.labels.is_empty()).then(|| labels.collect());
            return Ok(Some(Record { line, time, item, labels }));
        }
    }
}
