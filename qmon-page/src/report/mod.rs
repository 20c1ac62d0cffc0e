//! The report: one HTML page of a monitor's verdicts over a whole run.
//!
//! A [`Report`] wraps a run, and takes a reading of its verdicts after each step. `series` picks the
//! verdicts that get a chart, `history` downsamples their readings, and `document` renders the page.

mod document;
mod history;
mod series;

use std::fmt;
use std::path::Path;
use std::time::Duration;

use document::Document;
use history::DownsampledHistory;
use qmon_core::alert::queue::MAX_QUEUED_ALERTS;
use qmon_core::alert::{Alert, AlertKind};
use qmon_core::event::silence::Silence;
use qmon_core::event::{Event, nanos};
use qmon_core::monitor::engine::Advance;
use qmon_core::monitor::run::Run;
use qmon_core::monitor::{Monitor, rows};
use qmon_runtime::error::Error;
use series::SeriesIndex;

use crate::chart::ChartKind;

/// A reading visits every open key and every verdict of a group. One reading is skipped for each this
/// many of those, so that the cost of a step stays constant on average.
const VISITS_PER_STEP: usize = 32;

/// A [`Run`] that keeps the history of its verdicts, in fixed memory, for one self-contained HTML
/// page. However long the trace, the page is under 2 MB and shows every extreme.
///
/// It needs the feature `report`.
pub struct Report<M: Monitor> {
    run: Run<M>,
    /// The history over steps, which the page shows if no time has passed in the trace.
    by_step: DownsampledHistory,
    /// The history over time, which the page shows otherwise.
    by_time: DownsampledHistory,
    series: SeriesIndex,
    /// How many readings are left out before the next one is taken.
    readings_to_skip: usize,
    /// The first alerts, which have been taken from the run's queue.
    alerts: Vec<Alert>,
    /// How many further alerts were taken from the queue once `alerts` was full.
    dropped_alerts: u64,
    /// Copies of all alerts that [`take_alerts`](Self::take_alerts) has yet to return, or `None` if
    /// nobody has asked for them.
    untaken_alerts: Option<Vec<Alert>>,
    /// Paragraphs for the top of the page.
    notes: Vec<String>,
}

impl<M: Monitor> Report<M> {
    /// A report whose monitor has seen no events.
    #[must_use]
    pub fn new() -> Self {
        Run::new().into()
    }

    /// See [`Run::step`].
    pub fn step(&mut self, event: Event<M>) {
        self.step_with(nanos(event.time()), |run| run.step(event));
    }

    /// See [`Run::step_labelled`].
    pub fn step_labelled(&mut self, event: Event<M>, labels: &[(&str, &str)]) {
        self.step_with(nanos(event.time()), |run| run.step_labelled(event, labels));
    }

    /// See [`Run::advance`].
    pub fn advance(&mut self, time: Duration) {
        let silence = Silence { end: nanos(time) };
        // An undated gap can have events anywhere in the silence, and a stop would cut it short.
        let is_one_stop = self.run.has_undated_gap();
        // A verdict can change while no event comes, so a long silence gets readings of its own.
        loop {
            let now = nanos(self.run.now().time());
            let least_stride = nanos(time / 1_000).max(self.by_time.width());
            let due = if is_one_stop { silence.end } else { now };
            let Some(stop) = silence.next_stop(now, due, least_stride) else { return };
            self.run.advance_for(stop, Advance::NextEvent);
            self.take_reading();
        }
    }

    /// See [`Run::gap`].
    pub fn gap(&mut self, lost: u64) {
        self.lose_with(|run| run.gap(lost));
    }

    /// See [`Run::gap_of`].
    pub fn gap_of(&mut self, lost: impl IntoIterator<Item = (Event<M>, u64)>) {
        self.lose_with(|run| run.gap_of(lost));
    }

    /// The verdicts on everything so far.
    #[must_use]
    pub fn verdicts(&self) -> M {
        self.run.verdicts()
    }

    /// The HTML page, with the history up to now.
    #[must_use]
    pub fn html(&self) -> String {
        let now = self.run.now();
        let rows = rows(&self.verdicts());
        let (chart_kind, history, end) = if now.time().is_zero() {
            (ChartKind::OverSteps, &self.by_step, now.steps())
        } else {
            (ChartKind::OverTime, &self.by_time, now.time().as_nanos() as u64)
        };
        // The last readings may have been skipped, so a copy of the history gets a final one.
        let mut history = history.clone();
        let mut series = self.series.clone();
        history.add(end, &series.readings(&rows));
        let mut stats = self.run.stats();
        stats.alerts_shed += self.dropped_alerts;
        let document = Document {
            monitor: M::__spec().name,
            rows: &rows,
            history: &history,
            series: &series,
            chart_kind,
            stats,
            alerts: &self.alerts,
            notes: &self.notes,
        };
        document.to_string()
    }

    /// Writes the page to a file.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        std::fs::write(&path, self.html()).map_err(|source| Error::io(path.as_ref().into(), source))
    }

    /// Adds the present verdicts to both histories, unless this reading is to be skipped, and collects
    /// any new alerts.
    fn take_reading(&mut self) {
        if self.readings_to_skip > 0 {
            self.readings_to_skip -= 1;
        } else {
            let now = self.run.now();
            // This moves no time, but has the run judge whatever is due by now.
            self.run.advance(Duration::ZERO);
            let rows = rows(&self.run.verdicts());
            let readings = self.series.readings(&rows);
            self.by_step.add(now.steps(), &readings);
            self.by_time.add(now.time().as_nanos() as u64, &readings);
            let open_keys: usize = rows.iter().map(|row| row.instances).sum();
            let group_verdicts = if M::__spec().is_split { rows.len() } else { 0 };
            self.readings_to_skip = (open_keys + group_verdicts) / VISITS_PER_STEP;
        }
        self.collect_alerts();
    }

    /// Drains the run's alerts into the report's own list, and marks each breach in the charts.
    fn collect_alerts(&mut self) {
        for alert in self.run.alerts() {
            if alert.kind() == AlertKind::Breach {
                for series in self.series.subjects_of(&alert) {
                    self.by_step.mark_alert(series);
                    self.by_time.mark_alert(series);
                }
            }
            if let Some(untaken) = &mut self.untaken_alerts {
                untaken.push(alert.clone());
            }
            if self.alerts.len() < MAX_QUEUED_ALERTS {
                self.alerts.push(alert);
            } else {
                self.dropped_alerts += 1;
            }
        }
    }
}

/// Starts a report from the present state of a run. The charts begin at that point.
impl<M: Monitor> From<Run<M>> for Report<M> {
    fn from(run: Run<M>) -> Self {
        let mut report = Report {
            run,
            by_step: DownsampledHistory::default(),
            by_time: DownsampledHistory::default(),
            series: SeriesIndex::default(),
            readings_to_skip: 0,
            alerts: Vec::new(),
            dropped_alerts: 0,
            untaken_alerts: None,
            notes: Vec::new(),
        };
        report.take_reading();
        report
    }
}

impl<M: Monitor> Default for Report<M> {
    fn default() -> Self {
        Report::new()
    }
}

impl<M: Monitor> fmt::Debug for Report<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report").field("run", &self.run).finish_non_exhaustive()
    }
}

/// What `qmon-replay` needs in order to replay a file into a report.
#[doc(hidden)]
impl<M: Monitor> Report<M> {
    /// The run itself. The report takes no reading of what is done to it.
    pub fn run_mut(&mut self) -> &mut Run<M> {
        &mut self.run
    }

    /// Advances to `time`, in nanoseconds, calls `step` to give the run an event, and takes a reading.
    pub fn step_with<R>(&mut self, time: u64, step: impl FnOnce(&mut Run<M>) -> R) -> R {
        self.advance(Duration::from_nanos(time));
        let result = step(&mut self.run);
        self.take_reading();
        result
    }

    /// Calls `report_gap` to tell the run of lost events, and marks a gap in the charts if it had any.
    pub fn lose_with(&mut self, report_gap: impl FnOnce(&mut Run<M>)) {
        let lost_before = self.run.stats().lost;
        report_gap(&mut self.run);
        // A count that has saturated cannot show a further loss.
        if self.run.stats().lost != lost_before || lost_before == u64::MAX {
            self.readings_to_skip = 0;
            self.take_reading();
            self.by_step.mark_gap();
            self.by_time.mark_gap();
        }
    }

    /// The alerts that have been kept so far, and how many others there were.
    pub fn kept_alerts(&mut self) -> (Vec<Alert>, u64) {
        self.collect_alerts();
        (self.alerts.clone(), self.dropped_alerts + self.run.stats().alerts_shed)
    }

    /// The alerts since the last call, however many. The first call gives those that have been kept.
    pub fn take_alerts(&mut self) -> Vec<Alert> {
        self.collect_alerts();
        self.untaken_alerts.replace(Vec::new()).unwrap_or_else(|| self.alerts.clone())
    }

    /// Sets the paragraphs at the top of the page, which say how a replay read its files.
    pub fn set_notes(&mut self, notes: Vec<String>) {
        self.notes = notes;
    }
}
