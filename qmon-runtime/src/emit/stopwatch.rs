//! The clock of an observation. With the feature `tokio` it is tokio's, so that a test can pause
//! time.

use std::time::Duration;

/// The time since an observation started, on the OS's monotonic clock.
#[cfg(not(feature = "tokio"))]
pub(super) struct Stopwatch(std::time::Instant);

#[cfg(not(feature = "tokio"))]
impl Stopwatch {
    pub(super) fn start() -> Stopwatch {
        Stopwatch(std::time::Instant::now())
    }

    pub(super) fn elapsed(&mut self) -> Duration {
        self.0.elapsed()
    }
}

/// The time since an observation started. It follows the clock of the tokio runtime in which it was
/// last read, and goes on from there if it is read in another.
#[cfg(feature = "tokio")]
pub(super) struct Stopwatch {
    /// The runtime whose clock it follows, or `None` for the OS's clock.
    runtime: Option<tokio::runtime::Handle>,
    /// A reading of that clock.
    since: tokio::time::Instant,
    /// The time that had passed at `since`.
    before: Duration,
}

#[cfg(feature = "tokio")]
impl Stopwatch {
    pub(super) fn start() -> Stopwatch {
        let runtime = tokio::runtime::Handle::try_current().ok();
        Stopwatch { runtime, since: tokio::time::Instant::now(), before: Duration::ZERO }
    }

    fn elapsed_on_last_clock(&self) -> Duration {
        let Some(runtime) = &self.runtime else { return self.since.into_std().elapsed() };
        let _entered = runtime.enter();
        self.before + self.since.elapsed()
    }

    pub(super) fn elapsed(&mut self) -> Duration {
        match tokio::runtime::Handle::try_current() {
            // Tokio's clock would panic. An earlier time means the observation's present one.
            Err(error) if error.is_thread_local_destroyed() => Duration::ZERO,
            Ok(current) if self.runtime.as_ref().is_none_or(|last| last.id() != current.id()) => {
                *self = Stopwatch { before: self.elapsed_on_last_clock(), ..Stopwatch::start() };
                self.before
            }
            _ => self.elapsed_on_last_clock(),
        }
    }
}
