//! Replaying into a [`Report`], which draws the course of the verdicts.

use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::run::Run;
use qmon_page::Report;
use qmon_runtime::error::Error;

use crate::play::Driven;
use crate::sequential::drive;
use crate::{Replay, Replayed};

impl<M: Monitor> Driven<M> for Report<M> {
    fn run(&mut self) -> &mut Run<M> {
        self.run_mut()
    }

    fn step<R>(&mut self, time: u64, give: impl FnOnce(&mut Run<M>) -> R) -> R {
        self.step_with(time, give)
    }

    fn advance(&mut self, time: Duration) {
        Report::advance(self, time);
    }

    fn lose(&mut self, tell: impl FnOnce(&mut Run<M>)) {
        self.lose_with(tell);
    }

    fn alerts(&mut self) -> (Vec<Alert>, u64) {
        self.kept_alerts()
    }
}

impl Replay<'_> {
    /// Like [`run`](Self::run), with a report of the whole replay too.
    ///
    /// # Errors
    ///
    /// As `run`.
    pub fn report<M: Monitor>(self) -> Result<(Replayed<M>, Report<M>), Error> {
        let (replayed, mut report) = drive(self, Report::new())?;
        report.set_notes(replayed.notes());
        Ok((replayed, report))
    }
}
