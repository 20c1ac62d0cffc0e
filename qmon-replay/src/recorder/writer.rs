//! Writes a recording's lines. The manual's page on traces describes the format.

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

#[derive(Debug, Default)]
pub(super) struct Status {
    pub(super) failure: OnceLock<io::Error>,
    pub(super) recorded: OnceLock<Recorded>,
}

/// Nanoseconds, written exactly as seconds.
struct Seconds(u64);

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:09}", self.0 / 1_000_000_000, self.0 % 1_000_000_000)
    }
}

pub struct Writer<W: Write> {
    output: BufWriter<W>,
    /// By index, each with its name as JSON.
    sites: Vec<(&'static Site, String)>,
    /// Those of the last gap.
    losses: Option<Arc<Losses>>,
}

impl<W: Write> Writer<W> {
    pub fn new(output: W) -> Self {
        let output = BufWriter::with_capacity(1 << 16, output);
        Writer { output, sites: Vec::new(), losses: None }
    }

    /// Makes sure that site number `index` is known, and gives its place.
    fn site(&mut self, index: u32) -> io::Result<usize> {
        let (index, known) = (index as usize, self.sites.len());
        if index >= known {
            self.sites
                .extend(all_sites().skip(known).map(|site| (site, json!(site.name()).to_string())));
        }
        (index < self.sites.len())
            .then_some(index)
            .ok_or_else(|| io::Error::other("an event of an unknown site"))
    }

    fn header(&mut self, started: SystemTime) -> io::Result<()> {
        let started = jiff::Timestamp::try_from(started).map_err(io::Error::other)?;
        let mut keyed = BTreeMap::<_, bool>::new();
        all_sites().for_each(|site| {
            *keyed.entry(site.name()).or_default() |= site.description().keying != Keying::None
        });
        let keyless: Vec<_> =
            keyed.into_iter().filter(|&(_, keyed)| !keyed).map(|(name, _)| name).collect();
        writeln!(
            self.output,
            r#"{{"qmon":{VERSION},"started":"{started}","keyless":{}}}"#,
            json!(keyless)
        )
    }

    fn event(&mut self, message: Message, labels: Option<&Labels>) -> io::Result<()> {
        let index = self.site(message.site())?;
        let ((site, name), output) = (&self.sites[index], &mut self.output);
        write!(output, r#"{{"time":{},"event":{name}"#, Seconds(message.time))?;
        match message.key().into_parts() {
            (KeyKind::None, _) => {}
            (KeyKind::Unsigned, bits) => write!(output, r#","key":{bits}"#)?,
            (KeyKind::Negative, bits) => write!(output, r#","key":{}"#, bits as i64)?,
            (KeyKind::Hashed, bits) => write!(output, r#","hash":"{bits:016x}""#)?,
            (KeyKind::Call, bits) => write!(output, r#","call":{bits}"#)?,
        }
        let function = site
            .description()
            .origin
            .function
            .filter(|_| !site.description().labels.contains(&"function"));
        let mut before = r#","labels":{"#;
        for (name, value) in
            labels.into_iter().flat_map(Labels::iter).chain(function.map(|it| ("function", it)))
        {
            output.write_all(std::mem::replace(&mut before, ",").as_bytes())?;
            serde_json::to_writer(&mut *output, name)?;
            output.write_all(b":")?;
            serde_json::to_writer(&mut *output, value)?;
        }
        output.write_all(if before == "," { b"}" } else { b"" })?;
        if message.is_lost() {
            return output.write_all(b",\"lost\":true}\n");
        }
        match message.value() {
            Reading::None => {}
            Reading::Integer(value) => write!(output, r#","value":{value}"#)?,
            Reading::Float(float) if float.is_finite() => write!(output, r#","float":{float:?}"#)?,
            Reading::Float(float) => write!(output, r#","float":"{float}""#)?,
        }

        output.write_all(b"}\n")
    }

    fn gap(&mut self, lost: u64, until: u64, losses: Arc<Losses>) -> io::Result<()> {
        let (mut of, mut parts) = (BTreeMap::<&str, u64>::new(), Vec::new());
        for (shape, count) in losses.counts.iter().map(|(shape, &count)| (shape, count.min(lost))) {
            shape.events.iter().for_each(|name| *of.entry(name).or_default() += count);
            let keys = KeysName::serialize(&shape.keys, serde_json::value::Serializer)?;
            parts.push(json!({ "events": shape.events, "keys": keys, "count": count }));
        }
        if parts.is_empty() {
            return writeln!(self.output);
        }
        of.values_mut().for_each(|count| *count = lost.min(*count));
        let is_same =
            self.losses.replace(losses.clone()).is_some_and(|it| Arc::ptr_eq(&it, &losses));
        let buckets = if is_same { json!("same") } else { json!(losses.keys.ranges()) };
        let (of, parts, until) = (json!(of), json!(parts), Seconds(until));
        writeln!(
            self.output,
            r#"{{"gap":{lost},"of":{of},"until":{until},"parts":{parts},"buckets":{buckets}}}"#
        )
    }

    /// Writes one line of text for each.
    pub fn batch<'a>(&mut self, batch: impl IntoIterator<Item = &'a Line>) -> io::Result<()> {
        for line in batch {
            match *line {
                Line::Start(started) => self.header(started),
                Line::Event(message, ref labels) => {
                    self.event(message, labels.as_deref().or(message.labels(&[])))
                }
                Line::Gap { lost, until, ref losses } => self.gap(lost, until, losses.clone()),
                Line::Settled(until) => {
                    writeln!(self.output, r#"{{"settled":{}}}"#, Seconds(until))
                }
                Line::Time(time) => writeln!(self.output, r#"{{"time":{}}}"#, Seconds(time)),
                Line::End { time, .. } => {
                    writeln!(self.output, r#"{{"time":{},"end":true}}"#, Seconds(time))
                }
            }?;
        }
        self.output.flush()
    }
}

/// Calls `written` after each batch.
pub(super) fn run(
    output: impl Write,
    batches: Receiver<Vec<Line>>,
    status: &Status,
    mut written: impl FnMut(),
) {
    // The writer may be annotated, and its events would be recorded in turn without end.
    qmon_runtime::emit::mute();
    let (mut writer, mut recorded) = (Writer::new(output), Recorded::default());
    let write = |batch: Vec<Line>| {
        batch.iter().for_each(|line| line.count(&mut recorded));
        writer.batch(&batch).map(|()| written())
    };
    match batches.into_iter().try_for_each(write) {
        Ok(()) => _ = status.recorded.set(recorded),
        Err(error) => _ = status.failure.set(error),
    }
}
