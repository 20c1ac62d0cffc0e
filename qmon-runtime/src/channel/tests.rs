//! The real ring and merge under loom, which tries every interleaving up to a bound on preemptions.
//!
//! Run them with `RUSTFLAGS="--cfg loom" cargo test -p qmon-runtime --release`.

use loom::sync::Arc;
use loom::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use loom::thread;

use super::{
    Channel, ChannelMessage, Consumer, ConsumerControl, LossLog, LossRecord, MessageSink,
    OrderConstraint, Producer, SendPosition,
};

/// What the consumer got: an event with its number, or one lost event.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Delivered {
    Event(u64),
    Lost,
}
use Delivered::{Event, Lost};

impl MessageSink for Vec<Delivered> {
    fn keep_labels(&mut self, _: std::sync::Arc<qmon_core::event::labels::Labels>) -> u32 {
        unreachable!("no message has labels")
    }

    fn messages(&mut self, messages: &mut [ChannelMessage]) {
        for message in messages {
            assert_eq!(*message, numbered(message.key), "a torn slot");
            self.push(Event(message.key));
        }
    }

    fn gap(&mut self, lost: u64) {
        self.extend((0..lost).map(|_| Lost));
    }
}

/// A message whose every word derives from `number`, so that a torn slot shows.
fn numbered(number: u64) -> ChannelMessage {
    ChannelMessage {
        tag: number as u32,
        labels: 0,
        key: number,
        value: -(number as i64),
        // Against the order of sending, so that no test can pass by the stamps alone.
        time: 100 - number,
    }
}

/// What the threads of one model share. It stands in for the monitor thread's controls too.
struct Harness {
    channel: Channel,
    waits_when_full: bool,
    /// The constraint with which `send` sends.
    order: OrderConstraint,
    /// Whether a producer has woken the consumer. This flag and the next are no part of the model.
    woken: std::sync::atomic::AtomicBool,
    tests_sleep: std::sync::atomic::AtomicBool,
    /// A flag by which one thread makes its sends happen before another's.
    signal: AtomicBool,
    clock: AtomicU64,
    loss_log: LossLog,
}

impl ConsumerControl for Harness {
    fn wake(&self) {
        self.woken.store(true, Ordering::Relaxed);
    }

    /// Fences only in the tests of sleep, so that no other test can pass because of the fence.
    fn let_time_pass(&self) {
        if self.tests_sleep.load(Ordering::Relaxed) {
            loom::sync::atomic::fence(Ordering::SeqCst);
        }
    }

    fn waits_when_full(&self) -> bool {
        self.waits_when_full
    }

    fn wait(&self, has_room: impl Fn() -> bool) -> bool {
        while !has_room() {
            thread::yield_now();
        }
        true
    }
}

impl Harness {
    /// Sends as the runtime does, and says what the consumer should see.
    fn send(&self, producer: Producer<'_>, number: u64, ends_wait: bool) -> Delivered {
        let sent = self.send_stamped(producer, || numbered(number), self.order, ends_wait);
        sent.map_or(Lost, |_| Event(number))
    }

    fn send_stamped(
        &self,
        producer: Producer<'_>,
        make: impl Fn() -> ChannelMessage,
        order: OrderConstraint,
        ends_wait: bool,
    ) -> Option<SendPosition> {
        let stamped = make();
        let sent = producer.try_send(|| stamped, order, None, self);
        let sent = sent.or_else(|| producer.send(ends_wait, make, order, None, self));
        if sent.is_none() {
            self.channel.lose(1, self);
        }
        sent
    }

    /// A logical clock. Each reading is later than those that happen before it.
    fn now(&self) -> u64 {
        self.clock.fetch_add(1, Ordering::AcqRel)
    }

    /// Sends these events through a new producer, whose ring has this `capacity`.
    fn send_all(&self, capacity: usize, numbers: &[u64]) -> Vec<Delivered> {
        let producer = self.channel.producer(capacity).unwrap();
        numbers.iter().map(|&number| self.send(producer, number, false)).collect()
    }
}

const UNORDERED: OrderConstraint = OrderConstraint { is_total: false, after: None };

/// Checks `scenario` twice: with messages that take tickets, and with messages that do not.
fn model(waits_when_full: bool, preemptions: usize, scenario: fn(&Arc<Harness>)) {
    for order in [OrderConstraint::TOTAL, UNORDERED] {
        model_of(order, waits_when_full, preemptions, scenario);
    }
}

fn model_of(
    order: OrderConstraint,
    waits_when_full: bool,
    preemptions: usize,
    scenario: fn(&Arc<Harness>),
) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 10_000;
    builder.check(move || {
        scenario(&Arc::new(Harness {
            channel: Channel::new(),
            waits_when_full,
            order,
            woken: false.into(),
            tests_sleep: false.into(),
            signal: AtomicBool::new(false),
            clock: AtomicU64::new(1),
            loss_log: LossLog::new(1, 1),
        }));
    });
}

fn spawn<T: 'static>(harness: &Arc<Harness>, body: fn(&Harness) -> T) -> thread::JoinHandle<T> {
    let harness = harness.clone();
    thread::spawn(move || body(&harness))
}

#[test]
fn a_full_ring_waits_and_loses_nothing() {
    model(true, 1, |harness| {
        let sender = spawn(harness, |harness| {
            let producer = harness.channel.producer(1).unwrap();
            // Five messages go once round the four slots; the even ones use a spare slot.
            (1..=5)
                .map(|number| harness.send(producer, number, number % 2 == 0))
                .collect::<Vec<_>>()
        });
        let mut consumer = Consumer::new(&harness.channel);
        let mut seen = Vec::new();
        while seen.len() < 5 {
            consumer.drain(&mut seen);
            thread::yield_now();
        }
        assert_eq!(seen, [1, 2, 3, 4, 5].map(Event));
        assert_eq!(seen, sender.join().unwrap());
    });
}

/// One thread runs `first` and then signals; another sends event 9, perhaps having seen the signal.
/// The consumer drains once meanwhile. Returns what was sent, if the signal ordered it, and what
/// was delivered.
fn send_after_signal(
    harness: &Arc<Harness>,
    first: fn(&Harness) -> Vec<Delivered>,
) -> (Option<Vec<Delivered>>, Vec<Delivered>) {
    let early = {
        let harness = harness.clone();
        thread::spawn(move || {
            let sent = first(&harness);
            harness.signal.store(true, Ordering::Release);
            sent
        })
    };
    let late = spawn(harness, |harness| {
        let producer = harness.channel.producer(2).unwrap();
        (harness.signal.load(Ordering::Acquire), harness.send(producer, 9, false))
    });
    let mut consumer = Consumer::new(&harness.channel);
    let mut seen = Vec::new();
    consumer.drain(&mut seen);
    let (mut sent, (ordered, last)) = (early.join().unwrap(), late.join().unwrap());
    consumer.drain(&mut seen);
    sent.push(last);
    assert_eq!(seen.len(), sent.len(), "{seen:?} for {sent:?}");
    (ordered.then_some(sent), seen)
}

#[test]
fn order_agrees_with_happens_before() {
    model_of(OrderConstraint::TOTAL, true, 3, |harness| {
        match send_after_signal(harness, |harness| harness.send_all(2, &[1])) {
            (Some(sent), seen) => assert_eq!(seen, sent),
            (None, seen) => assert!(seen.contains(&Event(1)) && seen.contains(&Event(9))),
        }
    });
}

/// One thread sends event 1 and hands its position to another, which sends event 2 with the
/// constraint that `second` gives. Returns what a concurrent drain delivered, and what was
/// delivered in the end.
fn send_in_turn(
    harness: &Arc<Harness>,
    first: OrderConstraint,
    second: fn(SendPosition) -> OrderConstraint,
) -> [Vec<Delivered>; 2] {
    let (sender, receiver) = loom::sync::mpsc::channel();
    let threads = [(harness.clone(), Some(sender), None), (harness.clone(), None, Some(receiver))];
    let threads = threads.map(|(harness, sender, receiver)| {
        thread::spawn(move || {
            let producer = harness.channel.producer(4).unwrap();
            let (number, order) =
                receiver.map_or((1, first), |receiver| (2, second(receiver.recv().unwrap())));
            let position =
                harness.send_stamped(producer, || numbered(number), order, false).unwrap();
            if let Some(sender) = sender {
                sender.send(position).unwrap();
            }
        })
    });
    let mut consumer = Consumer::new(&harness.channel);
    let mut seen = Vec::new();
    consumer.drain(&mut seen);
    let early = seen.clone();
    for thread in threads {
        thread.join().unwrap();
    }
    consumer.drain(&mut seen);
    [early, seen]
}

#[test]
fn an_answer_follows_its_request_on_another_thread() {
    model(true, 3, |harness| {
        let [_, seen] = send_in_turn(harness, harness.order, |request| OrderConstraint {
            after: Some(request),
            ..UNORDERED
        });
        assert_eq!(seen, [Event(1), Event(2)]);
    });
}

#[test]
fn one_ticket_orders_two_events() {
    model_of(UNORDERED, true, 3, |harness| {
        assert_eq!(
            send_in_turn(harness, UNORDERED, |_| OrderConstraint::TOTAL)[1],
            [Event(1), Event(2)]
        )
    });
    model_of(UNORDERED, true, 3, |harness| {
        assert_eq!(
            send_in_turn(harness, OrderConstraint::TOTAL, |_| UNORDERED)[1],
            [Event(1), Event(2)]
        )
    });
}

#[test]
fn a_drain_never_has_an_event_without_those_that_happened_before_it() {
    model_of(UNORDERED, true, 3, |harness| {
        assert_ne!(send_in_turn(harness, UNORDERED, |_| UNORDERED)[0], [Event(2)])
    });
}

#[test]
fn a_watch_that_starts_midway_gets_its_events_in_order() {
    model_of(UNORDERED, true, 2, |harness| {
        let flags = Arc::new([AtomicBool::new(false), AtomicBool::new(false)]);
        let threads = [1, 2].map(|number| {
            let (harness, flags) = (harness.clone(), flags.clone());
            thread::spawn(move || {
                let ([is_ordered, has_begun], producer) = (&*flags, harness.channel.producer(4));
                let follows = number == 2 && harness.signal.load(Ordering::Acquire);
                let is_watched = has_begun.load(Ordering::Acquire);
                let order =
                    OrderConstraint { is_total: is_ordered.load(Ordering::Relaxed), after: None };
                harness.send_stamped(producer.unwrap(), || numbered(number), order, false);
                if number == 1 {
                    harness.signal.store(true, Ordering::Release);
                }
                follows && is_watched
            })
        });
        // As a watch does: it switches its sites, and gets what comes after the next round.
        let mut consumer = Consumer::new(&harness.channel);
        let mut seen = Vec::new();
        flags[0].store(true, Ordering::Relaxed);
        consumer.drain(&mut Vec::new());
        flags[1].store(true, Ordering::Release);
        let [_, is_due_last] = threads.map(|thread| thread.join().unwrap());
        consumer.drain(&mut seen);
        assert!(!is_due_last || seen.last() == Some(&Event(2)), "{seen:?}");
    });
}

#[test]
fn a_finished_threads_ring_is_taken_over_in_order() {
    model_of(OrderConstraint::TOTAL, true, 3, |harness| {
        let first = |harness: &Harness| {
            let producer = harness.channel.producer(2).unwrap();
            let sent = harness.send(producer, 1, false);
            producer.release();
            vec![sent]
        };
        if let (Some(sent), seen) = send_after_signal(harness, first) {
            assert_eq!(seen, sent);
        }
    });
}

#[test]
fn a_drain_includes_what_happened_before_it() {
    model(true, 2, |harness| {
        // This one may be stuck between its ticket and its slot.
        let slow = spawn(harness, |harness| harness.send_all(2, &[1]));
        let quick = spawn(harness, |harness| {
            harness.send_all(2, &[2]);
            harness.signal.store(true, Ordering::Release);
        });
        let mut consumer = Consumer::new(&harness.channel);
        let mut seen = Vec::new();
        let sent = harness.signal.load(Ordering::Acquire);
        consumer.drain(&mut seen);
        assert!(!sent || seen.contains(&Event(2)));
        slow.join().unwrap();
        quick.join().unwrap();
    });
}

/// Has the consumer go to sleep while another thread runs `act`. It must either see what that did
/// or be woken.
fn assert_no_missed_wake_up(harness: &Arc<Harness>, act: fn(&Harness)) {
    harness.tests_sleep.store(true, Ordering::Relaxed);
    let sender = spawn(harness, act);
    let mut consumer = Consumer::new(&harness.channel);
    let mut seen = Vec::new();
    consumer.drain(&mut seen);
    consumer.request_wake_up();
    harness.let_time_pass();
    consumer.drain(&mut seen);
    sender.join().unwrap();
    assert!(!seen.is_empty() || harness.woken.load(Ordering::Relaxed));
}

#[test]
fn an_event_wakes_the_consumer() {
    model(true, 4, |harness| {
        assert_no_missed_wake_up(harness, |harness| drop(harness.send_all(5, &[1])))
    });
}

#[test]
fn a_loss_wakes_the_consumer() {
    model(false, 4, |harness| {
        assert_no_missed_wake_up(harness, |harness| harness.channel.lose(1, harness))
    });
}

#[test]
fn a_gap_comes_between_the_events_around_it_on_any_thread() {
    // The first thread ends on its loss, so it never tells of that itself.
    model(false, 2, |harness| {
        match send_after_signal(harness, |harness| harness.send_all(1, &[1, 2])) {
            (Some(sent), seen) if harness.order.is_total || sent.contains(&Lost) => {
                assert_eq!(seen, sent)
            }
            (_, mut seen) => {
                seen.retain(|&event| event != Event(9));
                assert!(seen == [Event(1), Lost] || seen == [Event(1), Event(2)], "{seen:?}");
            }
        }
    });
}

#[test]
fn each_event_is_delivered_or_counted_in_its_place() {
    model(false, 3, |harness| {
        let sender = spawn(harness, |harness| harness.send_all(1, &[1, 2, 3, 4]));
        let mut consumer = Consumer::new(&harness.channel);
        let mut seen = Vec::new();
        consumer.drain(&mut seen);
        consumer.drain(&mut seen);
        let sent = sender.join().unwrap();
        consumer.drain(&mut seen);
        assert_eq!(seen, sent);
    });
}

#[test]
fn no_message_moves_the_time_past_a_loss_that_is_still_to_come() {
    model(false, 3, |harness| {
        let loser = spawn(harness, |harness| {
            harness.channel.lose(1, harness);
            harness.now()
        });
        let sender = spawn(harness, |harness| {
            let producer = harness.channel.producer(4).unwrap();
            // The first takes the slow path, and the second the fast one.
            for _ in 0..2 {
                harness.send_stamped(producer, || numbered(harness.now()), harness.order, false);
            }
        });
        let (lost_by, ()) = (loser.join().unwrap(), sender.join().unwrap());
        let mut seen = Vec::new();
        Consumer::new(&harness.channel).drain(&mut seen);
        let mut early = seen.iter().take_while(|&&delivered| delivered != Lost);
        assert!(
            early.all(|delivered| matches!(*delivered, Event(time) if time < lost_by)),
            "{seen:?} {lost_by}"
        );
    });
}

#[test]
fn a_loss_record_is_collected_or_withdrawn_and_a_gap_finds_either() {
    model(false, 3, |harness| {
        let sender = spawn(harness, |harness @ Harness { loss_log, channel, .. }| {
            let message = numbered(1);
            loss_log.begin(1);
            let id = loss_log.post(message, None, channel.losses()).unwrap();
            channel.lose(1, harness);
            let Some(posted) = loss_log.find(id, message.tag, message.key) else { return false };
            loss_log.begin(1);
            loss_log.add_lost_key(Some(5));
            let withdrawn = loss_log.withdraw(posted).is_some();
            channel.lose(1, harness);
            withdrawn
        });
        let mut seen = Vec::new();
        let mut records = Vec::new();
        let mut buckets = Vec::new();
        Consumer::new(&harness.channel).drain(&mut seen);
        harness.loss_log.collect(|LossRecord { losses_before, message, .. }| {
            records.push((losses_before, message.key, message.time))
        });
        assert!(harness.loss_log.take_lost_keys(|bucket| buckets.push(bucket)));
        let settled = harness.loss_log.begun() == seen.len() as u64;
        assert!(seen.is_empty() || records == [(0, 1, 99)] || buckets == [5]);
        assert!(!settled || buckets.len() == seen.len() / 2, "{seen:?} {buckets:?}");
        assert!(!sender.join().unwrap() || records.is_empty());
    });
}
