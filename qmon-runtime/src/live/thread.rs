//! The monitor thread.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use crossbeam_channel::Receiver;
use qmon_core::event::labels::Labels;
use qmon_core::property::earlier;

use super::accounts::Accounts;
use super::command::{Action, Command, Id};
use super::pace::{Pace, Round};
use super::subscriber::Subscriber;
use crate::channel::clock::{self, Timeline};
use crate::channel::event::FIRST_POCKETED;
use crate::channel::process::{CHANNEL, MONITOR_THREAD, MonitorThread};
use crate::channel::{Consumer, Message, Sink};

#[derive(Default)]
struct Subscribers(Vec<(Id, Box<dyn Subscriber>)>);

pub fn panic_message(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message").into()
}

impl Subscribers {
    /// Calls each subscriber that `select` picks. One that panics is told, and removed.
    fn call(&mut self, select: impl Fn(Id) -> bool, mut call: impl FnMut(&mut dyn Subscriber)) {
        let mut index = 0;
        while let Some((id, subscriber)) = self.0.get_mut(index) {
            let id = *id;
            let attempt = AssertUnwindSafe(|| select(id).then(|| call(&mut **subscriber)));
            if let Err(panic) = panic::catch_unwind(attempt) {
                subscriber.fail(panic_message(&*panic));
                self.remove(id);
            } else {
                index += 1;
            }
        }
    }

    fn each(&mut self, call: impl FnMut(&mut dyn Subscriber)) {
        self.call(|_| true, call);
    }

    fn remove(&mut self, id: Id) {
        if let Some(index) = self.0.iter().position(|(other, _)| *other == id) {
            let removed = self.0.remove(index);
            // A custom property's destructor is the user's code too.
            let _ = panic::catch_unwind(AssertUnwindSafe(|| drop(removed)));
        }
    }
}

/// Passes on what the channel delivers.
struct Dispatcher {
    timeline: Timeline,
    subscribers: Subscribers,
    host: &'static MonitorThread,
    /// The messages since it last told waiting emitters of the room.
    unannounced: usize,
    accounts: Accounts,
    /// Those of the next messages.
    labels: Vec<Arc<Labels>>,
    /// The losses delivered.
    lost: u64,
    /// Whether this round has had a gap.
    lossy: bool,
    /// The latest time given out. One clock for all makes a recording replay to the live verdicts.
    time: u64,
}

impl Sink for Dispatcher {
    fn keep(&mut self, labels: Arc<Labels>) -> u32 {
        self.labels.push(labels);
        FIRST_POCKETED + self.labels.len() as u32 - 1
    }

    fn messages(&mut self, messages: &mut [Message]) {
        let ceiling = clock::now();
        let (mut time, timeline) = (self.time, self.timeline);
        for message in &mut *messages {
            time = time.max(timeline.nanos(message.time, ceiling));
            message.time = time;
        }
        self.time = time;
        self.subscribers.each(|subscriber| subscriber.events(messages, &self.labels, ceiling));
        self.labels.clear();
        // An emitter takes a while to wake up, and the rest of its ring covers that.
        self.unannounced += messages.len();
        if self.unannounced > self.host.buffer / 4 {
            self.unannounced = 0;
            self.host.made_some_room();
        }
    }

    fn gap(&mut self, lost: u64) {
        // A sender says what it has lost before the channel counts it, so one look serves the round.
        if !std::mem::replace(&mut self.lossy, true) {
            self.accounts.review(&self.host.ledger);
            self.subscribers.each(|subscriber| subscriber.losses(&self.accounts));
        }
        let end = self.lost + lost;
        while let Some((after, mut message, labels)) = self.accounts.notice_before(end) {
            self.lose_up_to(after);
            message.labels = labels.map_or(message.labels, |labels| self.keep(labels));
            self.messages(&mut [message]);
        }
        self.lose_up_to(end);
    }
}

impl Dispatcher {
    fn lose_up_to(&mut self, total: u64) {
        if total > self.lost {
            let lost = total - std::mem::replace(&mut self.lost, total);
            self.subscribers.each(|subscriber| subscriber.gap(lost));
        }
    }

    /// Delivers what has been sent. Returns the time that it began, and how much it found.
    fn round(&mut self, consumer: &mut Consumer) -> (u64, u64) {
        // Taken first: every answer before this time is then delivered before time moves to it,
        // so a backlog cannot pass for a slow response.
        let now = self.timeline.tick();
        let found = consumer.drain(self) + u64::from(self.lossy);
        if std::mem::take(&mut self.lossy) && self.accounts.settle(self.lost) {
            self.subscribers.each(|subscriber| subscriber.settle());
        }
        self.time = self.time.max(now);
        self.subscribers.each(|subscriber| subscriber.advance(self.time));
        (now, found)
    }

    fn obey(&mut self, Command { id, action, done }: Command, now: u64) {
        let it = |other| other == id;
        match action {
            Action::Subscribe(subscriber) => {
                self.subscribers.0.push((id, subscriber));
                self.subscribers.call(it, |subscriber| subscriber.restart(now, &self.accounts));
            }
            Action::Publish => self.subscribers.call(it, |subscriber| subscriber.publish(now)),
            Action::Restart => {
                self.subscribers.call(it, |subscriber| subscriber.restart(now, &self.accounts));
            }
            Action::InFlight(most, answer) => {
                self.subscribers.call(it, |subscriber| _ = answer.send(subscriber.in_flight(most)));
            }
            Action::Unsubscribe => self.subscribers.remove(id),
            Action::Finish => {
                self.subscribers.each(|subscriber| subscriber.publish(now));
                while let Some(&(id, _)) = self.subscribers.0.last() {
                    self.subscribers.remove(id);
                }
            }
        }
        drop(done);
    }
}

/// Frees the emitters, should the thread ever unwind.
struct Running(&'static MonitorThread);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.end();
    }
}

pub(super) fn run(inbox: &Receiver<Command>) {
    crate::emit::mute();
    let (timeline, running) = (Timeline::start(), Running(MONITOR_THREAD.wait()));
    let mut dispatcher = Dispatcher {
        timeline,
        subscribers: Subscribers::default(),
        host: running.0,
        unannounced: 0,
        accounts: Accounts::default(),
        labels: Vec::new(),
        lost: 0,
        lossy: false,
        time: 0,
    };
    let mut consumer = Consumer::new(&CHANNEL);
    let mut pace = Pace::default();
    let mut commands = Vec::new();
    loop {
        commands.extend(inbox.try_iter());
        let (now, found) = dispatcher.round(&mut consumer);
        running.0.made_room();
        for command in commands.drain(..) {
            dispatcher.obey(command, now);
        }
        let (mut due, mut notice) = (None, u64::MAX);
        dispatcher.subscribers.each(|subscriber| {
            (due, notice) = (earlier(due, subscriber.tend(now)), notice.min(subscriber.notice()));
        });
        // A subscriber's code may have used up the wake-up that came with a command.
        if inbox.is_empty() {
            pace.pause(&consumer, Round { began: now, found, due, notice });
        }
    }
}
