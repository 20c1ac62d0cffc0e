//! The collector, which runs one monitor over the events of many processes.
//!
//! # The problem
//!
//! A request can be made in one process and answered in another, so the monitor needs one trace of
//! them all. Each process sends a recording of its own events, live over TCP or as a file. Three
//! things stand between those recordings and a verdict. Their clocks disagree. A process can fall
//! silent, and the verdicts can neither wait for it for ever nor assume that it did nothing. And
//! there can be more events than one thread can parse and monitor.
//!
//! # Terms
//!
//! - A *source* is one recording, which is a file or the stream of one shipper.
//! - A *host* is one of the collector's own processes; usually there is only one. Each has the same
//!   number of *workers*, which are the threads of a Timely Dataflow computation.
//! - The *coordinator* is the first worker of the first host. It does all that needs a single
//!   order.
//! - A *block* is some whole lines of one source, which any worker can parse.
//! - A *shard* is the part of the trace that one worker monitors: some of the keys or some of the
//!   groups. A monitor that cannot be divided has a single shard.
//! - A *round* is a stretch of the merged trace that goes to the shards together, and that each of
//!   them answers with one report. Rounds are the timestamps of that part of the dataflow.
//!
//! # The stages
//!
//! ```text
//!   coordinator        any worker   coordinator                  each shard   coordinator
//!   sockets or files ─▶ parse ────▶ queue ─▶ merge ─▶ router ──▶ a run ─────▶ one snapshot
//! ```
//!
//! 1. The coordinator cuts each source into blocks, and hands each [`block`] to a worker to parse.
//! 2. The blocks come back in any order, and a [`queue`] for each source restores theirs.
//! 3. The coordinator merges the sources' records by their stamps, with the code that a replay
//!    uses.
//! 4. The [`router`] sends each event to the shard of its key or group, and each gap to all shards.
//! 5. Each [`shard`] plays its messages to a run of its own, as a replay does. That includes the
//!    lookahead which allows for clocks that disagree; `qmon-replay`'s module `skew` explains it.
//! 6. After each round the shards report their alerts and, when asked, their state. The coordinator
//!    merges those states into the verdicts on the whole trace.
//!
//! [`dataflow`] carries the blocks and rounds between the workers, and [`mesh`] connects the hosts.
//! All of this is compiled once. What depends on the monitor's type is in [`typed`].
//!
//! The coordinator runs one of two loops. [`recordings`] reads files, whose next record can always
//! be waited for. [`live`] listens to shippers, and merges only up to the time that all of them
//! have reached. A process that holds that time back for too long becomes *absent*: the trace goes
//! on without it, with a gap at every place for whatever it can emit. If it comes back, its events
//! are too late to take their places, but they show which requests are still open. The
//! documentation of `live` has the details.
//!
//! # Why the verdicts hold
//!
//! - Parsing in parallel changes nothing, since the merge sees each source's records in order.
//! - The trace is divided only as far as the monitor's `Spec::sharding` allows. Then no property
//!   relates the events of two shards, each alert needs only one shard, and the shards' states
//!   merge into that of the whole. Every shard has taken the same round when its state is read.
//!   With no skew, a monitor that has a window is not divided by key; the [`router`] says why.
//! - A gap goes to every shard, since its events could belong to any. When the shards are of keys,
//!   their counts are added up, and so only shard 0 counts it.
//! - Each event of a process that is known or expected is either given to a run or covered by a
//!   gap, and a run's bounds hold however its gaps are filled. A doubt is ended only on the
//!   evidence of the events themselves, or on a promise that the user has made in the settings.
//!
//! This rests on three assumptions. The clocks are within the skew. The user has listed with
//! [`Collector::expect`] any process whose events matter before it is first heard. And an answer
//! that is concurrent with the only request of its key answers that request.

mod block;
mod dataflow;
mod live;
mod mesh;
mod queue;
mod recordings;
mod router;
mod settings;
mod shard;
mod typed;

use std::fmt;
use std::net::ToSocketAddrs;
use std::path::Path;
use std::time::Duration;

pub use live::Collecting;
use qmon_core::monitor::{Monitor, engine};
use settings::{CollectorSettings, HostRole};

use qmon_replay::{Progress, Replayed};
use qmon_runtime::error::Error;

/// The settings of a collector, which monitors the events of many processes as one trace.
///
/// It needs the feature `cluster`.
#[must_use = "nothing is collected until `watch`, `replay` or `work`"]
pub struct Collector<'a> {
    settings: CollectorSettings,
    progress: Box<dyn FnMut(Progress) + Send + 'a>,
}

impl<'a> Collector<'a> {
    /// Starts the settings for processes whose clocks differ by up to `skew`, from each other and
    /// from the collector's.
    pub fn new(skew: Duration) -> Self {
        Collector { settings: CollectorSettings::new(skew), progress: Box::new(|_| {}) }
    }

    /// Sets the token that shippers and the other [`hosts`](Self::hosts) must present. A collector
    /// needs one unless it listens only on a loopback address.
    pub fn token(mut self, token: impl Into<String>) -> Self {
        self.settings.token = Some(token.into());
        self
    }

    /// Adds the names of processes that must be there. Each counts as absent until it is heard. The
    /// verdicts know nothing of any other process until it connects.
    pub fn expect(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.expected.extend(names.into_iter().map(Into::into));
        self
    }

    /// Sets how long the collector waits for a silent process before that counts as absent. The
    /// default is 2 s.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.settings.patience = patience;
        self
    }

    /// Promises that a process which has been absent for this `time` has ended, and that a request
    /// whose events were lost waits no longer than that. Without the promise, the bounds allow for
    /// the process to come back, and for the request to wait, for ever.
    pub fn give_up_after(mut self, time: Duration) -> Self {
        self.settings.give_up_after = Some(time);
        self
    }

    /// Sets how many threads work in each of the collector's processes. The default is one for each
    /// core, up to four. Several [`hosts`](Self::hosts) must have the same number, so their default
    /// is always four.
    pub fn workers(mut self, workers: usize) -> Self {
        self.settings.workers = Some(workers);
        self
    }

    /// Spreads the collector over several processes, which listen for each other at these
    /// `addresses`. This process is the one at `index`. The first calls [`watch`](Self::watch) or
    /// [`replay`](Self::replay), and the others [`work`](Self::work).
    pub fn hosts(
        mut self,
        addresses: impl IntoIterator<Item = impl ToString>,
        index: usize,
    ) -> Self {
        self.settings.hosts = addresses.into_iter().map(|address| address.to_string()).collect();
        self.settings.host_index = index;
        self
    }

    /// Has the hosts agree on this text too. Where the monitor is built at run time, it is not enough
    /// that they run the same build.
    #[doc(hidden)]
    pub fn declaration(mut self, text: String) -> Self {
        self.settings.declaration = text;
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
    /// If the collector cannot listen there, needs a token, or does not reach the other hosts
    /// within a minute.
    pub fn watch<M: Monitor>(self, address: impl ToSocketAddrs) -> Result<Collecting<M>, Error> {
        live::start(self.settings.checked(M::__spec(), HostRole::Coordinating)?, address)
    }

    /// Replays recordings to a new `M`, as [`Replay`](qmon_replay::Replay) would merge them.
    ///
    /// # Errors
    ///
    /// As `Replay::run`; if a file is no recording; or if another host cannot be reached or is
    /// lost.
    pub fn replay<M: Monitor>(
        self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Replayed<M>, Error> {
        let paths = paths.into_iter().map(|path| path.as_ref().into()).collect();
        let settings = self.settings.checked(M::__spec(), HostRole::Coordinating)?;
        let thresholds = engine::thresholds::<M>();
        let has_windows = || typed::has_windows::<M>(thresholds);
        let monitor = typed::erased::<M>();
        let end = recordings::replay(&settings, monitor, &has_windows, paths, self.progress)?;
        let (verdicts, _) = typed::merge_reports::<M>(&end.last_round, end.setup, thresholds)?;
        Replayed::new(verdicts, end.stats, end.alerts, end.files)
    }

    /// Works for the first of the [`hosts`](Self::hosts), and returns when that has finished. All
    /// must run the same build of the same program.
    ///
    /// # Errors
    ///
    /// If another host cannot be reached within a minute, has other settings, or is lost.
    pub fn work<M: Monitor>(self) -> Result<(), Error> {
        let settings = self.settings.checked(M::__spec(), HostRole::Working)?;
        dataflow::work(&settings, typed::erased::<M>())
    }
}

impl fmt::Debug for Collector<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let CollectorSettings { skew, patience, workers, hosts, .. } = &self.settings;
        let mut fields = f.debug_struct("Collector");
        fields.field("skew", skew).field("patience", patience).field("workers", workers);
        fields.field("hosts", hosts).finish_non_exhaustive()
    }
}
