//! The layer beside `tracing`'s filters. What a callsite is wanted for is global, so the tests take turns.

use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use qmon::tracing::{Layer, Rule};
use qmon::{Cause, Monitor, Truth, Verdict};
use tracing::subscriber::with_default;
use tracing::{Level, debug_span, info_span};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::prelude::*;
use tracing_subscriber::{registry, reload};

fn turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

#[derive(Monitor)]
struct Loads {
    #[monitor(max_response(req, ack), at_most = 1h)]
    slowest: Verdict<Duration>,
    #[monitor(count(direct))]
    direct: Verdict<u64>,
}

/// Each use has the same sites.
fn layer() -> Layer {
    Layer::new().rule(Rule::span("load", "req", "ack"))
}

/// Whether the rule's field knows that it may have missed events.
fn is_doubted(subscriber: impl tracing::Subscriber + Send + Sync, body: impl FnOnce()) -> bool {
    let loads = qmon::watch::<Loads>().unwrap();
    with_default(subscriber, body);
    qmon::event!(direct);
    let Loads { slowest, direct } = loads.read();
    assert!(direct.is_exact() && direct.value() == 1);
    let is_doubted = slowest.causes().eq([Cause::Filtered]);
    assert_eq!(slowest.status(), if is_doubted { Truth::Unknown } else { Truth::CurrentlyTrue });
    is_doubted
}

#[test]
fn a_rule_that_a_global_filter_may_starve_does_not_hold() {
    let _turn = turn();
    let (info, debug) = (|| drop(info_span!("load")), || drop(debug_span!("load")));
    assert!(is_doubted(registry().with(LevelFilter::WARN).with(layer()), info));
    assert!(is_doubted(registry().with(layer()).with(LevelFilter::INFO), debug));
    assert!(is_doubted(registry().with(layer().boxed()).with(LevelFilter::INFO), debug));
    assert!(is_doubted(registry().with(LevelFilter::INFO).with(Some(layer())), debug));
    let log = tracing_subscriber::fmt::layer().with_filter(LevelFilter::WARN);
    assert!(is_doubted(registry().with(LevelFilter::INFO).with(log).with(layer()), debug));
    assert!(!is_doubted(registry().with(LevelFilter::INFO).with(layer()), info));
    assert!(!is_doubted(registry().with(layer()), || ()));
    let log = tracing_subscriber::fmt::layer().with_filter(LevelFilter::WARN);
    assert!(!is_doubted(registry().with(log).with(layer()), || ()));

    let (filter, handle) = reload::Layer::new(LevelFilter::INFO);
    assert!(is_doubted(registry().with(filter).with(layer()), || {
        for level in [LevelFilter::WARN, LevelFilter::INFO] {
            info();
            handle.reload(level).unwrap();
        }
    }));
    let (filter, handle) = reload::Layer::new(LevelFilter::TRACE);
    assert!(is_doubted(registry().with(filter).with(layer()), || {
        for level in [LevelFilter::WARN, LevelFilter::TRACE] {
            handle.reload(level).unwrap();
            info();
        }
    }));
    assert!(!is_doubted(registry().with(layer()), info));
    let levelled = Layer::new().rule(Rule::span("load", "req", "ack").level(Level::INFO));
    assert!(!is_doubted(registry().with(LevelFilter::INFO).with(levelled), || ()));
}

/// Counts the events that it is shown.
struct Count(&'static Mutex<u32>);

impl<S: tracing::Subscriber> tracing_subscriber::Layer<S> for Count {
    fn on_event(&self, _: &tracing::Event<'_>, _: tracing_subscriber::layer::Context<'_, S>) {
        *self.0.lock().unwrap() += 1;
    }
}

#[test]
fn it_switches_on_only_what_it_wants_and_starves_no_other_layer() {
    static SEEN: Mutex<u32> = Mutex::new(0);
    /// How many of a `trace!` and a `warn!` have run, and how many were shown to `Count`s.
    fn run(subscriber: impl tracing::Subscriber + Send + Sync) -> (u32, u32) {
        let mut ran = 0;
        let mut count = || {
            ran += 1;
        };
        with_default(subscriber, || {
            tracing::trace!(target: "h2::codec", ran = ?count(), "frame");
            tracing::warn!(target: "h2::codec", ran = ?count(), "reset");
        });
        (ran, std::mem::take(&mut SEEN.lock().unwrap()))
    }
    let _turn = turn();
    macro_rules! log {
        ($level:ident) => {
            Count(&SEEN).with_filter(LevelFilter::$level)
        };
    }
    let ours = || {
        Layer::new()
            .rule(Rule::span("query", "asked", "told"))
            .rule(Rule::event("miss", "miss").target("app"))
    };
    assert_eq!(run(registry().with(log!(WARN)).with(ours())), (1, 1));
    assert_eq!(run(registry().with(log!(WARN)).with(ours()).with(log!(WARN))), (1, 2));
    assert_eq!(run(registry().with(log!(WARN)).with(ours()).with(log!(TRACE))), (2, 3));
    assert_eq!(run(registry().with(log!(WARN)).with(ours()).with(Count(&SEEN))), (2, 3));
    assert_eq!(run(registry().with(log!(TRACE)).with(ours()).with(log!(WARN))), (2, 3));
    assert_eq!(run(registry().with(ours()).with(Count(&SEEN)).with(log!(WARN))), (2, 3));
    assert_eq!(run(registry().with(log!(WARN)).with(Count(&SEEN).and_then(ours()))), (2, 3));
    with_default(registry().with(log!(WARN)).with(ours()), || {
        for _ in 0..2 {
            let _ = tracing::enabled!(target: "app", Level::DEBUG, message);
            tracing::warn!("after a question");
        }
    });
    assert_eq!(std::mem::take(&mut *SEEN.lock().unwrap()), 2);
    let levelled = Layer::new().rule(Rule::event("miss", "miss").level(Level::INFO));
    let hint = tracing::Dispatch::new(registry().with(log!(WARN)).with(levelled));
    assert_eq!(LevelFilter::current(), LevelFilter::INFO);
    drop(hint);
    let wrapped = ours().with_filter(LevelFilter::INFO);
    assert_eq!(run(registry().with(log!(WARN)).with(wrapped).with(log!(TRACE))), (2, 3));
}

#[test]
fn records_of_the_log_crate_have_their_own_targets() {
    #[derive(Monitor)]
    struct Pool {
        #[monitor(count(timeout))]
        timeouts: Verdict<u64>,
    }
    let _turn = turn();
    let layer = Layer::new().rule(Rule::event("timed out", "timeout").target("r2d2"));
    let _default = registry().with(layer).set_default();
    let Pool { timeouts } = qmon::observe(|| {
        log::warn!(target: "r2d2::pool", "timed {}", "out");
        log::warn!(target: "other", "timed out");
    });
    assert_eq!(timeouts.to_string(), "1");
}
