//! Whatever fails, the bounds hold, no alert is false, and windows recover.

use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use qmon::{Cause, Collecting, Collector, Datum, Key, Page};

use crate::rig::{Process, Relay, eventually};
use crate::{DEADLINE, SKEW, Service, assert_within, listen, patient};

fn impatient(names: &[&str]) -> Collector<'static> {
    Collector::new(SKEW).patience(Duration::from_millis(600)).expect(names.to_vec())
}

/// No request has waited for longer than this.
#[track_caller]
fn assert_no_wait_over(service: &Collecting<Service>, longest: Duration) {
    assert!(service.read().worst.bounds().lower <= longest);
    assert!(service.alerts().try_iter().all(|alert| alert.value() <= Datum::Time(longest)));
}

#[test]
fn an_answer_that_cannot_get_through_raises_no_alert_and_is_counted_when_it_does() {
    let service = listen(impatient(&["front", "back"]));
    let relay = Relay::start(service.address(), usize::MAX);
    let (mut front, mut back) =
        (Process::start(service.address(), "front"), Process::start(relay.address, "back"));
    eventually(|| service.absent().is_empty() && service.read().has_recovered());
    let lost = service.stats().lost;

    relay.is_down.store(true, SeqCst);
    let start = Instant::now();
    (_, _) = (front.order("req", 1), back.order("ack", 1));
    let longest = start.elapsed();
    (_, _, _) = (back.order("calls", 50), back.order("start", 4_000), front.order("calls", 7));
    eventually(|| service.absent() == ["back"]);
    std::thread::sleep(DEADLINE);
    let seen = service.read();
    assert!(
        seen.calls.causes().any(|cause| cause == Cause::Absent)
            && seen.calls.bounds().upper.finite().is_none()
    );
    assert!(Page::new(&service).unwrap().html().contains("Not hearing from back"));

    relay.is_down.store(false, SeqCst);
    eventually(|| service.absent().is_empty());
    eventually(|| {
        // The long call was never seen to start.
        let (before, seen) = (start.elapsed(), service.read());
        assert!(
            before > Duration::from_secs(4)
                || seen.recent_call.bounds().upper >= before - Duration::from_secs(1)
        );
        assert_within(&seen.calls, 58);
        seen.has_recovered()
    });
    assert_eq!(service.read().calls.bounds().upper, 58);
    assert_eq!(service.stats().events + service.stats().lost, 2 + 2 * 58);
    assert!(service.stats().lost >= lost + 102);
    assert_no_wait_over(&service, longest);
}

#[test]
fn a_paused_process_becomes_absent_and_comes_back() {
    let service = listen(impatient(&["front", "back"]));
    let [mut front, mut back] =
        ["front", "back"].map(|name| Process::start(service.address(), name));
    let start = Instant::now();
    (_, _) = (front.order("req", 1), back.order("ack", 1));
    let longest = start.elapsed();
    back.signal("STOP");
    eventually(|| service.absent() == ["back"] && service.read().requests.value() == 1);
    front.order("calls", 9);
    eventually(|| service.read().calls.value() == 9);
    std::thread::sleep(DEADLINE);
    back.signal("CONT");
    eventually(|| service.absent().is_empty() && service.read().has_recovered());
    assert_eq!(service.read().calls.bounds().upper, 9);
    assert_no_wait_over(&service, longest);
}

#[test]
fn a_killed_process_is_absent_until_it_restarts_or_is_given_up() {
    for restarts in [true, false] {
        let service =
            listen(impatient(&["one", "two"]).give_up_after(Duration::from_secs(if restarts {
                2
            } else {
                3
            })));
        let [mut one, mut two] = ["one", "two"].map(|name| Process::start(service.address(), name));
        eventually(|| service.absent().is_empty() && service.read().has_recovered());
        (_, _) = (one.order("calls", 3), two.order("start", 1_000_000));
        eventually(|| service.read().open_calls.bounds().upper >= 1);
        two.order("calls", 100);
        drop(two);
        eventually(|| service.absent() == ["two"]);
        let _two = restarts.then(|| Process::start(service.address(), "two"));
        eventually(|| {
            let seen = service.read();
            assert_within(&seen.calls, 104);
            service.absent().is_empty() && seen.has_recovered()
        });
        assert!(service.alerts().is_empty());
    }
}

#[test]
fn connections_that_are_cut_in_mid_line_lose_nothing() {
    let service = listen(patient(&["one"]));
    let relay = Relay::start(service.address(), 30_011);
    let mut one = Process::start(relay.address, "one");
    one.order("calls", 2_000);
    let seen = service.read();
    assert_eq!((seen.calls.to_string(), seen.open_calls.to_string()), ("2000".into(), "0".into()));
    assert!(
        relay.connections.load(SeqCst) > 5
            && service.stats().lost == 0
            && service.faults().is_empty()
    );
}

#[test]
fn what_does_not_fit_while_there_is_no_collector_is_counted_exactly() {
    let service = listen(patient(&["one"]));
    let relay = Relay::start(service.address(), usize::MAX);
    relay.is_down.store(true, SeqCst);
    let mut one = Process::start(relay.address, "one");
    one.order("calls", 300_000);
    relay.is_down.store(false, SeqCst);
    eventually(|| service.read().has_recovered());
    let (calls, stats) = (service.read().calls, service.stats());
    assert!(!calls.is_exact() && calls.bounds().upper == 300_000, "{calls}");
    assert_eq!(stats.events + stats.lost, 600_000);
    assert_eq!(one.order("finish", 0), format!("Ok(({}, {}))", stats.events, stats.lost));
}

#[test]
fn a_restarted_collector_says_what_it_has_missed() {
    let first = listen(patient(&["front", "back"]));
    let address = first.address();
    let [mut front, mut back] = ["front", "back"].map(|name| Process::start(address, name));
    let start = Instant::now();
    (_, _, _) = (front.order("req", 1), back.order("ack", 1), front.order("calls", 40));
    let longest = start.elapsed();
    back.order("start", 5_000);
    assert_eq!(first.read().calls.to_string(), "41");
    drop(first);

    front.order("calls", 2);
    let second: Collecting<Service> =
        Collector::new(SKEW).give_up_after(Duration::from_secs(2)).watch(address).unwrap();
    eventually(|| {
        let seen = second.latest();
        assert!(!seen.calls.is_exact() && !seen.requests.is_exact());
        assert_within(&seen.calls, 43);
        seen.calls.bounds().upper == 43
    });
    // The call that was in flight is timed from its start.
    eventually(|| second.read().recent_call.bounds().lower >= Duration::from_secs(5));
    eventually(|| second.read().has_recovered());
    assert_eq!(second.stats().events + second.stats().lost, 2 + 2 * 43);
    assert_no_wait_over(&second, longest);
}

#[test]
fn requests_that_hang_through_an_absence_are_timed_again_after_it() {
    let service = listen(impatient(&["one"]));
    let relay = Relay::start(service.address(), usize::MAX);
    let mut one = Process::start(relay.address, "one");
    eventually(|| service.absent().is_empty() && service.read().has_recovered());
    let start = Instant::now();
    (_, _, _) = (one.order("req", 1), one.order("req", 2), one.order("start", 1_000_000));
    eventually(|| service.in_flight(9).len() == 3);

    relay.is_down.store(true, SeqCst);
    (_, _, _) = (one.order("ack", 2), one.order("req", 3), one.order("start", 1_000_000));
    eventually(|| service.absent() == ["one"] && service.in_flight(9).is_empty());
    relay.is_down.store(false, SeqCst);
    eventually(|| service.read().open_calls.to_string() == "2");

    let waiting = service.in_flight(9);
    assert_eq!(Vec::from_iter(waiting.iter().map(|it| it.event())), ["req", "call", "req", "call"]);
    assert!(waiting[0].waited() <= start.elapsed());
    let mut late = Vec::new();
    eventually(|| {
        late.extend(service.alerts().try_iter().filter_map(|alert| alert.key()));
        late.contains(&Key::of(3))
    });
    assert_eq!(late, [1, 3].map(Key::of));
    (_, _) = (one.order("ack", 1), one.order("ack", 3));
    eventually(|| service.read().recent.is_exact());
    assert_eq!(service.stats().unmatched, 0);
}

#[test]
fn nothing_is_exact_while_no_expected_process_has_been_heard() {
    let service = listen(impatient(&["one"]));
    for seen in [service.latest(), service.read(), service.read()] {
        assert!(seen.calls.bounds().upper.finite().is_none() && !seen.worst.is_exact());
    }
}

#[test]
fn a_process_that_restarted_while_there_was_no_collector_may_have_answered() {
    let address = listen(patient(&[])).address();
    let [mut front, mut back] = ["front", "back"].map(|name| Process::start(address, name));
    let start = Instant::now();
    (_, _, _) = (front.order("req", 1), back.order("ack", 1), back.order("calls", 5));
    let longest = start.elapsed();
    drop(back);
    let mut back = Process::start(address, "back");
    back.order("calls", 1);
    std::thread::sleep(DEADLINE);

    let service: Collecting<Service> = patient(&["front", "back"]).watch(address).unwrap();
    eventually(|| {
        service.read().requests.bounds().lower == 1 && service.read().open_calls.is_exact()
    });
    assert_within(&service.read().calls, 6);
    assert_no_wait_over(&service, longest);
}
