//! The monitor thread's main loop.
//!
//! Each *round* drains the channel, converts the time stamps, and passes events and gaps to the
//! subscribers. The thread then carries out commands, lets the subscribers do their periodic work,
//! and sleeps.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use crossbeam_channel::Receiver;
use qmon_core::event::labels::Labels;
use qmon_core::property::earlier;

use super::accounts::Accounts;
use super::command::{Action, Command, SubscriberId};
use super::polling::{PollSchedule, RoundSummary};
use super::subscriber::Subscriber;
use crate::channel::clock::{self, StampConverter};
use crate::channel::event::FIRST_UNINTERNED;
use crate::channel::global::{CHANNEL, MONITOR_THREAD, MonitorThread};
use crate::channel::{ChannelMessage, Consumer, LossRecord, MessageSink};

/// The thread's subscribers, in the order in which they were added.
#[derive(Default)]
struct Subscribers(Vec<(SubscriberId, Box<dyn Subscriber>)>);

/// The text of a caught panic, or "no message" if its payload is no string.
pub fn panic_message(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message").into()
}

impl Subscribers {
    /// Calls each subscriber that `select` picks. One that panics is told, and removed.
    fn call(
        &mut self,
        select: impl Fn(SubscriberId) -> bool,
        mut call: impl FnMut(&mut dyn Subscriber),
    ) {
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

    fn for_each(&mut self, call: impl FnMut(&mut dyn Subscriber)) {
        self.call(|_| true, call);
    }

    /// Removes and drops a subscriber, if it is still there.
    fn remove(&mut self, id: SubscriberId) {
        if let Some(index) = self.0.iter().position(|(other, _)| *other == id) {
            let removed = self.0.remove(index);
            // A custom property's destructor is the user's code too.
            let _ = panic::catch_unwind(AssertUnwindSafe(|| drop(removed)));
        }
    }
}

/// Passes what the channel delivers on to the subscribers.
struct Dispatcher {
    converter: StampConverter,
    subscribers: Subscribers,
    monitor_thread: &'static MonitorThread,
    /// The number of messages delivered since waiting emitters were last told of the room.
    unannounced: usize,
    accounts: Accounts,
    /// The uninterned labels of the next batch of messages.
    labels: Vec<Arc<Labels>>,
    /// The number of lost events that have been delivered.
    lost: u64,
    /// Whether this round has had a gap.
    has_gap: bool,
    /// The latest time that any subscriber has been given. All subscribers share this one clock, so
    /// a recording replays to the same verdicts as a live watch.
    time: u64,
}

impl MessageSink for Dispatcher {
    fn keep_labels(&mut self, labels: Arc<Labels>) -> u32 {
        self.labels.push(labels);
        FIRST_UNINTERNED + self.labels.len() as u32 - 1
    }

    fn messages(&mut self, messages: &mut [ChannelMessage]) {
        let ceiling = clock::now();
        let mut time = self.time;
        let converter = self.converter;
        for message in &mut *messages {
            time = time.max(converter.nanos(message.time, ceiling));
            message.time = time;
        }
        self.time = time;
        self.subscribers.for_each(|subscriber| subscriber.events(messages, &self.labels, ceiling));
        self.labels.clear();
        // Emitters are woken before the round ends, since they take a while to wake up, and the
        // rest of their rings keeps this thread busy meanwhile.
        self.unannounced += messages.len();
        if self.unannounced > self.monitor_thread.buffer / 4 {
            self.unannounced = 0;
            self.monitor_thread.announce_room_to_lone_waiter();
        }
    }

    fn gap(&mut self, lost: u64) {
        // A producer records its loss before the channel counts it, so one review serves the round.
        if !std::mem::replace(&mut self.has_gap, true) {
            self.accounts.review(&self.monitor_thread.loss_log);
            self.subscribers.for_each(|subscriber| subscriber.losses(&self.accounts));
        }
        // A lost event that has a record is delivered as a message, at its place within the gap.
        let end = self.lost + lost;
        while let Some(LossRecord { losses_before, mut message, labels }) =
            self.accounts.next_record_before(end)
        {
            self.deliver_gap_up_to(losses_before);
            message.labels = labels.map_or(message.labels, |labels| self.keep_labels(labels));
            self.messages(&mut [message]);
        }
        self.deliver_gap_up_to(end);
    }
}

impl Dispatcher {
    /// Delivers one gap for the losses up to number `total`, unless those have all been delivered.
    fn deliver_gap_up_to(&mut self, total: u64) {
        if total > self.lost {
            let lost = total - std::mem::replace(&mut self.lost, total);
            self.subscribers.for_each(|subscriber| subscriber.gap(lost));
        }
    }

    /// Delivers everything that has been sent. Returns the time at which it began, and the number
    /// of messages, plus 1 if there was a gap.
    fn round(&mut self, consumer: &mut Consumer) -> (u64, u64) {
        // The time is taken first. Every answer before it is then delivered before time moves to
        // it, so a backlog cannot pass for a slow response.
        let now = self.converter.tick();
        let found = consumer.drain(self) + u64::from(self.has_gap);
        if std::mem::take(&mut self.has_gap) && self.accounts.settle(self.lost) {
            self.subscribers.for_each(|subscriber| subscriber.settle());
        }
        self.time = self.time.max(now);
        self.subscribers.for_each(|subscriber| subscriber.advance(self.time));
        (now, found)
    }

    /// Carries out a command, and then wakes its sender.
    fn execute(&mut self, Command { id, action, done }: Command, now: u64) {
        let is_target = |other| other == id;
        match action {
            Action::Subscribe(subscriber) => {
                self.subscribers.0.push((id, subscriber));
                self.subscribers
                    .call(is_target, |subscriber| subscriber.restart(now, &self.accounts));
            }
            Action::Publish => {
                self.subscribers.call(is_target, |subscriber| subscriber.publish(now))
            }
            Action::Restart => {
                self.subscribers
                    .call(is_target, |subscriber| subscriber.restart(now, &self.accounts));
            }
            Action::InFlight(limit, answer) => {
                self.subscribers
                    .call(is_target, |subscriber| _ = answer.send(subscriber.in_flight(limit)));
            }
            Action::Unsubscribe => self.subscribers.remove(id),
            Action::Finish => {
                self.subscribers.for_each(|subscriber| subscriber.publish(now));
                while let Some(&(id, _)) = self.subscribers.0.last() {
                    self.subscribers.remove(id);
                }
            }
        }
        drop(done);
    }
}

/// Marks the monitor thread as ended if it ever unwinds, so that no emitter waits for it for ever.
struct EndGuard(&'static MonitorThread);

impl Drop for EndGuard {
    fn drop(&mut self) {
        self.0.mark_ended();
    }
}

/// The body of the monitor thread. It never returns.
pub(super) fn run(command_receiver: &Receiver<Command>) {
    crate::emit::mute();
    let converter = StampConverter::start();
    let end_guard = EndGuard(MONITOR_THREAD.wait());
    let mut dispatcher = Dispatcher {
        converter,
        subscribers: Subscribers::default(),
        monitor_thread: end_guard.0,
        unannounced: 0,
        accounts: Accounts::default(),
        labels: Vec::new(),
        lost: 0,
        has_gap: false,
        time: 0,
    };
    let mut consumer = Consumer::new(&CHANNEL);
    let mut schedule = PollSchedule::default();
    let mut commands = Vec::new();
    loop {
        commands.extend(command_receiver.try_iter());
        let (now, found) = dispatcher.round(&mut consumer);
        end_guard.0.announce_room();
        for command in commands.drain(..) {
            dispatcher.execute(command, now);
        }
        let mut due = None;
        let mut min_alert_delay = u64::MAX;
        dispatcher.subscribers.for_each(|subscriber| {
            due = earlier(due, subscriber.tend(now));
            min_alert_delay = min_alert_delay.min(subscriber.notice());
        });
        // A subscriber's code may have used up the wake-up that came with a command.
        if command_receiver.is_empty() {
            schedule.sleep(&consumer, RoundSummary { began: now, found, due, min_alert_delay });
        }
    }
}
