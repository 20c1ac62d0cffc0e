//! The live page, which shows a running [`Watch`].
//!
//! A thread reads the watch about once a second, and adds the reading to a rolling `history`. `view`
//! renders the present verdicts with that history, in the order that `ranking` gives their groups, and
//! `serve` is a small HTTP server for the result.

mod history;
mod ranking;
mod serve;
mod view;

use std::fmt;
use std::net::ToSocketAddrs;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use history::RollingHistory;
use qmon_core::alert::AlertKind;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::{Monitor, rows};
use qmon_runtime::error::Error;
use qmon_runtime::live::{Ticker, Watch};
use qmon_runtime::locked::Locked;
use serve::Routes;
pub use serve::Serving;
use view::{AgedAlert, View};

/// The time between two readings of the watch, as long as they are quick.
const READING_PERIOD: Duration = Duration::from_secs(1);
/// The pause after a slow reading is this many times as long as the reading took, so that the history
/// takes about a thousandth of a core at most.
const PAUSE_FACTOR: u32 = 1_000;
/// How many of the requests that have waited longest are shown.
const MAX_LISTED_REQUESTS: usize = 10;

/// A watch and its history, which the page shares with the thread that takes the readings.
struct PageState<M> {
    watch: Watch<M>,
    /// The history's times count from this instant.
    start: Instant,
    readings: Mutex<Readings>,
}

/// What each reading of the watch updates.
struct Readings {
    history: RollingHistory,
    /// When the last reading was taken. Alerts from before then have been marked already.
    last_taken: Instant,
}

impl<M: Monitor> PageState<M> {
    /// Adds `rows` and any new alerts to the history, and calls `read` while that is still locked.
    fn add_reading<T>(&self, rows: &[RawRow], read: impl FnOnce(&RollingHistory) -> T) -> T {
        let Readings { history, last_taken } = &mut *self.readings.locked();
        let now = Instant::now();
        let previous = std::mem::replace(last_taken, now);
        history.add(now - self.start, rows, self.watch.latest_stats().lost);
        for (raised_at, alert) in self.watch.latest_alerts() {
            if raised_at >= previous && alert.kind() == AlertKind::Breach {
                history.mark_alert(&alert);
            }
        }
        read(history)
    }

    /// Reads the watch and renders the page. The reading goes into the history too.
    fn html(&self) -> String {
        let watch = &self.watch;
        let (rows, stats) = watch.read_rows();
        let failure = watch.failure();
        let in_flight =
            (!M::__spec().pairs.is_empty()).then(|| watch.in_flight(MAX_LISTED_REQUESTS));
        let alerts = watch
            .latest_alerts()
            .into_iter()
            .map(|(raised_at, alert)| AgedAlert { alert, age: raised_at.elapsed() })
            .collect();
        let absent = watch.latest_absent();
        let monitor = M::__spec().name;
        self.add_reading(&rows, |history| {
            View { monitor, rows: &rows, stats, failure, absent, in_flight, alerts, history }
                .to_string()
        })
    }
}

/// A web page of a watch: what is breached, what is stuck, each group with its recent history, and
/// the latest alerts. It refreshes itself, and loads nothing from outside.
///
/// The page has no login, and it shows the values of labels. Clones share one history, and each
/// keeps the watch running.
///
/// It needs the feature `page`.
#[derive(Clone)]
#[must_use]
pub struct Page {
    /// Renders the page. The closure hides the monitor's type.
    render: Arc<dyn Fn() -> String + Send + Sync>,
    /// The thread that takes the readings, which ends when the last clone is dropped.
    _ticker: Arc<Ticker>,
}

impl Page {
    /// Starts keeping the watch's history, on a thread of its own. The page takes no alert from the
    /// watch's queue.
    ///
    /// # Errors
    ///
    /// If the thread cannot be started.
    pub fn new<M: Monitor>(watch: &Watch<M>) -> Result<Page, Error> {
        let start = Instant::now();
        let readings = Readings { history: RollingHistory::default(), last_taken: start };
        let state =
            Arc::new(PageState { watch: watch.clone(), start, readings: Mutex::new(readings) });
        let take_reading = {
            let state = state.clone();
            let mut cost = Duration::ZERO;
            move || {
                let began = Instant::now();
                state.add_reading(&rows(&state.watch.latest()), |_| ());
                // One slow reading may only mean that the thread was descheduled, so the estimate
                // of the cost little more than doubles at a time.
                cost = began.elapsed().min(cost * 2 + READING_PERIOD / PAUSE_FACTOR);
                READING_PERIOD.max(cost * PAUSE_FACTOR)
            }
        };
        let ticker = Ticker::start("qmon-page", Duration::ZERO, take_reading)?;
        Ok(Page { render: Arc::new(move || state.html()), _ticker: Arc::new(ticker) })
    }

    /// The page as it is now, for a server of yours to send as `text/html` at any one path. It waits
    /// as [`Watch::read`] does.
    #[must_use]
    pub fn html(&self) -> String {
        (self.render)()
    }

    /// Serves the page at `/` on `address`, from a thread of its own.
    ///
    /// # Errors
    ///
    /// If it cannot listen there, or the thread cannot be started.
    pub fn serve(&self, address: impl ToSocketAddrs) -> Result<Serving, Error> {
        let page = self.clone();
        serve::start(address, Routes { page: Arc::new(move || page.html()), metrics: None })
    }

    /// Does what [`serve`](Self::serve) does, and serves the OpenMetrics text from `metrics` at
    /// `/metrics`.
    #[doc(hidden)]
    pub fn serve_with_metrics(
        &self,
        address: impl ToSocketAddrs,
        metrics: impl Fn() -> String + Send + Sync + 'static,
    ) -> Result<Serving, Error> {
        let page = self.clone();
        serve::start(
            address,
            Routes { page: Arc::new(move || page.html()), metrics: Some(Arc::new(metrics)) },
        )
    }
}

impl fmt::Debug for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Page").finish_non_exhaustive()
    }
}
