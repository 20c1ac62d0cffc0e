//! The clock of an observation.

use std::time::Duration;

#[cfg(not(feature = "tokio"))]
pub(super) struct Stopwatch(std::time::Instant);

#[cfg(not(feature = "tokio"))]
impl Stopwatch {
    pub(super) fn start() -> Stopwatch {
        Stopwatch(std::time::Instant::now())
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.0.elapsed()
    }
}

/// With the runtime that it started in, for the threads that have none.
#[cfg(feature = "tokio")]
pub(super) struct Stopwatch(tokio::time::Instant, Option<tokio::runtime::Handle>);

#[cfg(feature = "tokio")]
impl Stopwatch {
    pub(super) fn start() -> Stopwatch {
        Stopwatch(tokio::time::Instant::now(), tokio::runtime::Handle::try_current().ok())
    }

    pub(super) fn elapsed(&self) -> Duration {
        let _entered = match tokio::runtime::Handle::try_current() {
            // Tokio's clock would panic. An earlier time means the observation's present one.
            Err(error) if error.is_thread_local_destroyed() => return Duration::ZERO,
            Err(_) => self.1.as_ref().map(tokio::runtime::Handle::enter),
            Ok(_) => None,
        };
        self.0.elapsed()
    }
}
