//! The public result of a replay: the verdicts and alerts, and how each file was read.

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

use crate::fault::{Fault, counted, counted_with_verb, quoted};
use crate::format::Findings;
use crate::format::names::Others;
use crate::merge::ties::Ties;

/// What a replay found. Its `Display` is the monitor's report, and then how each file was read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Replayed<M> {
    /// The verdicts at the end of the trace.
    pub verdicts: M,
    /// How many events the monitor took in, and how many were lost or unmatched.
    pub stats: Stats,
    /// The first 1,024 alerts. Their times count from the start of the trace.
    pub alerts: Vec<Alert>,
    /// How many events were skipped, since they are outside the monitor's alphabet.
    pub skipped: u64,
    /// How many of the skipped events had each name, for the first 32 names.
    pub skipped_names: BTreeMap<String, u64>,
    /// The files that were cut off, each with the number of its last whole line.
    pub cut_off: Vec<(PathBuf, u64)>,
    /// How each file was read, in the order in which they were given.
    pub files: Vec<ReplayedFile>,
}

/// How one file was read. Its `Display` says what the methods do, and also names the format, the
/// columns that were used and the unit of the times.
#[derive(Debug)]
pub struct ReplayedFile {
    pub(crate) path: PathBuf,
    pub(crate) findings: Findings,
    /// How many of the file's events had the time of an event of an earlier file, with no skew.
    tied_events: u64,
}

impl ReplayedFile {
    /// Pairs a file's path with its reader's summary.
    #[doc(hidden)]
    pub fn new(path: PathBuf, findings: Findings) -> Self {
        ReplayedFile { path, findings, tied_events: 0 }
    }

    /// Tells each of the `files` of a merge how many of its events were among the `ties`.
    #[doc(hidden)]
    pub fn note_ties(files: &mut [ReplayedFile], ties: Option<&Ties>) {
        for (file, &count) in files.iter_mut().zip(ties.map_or(&[][..], Ties::counts)) {
            file.tied_events = count;
        }
    }

    /// The sentence that says that the order of some of the file's events was a guess, if it was.
    #[doc(hidden)]
    pub fn tie_warning(&self) -> Option<String> {
        (self.tied_events > 0).then(|| {
            format!(
                "{} taken after an earlier file's event of the same time. If that order may be wrong, give `Replay::skew` at least the resolution of the times.",
                counted_with_verb(self.tied_events, "event")
            )
        })
    }

    /// The sentences that say how the file was read.
    #[doc(hidden)]
    pub fn notes(&self) -> &[String] {
        &self.findings.notes
    }

    /// The number of the file's last whole line, if the file was cut off.
    #[doc(hidden)]
    pub fn cut_off_after(&self) -> Option<u64> {
        self.findings.cut_off
    }

    /// The file's events that were outside the monitor's alphabet.
    #[doc(hidden)]
    pub fn skipped_events(&self) -> &Others {
        &self.findings.others
    }

    /// The file's path, or `the input` for a reader.
    #[must_use]
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The time from the file's earliest time to its latest, or `None` if it has no times.
    #[must_use]
    pub fn span(&self) -> Option<Duration> {
        self.findings.span.map(|span| Duration::from_nanos(span.try_into().unwrap_or(u64::MAX)))
    }

    /// The headings of the columns that the monitor had no use for, among the file's first 256.
    pub fn ignored_columns(&self) -> impl Iterator<Item = &str> {
        self.findings.ignored_columns.iter().map(String::as_str)
    }

    /// How many lines were no events, such as titles and comments.
    #[must_use]
    pub fn skipped_lines(&self) -> u64 {
        self.findings.skipped_lines
    }

    /// How many lines could not be read and may have been events. Each became a gap.
    #[must_use]
    pub fn broken_lines(&self) -> u64 {
        self.findings.broken_lines
    }

    /// How many events came after one with a later time, and were put in order.
    #[must_use]
    pub fn reordered_events(&self) -> u64 {
        self.findings.reordered_events
    }
}

impl fmt::Display for ReplayedFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", self.path.display())?;
        for sentence in &self.findings.notes {
            write!(f, "\n  {sentence}")?;
        }
        if let Some(sentence) = self.tie_warning() {
            write!(f, "\n  {sentence}")?;
        }
        if let Some(line) = self.findings.cut_off {
            write!(f, "\n  It was cut off after line {line}.")?;
        }
        Ok(())
    }
}

/// Lists the names of `total` skipped events with their counts, and says how many had names that were
/// not kept.
fn list_skipped(total: u64, names: &BTreeMap<String, u64>) -> String {
    let mut parts: Vec<_> =
        names.iter().map(|(name, count)| format!("{} ({count})", quoted(name))).collect();
    let unnamed = total.saturating_sub(names.values().sum());
    if unnamed > 0 {
        parts.push(format!(
            "and {unnamed} more under other names; the list is cut at {}",
            names.len()
        ));
    }
    parts.join(", ")
}

/// The error for a replay that gave the monitor nothing. It sets the alphabet beside the names that were
/// found, or else says how `file` was read.
fn no_events_error(spec: &Spec, skipped: &Others, file: &ReplayedFile) -> Error {
    let alphabet: Vec<_> = spec.alphabet.iter().map(|event| format!("`{}`", event.name)).collect();
    let found = if skipped.count == 0 {
        format!("no events. {}", file.findings.notes.join(" "))
    } else {
        list_skipped(skipped.count, &skipped.names)
    };
    let cause = format!(
        "no event is in the alphabet of `{}`, which is {}; found {found}",
        spec.name,
        alphabet.join(", ")
    );
    Fault::File(cause).of(&file.path)
}

impl<M: Monitor> Replayed<M> {
    /// Sums up a replay of at least one file. If any file was cut off, the verdicts get that cause.
    ///
    /// It is an error if the monitor got neither an event nor a gap, unless a file was cut off and no
    /// file had any other event either.
    #[doc(hidden)]
    pub fn new(
        verdicts: M,
        stats: Stats,
        alerts: Vec<Alert>,
        files: Vec<ReplayedFile>,
    ) -> Result<Self, Error> {
        let replayed = Replayed::unchecked(verdicts, stats, alerts, files);
        replayed.check_has_events()?;
        Ok(replayed)
    }

    /// Makes the check of [`new`](Self::new).
    pub(crate) fn check_has_events(&self) -> Result<(), Error> {
        if self.stats.events == 0
            && self.stats.lost == 0
            && (self.cut_off.is_empty() || self.skipped > 0)
        {
            let skipped = Others { count: self.skipped, names: self.skipped_names.clone() };
            return Err(no_events_error(M::__spec(), &skipped, &self.files[0]));
        }
        Ok(())
    }

    /// Does what [`new`](Self::new) does, without its check.
    pub(crate) fn unchecked(
        mut verdicts: M,
        stats: Stats,
        alerts: Vec<Alert>,
        files: Vec<ReplayedFile>,
    ) -> Self {
        let mut skipped = Others::default();
        let mut cut_off = Vec::new();
        for file in &files {
            skipped.add_all(&file.findings.others);
            if let Some(line) = file.findings.cut_off {
                cut_off.push((file.path.clone(), line));
            }
        }
        if !cut_off.is_empty() {
            verdicts = verdicts.__map(&mut Cause::CutOff);
        }
        Replayed {
            verdicts,
            stats,
            alerts,
            skipped: skipped.count,
            skipped_names: skipped.names,
            cut_off,
            files,
        }
    }

    /// The paragraphs that go with the verdicts, in the printout and in a report: which events were
    /// skipped, any advice on keys, and how each file was read.
    pub(crate) fn notes(&self) -> Vec<String> {
        let mut notes = self.general_notes();
        notes.extend(self.files.iter().map(ToString::to_string));
        notes
    }

    /// The [`notes`](Self::notes) that are not about one file.
    pub(crate) fn general_notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if self.skipped > 0 {
            let count = counted_with_verb(self.skipped, "event");
            let names = list_skipped(self.skipped, &self.skipped_names);
            notes.push(format!("{count} outside the alphabet: {names}."));
        }
        let has_repeated_request =
            |row: &RawRow| row.causes.iter().any(|cause| cause == Cause::RepeatedRequest);
        if rows(&self.verdicts).iter().any(has_repeated_request) {
            notes.push("Requests overlapped. If a column tells them apart, name it with `Replay::key_column`.".into());
        }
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
        for note in self.notes() {
            write!(f, "\n{note}")?;
        }
        Ok(())
    }
}
