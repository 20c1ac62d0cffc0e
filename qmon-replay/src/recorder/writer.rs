//! Writes a recording's lines as JSON. The manual's page on traces describes the format.

use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, BufWriter, Write};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use crossbeam_channel::Receiver;
use qmon_core::event::key::KeyKind;
use qmon_core::event::labels::Labels;
use qmon_core::event::value::Reading;
use qmon_runtime::channel::Message;
use qmon_runtime::site::demand::all_sites;
use qmon_runtime::site::losses::Losses;
use qmon_runtime::site::{Keying, Site};
use serde_json::json;

use super::line::Line;
use super::{KeysName, Recorded, VERSION};

const BUFFER_BYTES: usize = 1 << 16;

/// How the writer's thread has ended, for the recording's handle to read. At most one field is ever set.
///
/// The names here are part of the `Debug` output of [`Recording`](super::Recording).
#[derive(Debug, Default)]
pub(super) struct Status {
    /// The error that has stopped the writing.
    pub(super) failure: OnceLock<io::Error>,
    /// The totals, once every line has been written.
    pub(super) recorded: OnceLock<Recorded>,
}

/// Displays a number of nanoseconds as seconds, exactly.
struct Seconds(u64);

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:09}", self.0 / 1_000_000_000, self.0 % 1_000_000_000)
    }
}

/// A site, with its name escaped once for all of its events.
struct CachedSite {
    site: &'static Site,
    /// The site's name as a JSON string, with its quotes.
    json_name: String,
}

/// Serialises the lines of one recording to a file or a socket.
pub struct RecordingWriter<W: Write> {
    output: BufWriter<W>,
    /// The program's sites, by index, as far as they have been needed.
    sites: Vec<CachedSite>,
    /// The losses of the last gap. A gap that shares them need not list its keys again.
    previous_losses: Option<Arc<Losses>>,
}

impl<W: Write> RecordingWriter<W> {
    /// A writer that has written nothing yet. It buffers `output` itself.
    pub fn new(output: W) -> Self {
        let output = BufWriter::with_capacity(BUFFER_BYTES, output);
        RecordingWriter { output, sites: Vec::new(), previous_losses: None }
    }

    /// Makes sure that `sites` has the site with this index, which may have been registered only lately.
    fn cache_site(&mut self, index: usize) -> io::Result<()> {
        if index >= self.sites.len() {
            for site in all_sites().skip(self.sites.len()) {
                self.sites.push(CachedSite { site, json_name: json!(site.name()).to_string() });
            }
            if index >= self.sites.len() {
                return Err(io::Error::other("an event of an unknown site"));
            }
        }
        Ok(())
    }

    fn write_header(&mut self, started: SystemTime) -> io::Result<()> {
        let started = jiff::Timestamp::try_from(started).map_err(io::Error::other)?;
        // Several sites can have one name, which is keyless only if all of them are.
        let mut is_keyed = BTreeMap::<&str, bool>::new();
        for site in all_sites() {
            *is_keyed.entry(site.name()).or_default() |= site.description().keying != Keying::None;
        }
        let keyless: Vec<_> = is_keyed
            .into_iter()
            .filter_map(|(name, is_keyed)| (!is_keyed).then_some(name))
            .collect();
        writeln!(
            self.output,
            r#"{{"qmon":{VERSION},"started":"{started}","keyless":{}}}"#,
            json!(keyless)
        )
    }

    fn write_event(&mut self, message: Message, labels: Option<&Labels>) -> io::Result<()> {
        let index = message.site() as usize;
        self.cache_site(index)?;
        let CachedSite { site, json_name } = &self.sites[index];
        let output = &mut self.output;
        write!(output, r#"{{"time":{},"event":{json_name}"#, Seconds(message.time))?;
        match message.key().into_parts() {
            (KeyKind::None, _) => {}
            (KeyKind::Unsigned, bits) => write!(output, r#","key":{bits}"#)?,
            (KeyKind::Negative, bits) => write!(output, r#","key":{}"#, bits as i64)?,
            (KeyKind::Hashed, bits) => write!(output, r#","hash":"{bits:016x}""#)?,
            (KeyKind::Call, bits) => write!(output, r#","call":{bits}"#)?,
        }

        // An `#[emit]` implies the label `function`, unless it has a label of that name itself.
        let description = site.description();
        let function =
            description.origin.function.filter(|_| !description.labels.contains(&"function"));
        let function_label = function.map(|function| ("function", function));
        let mut has_labels = false;
        for (name, value) in labels.into_iter().flat_map(Labels::iter).chain(function_label) {
            output.write_all(if has_labels { b"," } else { br#","labels":{"# })?;
            has_labels = true;
            serde_json::to_writer(&mut *output, name)?;
            output.write_all(b":")?;
            serde_json::to_writer(&mut *output, value)?;
        }
        if has_labels {
            output.write_all(b"}")?;
        }

        if message.is_lost() {
            return output.write_all(b",\"lost\":true}\n");
        }
        match message.value() {
            Reading::None => {}
            Reading::Integer(value) => write!(output, r#","value":{value}"#)?,
            Reading::Float(float) if float.is_finite() => write!(output, r#","float":{float:?}"#)?,
            // JSON has no infinities and no NaN, so those are strings.
            Reading::Float(float) => write!(output, r#","float":"{float}""#)?,
        }
        output.write_all(b"}\n")
    }

    /// Writes a gap of up to `lost` events. It has both `parts` and the counts by name of version 1.
    fn write_gap(&mut self, lost: u64, until: u64, losses: &Arc<Losses>) -> io::Result<()> {
        let mut counts_by_name = BTreeMap::<&str, u64>::new();
        let mut parts = Vec::new();
        for (kind, &count) in &losses.counts {
            // `losses` can cover several gaps, so its counts can exceed this gap's total.
            let count = count.min(lost);
            for name in &kind.events {
                *counts_by_name.entry(name).or_default() += count;
            }
            let keys = KeysName::serialize(&kind.keys, serde_json::value::Serializer)?;
            parts.push(json!({ "events": kind.events, "keys": keys, "count": count }));
        }
        // A gap that can hold nothing still takes a line, since a shipper and its collector count lines.
        if parts.is_empty() {
            return writeln!(self.output);
        }
        for count in counts_by_name.values_mut() {
            *count = lost.min(*count);
        }
        let previous = self.previous_losses.replace(losses.clone());
        let has_same_keys = previous.is_some_and(|previous| Arc::ptr_eq(&previous, losses));
        let buckets = if has_same_keys { json!("same") } else { json!(losses.keys.ranges()) };
        writeln!(
            self.output,
            r#"{{"gap":{lost},"of":{},"until":{},"parts":{},"buckets":{buckets}}}"#,
            json!(counts_by_name),
            Seconds(until),
            json!(parts)
        )
    }

    /// Writes exactly one line of text for each of `lines`, and flushes the output.
    pub fn batch<'a>(&mut self, lines: impl IntoIterator<Item = &'a Line>) -> io::Result<()> {
        for line in lines {
            match *line {
                Line::Start(started) => self.write_header(started)?,
                Line::Event(message, ref uninterned) => {
                    let interned = message.labels(&[]);
                    self.write_event(message, uninterned.as_deref().or(interned))?;
                }
                Line::Gap { lost, until, ref losses } => self.write_gap(lost, until, losses)?,
                Line::Settled(until) => {
                    writeln!(self.output, r#"{{"settled":{}}}"#, Seconds(until))?
                }
                Line::Time(time) => writeln!(self.output, r#"{{"time":{}}}"#, Seconds(time))?,
                Line::End { time, .. } => {
                    writeln!(self.output, r#"{{"time":{},"end":true}}"#, Seconds(time))?;
                }
            }
        }
        self.output.flush()
    }
}

/// The body of the writer's thread. It writes batches until the queue closes or a write fails, and then
/// sets `status`. It calls `after_batch` each time that a batch has been written and flushed.
pub(super) fn write_batches(
    output: impl Write,
    batches: Receiver<Vec<Line>>,
    status: &Status,
    mut after_batch: impl FnMut(),
) {
    // The code behind `output` may emit events, whose recording would emit further events without end.
    qmon_runtime::emit::mute();
    let mut writer = RecordingWriter::new(output);
    let mut totals = Recorded::default();
    for batch in batches {
        for line in &batch {
            line.count(&mut totals);
        }
        if let Err(error) = writer.batch(&batch) {
            let _ = status.failure.set(error);
            return;
        }
        after_batch();
    }
    let _ = status.recorded.set(totals);
}
