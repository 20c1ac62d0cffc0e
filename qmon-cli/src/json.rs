//! The object that `--json` prints. Programs read it, so members may be added but never changed.

use std::collections::BTreeMap;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use qmon_core::alert::Alert;
use qmon_core::monitor::row::{RawRow, Slice};
use qmon_core::value::{Datum, Truth};
use qmon_core::verdict::cause::Cause;
use qmon_replay::ReplayedFile;
use serde::{Serialize, Serializer};
use tempfile::SpooledTempFile;

use crate::console::Console;
use crate::{alerts, files, safe_text};

/// A list goes to a temporary file once it has more bytes than this.
const MAX_LIST_BYTES_IN_MEMORY: usize = 4 << 20;

/// A value or a bound: a number, with durations in seconds; `"+Inf"` or `"-Inf"`; or a truth.
pub struct Figure(pub Datum);

impl Serialize for Figure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let number = match self.0 {
            Datum::Integer(integer) => return serializer.serialize_i128(integer),
            Datum::Truth(truth) => return truth.serialize(serializer),
            // One division rounds once, so that 1.15 s is written as 1.15.
            Datum::Time(time) => time.as_nanos() as f64 / 1e9,
            other => other.to_f64(),
        };
        match number {
            f64::INFINITY => serializer.serialize_str("+Inf"),
            f64::NEG_INFINITY => serializer.serialize_str("-Inf"),
            _ => serializer.serialize_f64(number),
        }
    }
}

#[derive(Serialize)]
pub struct Row<'a> {
    field: &'a str,
    index: Option<usize>,
    labels: BTreeMap<&'a str, &'a str>,
    /// Whether the row is on the events that found no room among the groups.
    rest: bool,
    value: Figure,
    lower: Figure,
    upper: Figure,
    status: Option<Truth>,
    causes: Vec<Cause>,
    notes: Vec<String>,
}

pub fn rows(rows: &[RawRow]) -> Vec<Row<'_>> {
    let rows = rows.iter().map(|row| Row {
        field: row.field.name,
        index: row.lane,
        labels: row.labels().collect(),
        rest: row.slice == Slice::Rest,
        value: Figure(row.value),
        lower: Figure(row.bounds.lower),
        upper: Figure(row.bounds.upper),
        status: row.status,
        causes: row.causes.iter().collect(),
        notes: row.notes().collect(),
    });
    rows.collect()
}

#[derive(Serialize)]
pub struct File {
    path: String,
    /// The seconds from the file's earliest time to its latest.
    span: Option<Figure>,
    /// The number of the last whole line, if the file was cut off.
    cut_off: Option<u64>,
    skipped_lines: u64,
    broken_lines: u64,
    notes: Vec<String>,
}

pub fn files(files: &[ReplayedFile]) -> Vec<File> {
    let files = files.iter().map(|file| File {
        path: file.path().display().to_string(),
        span: file.span().map(|span| Figure(Datum::Time(span))),
        cut_off: file.cut_off_after(),
        skipped_lines: file.skipped_lines(),
        broken_lines: file.broken_lines(),
        notes: files::notes(file),
    });
    files.collect()
}

/// `value` as JSON that is fit for a terminal.
pub fn text(value: &impl Serialize) -> io::Result<String> {
    Ok(safe_text::json(&serde_json::to_string(value)?).into())
}

/// The elements of an array, in bounded memory.
struct List {
    elements: BufWriter<SpooledTempFile>,
    is_empty: bool,
}

impl List {
    fn new() -> List {
        List {
            elements: BufWriter::new(SpooledTempFile::new(MAX_LIST_BYTES_IN_MEMORY)),
            is_empty: true,
        }
    }

    fn push(&mut self, element: &impl Serialize) -> io::Result<()> {
        let comma = if std::mem::take(&mut self.is_empty) { "" } else { "," };
        write!(self.elements, "{comma}{}", text(element)?)
    }

    /// Writes what is left of the list, and returns a reader of all of it.
    fn into_reader(self) -> io::Result<impl Read> {
        let mut file = self.elements.into_inner()?;
        file.rewind()?;
        Ok(BufReader::new(file))
    }
}

/// Prints the array of these `elements` as a further member of an object.
fn print_member(name: &str, mut elements: impl Read, console: &mut Console) -> io::Result<()> {
    console.write_verbatim(format!(",\"{name}\":[").as_bytes());
    let mut bytes = [0; 4_096];
    while let count @ 1.. = elements.read(&mut bytes)? {
        console.write_verbatim(&bytes[..count]);
    }
    console.write_verbatim(b"]");
    Ok(())
}

/// What an alert's serialised form lacks, since that has the run's clock and the hashes of keys.
#[derive(Serialize)]
struct AlertText<'a> {
    time: Option<&'a str>,
    key: Option<String>,
    text: String,
}

/// The alerts so far. They are held back so that an error never leaves half an object behind.
pub struct Alerts {
    serialised: List,
    texts: List,
    /// The first error in keeping an alert.
    result: io::Result<()>,
}

impl Alerts {
    pub fn new() -> Alerts {
        Alerts { serialised: List::new(), texts: List::new(), result: Ok(()) }
    }

    pub fn push(&mut self, alert: &Alert, time: Option<&str>) {
        if self.result.is_ok() {
            let key = alert.key().map(|key| key.to_string());
            let text = AlertText { time, key, text: alerts::text(alert, time) };
            self.result = self.serialised.push(alert).and_then(|()| self.texts.push(&text));
        }
    }

    /// Prints one object, with the members of the struct `summary` and then the alerts.
    pub fn print_after(self, summary: &impl Serialize, console: &mut Console) -> io::Result<()> {
        self.result?;
        let (serialised, texts) = (self.serialised.into_reader()?, self.texts.into_reader()?);
        let mut members = text(summary)?;
        let brace = members.pop();
        debug_assert_eq!(brace, Some('}'));
        console.write_verbatim(members.as_bytes());
        print_member("alerts", serialised, console)?;
        print_member("alert_texts", texts, console)?;
        console.write_verbatim(b"}\n");
        Ok(())
    }
}
