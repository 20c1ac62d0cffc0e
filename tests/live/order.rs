//! Events that take no ticket still pair up, and a monitor that needs the order gets it.

use std::sync::Mutex;
use std::task::{Context, Waker};
use std::thread;
use std::time::Duration;

use qmon::{Groups, Monitor, Verdict, emit};

#[emit(hop, exit = land, labels(lane = lane))]
async fn hop(lane: usize) {
    let mut polls = 0;
    std::future::poll_fn(|_| {
        polls += 1;
        if polls == 1 { std::task::Poll::Pending } else { std::task::Poll::Ready(()) }
    })
    .await;
}

#[derive(Monitor)]
#[monitor(by(lane))]
struct Hops {
    #[monitor(max_response(hop, land), window = 1h, at_most = 1h)]
    worst: Verdict<Duration>,
    #[monitor(pending(hop, land))]
    waiting: Verdict<u64>,
    #[monitor(count(land))]
    landed: Verdict<u64>,
}

#[test]
fn calls_that_end_on_another_thread_are_paired() {
    const CALLS: usize = 100_000;
    assert!(!Hops::__spec().is_ordered);
    let watch = qmon::watch::<Groups<Hops>>().unwrap();
    let (sender, receiver) = crossbeam_channel::bounded(16);
    let context = || Context::from_waker(Waker::noop());
    thread::scope(|scope| {
        scope.spawn(move || {
            for mut call in (0..CALLS).map(|number| Box::pin(hop(number % 50))) {
                assert!(call.as_mut().poll(&mut context()).is_pending());
                sender.send(call).unwrap();
            }
        });
        receiver.iter().for_each(|mut call| assert!(call.as_mut().poll(&mut context()).is_ready()));
    });
    let (groups, stats) = (watch.read(), watch.stats());
    assert_eq!((groups.len(), stats.unmatched, stats.lost), (50, 0, 0));
    for lane in 0..50 {
        let hops = groups.get(&[&lane.to_string()]).unwrap();
        assert_eq!((hops.landed.value(), hops.waiting.value()), (2_000.into(), 0.into()));
        assert!(hops.worst.status().holds());
    }
}

#[emit(locked, exit = unlocked)]
fn critical() {}

#[derive(Monitor)]
struct Exclusive {
    #[monitor(pending(locked, unlocked), at_most = 1)]
    inside: Verdict<u64>,
}

#[derive(Monitor)]
struct Timing {
    #[monitor(max_response(locked, unlocked))]
    worst: Verdict<Duration>,
}

#[test]
fn a_monitor_that_needs_the_order_can_start_beside_one_that_does_not() {
    let (timing, lock) = (qmon::watch::<Timing>().unwrap(), Mutex::new(()));
    let work = || (0..50_000).for_each(|_| drop(lock.lock().inspect(|_| critical())));
    let exclusive = thread::scope(|scope| {
        (0..4).for_each(|_| _ = scope.spawn(work));
        let exclusive = qmon::watch::<Exclusive>().unwrap();
        work();
        exclusive
    });
    assert_eq!(exclusive.read().inside.value(), 0);
    assert!(exclusive.stats().events >= 100_000 && exclusive.alerts().is_empty());
    assert!(timing.read().worst.is_exact() && timing.stats().unmatched == 0);
}
