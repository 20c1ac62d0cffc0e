//! The real ring and merge under loom: `RUSTFLAGS="--cfg loom" cargo test -p qmon-runtime --release`.

use loom::sync::Arc;
use loom::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use loom::thread;

use super::{Channel, Consumer, Host, Ledger, Message, Order, Producer, Sink, Trail};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Seen {
    Event(u64),
    Lost,
}
use Seen::{Event, Lost};

impl Sink for Vec<Seen> {
    fn keep(&mut self, _: std::sync::Arc<qmon_core::event::labels::Labels>) -> u32 {
        unreachable!("no message has labels")
    }

    fn messages(&mut self, messages: &mut [Message]) {
        for message in messages {
            assert_eq!(*message, numbered(message.key), "a torn slot");
            self.push(Event(message.key));
        }
    }

    fn gap(&mut self, lost: u64) {
        self.extend((0..lost).map(|_| Lost));
    }
}

fn numbered(number: u64) -> Message {
    Message {
        tag: number as u32,
        labels: 0,
        key: number,
        value: -(number as i64),
        // Against the order of sending, so that no test can pass by the stamps alone.
        time: 100 - number,
    }
}

struct World {
    channel: Channel,
    waits: bool,
    order: Order,
    woken: std::sync::atomic::AtomicBool,
    sleeps: std::sync::atomic::AtomicBool,
    signal: AtomicBool,
    clock: AtomicU64,
    ledger: Ledger,
}

impl Host for World {
    fn wake(&self) {
        self.woken.store(true, Ordering::Relaxed);
    }

    /// Only in the tests of sleep, so that no other can pass by this fence.
    fn let_time_pass(&self) {
        if self.sleeps.load(Ordering::Relaxed) {
            loom::sync::atomic::fence(Ordering::SeqCst);
        }
    }

    fn waits(&self) -> bool {
        self.waits
    }

    fn wait(&self, has_room: impl Fn() -> bool) -> bool {
        while !has_room() {
            thread::yield_now();
        }
        true
    }
}

impl World {
    /// Sends as the runtime does, and says what the consumer should see.
    fn send(&self, producer: Producer<'_>, number: u64, ends_wait: bool) -> Seen {
        let sent = self.send_stamped(producer, (|| numbered(number), self.order), ends_wait);
        sent.map_or(Lost, |_| Event(number))
    }

    fn send_stamped(
        &self,
        producer: Producer<'_>,
        (make, order): (impl Fn() -> Message, Order),
        ends_wait: bool,
    ) -> Option<Trail> {
        let stamped = make();
        let sent = producer.try_send((|| stamped, order), None, self);
        let sent = sent.or_else(|| producer.send(ends_wait, (make, order), None, self));
        if sent.is_none() {
            self.channel.lose(1, self);
        }
        sent
    }

    /// Each reading is later than those that happen before it.
    fn now(&self) -> u64 {
        self.clock.fetch_add(1, Ordering::AcqRel)
    }

    fn send_all(&self, capacity: usize, numbers: &[u64]) -> Vec<Seen> {
        let producer = self.channel.producer(capacity).unwrap();
        numbers.iter().map(|&number| self.send(producer, number, false)).collect()
    }
}

const FREE: Order = Order { is_total: false, after: None };

/// With tickets, and without.
fn model(waits: bool, preemptions: usize, scenario: fn(&Arc<World>)) {
    [Order::TOTAL, FREE]
        .into_iter()
        .for_each(|order| model_of(order, waits, preemptions, scenario));
}

fn model_of(order: Order, waits: bool, preemptions: usize, scenario: fn(&Arc<World>)) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 10_000;
    builder.check(move || {
        let (woken, signal) = (false.into(), AtomicBool::new(false));
        let (clock, ledger) = (AtomicU64::new(1), Ledger::new(1, 1));
        scenario(&Arc::new(World {
            channel: Channel::new(),
            waits,
            order,
            woken,
            sleeps: false.into(),
            signal,
            clock,
            ledger,
        }));
    });
}

fn spawn<T: 'static>(world: &Arc<World>, body: fn(&World) -> T) -> thread::JoinHandle<T> {
    let world = world.clone();
    thread::spawn(move || body(&world))
}

#[test]
fn a_full_ring_waits_and_loses_nothing() {
    model(true, 1, |world| {
        let sender = spawn(world, |world| {
            let producer = world.channel.producer(1).unwrap();
            // Five messages go once round the four slots; the even ones use a spare slot.
            (1..=5).map(|number| world.send(producer, number, number % 2 == 0)).collect::<Vec<_>>()
        });
        let (mut consumer, mut seen) = (Consumer::new(&world.channel), Vec::new());
        while seen.len() < 5 {
            consumer.drain(&mut seen);
            thread::yield_now();
        }
        assert_eq!(seen, [1, 2, 3, 4, 5].map(Event));
        assert_eq!(seen, sender.join().unwrap());
    });
}

/// One thread sends `first`, then signals; another sends `second`, perhaps having seen the signal.
/// The consumer drains once meanwhile. Returns what was sent, if it was ordered, and what was seen.
fn relay(world: &Arc<World>, first: fn(&World) -> Vec<Seen>) -> (Option<Vec<Seen>>, Vec<Seen>) {
    let early = {
        let world = world.clone();
        thread::spawn(move || {
            let sent = first(&world);
            world.signal.store(true, Ordering::Release);
            sent
        })
    };
    let late = spawn(world, |world| {
        let producer = world.channel.producer(2).unwrap();
        (world.signal.load(Ordering::Acquire), world.send(producer, 9, false))
    });
    let (mut consumer, mut seen) = (Consumer::new(&world.channel), Vec::new());
    consumer.drain(&mut seen);
    let (mut sent, (ordered, last)) = (early.join().unwrap(), late.join().unwrap());
    consumer.drain(&mut seen);
    sent.push(last);
    assert_eq!(seen.len(), sent.len(), "{seen:?} for {sent:?}");
    (ordered.then_some(sent), seen)
}

#[test]
fn order_agrees_with_happens_before() {
    model_of(Order::TOTAL, true, 3, |world| match relay(world, |world| world.send_all(2, &[1])) {
        (Some(sent), seen) => assert_eq!(seen, sent),
        (None, seen) => assert!(seen.contains(&Event(1)) && seen.contains(&Event(9))),
    });
}

/// One thread sends 1 and hands its trail to another, which sends 2 in the order that `second` gives.
fn hand_over(world: &Arc<World>, first: Order, second: fn(Trail) -> Order) -> [Vec<Seen>; 2] {
    let (sender, receiver) = loom::sync::mpsc::channel();
    let threads = [(world.clone(), Some(sender), None), (world.clone(), None, Some(receiver))];
    let threads = threads.map(|(world, sender, receiver)| {
        thread::spawn(move || {
            let producer = world.channel.producer(4).unwrap();
            let (number, order) = receiver.map_or((1, first), |it| (2, second(it.recv().unwrap())));
            let trail = world.send_stamped(producer, (|| numbered(number), order), false).unwrap();
            sender.into_iter().for_each(|sender| sender.send(trail).unwrap());
        })
    });
    let (mut consumer, mut seen) = (Consumer::new(&world.channel), Vec::new());
    consumer.drain(&mut seen);
    let early = seen.clone();
    threads.into_iter().for_each(|thread| thread.join().unwrap());
    consumer.drain(&mut seen);
    [early, seen]
}

#[test]
fn an_answer_follows_its_request_on_another_thread() {
    model(true, 3, |world| {
        let [_, seen] = hand_over(world, world.order, |it| Order { after: Some(it), ..FREE });
        assert_eq!(seen, [Event(1), Event(2)]);
    });
}

#[test]
fn one_ticket_orders_two_events() {
    model_of(FREE, true, 3, |world| {
        assert_eq!(hand_over(world, FREE, |_| Order::TOTAL)[1], [Event(1), Event(2)])
    });
    model_of(FREE, true, 3, |world| {
        assert_eq!(hand_over(world, Order::TOTAL, |_| FREE)[1], [Event(1), Event(2)])
    });
}

#[test]
fn a_drain_never_has_an_event_without_those_that_happened_before_it() {
    model_of(FREE, true, 3, |world| assert_ne!(hand_over(world, FREE, |_| FREE)[0], [Event(2)]));
}

#[test]
fn a_watch_that_starts_midway_gets_its_events_in_order() {
    model_of(FREE, true, 2, |world| {
        let flags = Arc::new([AtomicBool::new(false), AtomicBool::new(false)]);
        let threads = [1, 2].map(|number| {
            let (world, flags) = (world.clone(), flags.clone());
            thread::spawn(move || {
                let ([is_ordered, has_begun], producer) = (&*flags, world.channel.producer(4));
                let follows = number == 2 && world.signal.load(Ordering::Acquire);
                let is_watched = has_begun.load(Ordering::Acquire);
                let order = Order { is_total: is_ordered.load(Ordering::Relaxed), after: None };
                world.send_stamped(producer.unwrap(), (|| numbered(number), order), false);
                if number == 1 {
                    world.signal.store(true, Ordering::Release);
                }
                follows && is_watched
            })
        });
        // As a watch does: it switches its sites, and gets what comes after the next round.
        let (mut consumer, mut seen) = (Consumer::new(&world.channel), Vec::new());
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
    model_of(Order::TOTAL, true, 3, |world| {
        let first = |world: &World| {
            let producer = world.channel.producer(2).unwrap();
            let sent = world.send(producer, 1, false);
            producer.release();
            vec![sent]
        };
        if let (Some(sent), seen) = relay(world, first) {
            assert_eq!(seen, sent);
        }
    });
}

#[test]
fn a_drain_includes_what_happened_before_it() {
    model(true, 2, |world| {
        // This one may be stuck between its ticket and its slot.
        let slow = spawn(world, |world| world.send_all(2, &[1]));
        let quick = spawn(world, |world| {
            world.send_all(2, &[2]);
            world.signal.store(true, Ordering::Release);
        });
        let (mut consumer, mut seen) = (Consumer::new(&world.channel), Vec::new());
        let sent = world.signal.load(Ordering::Acquire);
        consumer.drain(&mut seen);
        assert!(!sent || seen.contains(&Event(2)));
        slow.join().unwrap();
        quick.join().unwrap();
    });
}

fn never_oversleeps(world: &Arc<World>, act: fn(&World)) {
    world.sleeps.store(true, Ordering::Relaxed);
    let sender = spawn(world, act);
    let (mut consumer, mut seen) = (Consumer::new(&world.channel), Vec::new());
    consumer.drain(&mut seen);
    consumer.ask_to_be_woken();
    world.let_time_pass();
    consumer.drain(&mut seen);
    sender.join().unwrap();
    assert!(!seen.is_empty() || world.woken.load(Ordering::Relaxed));
}

#[test]
fn an_event_wakes_the_consumer() {
    model(true, 4, |world| never_oversleeps(world, |world| drop(world.send_all(5, &[1]))));
}

#[test]
fn a_loss_wakes_the_consumer() {
    model(false, 4, |world| never_oversleeps(world, |world| world.channel.lose(1, world)));
}

#[test]
fn a_gap_comes_between_the_events_around_it_on_any_thread() {
    // The first thread ends on its loss, so it never tells of that itself.
    model(false, 2, |world| match relay(world, |world| world.send_all(1, &[1, 2])) {
        (Some(sent), seen) if world.order.is_total || sent.contains(&Lost) => {
            assert_eq!(seen, sent)
        }
        (_, mut seen) => {
            seen.retain(|&event| event != Event(9));
            assert!(seen == [Event(1), Lost] || seen == [Event(1), Event(2)], "{seen:?}");
        }
    });
}

#[test]
fn each_event_is_delivered_or_counted_in_its_place() {
    model(false, 3, |world| {
        let sender = spawn(world, |world| world.send_all(1, &[1, 2, 3, 4]));
        let (mut consumer, mut seen) = (Consumer::new(&world.channel), Vec::new());
        consumer.drain(&mut seen);
        consumer.drain(&mut seen);
        let sent = sender.join().unwrap();
        consumer.drain(&mut seen);
        assert_eq!(seen, sent);
    });
}

#[test]
fn no_message_moves_the_time_past_a_loss_that_is_still_to_come() {
    model(false, 3, |world| {
        let loser = spawn(world, |world| {
            world.channel.lose(1, world);
            world.now()
        });
        let sender = spawn(world, |world| {
            let producer = world.channel.producer(4).unwrap();
            // The first takes the slow path, and the second the fast one.
            (0..2).for_each(|_| {
                _ = world.send_stamped(producer, (|| numbered(world.now()), world.order), false)
            });
        });
        let (lost_by, ()) = (loser.join().unwrap(), sender.join().unwrap());
        let mut seen = Vec::new();
        Consumer::new(&world.channel).drain(&mut seen);
        let mut early = seen.iter().take_while(|&&it| it != Lost);
        assert!(early.all(|it| matches!(*it, Event(time) if time < lost_by)), "{seen:?} {lost_by}");
    });
}

#[test]
fn a_notice_is_collected_or_taken_back_and_a_gap_finds_either() {
    model(false, 3, |world| {
        let sender = spawn(world, |world @ World { ledger, channel, .. }| {
            let message = numbered(1);
            ledger.begin(1);
            let notice = ledger.post(message, None, channel.losses()).unwrap();
            channel.lose(1, world);
            let Some(posted) = ledger.find(notice, message.tag, message.key) else { return false };
            ledger.begin(1);
            ledger.mark(Some(5));
            let withdrawn = ledger.withdraw(posted).is_some();
            channel.lose(1, world);
            withdrawn
        });
        let (mut seen, mut notices, mut marks) = (Vec::new(), Vec::new(), Vec::new());
        Consumer::new(&world.channel).drain(&mut seen);
        world.ledger.collect(|after, message, _| notices.push((after, message.key, message.time)));
        assert!(world.ledger.take_marks(|mark| marks.push(mark)));
        let settled = world.ledger.begun() == seen.len() as u64;
        assert!(seen.is_empty() || notices == [(0, 1, 99)] || marks == [5]);
        assert!(!settled || marks.len() == seen.len() / 2, "{seen:?} {marks:?}");
        assert!(!sender.join().unwrap() || notices.is_empty());
    });
}
