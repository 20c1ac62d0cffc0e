//! One monitor over many streams, on Timely Dataflow.
//!
//! ```text
//!   the lead                    every worker     the lead            every worker       the lead
//!   sockets or files ─▶ blocks ─▶ parse ─▶ queue ─▶ merge ─▶ router ─▶ a run each ─▶ one snapshot
//! ```
//!
//! The lead is the first worker of the first process. It does what must be done in one order, with
//! the replay's own code, and in *rounds*, which are Timely's timestamps. `flow` is the dataflow, and
//! `mesh` connects its processes. `live` and `recordings` are the lead's two loops.

mod block;
mod flow;
mod live;
mod mesh;
mod queue;
mod recordings;
mod router;
mod settings;
mod shares;

use std::fmt;
use std::net::ToSocketAddrs;
use std::path::Path;
use std::time::Duration;

pub use live::Collecting;
use qmon_core::monitor::Monitor;
use settings::Settings;

use qmon_replay::{Progress, Replayed};
use qmon_runtime::error::Error;

/// The settings of a collector, which monitors the events of many processes as one trace.
///
/// It needs the feature `cluster`.
#[must_use = "nothing is collected until `watch`, `replay` or `work`"]
pub struct Collector<'a> {
    settings: Settings,
    progress: Box<dyn FnMut(Progress) + Send + 'a>,
}

impl<'a> Collector<'a> {
    /// For processes whose clocks differ by up to `skew`, from each other and from this one's.
    pub fn new(skew: Duration) -> Self {
        Collector { settings: Settings::new(skew), progress: Box::new(|_| {}) }
    }

    /// What shippers and the other [`hosts`](Self::hosts) must present. Only on a loopback address
    /// can it be left out.
    pub fn token(mut self, token: impl Into<String>) -> Self {
        self.settings.token = Some(token.into());
        self
    }

    /// The names of processes that count as absent until they are heard. The verdicts know nothing
    /// of any other before that.
    pub fn expect(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.expected.extend(names.into_iter().map(Into::into));
        self
    }

    /// For how long a silent process is waited for before it counts as absent, instead of 2 s.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.settings.patience = patience;
        self
    }

    /// Promises that a process which has been absent for so long has ended, and that a request whose
    /// events were lost waits no longer than this. Without it, the bounds allow for both for good.
    pub fn give_up_after(mut self, time: Duration) -> Self {
        self.settings.give_up_after = Some(time);
        self
    }

    /// How many threads work in each process, instead of one for each core, up to four. With
    /// [`hosts`](Self::hosts), all have the same number, which is then four.
    pub fn workers(mut self, workers: usize) -> Self {
        self.settings.workers = Some(workers);
        self
    }

    /// Makes it a cluster of processes, which listen for each other at these `addresses`. This is
    /// the one at `index`. The first calls [`watch`](Self::watch) or [`replay`](Self::replay), and
    /// the others [`work`](Self::work).
    pub fn hosts(
        mut self,
        addresses: impl IntoIterator<Item = impl ToString>,
        index: usize,
    ) -> Self {
        self.settings.hosts = addresses.into_iter().map(|address| address.to_string()).collect();
        self.settings.index = index;
        self
    }

    /// Has [`replay`](Self::replay) call `callback` every few thousand lines, and at the end.
    pub fn progress(mut self, callback: impl FnMut(Progress) + Send + 'a) -> Self {
        self.progress = Box::new(callback);
        self
    }

    /// Listens for shippers at `address`, and monitors their events with a new `M` until the handle
    /// and its clones are dropped.
    ///
    /// # Errors
    ///
    /// If it cannot listen there, needs a token, or does not reach the other hosts within a minute.
    pub fn watch<M: Monitor>(self, address: impl ToSocketAddrs) -> Result<Collecting<M>, Error> {
        live::start(self.settings.checked::<M>(true)?, address)
    }

    /// Replays recordings to a new `M`, as [`Replay`](qmon_replay::Replay) would merge them.
    ///
    /// # Errors
    ///
    /// As `Replay::run`; if a file is no recording; or if another host cannot be reached or is lost.
    pub fn replay<M: Monitor>(
        self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Replayed<M>, Error> {
        let paths = paths.into_iter().map(|path| path.as_ref().into()).collect();
        recordings::replay(&self.settings.checked::<M>(true)?, paths, self.progress)
    }

    /// Works for the first of the [`hosts`](Self::hosts), and returns when that has finished. All
    /// must run the same build of the same program.
    ///
    /// # Errors
    ///
    /// If another host cannot be reached within a minute, has other settings, or is lost.
    pub fn work<M: Monitor>(self) -> Result<(), Error> {
        flow::work::<M>(&self.settings.checked::<M>(false)?)
    }
}

impl fmt::Debug for Collector<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { skew, patience, workers, hosts, .. } = &self.settings;
        let mut fields = f.debug_struct("Collector");
        fields.field("skew", skew).field("patience", patience).field("workers", workers);
        fields.field("hosts", hosts).finish_non_exhaustive()
    }
}
