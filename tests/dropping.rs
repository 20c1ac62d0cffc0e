//! `Overflow::Drop`: each event is seen or counted, in its place.

#[path = "support/stall.rs"]
mod stall;

use std::thread;
use std::time::Duration;

use qmon::{Ext, Monitor, Truth, Verdict, emit, event};
use stall::{BUFFER, turn, while_stalled};

#[derive(Monitor)]
struct Ticks {
    #[monitor(count(tick))]
    ticks: Verdict<u64>,
}

#[derive(Monitor)]
struct Server {
    #[monitor(max_response(req, ack), at_most = 1s)]
    worst: Verdict<Duration>,
    #[monitor(ltl(always(req -> eventually(ack))))]
    answered: Verdict<Truth>,
}

#[test]
fn losses_at_the_end_of_a_threads_life_are_counted() {
    let _turn = turn();
    let (ticks, server) = (qmon::watch::<Ticks>().unwrap(), qmon::watch::<Server>().unwrap());
    while_stalled(|| (0..100).for_each(|_| event!(tick)));
    let (bounds, stats) = (ticks.read().ticks.bounds(), ticks.stats());
    assert_eq!(
        (stats.events + stats.lost, bounds.lower, bounds.upper),
        (100, stats.events.into(), 100.into())
    );
    // A ring that has missed earlier losses spends one slot on telling of them.
    assert!((BUFFER - 1..=BUFFER).contains(&stats.events));
    assert!(
        server.read().worst.is_exact() && server.stats().lost == 0,
        "none of its events was lost"
    );

    ticks.reset();
    assert!(ticks.read().ticks.is_exact() && ticks.stats().lost == 0);
}

#[test]
fn a_lost_answer_is_no_hung_request() {
    let _turn = turn();
    let (_ticks, server) = (qmon::watch::<Ticks>().unwrap(), qmon::watch::<Server>().unwrap());
    while_stalled(|| {
        event!(req);
        (0..BUFFER).for_each(|_| event!(tick));
        event!(ack);
        thread::sleep(Duration::from_millis(1_100));
    });
    let now = server.read();
    assert_eq!((now.worst.status(), now.answered.value()), (Truth::Unknown, Truth::Unknown));
    assert_eq!((server.stats().lost, server.alerts().len()), (1, 0));

    // This is on another thread than the loss, and must come after it.
    event!(req);
    assert_eq!(server.read().answered.value(), Truth::CurrentlyFalse);
    assert_ne!(server.read().worst.value(), Ext::Infinity);
}

#[test]
fn each_event_is_seen_or_counted_under_load() {
    #[emit(call, exit = done)]
    fn call() {
        event!(tick);
    }

    #[derive(Monitor)]
    struct Calls {
        #[monitor(count(call))]
        calls: Verdict<u64>,
        #[monitor(pending(call, done), at_most = 8)]
        pending: Verdict<u64>,
    }
    let _turn = turn();
    let (ticks, calls) = (qmon::watch::<Ticks>().unwrap(), qmon::watch::<Calls>().unwrap());
    thread::scope(|threads| {
        for _ in 0..8 {
            threads.spawn(|| (0..100_000).for_each(|_| call()));
        }
    });
    assert_eq!(
        [ticks.stats(), calls.stats()].map(|stats| stats.events + stats.lost),
        [800_000, 1_600_000]
    );
    let now = calls.read();
    assert!(now.calls.bounds().lower <= 800_000 && now.calls.bounds().upper >= 800_000);
    assert_eq!((now.pending.bounds().lower, calls.alerts().len()), (0.into(), 0));
}
