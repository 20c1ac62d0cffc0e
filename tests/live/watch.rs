//! `watch` and its handle.

use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;
use std::time::Duration;

use qmon::{Monitor, Verdict, emit, event};

use crate::support::eventually;

#[test]
fn threads_that_take_turns_are_never_reordered() {
    #[derive(Monitor)]
    struct Turns {
        #[monitor(max_response(turn::req, turn::ack))]
        max: Verdict<u64>,
    }
    const ROUNDS: u32 = 100_000;
    let watch = qmon::watch::<Turns>().unwrap();
    let turn = AtomicU32::new(0);
    let play = |side: u32, act: fn()| {
        for round in 0..ROUNDS {
            while turn.load(Ordering::Acquire) != 2 * round + side {
                thread::yield_now();
            }
            act();
            turn.fetch_add(1, Ordering::Release);
        }
    };
    thread::scope(|threads| {
        threads.spawn(|| play(0, || event!(turn::req)));
        threads.spawn(|| play(1, || event!(turn::ack)));
    });
    // One swap would make a stray answer, or a repeated request and so ∞.
    assert_eq!(watch.read().max.value(), 1);
    assert_eq!((watch.stats().events, watch.stats().unmatched), (2 * u64::from(ROUNDS), 0));
}

#[test]
fn sixteen_threads_give_exact_counts() {
    #[emit(busy::req, exit = busy::ack)]
    fn call() {}

    #[derive(Monitor)]
    struct Busy {
        #[monitor(count(busy::req))]
        calls: Verdict<u64>,
        #[monitor(pending(busy::req, busy::ack))]
        pending: Verdict<u64>,
        #[monitor(max_response(busy::req, busy::ack))]
        worst: Verdict<Duration>,
    }
    let watch = qmon::watch::<Busy>().unwrap();
    thread::scope(|threads| {
        for _ in 0..16 {
            threads.spawn(|| (0..50_000).for_each(|_| call()));
        }
    });
    let (now, stats) = (watch.read(), watch.stats());
    assert_eq!((now.calls.value(), now.pending.value()), (800_000.into(), 0.into()));
    assert!(now.worst.is_exact() && now.worst.value().is_finite());
    assert_eq!((stats.events, stats.lost, stats.unmatched), (1_600_000, 0, 0));
}

#[test]
fn a_hung_request_ages_with_no_event() {
    #[derive(Monitor)]
    struct Hung {
        #[monitor(max_response(hung::req, hung::ack))]
        worst: Verdict<Duration>,
    }
    let watch = qmon::watch::<Hung>().unwrap();
    let start = std::time::Instant::now();
    event!(hung::req);
    thread::sleep(Duration::from_millis(20));
    assert!(watch.read().worst.value() >= Duration::from_micros(19_900));
    eventually(|| watch.latest().worst.value() >= Duration::from_millis(150));
    event!(hung::ack);
    let most = start.elapsed() + Duration::from_micros(100);
    thread::sleep(Duration::from_millis(20));
    assert!(watch.read().worst.value() <= most);
}

#[test]
fn watches_are_independent() {
    #[derive(Monitor)]
    struct Ticks {
        #[monitor(count(many::tick))]
        ticks: Verdict<u64>,
    }
    #[derive(Monitor)]
    struct Both {
        #[monitor(count(many::tick | many::tock))]
        both: Verdict<u64>,
    }
    let evaluated = AtomicU32::new(0);
    let tick = || event!(many::tick, key = evaluated.fetch_add(1, Ordering::Relaxed));
    tick();
    let (first, both) = (qmon::watch::<Ticks>().unwrap(), qmon::watch::<Both>().unwrap());
    tick();
    let second = qmon::watch::<Ticks>().unwrap();
    tick();
    event!(many::tock);
    assert_eq!(
        [first.read().ticks.value(), second.read().ticks.value(), both.read().both.value()],
        [2, 1, 3]
    );
    assert_eq!(first.stats().events, 2);

    first.reset();
    let kept = second.clone();
    drop((second, both));
    tick();
    eventually(|| kept.latest().ticks.value() == 2);
    assert_eq!((first.read().ticks.value(), first.stats().events), (1.into(), 1));

    drop((first, kept));
    tick();
    assert_eq!(evaluated.into_inner(), 3, "a key is evaluated only while somebody watches");
}

#[test]
fn a_value_too_large_for_its_event_is_a_gap() {
    #[derive(Monitor)]
    struct Large {
        #[monitor(count(large))]
        count: Verdict<u64>,
    }
    let watch = qmon::watch::<Large>().unwrap();
    let seen: Large = qmon::observe(|| [1, u64::MAX].map(|value| event!(large, value = value)));
    for now in [seen, watch.read()] {
        assert_eq!((now.count.bounds().lower, now.count.bounds().upper), (1.into(), 2.into()));
    }
    assert_eq!(watch.stats().lost, 1);
}

#[test]
fn settings_come_before_the_first_watch() {
    #[derive(Monitor)]
    struct Empty {}
    let _watch = qmon::watch::<Empty>().unwrap();
    assert!(matches!(qmon::Runtime::builder().install(), Err(qmon::Error::AlreadyStarted)));
    assert!(matches!(
        qmon::Runtime::builder().buffer(0).install(),
        Err(qmon::Error::BufferSize(0))
    ));
}

#[test]
fn public_types_cross_threads_and_errors_are_errors() {
    #[derive(Monitor)]
    struct Any {
        #[monitor(count(shared))]
        _count: Verdict<u64>,
    }
    fn handle<T: Send + Sync + Clone + std::fmt::Debug + 'static>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    handle::<qmon::Watch<Any>>();
    handle::<(qmon::Scope, qmon::Alert, qmon::Stats, qmon::Key, qmon::Event<Any>, Verdict<u64>)>();
    error::<qmon::Error>();
    error::<qmon::precision::Error>();

    let mut run = qmon::Run::<Any>::new();
    let moved = std::thread::spawn(move || {
        run.step(Any::event("shared").unwrap());
        run.stats().events
    });
    assert_eq!(moved.join().unwrap(), 1);
}
