//! What a replay found, and how it read its files.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::event::spec::Spec;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::Stats;
use qmon_core::monitor::{Monitor, rows};
use qmon_core::verdict::cause::Cause;
use qmon_runtime::error::Error;

use super::fault::{Fault, counted, quoted, were};
use super::format::Findings;
use super::format::names::Others;

/// What a replay found. Its `Display` is the monitor's report, and then how each file was read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Replayed<M> {
    /// The verdicts at the end.
    pub verdicts: M,
    /// What the monitor took in.
    pub stats: Stats,
    /// The first 1,024 alerts. Their times count from the start of the trace.
    pub alerts: Vec<Alert>,
    /// The events that were outside the monitor's alphabet.
    pub skipped: u64,
    /// Those by name, for the first 32 names.
    pub skipped_names: BTreeMap<String, u64>,
    /// The files that were cut off, each with its last whole line.
    pub cut_off: Vec<(PathBuf, u64)>,
    /// How each file was read, in the order in which they were given.
    pub files: Vec<ReplayedFile>,
}

/// How one file was read. Its `Display` says all of it, the columns and the unit too.
#[derive(Debug)]
pub struct ReplayedFile {
    pub(crate) path: PathBuf,
    pub(crate) findings: Findings,
}

impl ReplayedFile {
    #[doc(hidden)]
    pub fn new(path: PathBuf, findings: Findings) -> Self {
        ReplayedFile { path, findings }
    }

    /// Its path, or `the input` for a reader.
    #[must_use]
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// From its earliest time to its latest, if it has any.
    #[must_use]
    pub fn span(&self) -> Option<Duration> {
        self.findings.span.map(|span| Duration::from_nanos(span.try_into().unwrap_or(u64::MAX)))
    }

    /// The columns that the monitor had no use for, among the first 256.
    pub fn ignored_columns(&self) -> impl Iterator<Item = &str> {
        self.findings.ignored_columns.iter().map(String::as_str)
    }

    /// The lines that were no events, such as titles and comments.
    #[must_use]
    pub fn skipped_lines(&self) -> u64 {
        self.findings.skipped_lines
    }

    /// The lines that could not be read and may have been events. Each was a gap.
    #[must_use]
    pub fn broken_lines(&self) -> u64 {
        self.findings.broken_lines
    }

    /// The events that came after a later one, and were put in order.
    #[must_use]
    pub fn reordered_events(&self) -> u64 {
        self.findings.reordered_events
    }
}

impl fmt::Display for ReplayedFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", self.path.display())?;
        self.findings.notes.iter().try_for_each(|note| write!(f, "\n  {note}"))?;
        self.findings
            .cut_off
            .map_or(Ok(()), |line| write!(f, "\n  It was cut off after line {line}."))
    }
}

/// The names of `count` events, as far as they are known.
fn listed(count: u64, names: &BTreeMap<String, u64>) -> String {
    let mut each: Vec<_> =
        names.iter().map(|(name, count)| format!("{} ({count})", quoted(name))).collect();
    let more = count.saturating_sub(names.values().sum());
    let cut = || format!("and {more} more under other names; the list is cut at {}", names.len());
    each.extend((more > 0).then(cut));
    each.join(", ")
}

fn no_events(spec: &Spec, others: &Others, file: &ReplayedFile) -> Error {
    let names: Vec<_> = spec.alphabet.iter().map(|letter| format!("`{}`", letter.name)).collect();
    let found = match others.count {
        0 => format!("no events. {}", file.findings.notes.join(" ")),
        count => listed(count, &others.names),
    };
    let (monitor, names) = (spec.name, names.join(", "));
    Fault::File(format!(
        "no event is in the alphabet of `{monitor}`, which is {names}; found {found}"
    ))
    .of(&file.path)
}

impl<M: Monitor> Replayed<M> {
    /// Refuses files that have nothing for the monitor.
    #[doc(hidden)]
    pub fn new(
        mut verdicts: M,
        stats: Stats,
        alerts: Vec<Alert>,
        files: Vec<ReplayedFile>,
    ) -> Result<Self, Error> {
        let mut others = Others::default();
        files.iter().for_each(|file| others.add_all(&file.findings.others));
        let cut_off: Vec<_> =
            files.iter().filter_map(|it| Some((it.path.clone(), it.findings.cut_off?))).collect();
        if stats.events == 0 && stats.lost == 0 && (cut_off.is_empty() || others.count > 0) {
            return Err(no_events(M::__SPEC, &others, &files[0]));
        }
        if !cut_off.is_empty() {
            verdicts = verdicts.__map(&mut Cause::CutOff);
        }
        Ok(Replayed {
            verdicts,
            stats,
            alerts,
            skipped: others.count,
            skipped_names: others.names,
            cut_off,
            files,
        })
    }

    /// What a reader should know besides the verdicts.
    pub(crate) fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if self.skipped > 0 {
            let names = listed(self.skipped, &self.skipped_names);
            notes.push(format!("{} outside the alphabet: {names}.", were(self.skipped, "event")));
        }
        let repeats = |row: &RawRow| row.causes.iter().any(|cause| cause == Cause::RepeatedRequest);
        if rows(&self.verdicts).iter().any(repeats) {
            notes.push("Requests overlapped. If a column tells them apart, name it with `Replay::key_column`.".into());
        }
        notes.extend(self.files.iter().map(ToString::to_string));
        notes
    }
}

impl<M: Monitor> fmt::Display for Replayed<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Stats { events, lost, unmatched, alerts_shed, .. } = self.stats;
        let alerts = self.alerts.len() as u64 + alerts_shed;
        write!(
            f,
            "{}\n{}, {lost} lost, {}, {}.",
            self.verdicts.report(),
            counted(events, "event"),
            counted(unmatched, "unmatched answer"),
            counted(alerts, "alert"),
        )?;
        if alerts_shed > 0 {
            write!(f, " Only the first {} are kept.", self.alerts.len())?;
        }
        self.notes().iter().try_for_each(|note| write!(f, "\n{note}"))
    }
}
