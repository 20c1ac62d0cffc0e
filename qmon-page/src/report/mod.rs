//! One HTML page of a monitor's verdicts over time.

mod document;
mod history;
mod series;

use std::fmt;
use std::path::Path;
use std::time::Duration;

use document::Document;
use history::History;
use qmon_core::alert::Alert;
use qmon_core::alert::queue::MOST_ALERTS;
use qmon_core::event::Event;
use qmon_core::event::nanos;
use qmon_core::event::silence::Silence;
use qmon_core::monitor::engine::Advance;
use qmon_core::monitor::run::Run;
use qmon_core::monitor::{Monitor, rows};
use qmon_runtime::error::Error;
use series::Series;

/// A [`Run`] that keeps the course of its verdicts, in fixed memory, for one self-contained HTML
/// page. However long the trace, the page is under 2 MB and shows every extreme.
///
/// It needs the feature `report`.
pub struct Report<M: Monitor> {
    run: Run<M>,
    /// The page uses the second if time passes at all.
    by_step: History,
    by_time: History,
    series: Series,
    /// Readings to leave out before the next.
    skip: usize,
    alerts: Vec<Alert>,
    more_alerts: u64,
    notes: Vec<String>,
}

impl<M: Monitor> Report<M> {
    /// A monitor that has seen nothing.
    #[must_use]
    pub fn new() -> Self {
        Run::new().into()
    }

    /// See [`Run::step`].
    pub fn step(&mut self, event: Event<M>) {
        self.step_by(event, |run| run.step(event));
    }

    /// See [`Run::step_labelled`].
    pub fn step_labelled(&mut self, event: Event<M>, labels: &[(&str, &str)]) {
        self.step_by(event, |run| run.step_labelled(event, labels));
    }

    /// See [`Run::advance`].
    pub fn advance(&mut self, time: Duration) {
        let silence = Silence { end: nanos(time) };
        // An undated gap can have events anywhere in the silence, and a stop would cut it short.
        let is_one_stop = self.run.has_undated_gap();
        // Nothing is drawn between two readings, so a long silence gets some of its own.
        loop {
            let now = nanos(self.run.now().time());
            let least_stride = nanos(time / 1_000).max(self.by_time.width());
            let due = if is_one_stop { silence.end } else { now };
            let Some(stop) = silence.next_stop(now, due, least_stride) else { return };
            self.run.advance_for(stop, Advance::NextEvent);
            self.note();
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

    /// The page.
    #[must_use]
    pub fn html(&self) -> String {
        let (now, rows) = (self.run.now(), rows(&self.verdicts()));
        let timed = !now.time().is_zero();
        let (history, end) = if timed {
            (&self.by_time, now.time().as_nanos() as u64)
        } else {
            (&self.by_step, now.steps())
        };
        let (mut history, mut series) = (history.clone(), self.series.clone());
        history.add(end, &series.cells(&rows));
        let (alerts, notes) = (&self.alerts, &self.notes);
        let mut stats = self.run.stats();
        stats.alerts_shed += self.more_alerts;
        Document {
            monitor: M::__SPEC.name,
            rows: &rows,
            history: &history,
            series: &series,
            timed,
            stats,
            alerts,
            notes,
        }
        .to_string()
    }

    /// Writes the page to a file.
    ///
    /// # Errors
    ///
    /// If that fails.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        std::fs::write(&path, self.html()).map_err(|source| Error::io(path.as_ref().into(), source))
    }

    fn step_by(&mut self, event: Event<M>, give: impl FnOnce(&mut Run<M>)) {
        self.step_with(qmon_core::event::nanos(event.time()), give);
    }

    fn note(&mut self) {
        let now = self.run.now();
        if let Some(skip) = self.skip.checked_sub(1) {
            self.skip = skip;
        } else {
            self.run.advance(Duration::ZERO);
            let rows = rows(&self.run.verdicts());
            let cells = self.series.cells(&rows);
            self.by_step.add(now.steps(), &cells);
            self.by_time.add(now.time().as_nanos() as u64, &cells);
            // A reading goes through every key and every group, which must not happen at every step.
            let grouped = if M::__SPEC.is_split { rows.len() } else { 0 };
            self.skip = (rows.iter().map(|row| row.instances).sum::<usize>() + grouped) / 32;
        }
        self.take_alerts();
    }

    fn take_alerts(&mut self) {
        for alert in self.run.alerts() {
            for index in self
                .series
                .of(&alert)
                .into_iter()
                .filter(|_| alert.kind() == qmon_core::alert::AlertKind::Breach)
            {
                [&mut self.by_step, &mut self.by_time]
                    .into_iter()
                    .for_each(|history| history.mark_alert(index));
            }
            if self.alerts.len() < MOST_ALERTS {
                self.alerts.push(alert);
            } else {
                self.more_alerts += 1;
            }
        }
    }
}

/// Goes on from where the run is.
impl<M: Monitor> From<Run<M>> for Report<M> {
    fn from(run: Run<M>) -> Self {
        let (by_step, by_time, series, alerts, notes) = Default::default();
        let mut report =
            Report { run, by_step, by_time, series, skip: 0, alerts, more_alerts: 0, notes };
        report.note();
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

    /// Advances to `time`, in nanoseconds, has `give` give the run an event, and takes a reading.
    pub fn step_with<R>(&mut self, time: u64, give: impl FnOnce(&mut Run<M>) -> R) -> R {
        self.advance(Duration::from_nanos(time));
        let result = give(&mut self.run);
        self.note();
        result
    }

    /// Has `tell` tell the run of lost events, and marks the gap in the charts.
    pub fn lose_with(&mut self, tell: impl FnOnce(&mut Run<M>)) {
        let before = self.run.stats().lost;
        tell(&mut self.run);
        if self.run.stats().lost != before || before == u64::MAX {
            self.skip = 0;
            self.note();
            [&mut self.by_step, &mut self.by_time].into_iter().for_each(History::mark_gap);
        }
    }

    /// The alerts that have been kept so far, and the number of the others.
    pub fn kept_alerts(&mut self) -> (Vec<Alert>, u64) {
        self.take_alerts();
        (self.alerts.clone(), self.more_alerts + self.run.stats().alerts_shed)
    }

    /// Sets the remarks on how the files were read.
    pub fn set_notes(&mut self, notes: Vec<String>) {
        self.notes = notes;
    }
}
