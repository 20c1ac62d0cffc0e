//! The real ring and merge under loom: `RUSTFLAGS="--cfg loom" cargo test -p qmon-runtime --release`.

use loom::sync::Arc;
use loom::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use loom::thread;

use super::{Channel, Consumer, Host, Ledger, Message, Producer, Sink};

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
        time: number + 100,
    }
}

struct World {
    channel: Channel,
    waits: bool,
    woken: std::sync::atomic::AtomicBool,
    signal: AtomicBool,
    clock: AtomicU64,
    ledger: Ledger,
}

impl Host for World {
    fn wake(&self) {
        self.woken.store(true, Ordering::Relaxed);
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
        if self.send_stamped(producer, || numbered(number), ends_wait) {
            Event(number)
        } else {
            Lost
        }
    }

    fn send_stamped(
        &self,
        producer: Producer<'_>,
        make: impl Fn() -> Message,
        ends_wait: bool,
    ) -> bool {
        let sent =
            producer.try_send(make(), None, self) || producer.send(ends_wait, make, None, self);
        if !sent {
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

fn model(waits: bool, preemptions: usize, scenario: fn(&Arc<World>)) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 10_000;
    builder.check(move || {
        let (woken, signal) = (false.into(), AtomicBool::new(false));
        let (clock, ledger) = (AtomicU64::new(1), Ledger::new(1, 1));
        scenario(&Arc::new(World { channel: Channel::new(), waits, woken, signal, clock, ledger }));
    });
}

fn spawn<T: 'static>(world: &Arc<World>, body: fn(&World) -> T) -> thread::JoinHandle<T> {
    let world = world.clone();
    thread::spawn(move || body(&world))
}

#[test]
fn a_full_ring_waits_and_loses_nothing() {
    model(true, 3, |world| {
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
    model(true, 3, |world| match relay(world, |world| world.send_all(2, &[1])) {
        (Some(sent), seen) => assert_eq!(seen, sent),
        (None, seen) => assert!(seen.contains(&Event(1)) && seen.contains(&Event(9))),
    });
}

#[test]
fn a_finished_threads_ring_is_taken_over_in_order() {
    model(true, 3, |world| {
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
    model(true, 3, |world| {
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
    let sender = spawn(world, act);
    let (mut consumer, mut seen) = (Consumer::new(&world.channel), Vec::new());
    consumer.drain(&mut seen);
    let asleep = consumer.try_sleep();
    sender.join().unwrap();
    assert!(!asleep || !seen.is_empty() || world.woken.load(Ordering::Relaxed));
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
    model(false, 3, |world| match relay(world, |world| world.send_all(1, &[1, 2])) {
        (Some(sent), seen) => assert_eq!(seen, sent),
        (None, mut seen) => {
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
            (0..2).for_each(|_| _ = world.send_stamped(producer, || numbered(world.now()), false));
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
        assert!(seen.is_empty() || notices == [(0, 1, 101)] || marks == [5]);
        assert!(!settled || marks.len() == seen.len() / 2, "{seen:?} {marks:?}");
        assert!(!sender.join().unwrap() || notices.is_empty());
    });
}
