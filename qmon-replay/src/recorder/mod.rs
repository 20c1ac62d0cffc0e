//! Records a live program's events to a file of JSON Lines.
//!
//! On the monitor thread, the `subscriber` turns each event into a `line`, and sends the lines in batches
//! to the `writer`, which has a thread of its own. The program never waits for the disk. If the writer
//! falls too far behind, the `backlog` sums up the further events, and they become a gap in the file.
//!
//! A shipper in `qmon-cluster` uses the same parts to send a recording over a socket.

#[doc(hidden)]
pub mod backlog;
#[doc(hidden)]
pub mod line;
#[doc(hidden)]
pub mod subscriber;
#[doc(hidden)]
pub mod writer;

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::Receiver;
use qmon_core::event::gap::Keys;
use qmon_runtime::error::Error;
use qmon_runtime::live::{Action, Subscription, await_at_finish};
use qmon_runtime::site::demand::Demand;
use subscriber::{Pace, Recorder};
use writer::Status;

/// The version of the format, which is in each recording's first line.
pub(crate) const VERSION: u64 = 2;

/// A file is flushed every tenth of a second, and gets the time after each second with no event.
const INTERVALS: Pace = Pace { flush: 100_000_000, heartbeat: 1_000_000_000 };
/// How long [`record`] waits for the header to be written.
const HEADER_TIMEOUT: Duration = Duration::from_secs(1);

/// Starts recording the events of every site in the program to a new file, so that
/// [`replay`](crate::replay) can give them to any monitor later.
///
/// It needs the feature `replay`.
///
/// # Errors
///
/// If the file exists already or cannot be created, or the runtime cannot be started.
pub fn record(path: impl AsRef<Path>) -> Result<Recording, Error> {
    let path = path.as_ref();
    qmon_runtime::check::check_program()?;
    let io_error = |source| Error::io(path.into(), source);
    let file = File::options().append(true).create(true).open(path).map_err(io_error)?;
    claim(&file).map_err(io_error)?;
    let lock = file.try_clone();
    let (recording, header_written) = start(file, path.into())?;
    // Once its header is written, the file replays however the process ends.
    if header_written.recv_timeout(HEADER_TIMEOUT).is_err_and(|error| error.is_disconnected()) {
        // The file is no longer empty, which is enough to keep other recordings out. On Windows, the
        // lock would keep readers out too.
        let _ = lock.and_then(|file| file.unlock());
    }
    Ok(recording)
}

/// Locks `file` for one recording, and refuses a file that has content or that another recording has
/// locked, even in another process.
///
/// An earlier recording cannot be made again, so it is never overwritten. A device or a pipe has nothing
/// to lose, and nor has an empty file that nobody is about to write.
fn claim(file: &File) -> io::Result<()> {
    // Where files cannot be locked, the length is all that there is to go by.
    let is_taken = || matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    if file.metadata()?.is_file() && (is_taken() || file.metadata()?.len() > 0) {
        let cause = "it exists already; remove it, or record to another file";
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, cause));
    }
    Ok(())
}

/// Starts recording the events of every site to `writer`, as [`record`] does to a file.
///
/// # Errors
///
/// If the runtime cannot be started.
pub fn record_to(writer: impl Write + Send + 'static) -> Result<Recording, Error> {
    qmon_runtime::check::check_program()?;
    start(writer, "the recording".into()).map(|(recording, _)| recording)
}

/// Starts the writer's thread and subscribes a recorder. `path` names `output` in errors.
///
/// It returns the handle, and a channel that closes once the header has been written.
fn start(
    output: impl Write + Send + 'static,
    path: PathBuf,
) -> Result<(Recording, Receiver<()>), Error> {
    let status = Arc::new(Status::default());
    let (recorder, batches) = Recorder::new(INTERVALS);
    let (header_pending, header_written) = crossbeam_channel::bounded(0);
    // `qmon::finish` waits for this channel, which carries any error and closes when the thread ends.
    let (error_sender, finished) = crossbeam_channel::bounded(1);
    let write = {
        let status = status.clone();
        let path = path.clone();
        move || {
            let mut header_pending = Some(header_pending);
            writer::write_batches(output, batches, &status, || drop(header_pending.take()));
            if let Some(error) = write_failure(&status, &path) {
                let _ = error_sender.send(error);
            }
        }
    };
    let thread = std::thread::Builder::new()
        .name("qmon-record".into())
        .spawn(write)
        .map_err(Error::Spawn)?;
    let subscription = Subscription::new(Demand::everything, recorder)?;
    await_at_finish(finished);
    Ok((Recording { running: Some((subscription, thread)), status, path }, header_written))
}

/// A copy of the error that has stopped the writer, if one has.
fn write_failure(status: &Status, path: &Path) -> Option<Error> {
    let error = status.failure.get()?;
    Some(Error::io(path.into(), io::Error::new(error.kind(), error.to_string())))
}

/// A recording in progress. Dropping it finishes it, but cannot report an error.
#[derive(Debug)]
#[must_use = "recording stops when the handle is dropped; keep it with `let _recording = …`"]
pub struct Recording {
    /// The recorder's subscription and the writer's thread, until the recording is finished.
    running: Option<(Subscription, JoinHandle<()>)>,
    status: Arc<Status>,
    path: PathBuf,
}

/// What a finished recording holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recorded {
    /// How many events the recording has.
    pub events: u64,
    /// How many events the recording lacks, because the channel lost them or because the disk or the
    /// network was too slow.
    pub lost: u64,
}

impl Recording {
    /// Why writing has stopped, if it has. The program and its monitors go on regardless.
    #[must_use]
    pub fn failure(&self) -> Option<Error> {
        write_failure(&self.status, &self.path)
    }

    /// Writes every event emitted before this call, ends the file, and waits for that.
    ///
    /// # Errors
    ///
    /// If writing has failed, now or earlier. What was written until then can be replayed.
    pub fn finish(mut self) -> Result<Recorded, Error> {
        self.stop()
    }

    /// Ends the recording if it is still running, and waits for the writer's thread.
    fn stop(&mut self) -> Result<Recorded, Error> {
        if let Some((subscription, thread)) = self.running.take() {
            if let Err(error) = subscription.ask(Action::Unsubscribe) {
                // In a forked child the thread does not exist, so its handle must not be dropped.
                std::mem::forget(thread);
                return Err(error);
            }
            thread.join().map_err(|_| Error::Panicked("the recording's writer panicked".into()))?;
        }
        match self.failure() {
            Some(error) => Err(error),
            None => Ok(self.status.recorded.get().copied().unwrap_or_default()),
        }
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}

/// Has serde write and read [`Keys`] under the names that the recording format has for them.
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(remote = "Keys", rename_all = "snake_case")]
#[doc(hidden)]
pub enum KeysName {
    None,
    #[serde(rename = "own")]
    Call,
    Given,
    Any,
}
