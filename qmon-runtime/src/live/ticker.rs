//! A background thread for periodic work, which the `metrics` exporter and the live page use.

use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, Sender};

use crate::error::Error;

/// The handle of a thread that calls a function periodically. Dropping it ends the thread.
#[derive(Debug)]
pub struct Ticker(#[expect(dead_code, reason = "it is only dropped")] Sender<()>);

impl Ticker {
    /// Starts a thread called `name`. It calls `tick` after the delay `first`, and then again after
    /// each delay that `tick` returns.
    pub fn start(
        name: &str,
        first: Duration,
        mut tick: impl FnMut() -> Duration + Send + 'static,
    ) -> Result<Ticker, Error> {
        let (running, stopped) = crossbeam_channel::bounded(0);
        let run = move || {
            let mut pause = first;
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                pause = tick();
            }
        };
        std::thread::Builder::new().name(name.into()).spawn(run).map_err(Error::Spawn)?;
        Ok(Ticker(running))
    }
}
