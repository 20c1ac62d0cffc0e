//! The live page. It keeps a `recent` history, is written by `view`, and can `serve` itself.

mod recent;
mod serve;
mod view;

use std::fmt;
use std::net::ToSocketAddrs;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use qmon_core::alert::AlertKind;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::{Monitor, rows};
use recent::Recent;
pub use serve::Serving;
use view::View;

use qmon_runtime::error::Error;
use qmon_runtime::live::{Ticker, Watch};
use qmon_runtime::locked::Locked;

/// How often the history gets a reading, unless that would take more than one part in `SHARE` of a core.
const PERIOD: Duration = Duration::from_secs(1);
const SHARE: u32 = 1_000;
const LISTED_REQUESTS: usize = 10;

/// A watch, and what has been noted of it.
struct Noted<M> {
    watch: Watch<M>,
    start: Instant,
    /// With the time of its last reading.
    recent: Mutex<(Recent, Instant)>,
}

impl<M: Monitor> Noted<M> {
    /// Adds a reading to the history, and then shows that to `read`.
    fn note<T>(&self, rows: &[RawRow], read: impl FnOnce(&Recent) -> T) -> T {
        let (recent, last) = &mut *self.recent.locked();
        let since = std::mem::replace(last, Instant::now());
        recent.add(*last - self.start, rows, self.watch.latest_stats().lost);
        let alerts = self.watch.latest_alerts().into_iter();
        alerts
            .filter(|(at, it)| *at >= since && it.kind() == AlertKind::Breach)
            .for_each(|(_, it)| recent.mark(&it));
        read(recent)
    }

    fn html(&self) -> String {
        let watch = &self.watch;
        let ((rows, stats), failure) = (watch.read_rows(), watch.failure());
        let in_flight = (!M::__SPEC.pairs.is_empty()).then(|| watch.in_flight(LISTED_REQUESTS));
        let alerts =
            watch.latest_alerts().into_iter().map(|(at, alert)| (at.elapsed(), alert)).collect();
        let (monitor, absent) = (M::__SPEC.name, watch.latest_absent());
        self.note(&rows, |recent| {
            View { monitor, rows: &rows, stats, failure, absent, in_flight, alerts, recent }
                .to_string()
        })
    }
}

/// A web page of a watch: what is breached, what is stuck, each group with its recent history, and
/// the latest alerts. It refreshes itself, and loads nothing from outside.
///
/// It has no login, and it shows the values of labels. Clones share it, and it keeps the watch running.
///
/// It needs the feature `page`.
#[derive(Clone)]
#[must_use]
pub struct Page {
    html: Arc<dyn Fn() -> String + Send + Sync>,
    _history: Arc<Ticker>,
}

impl Page {
    /// Starts keeping the history, on a thread of its own. It takes no alert from the watch's queue.
    ///
    /// # Errors
    ///
    /// If the thread cannot be started.
    pub fn new<M: Monitor>(watch: &Watch<M>) -> Result<Page, Error> {
        let start = Instant::now();
        let noted = Arc::new(Noted {
            watch: watch.clone(),
            start,
            recent: Mutex::new((Recent::default(), start)),
        });
        let (own, mut took) = (noted.clone(), Duration::ZERO);
        let tick = move || {
            let start = Instant::now();
            own.note(&rows(&own.watch.latest()), |_| ());
            // One slow reading may just be the thread losing its core.
            took = start.elapsed().min(took * 2 + PERIOD / SHARE);
            PERIOD.max(took * SHARE)
        };
        let history = Ticker::start("qmon-page", Duration::ZERO, tick)?;
        Ok(Page { html: Arc::new(move || noted.html()), _history: Arc::new(history) })
    }

    /// The page as it is now, for a server of yours to send as `text/html` at any one path. It waits
    /// as [`Watch::read`] does.
    #[must_use]
    pub fn html(&self) -> String {
        (self.html)()
    }

    /// Serves it at `/` on `address`, from a thread of its own.
    ///
    /// # Errors
    ///
    /// If it cannot listen there, or the thread cannot be started.
    pub fn serve(&self, address: impl ToSocketAddrs) -> Result<Serving, Error> {
        let page = self.clone();
        serve::start(address, move || page.html())
    }
}

impl fmt::Debug for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Page").finish_non_exhaustive()
    }
}
