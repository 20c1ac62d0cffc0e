//! `observe`, `observe_async` and `Scope`. These tests share their events on purpose.

use std::thread;
use std::time::Duration;

use qmon::{Monitor, Scope, Verdict, emit, observe, observe_async};

#[emit(seen::req, exit = seen::ack)]
fn recurse(depth: u32) -> u32 {
    if depth == 0 { 0 } else { 1 + recurse(depth - 1) }
}

#[emit(seen::req, exit = seen::ack)]
async fn nap(ms: u64) {
    tokio::time::sleep(Duration::from_millis(ms)).await;
}

#[derive(Monitor)]
struct Seen {
    #[monitor(count(seen::req))]
    calls: Verdict<u64>,
    #[monitor(max_response(seen::req, seen::ack))]
    steps: Verdict<u64>,
    #[monitor(max_response(seen::req, seen::ack))]
    worst: Verdict<Duration>,
}

#[test]
fn recursive_calls_pair_by_themselves() {
    let seen: Seen = observe(|| recurse(3));
    assert_eq!((seen.calls.value(), seen.steps.value()), (4.into(), 7.into()));
}

#[test]
fn parallel_observations_do_not_mix() {
    thread::scope(|threads| {
        for calls in 1..=8 {
            threads.spawn(move || {
                let seen = observe::<Seen>(|| (0..calls * 500).map(|_| recurse(0)).sum::<u32>());
                assert_eq!(
                    (seen.calls.value(), seen.steps.value()),
                    ((calls * 500).into(), 1.into())
                );
            });
        }
    });
}

#[test]
fn only_a_scope_reaches_other_threads() {
    let seen: Seen = observe(|| {
        let scope = Scope::current();
        thread::spawn(move || scope.run(|| recurse(1))).join().unwrap();
        thread::spawn(|| recurse(9)).join().unwrap();
    });
    assert_eq!(seen.calls.value(), 2);
}

#[test]
fn an_outer_observation_includes_an_inner_one() {
    let outer: Seen = observe(|| {
        recurse(0);
        assert_eq!(observe::<Seen>(|| recurse(1)).calls.value(), 2);
        recurse(0);
    });
    assert_eq!(outer.calls.value(), 4);
}

#[tokio::test(flavor = "multi_thread")]
async fn tasks_are_observed_through_their_scope() {
    let observation = observe_async::<Seen>(async {
        let (inside, outside) =
            (tokio::spawn(Scope::current().wrap(nap(12))), tokio::spawn(nap(1)));
        tokio::join!(nap(1), inside, outside)
    });
    let seen = tokio::spawn(observation).await.unwrap();
    assert_eq!(seen.calls.value(), 2);
    assert!(seen.worst.value() >= Duration::from_millis(12) && seen.worst.value().is_finite());
}
