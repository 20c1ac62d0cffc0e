//! The clock of an observation.

use std::time::Duration;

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

/// It follows the clock of the runtime that it was last read in, and goes on from there in the next.
#[cfg(feature = "tokio")]
pub(super) struct Stopwatch {
    runtime: Option<tokio::runtime::Handle>,
    /// A reading of that clock, and the time that had passed by then.
    since: tokio::time::Instant,
    before: Duration,
}

#[cfg(feature = "tokio")]
impl Stopwatch {
    pub(super) fn start() -> Stopwatch {
        let runtime = tokio::runtime::Handle::try_current().ok();
        Stopwatch { runtime, since: tokio::time::Instant::now(), before: Duration::ZERO }
    }

    fn on_own_clock(&self) -> Duration {
        let Some(runtime) = &self.runtime else { return self.since.into_std().elapsed() };
        let _entered = runtime.enter();
        self.before + self.since.elapsed()
    }

    pub(super) fn elapsed(&mut self) -> Duration {
        match tokio::runtime::Handle::try_current() {
            // Tokio's clock would panic. An earlier time means the observation's present one.
            Err(error) if error.is_thread_local_destroyed() => Duration::ZERO,
            Ok(current) if self.runtime.as_ref().is_none_or(|own| own.id() != current.id()) => {
                *self = Stopwatch { before: self.on_own_clock(), ..Stopwatch::start() };
                self.before
            }
            _ => self.on_own_clock(),
        }
    }
}
