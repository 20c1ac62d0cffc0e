//! Shared by the tests of live monitors.

use std::time::{Duration, Instant};

/// Waits for something that another thread does. The limit only keeps a failure from hanging.
#[track_caller]
pub fn eventually(mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(1));
    }
}
