//! Recording a live program's events to JSON Lines.
//!
//! The monitor thread's `subscriber` hands batches to the `writer` on its own thread. When that
//! falls behind, events become a gap in the file, and the program does not wait.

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

const PACE: Pace = Pace { flush: 100_000_000, heartbeat: 1_000_000_000 };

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
    let file = File::options()
        .append(true)
        .create(true)
        .open(path)
        .and_then(|file| claim(&file).map(|()| file));
    let file = file.map_err(|source| Error::io(path.into(), source))?;
    let lock = file.try_clone();
    let (recording, header) = start(file, path.into())?;
    // With its header written, the file replays however the process ends.
    if header.recv_timeout(Duration::from_secs(1)).is_err_and(|error| error.is_disconnected()) {
        // Its length guards it from here on, and on Windows a lock would keep readers out.
        let _ = lock.and_then(|file| file.unlock());
    }
    Ok(recording)
}

/// Takes a file for one recording, even against another process.
///
/// An earlier recording cannot be made again, so it is never overwritten. A device or a pipe has
/// nothing to lose, and nor has an empty file that nobody is about to write.
fn claim(file: &File) -> io::Result<()> {
    // Where files cannot be locked, the length is all that there is to go by.
    let is_taken = || matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    if file.metadata()?.is_file() && (is_taken() || file.metadata()?.len() > 0) {
        let cause = "it exists already; remove it, or record to another file";
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, cause));
    }
    Ok(())
}

/// Like [`record`], to any writer.
///
/// # Errors
///
/// If the runtime cannot be started.
pub fn record_to(writer: impl Write + Send + 'static) -> Result<Recording, Error> {
    qmon_runtime::check::check_program()?;
    start(writer, "the recording".into()).map(|(recording, _)| recording)
}

/// The receiver is closed once the header has been written.
fn start(
    output: impl Write + Send + 'static,
    path: PathBuf,
) -> Result<(Recording, Receiver<()>), Error> {
    let status = Arc::new(Status::default());
    let (recorder, batches) = Recorder::new(PACE);
    let ((starting, header), (running, done)) =
        (crossbeam_channel::bounded(0), crossbeam_channel::bounded(1));
    let write = {
        let (status, path) = (status.clone(), path.clone());
        move || {
            let mut starting = Some(starting);
            writer::run(output, batches, &status, || drop(starting.take()));
            failure(&status, &path).into_iter().for_each(|error| _ = running.send(error));
        }
    };
    let thread = std::thread::Builder::new()
        .name("qmon-record".into())
        .spawn(write)
        .map_err(Error::Spawn)?;
    let subscription = Subscription::new(Demand::everything, recorder)?;
    await_at_finish(done);
    Ok((Recording { running: Some((subscription, thread)), status, path }, header))
}

fn failure(status: &Status, path: &Path) -> Option<Error> {
    let error = status.failure.get()?;
    Some(Error::io(path.into(), io::Error::new(error.kind(), error.to_string())))
}

/// A recording in progress. Dropping it finishes it, but cannot report an error.
#[derive(Debug)]
#[must_use = "recording stops when the handle is dropped; keep it with `let _recording = …`"]
pub struct Recording {
    running: Option<(Subscription, JoinHandle<()>)>,
    status: Arc<Status>,
    path: PathBuf,
}

/// What a finished recording holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recorded {
    /// The events in it.
    pub events: u64,
    /// The events that it lacks: those that the channel lost, or that the disk or the network was too slow for.
    pub lost: u64,
}

impl Recording {
    /// Why writing has stopped, if it has. The program and its monitors go on regardless.
    #[must_use]
    pub fn failure(&self) -> Option<Error> {
        failure(&self.status, &self.path)
    }

    /// Writes every event emitted before this call, ends the file, and waits for that.
    ///
    /// # Errors
    ///
    /// If writing has failed, now or earlier. What was written until then can be replayed.
    pub fn finish(mut self) -> Result<Recorded, Error> {
        self.stop()
    }

    fn stop(&mut self) -> Result<Recorded, Error> {
        if let Some((subscription, thread)) = self.running.take() {
            if let Err(error) = subscription.ask(Action::Unsubscribe) {
                // In a forked child the thread is not ours to detach.
                std::mem::forget(thread);
                return Err(error);
            }
            thread.join().map_err(|_| Error::Panicked("the recording's writer panicked".into()))?;
        }
        self.failure().map_or(Ok(self.status.recorded.get().copied().unwrap_or_default()), Err)
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}

/// The names that the format has for [`Keys`].
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(remote = "Keys", rename_all = "snake_case")]
#[doc(hidden)]
pub enum KeysName {
    None,
    Own,
    Given,
    Any,
}
