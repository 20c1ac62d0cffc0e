//! Ending all monitoring, with nothing left undone.

use std::sync::Mutex;

use crossbeam_channel::Receiver;

use super::runtime::Runtime;
use crate::error::Error;
use crate::locked::Locked;

/// A receiver for each thread that works for a subscriber, such as a recording's writer. The thread
/// sends its failure, if it has one, and disconnects when it ends.
static HELPER_THREADS: Mutex<Vec<Receiver<Error>>> = Mutex::new(Vec::new());

/// The failures of ended helpers are kept for [`finish`] only while the list is shorter than this.
const MAX_KEPT_FAILURES: usize = 64;

/// Makes [`finish`] wait until the sender of `done` is dropped, and return any error that it sends.
/// The caller's subscriber must have been added already, and its removal must end the sender's
/// work.
pub fn await_at_finish(done: Receiver<Error>) {
    let mut helpers = HELPER_THREADS.locked();
    let is_running =
        |helper: &Receiver<Error>| helper.try_recv().is_err_and(|error| error.is_empty());
    let keeps_failures = helpers.len() < MAX_KEPT_FAILURES;
    helpers.retain(|helper| keeps_failures && !helper.is_empty() || is_running(helper));
    helpers.push(done);
}

/// Ends every watch, recording and shipper. Call it last in `main`, and before `std::process::exit`.
/// A collector goes on until it is dropped.
///
/// When it returns, every event emitted before the call has been taken in, recordings are complete,
/// and alerts are in their queues or, if they are forwarded, logged. The queues are then closed, so
/// a thread that reads one can be joined. Handles keep the verdicts of that moment.
///
/// # Errors
///
/// If a recording could not be written, or the monitor thread cannot be had.
pub fn finish() -> Result<(), Error> {
    let Some(runtime) = Runtime::started() else { return Ok(()) };
    // In a forked child, the lock may be held by a thread that is gone.
    runtime.check_caller()?;
    let helpers = HELPER_THREADS.locked().clone();
    runtime.finish()?;
    let failures: Vec<_> = helpers.into_iter().flatten().collect();
    failures.into_iter().next().map_or(Ok(()), Err)
}
