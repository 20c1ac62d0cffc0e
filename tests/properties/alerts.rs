//! Thresholds, `status()`, alerts from a `Run`, and `assert_holds`.

use std::time::Duration;

use qmon::Truth::{CurrentlyFalse, CurrentlyTrue, False, True, Unknown};
use qmon::{Alert, Datum, Key, Monitor, Run, Truth, Verdict};

use crate::harness::*;
use crate::lossy::*;
use crate::response::{Repeat, Waits};

const FLOOR: i64 = -2;

#[derive(Monitor)]
#[monitor(events(other))]
struct Limits {
    #[monitor(max_response(req, ack), at_most = 2, repeat = keep_first)]
    steps: Verdict<u64>,
    #[monitor(max_response(req, ack), at_most = 0.025us, repeat = queue)]
    time: Verdict<Duration>,
    #[monitor(avg_response(req, ack), at_most = 2, repeat = keep_first)]
    mean: Verdict<f64>,
    #[monitor(pending(req, ack), at_most = 1)]
    waiting: Verdict<u64>,
    #[monitor(count(ack), at_least = 2)]
    served: Verdict<u64>,
    #[monitor(total(other), at_least = FLOOR * 2, at_most = 4)]
    level: Verdict<i64>,
    #[monitor(sum(waiting, served), at_most = 3)]
    load: Verdict<u64>,
    #[monitor(ltl(always(ack -> next(!ack))))]
    spaced: Verdict<Truth>,
}

fn of(field: &str, run: &mut Run<impl Monitor>) -> Vec<Alert> {
    run.alerts().filter(|alert| alert.field() == field).collect()
}

#[test]
fn status_is_final_only_where_the_limit_is() {
    let statuses = |now: Limits| {
        [now.steps.status(), now.mean.status(), now.served.status(), now.level.status()]
    };
    assert_eq!(
        statuses(after("req other=4 ack")),
        [CurrentlyTrue, CurrentlyTrue, CurrentlyFalse, CurrentlyTrue]
    );
    assert_eq!(
        statuses(after("req other=-5 other ack ack")),
        [False, CurrentlyFalse, True, CurrentlyFalse]
    );
    assert_eq!(statuses(around_gap("req ack", 9, "")), [Unknown; 4]);
    assert_eq!(around_gap::<Limits>("req other other other", 9, "").steps.status(), False);
}

#[test]
fn each_late_request_alerts_once() {
    for trace in all_traces("req#1 ack#1 req#2 ack#2 other", 6).chain(random_traces(
        "req#1 ack#1 req#2 ack#2 req ack",
        40,
        60,
    )) {
        let alerts: Vec<_> = run::<Limits>(&trace).alerts().collect();
        let end = trace.last().unwrap().time;
        for (field, repeat, now, limit) in
            [("steps", Repeat::KeepFirst, None, 2.0), ("time", Repeat::Queue, Some(end), 25.0)]
        {
            let waits = Waits::of(&trace, ("req", "ack"), repeat);
            let late =
                waits.waits.iter().zip(waits.lengths(now)).filter(|&(_, length)| length > limit);
            let expected: Vec<_> =
                late.map(|(wait, _)| trace[wait.from].key.map(Key::of)).collect();
            let keys: Vec<_> =
                alerts.iter().filter(|alert| alert.field() == field).map(Alert::key).collect();
            assert_eq!(keys, expected, "{field} on {trace:?}");
        }
    }
}

#[test]
fn loss_never_causes_a_false_alarm() {
    let letters = "req#1 ack#1 req#2 ack other=3";
    for trace in all_traces(letters, 4) {
        for at in 0..=4 {
            let mut lossy = run_with_gap::<Limits>(&trace, at, 2);
            lossy.advance(Duration::from_nanos(60));
            let alerts: Vec<_> = lossy.alerts().collect();
            for whole in fillings(&trace, at, 2, letters, 60).iter().filter(|_| !alerts.is_empty())
            {
                let mut exact = run::<Limits>(whole);
                exact.advance(Duration::from_nanos(60));
                let real: Vec<_> = exact.alerts().map(|alert| alert.field().to_owned()).collect();
                assert!(
                    alerts.iter().all(|alert| real.iter().any(|field| field == alert.field())),
                    "{alerts:?} for {whole:?}"
                );
            }
        }
    }
}

#[test]
fn an_alert_says_what_happened() {
    let mut run: Run<Limits> = run(&trace("req#7 other=1"));
    run.advance(Duration::from_nanos(35));
    assert_eq!(run.alerts().count(), 0, "a wait of exactly the limit is within it");
    run.advance(Duration::from_nanos(36));
    run.advance(Duration::from_secs(1));
    let [alert] = &of("time", &mut run)[..] else { panic!() };
    assert_eq!(
        (alert.monitor(), alert.key(), alert.value()),
        ("Limits", Some(Key::of(7)), Datum::Time(Duration::from_nanos(26)))
    );
    assert_eq!(
        alert.witness().iter().map(|event| event.time().as_nanos()).collect::<Vec<_>>(),
        [10, 20]
    );
    assert_eq!(
        alert.to_string(),
        "Limits.time is 26ns, above its limit of 25ns, key 7, at 36.000ns, after req[7]=0 other=1"
    );

    let mut run: Run<Limits> =
        self::run(&trace("other other other other other other other other=-5 ack ack ack"));
    let lines: Vec<_> = run.alerts().map(|alert| alert.to_string()).collect();
    assert!(lines[0].starts_with("Limits.level is -5, below its limit of -4, at 80.000ns"));
    assert!(
        lines[1].starts_with("Limits.spaced is violated")
            && lines[1].matches(" other").count() == 6
    );
    assert_eq!(lines.len(), 2, "a count that has not reached its `at_least` yet is no breach");
}

#[test]
fn a_verdict_that_comes_back_can_alert_again() {
    let text = "req#1 req#2 req#3 ack#1 ack#2 req#4 req#5";
    assert_eq!(
        of("waiting", &mut run::<Limits>(&trace(text))).iter().map(Alert::key).collect::<Vec<_>>(),
        [2, 4].map(|key| Some(Key::of(key)))
    );
    assert_eq!(of("load", &mut run::<Limits>(&trace(text))).len(), 1);
}

#[test]
fn arrays_repeats_and_keys_alert_separately() {
    #[derive(Monitor)]
    struct Several {
        #[monitor(max_response([(r1, a1), (r2, a2)]), at_most = [1, 30])]
        pairs: Verdict<[u64; 2]>,
        #[monitor(count(fail), per_key, close = a2, at_most = 1)]
        failures: Verdict<u64>,
        #[monitor(ltl(!a2 unless r2), per_key, close = a2)]
        asked: Verdict<Truth>,
    }
    let alerts = |field, text| {
        let summary = |alert: &Alert| {
            (alert.index(), alert.key().and_then(Key::integer).unwrap(), alert.value().to_f64())
        };
        of(field, &mut run::<Several>(&trace(text))).iter().map(summary).collect::<Vec<_>>()
    };
    assert_eq!(alerts("pairs", "r1#1 r2#2 a1#1 r2#2"), [(Some(0), 1, 2.0), (Some(1), 2, INF)]);
    assert_eq!(
        alerts("failures", "fail#1 fail#2 fail#1 fail#1 fail#2 a2#1 fail#1 fail#1"),
        [1, 2, 1].map(|key| (None, key, 2.0))
    );
    assert_eq!(alerts("asked", "a2#1 r2#2 a2#2 a2#2"), [1, 2].map(|key| (None, key, 0.0)));
}

#[test]
fn the_queue_is_bounded_and_counts_what_it_sheds() {
    #[derive(Monitor)]
    struct Deadline {
        #[monitor(max_response(req, ack), at_most = 1.5s)]
        worst: Verdict<Duration>,
    }
    let mut run = Run::<Deadline>::new();
    (0..1_500).for_each(|key| run.step(Deadline::event("req").unwrap().key(key)));
    run.advance(Duration::from_secs(2));
    assert_eq!((run.alerts().count(), run.stats().alerts_shed), (1_024, 476));
}

#[test]
fn assert_holds_panics_with_the_report() {
    after::<Limits>("req ack req ack").assert_holds();
    let complaint = |now: Limits| {
        *std::panic::catch_unwind(|| now.assert_holds()).unwrap_err().downcast::<String>().unwrap()
    };
    let breached = complaint(after("req ack ack"));
    assert!(
        breached.starts_with("`spaced` is breached\nLimits ")
            && breached.contains("currently true, at most 25ns"),
        "{breached}"
    );
    assert!(complaint(around_gap("req ack req ack", 1, "")).contains("`level` cannot be judged"));
}
