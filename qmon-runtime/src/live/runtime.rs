//! Starting the monitor thread, and talking to it.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};

use crossbeam_channel::Sender;

use super::command::{Action, Command, Id};
use super::subscriber::Subscriber;
use super::thread;
use crate::channel::process::{LARGEST_BUFFER, MONITOR_THREAD, MonitorThread, Overflow};
use crate::error::Error;
use crate::locked::Locked;
use crate::site::demand::Demand;

static RUNTIME: OnceLock<Runtime> = OnceLock::new();

/// The process's monitor thread. It starts by itself at the first [`watch`](super::watch); use
/// [`Runtime::builder`] before that to change its settings.
#[derive(Debug)]
pub struct Runtime {
    commands: Sender<Command>,
    reader: &'static MonitorThread,
    next_id: AtomicU64,
}

/// The settings of the [`Runtime`].
#[derive(Clone, Debug)]
#[must_use = "the settings take effect with `install`"]
pub struct Builder {
    overflow: Overflow,
    buffer: usize,
}

impl Builder {
    /// What an emitter does when its buffer is full. The default is to wait.
    pub fn overflow(mut self, overflow: Overflow) -> Self {
        self.overflow = overflow;
        self
    }

    /// How many events each thread's buffer holds. The default, 8,000, takes 272 KiB.
    pub fn buffer(mut self, events: usize) -> Self {
        self.buffer = events;
        self
    }

    /// Starts the monitor thread with these settings.
    ///
    /// # Errors
    ///
    /// If it has started already or cannot start, or the buffer is not from 1 to 2²⁴ events.
    pub fn install(self) -> Result<(), Error> {
        static STARTING: Mutex<()> = Mutex::new(());

        if !(1..=LARGEST_BUFFER).contains(&self.buffer) {
            return Err(Error::BufferSize(self.buffer));
        }
        let _starting = STARTING.locked();
        if RUNTIME.get().is_some() {
            return Err(Error::AlreadyStarted);
        }
        // Senders wait for their command, except for a handle's last, so this stays short.
        let (commands, inbox) = crossbeam_channel::unbounded();
        let builder = std::thread::Builder::new().name("qmon".into());
        let handle = builder.spawn(move || thread::run(&inbox)).map_err(Error::Spawn)?;
        let reader = MonitorThread::new(handle.thread().clone(), self.buffer, self.overflow);
        let reader = MONITOR_THREAD.get_or_init(|| reader);
        RUNTIME.get_or_init(|| Runtime { commands, reader, next_id: AtomicU64::new(0) });
        Ok(())
    }
}

impl Runtime {
    /// The default settings.
    pub fn builder() -> Builder {
        Builder { overflow: Overflow::Wait, buffer: 8_000 }
    }

    fn get() -> Result<&'static Runtime, Error> {
        if RUNTIME.get().is_none() {
            match Runtime::builder().install() {
                Ok(()) | Err(Error::AlreadyStarted) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(RUNTIME.wait())
    }

    /// Whether the monitor thread is there for this process.
    fn check(&self) -> Result<(), Error> {
        if self.reader.is_forked() {
            Err(Error::Forked)
        } else if self.reader.is_gone() {
            Err(Error::Panicked("the monitor thread has ended".into()))
        } else {
            Ok(())
        }
    }

    /// The same, and whether the calling thread may wait for it.
    pub(super) fn check_caller(&self) -> Result<(), Error> {
        self.check()?;
        if crate::emit::is_muted() { Err(Error::Reentered) } else { Ok(()) }
    }

    pub(super) fn started() -> Option<&'static Runtime> {
        RUNTIME.get()
    }

    /// Has the monitor thread catch up and act, and waits for that.
    fn ask(&self, id: Id, action: Action) -> Result<(), Error> {
        self.check_caller()?;
        let (done, wait) = crossbeam_channel::bounded(0);
        self.post(Command { id, action, done: Some(done) });
        let _ = wait.recv();
        self.check()
    }

    /// Publishes and removes every subscriber.
    pub(super) fn finish(&self) -> Result<(), Error> {
        self.ask(Id(u64::MAX), Action::Finish)
    }

    fn post(&self, command: Command) {
        // If the thread has ended, this drops `done`, and `check` gives the reason.
        let _ = self.commands.send(command);
        self.reader.thread.unpark();
    }
}

/// A subscriber's place on the monitor thread, which it leaves when this is dropped.
#[derive(Debug)]
pub struct Subscription {
    runtime: &'static Runtime,
    id: Id,
    _demand: Demand,
}

impl Subscription {
    /// The subscriber gets every event that happens after this returns.
    pub fn new<S: Subscriber + 'static>(
        demand: impl FnOnce() -> Demand,
        subscriber: S,
    ) -> Result<Subscription, Error> {
        let runtime = Runtime::get()?;
        runtime.check()?;
        let id = Id(runtime.next_id.fetch_add(1, Ordering::Relaxed));
        // Sites go on first, so that the subscriber never sees a request whose answer is off.
        let subscription = Subscription { runtime, id, _demand: demand() };
        subscription.ask(Action::Subscribe(Box::new(subscriber)))?;
        Ok(subscription)
    }

    pub fn check(&self) -> Result<(), Error> {
        self.runtime.check()
    }

    /// Has the monitor thread catch up and act, and waits for that.
    pub fn ask(&self, action: Action) -> Result<(), Error> {
        self.runtime.ask(self.id, action)
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        if self.check().is_ok() {
            self.runtime.post(Command { id: self.id, action: Action::Unsubscribe, done: None });
        }
    }
}
