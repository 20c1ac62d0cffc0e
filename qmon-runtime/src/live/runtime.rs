//! Starting the monitor thread, and talking to it.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};

use crossbeam_channel::Sender;

use super::command::{Action, Command, SubscriberId};
use super::subscriber::Subscriber;
use super::thread;
use crate::channel::global::{MAX_BUFFER, MONITOR_THREAD, MonitorThread, Overflow};
use crate::error::Error;
use crate::locked::Locked;
use crate::site::demand::Demand;

static RUNTIME: OnceLock<Runtime> = OnceLock::new();

/// The process's monitor thread. It starts by itself at the first [`watch`](super::watch()); use
/// [`Runtime::builder`] before that to change its settings.
#[derive(Debug)]
pub struct Runtime {
    commands: Sender<Command>,
    monitor_thread: &'static MonitorThread,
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

        if !(1..=MAX_BUFFER).contains(&self.buffer) {
            return Err(Error::BufferSize(self.buffer));
        }
        let _starting = STARTING.locked();
        if RUNTIME.get().is_some() {
            return Err(Error::AlreadyStarted);
        }
        // A sender waits until its command is done, except when it unsubscribes, so this queue
        // stays short.
        let (commands, receiver) = crossbeam_channel::unbounded();
        let builder = std::thread::Builder::new().name("qmon".into());
        let handle = builder.spawn(move || thread::run(&receiver)).map_err(Error::Spawn)?;
        let monitor_thread =
            MonitorThread::new(handle.thread().clone(), self.buffer, self.overflow);
        let monitor_thread = MONITOR_THREAD.get_or_init(|| monitor_thread);
        RUNTIME.get_or_init(|| Runtime { commands, monitor_thread, next_id: AtomicU64::new(0) });
        Ok(())
    }
}

impl Runtime {
    /// The default settings.
    pub fn builder() -> Builder {
        Builder { overflow: Overflow::Wait, buffer: 8_000 }
    }

    /// The runtime, which this starts with the default settings if need be.
    fn get() -> Result<&'static Runtime, Error> {
        if RUNTIME.get().is_none() {
            match Runtime::builder().install() {
                Ok(()) | Err(Error::AlreadyStarted) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(RUNTIME.wait())
    }

    /// Fails if this process has no monitor thread any more.
    fn check(&self) -> Result<(), Error> {
        if self.monitor_thread.is_forked() {
            Err(Error::Forked)
        } else if self.monitor_thread.is_gone() {
            Err(Error::Panicked("the monitor thread has ended".into()))
        } else {
            Ok(())
        }
    }

    /// Fails if there is no monitor thread, or if the calling thread would deadlock by waiting for
    /// it.
    pub(super) fn check_caller(&self) -> Result<(), Error> {
        self.check()?;
        if crate::emit::is_muted() { Err(Error::Reentered) } else { Ok(()) }
    }

    /// The runtime, if it has started.
    pub(super) fn started() -> Option<&'static Runtime> {
        RUNTIME.get()
    }

    /// Has the monitor thread catch up and carry out `action` for the subscriber `id`, and waits
    /// for that.
    fn ask(&self, id: SubscriberId, action: Action) -> Result<(), Error> {
        self.check_caller()?;
        let (done, wait) = crossbeam_channel::bounded(0);
        self.post(Command { id, action, done: Some(done) });
        let _ = wait.recv();
        self.check()
    }

    /// Publishes and removes every subscriber.
    pub(super) fn finish(&self) -> Result<(), Error> {
        self.ask(SubscriberId(u64::MAX), Action::Finish)
    }

    /// Sends a command and wakes the thread, without waiting.
    fn post(&self, command: Command) {
        // If the thread has ended, this drops `done`, and `check` gives the reason.
        let _ = self.commands.send(command);
        self.monitor_thread.thread.unpark();
    }
}

/// Keeps a subscriber on the monitor thread, and its sites switched on, until it is dropped.
#[derive(Debug)]
pub struct Subscription {
    runtime: &'static Runtime,
    id: SubscriberId,
    _demand: Demand,
}

impl Subscription {
    /// Adds `subscriber` to the monitor thread, starting that if need be. `demand` switches on its
    /// sites. The subscriber gets every event that happens after this returns.
    pub fn new<S: Subscriber + 'static>(
        demand: impl FnOnce() -> Demand,
        subscriber: S,
    ) -> Result<Subscription, Error> {
        let runtime = Runtime::get()?;
        runtime.check()?;
        // Relaxed: the id only has to be unique.
        let id = SubscriberId(runtime.next_id.fetch_add(1, Ordering::Relaxed));
        // Sites go on first, so that the subscriber never sees a request whose answer is off.
        let subscription = Subscription { runtime, id, _demand: demand() };
        subscription.ask(Action::Subscribe(Box::new(subscriber)))?;
        Ok(subscription)
    }

    /// Fails if this process has no monitor thread any more.
    pub fn check(&self) -> Result<(), Error> {
        self.runtime.check()
    }

    /// Has the monitor thread catch up and carry out `action` for this subscriber, and waits for
    /// that.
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
