//! The runtime in awkward programs. Its buffers are tiny here, so that emitters often wait.

mod support;

use std::cell::RefCell;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use qmon::{
    Cause, Error, Ext, Guarantee, Modality, Monitor, Monotonicity, Now, Property, Side, Step,
    Verdict, Watch, emit, event,
};

fn watch<M: Monitor>() -> Watch<M> {
    static START: Once = Once::new();
    START.call_once(|| qmon::Runtime::builder().buffer(4).install().unwrap());
    qmon::watch().unwrap()
}

macro_rules! counter {
    ($event:path) => {{
        #[derive(Monitor)]
        struct Counter {
            #[monitor(count($event))]
            count: Verdict<u64>,
        }
        watch::<Counter>()
    }};
}

/// A property that runs some code at each step.
macro_rules! property {
    ($name:ident, |$step:ident| $body:expr) => {
        #[derive(Default)]
        struct $name;

        impl Property for $name {
            type Value = u64;
            const GUARANTEE: Guarantee =
                Guarantee::new(Modality::Universal, Side::Below, Monotonicity::Increasing);

            fn step(&mut self, $step: &Step) {
                $body
            }

            fn gap(&mut self, _: u64, _: Now) {}

            fn verdict(&self, now: Now) -> Verdict<u64> {
                Verdict::exact(Self::GUARANTEE, now.steps().into())
            }
        }
    };
}

#[test]
fn thread_local_destructors_can_emit() {
    struct Farewell;
    impl Drop for Farewell {
        fn drop(&mut self) {
            (0..20).for_each(|_| event!(farewell));
        }
    }
    thread_local! {
        static BEFORE: RefCell<Option<Farewell>> = const { RefCell::new(None) };
        static AFTER: RefCell<Option<Farewell>> = const { RefCell::new(None) };
    }
    let watch = counter!(farewell);
    // These are destroyed on either side of qmon's own.
    let around = thread::spawn(|| {
        BEFORE.set(Some(Farewell));
        event!(farewell);
        AFTER.set(Some(Farewell));
    });
    let alone = thread::spawn(|| BEFORE.set(Some(Farewell)));
    around.join().unwrap();
    alone.join().unwrap();
    assert_eq!(watch.read().count.value(), 61);
}

#[test]
fn panics_and_keys_can_emit() {
    #[emit(abort = falling, key = { event!(falling); depth })]
    fn fall(depth: u32) {
        assert!(depth > 0);
        fall(depth - 1);
    }
    let watch = counter!(falling);
    assert!(thread::spawn(|| fall(49)).join().is_err());
    assert_eq!(watch.read().count.value(), 100);
}

#[test]
fn a_monitor_that_panics_is_reported_and_harms_nobody() {
    property!(Fragile, |step| assert!(step.now().steps() < 10, "too many"));

    #[derive(Monitor)]
    struct Doomed {
        #[monitor(count(poke))]
        count: Verdict<u64>,
        #[monitor(custom(Fragile))]
        fragile: Verdict<u64>,
    }
    let (doomed, other) = (watch::<Doomed>(), counter!(poke));
    (0..3).for_each(|_| event!(poke));
    assert!(doomed.read().count.is_exact() && doomed.failure().is_none());
    (0..997).for_each(|_| event!(poke));

    assert_eq!(other.read().count.value(), 1_000);
    let last = doomed.read();
    assert!(matches!(doomed.failure(), Some(Error::Panicked(message)) if message == "too many"));
    assert!(last.count.bounds().lower >= 3 && last.count.bounds().upper == Ext::Infinity);
    assert_eq!(last.fragile.causes().collect::<Vec<_>>(), [Cause::Stopped]);
    doomed.reset();
    assert!(
        std::panic::catch_unwind(|| qmon::observe::<Doomed>(|| [(); 10].map(|()| event!(poke))))
            .is_err()
    );
}

#[test]
fn a_monitors_own_code_can_emit_and_watch() {
    #[derive(Monitor)]
    struct Echoes {
        #[monitor(custom(Echo, shout))]
        steps: Verdict<u64>,
    }
    property!(Echo, |_step| {
        (0..10).for_each(|_| event!(shout));
        assert!(matches!(qmon::watch::<Echoes>(), Err(Error::Reentered)));
    });
    let watch = watch::<Echoes>();
    (0..10).for_each(|_| event!(shout));
    assert_eq!(watch.read().steps.value(), 10);
    assert!(watch.failure().is_none());
}

#[test]
fn waiting_for_a_slow_monitor_is_no_part_of_a_response() {
    const STALL: Duration = Duration::from_millis(400);
    property!(Slow, |step| if step.now().steps() == 1 {
        thread::sleep(STALL);
    });

    #[derive(Monitor)]
    struct Behind {
        #[monitor(max_response(quick::req, quick::ack))]
        worst: Verdict<Duration>,
        #[monitor(custom(Slow, quick::other))]
        slow: Verdict<u64>,
    }
    #[emit(quick::req, exit = quick::ack)]
    fn quick() {}

    // The buffer fills at a request or at an answer, by the number of other events.
    for others in 0..2 {
        let watch = watch::<Behind>();
        (0..=others).for_each(|_| event!(quick::other));
        thread::sleep(STALL / 8);
        (0..20).for_each(|_| quick());
        assert!(watch.read().worst.value() < STALL / 2);
    }
}

#[test]
fn handles_race_safely_with_emitters() {
    #[emit(race::req, exit = race::ack)]
    fn call() {}

    #[derive(Monitor)]
    struct Race {
        #[monitor(pending(race::req, race::ack))]
        pending: Verdict<u64>,
        #[monitor(max_response(race::req, race::ack))]
        worst: Verdict<Duration>,
    }
    let (stop, lasting) = (AtomicBool::new(false), watch::<Race>());
    thread::scope(|threads| {
        for _ in 0..3 {
            threads.spawn(|| {
                while !stop.load(Ordering::Relaxed) {
                    call();
                }
            });
        }
        let churn = || {
            for _ in 0..60 {
                let watch = watch::<Race>();
                lasting.reset();
                for now in [watch.read(), watch.latest(), lasting.read(), lasting.latest()] {
                    assert!(now.pending.value() <= 3 && now.worst.value().is_finite());
                }
            }
        };
        let outcomes = [threads.spawn(churn), threads.spawn(churn)].map(|churner| churner.join());
        stop.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
    support::eventually(|| lasting.latest().pending.value() == 0);
}
