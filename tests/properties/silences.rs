//! Windows that are breached between two events, against a run that is told of every nanosecond.

use std::time::Duration;

use qmon::{AlertKind, Groups, Monitor, Run, Verdict};

use crate::harness::*;

#[derive(Monitor)]
#[monitor(by(route))]
struct Objectives {
    #[monitor(on_time(req, ack, 6ns), window = 20ns, at_least = 0.6)]
    punctual: Verdict<f64>,
    #[monitor(share(failed, ack), window = 24ns, panes = 4, at_most = 0.5)]
    errors: Verdict<f64>,
    #[monitor(avg_value(ack), window = 25ns, at_most = 3.0)]
    size: Verdict<f64>,
    #[monitor(count(ack), window = 22ns, at_least = 1)]
    traffic: Verdict<u64>,
    #[monitor(share(failed, ack), window = 12ns)]
    lately: Verdict<f64>,
    #[monitor(min(errors, lately), at_most = 0.4)]
    both: Verdict<f64>,
}

/// A run as `watch`, `Replay` and a collector have it.
fn crossing<M: Monitor>() -> Run<M> {
    let mut run = Run::new();
    run.cross_silences();
    run
}

fn alerts<M: Monitor>(trace: &[Ev], is_ticked: bool) -> Vec<String> {
    let (mut run, mut alerts) = (crossing::<M>(), Vec::new());
    for ev in trace {
        let ticks = run.now().time().as_nanos() as u64..if is_ticked { ev.time } else { 0 };
        ticks.for_each(|time| run.advance(Duration::from_nanos(time)));
        let event = M::event(ev.name).unwrap().value(ev.value).key(ev.key.unwrap());
        let route = ["a", "b"][ev.key.unwrap() as usize % 2];
        run.step_labelled(event.at(Duration::from_nanos(ev.time)), &[("route", route)]);
        alerts.extend(run.alerts());
    }
    assert!(alerts.is_sorted_by_key(|alert| alert.time()), "{trace:?}");
    let mut lines: Vec<_> = alerts.iter().map(|alert| alert.to_string()).collect();
    lines.sort();
    lines
}

#[test]
fn a_window_alerts_as_if_time_had_passed_by_the_nanosecond() {
    let mut seen = 0;
    for trace in random_traces("req#1 req#2 ack#1=1 ack#1=9 ack#2=2 failed#1 failed#2", 150, 40) {
        let ticked = alerts::<Objectives>(&trace, true);
        assert_eq!(alerts::<Objectives>(&trace, false), ticked, "{trace:?}");
        assert_eq!(
            alerts::<Groups<Objectives>>(&trace, false),
            alerts::<Groups<Objectives>>(&trace, true),
            "{trace:?}"
        );
        seen += ticked.len();
    }
    assert!(seen > 1_000, "{seen}");
}

#[test]
fn an_outage_alerts_though_it_has_left_the_window_by_the_next_event() {
    #[derive(Monitor)]
    struct Service {
        #[monitor(on_time(req, ack, 250ms), window = 5min, at_least = 0.99)]
        punctual: Verdict<f64>,
        #[monitor(max_response(req, ack), at_most = 1s)]
        worst: Verdict<Duration>,
    }
    let mut run = crossing::<Service>();
    run.step(Service::event("req").unwrap());
    run.step(Service::event("ack").unwrap().at(Duration::from_secs(600)));
    let alerts: Vec<_> = run.alerts().collect();
    assert_eq!(
        Vec::from_iter(alerts.iter().map(|it| (it.field(), it.kind(), it.time().as_millis()))),
        [
            ("punctual", AlertKind::Breach, 250),
            ("punctual", AlertKind::Recovery, 300_250),
            ("worst", AlertKind::Breach, 600_000),
        ]
    );
}

#[test]
fn a_gap_lasts_to_the_end_of_a_silence() {
    #[derive(Monitor)]
    struct Beats {
        #[monitor(count(beat), window = 5s, at_least = 1)]
        beats: Verdict<u64>,
    }
    let (mut run, beat) = (crossing::<Beats>(), Beats::event("beat").unwrap());
    run.step(beat);
    run.gap(30);
    run.step(beat.at(Duration::from_secs(60)));
    let bounds = run.verdicts().beats.bounds();
    assert_eq!((bounds.lower, bounds.upper, run.alerts().count()), (1.into(), 31.into(), 0));
}

#[test]
fn a_combination_of_waits_is_seen_at_its_worst_and_hides_no_other_breach() {
    #[derive(Monitor)]
    struct Mixed {
        #[monitor(max_response(req, ack), window = 1min)]
        front: Verdict<Duration>,
        #[monitor(max_response(call, done), window = 1min)]
        back: Verdict<Duration>,
        #[monitor(sum(front, back), at_most = 75s)]
        both: Verdict<Duration>,
        #[monitor(total(change), window = 1h, at_most = 5)]
        level: Verdict<i64>,
    }
    let mut run = crossing::<Mixed>();
    let events = [
        ("change", -10, 0),
        ("change", 10, 200),
        ("call", 0, 600),
        ("done", 0, 620),
        ("req", 0, 620),
    ];
    for (name, value, time) in events {
        run.step(Mixed::event(name).unwrap().value(value).at(Duration::from_secs(time)));
    }
    run.advance(Duration::from_secs(86_400));
    let alerts: Vec<_> = run.alerts().collect();
    assert_eq!(
        Vec::from_iter(alerts.iter().map(|it| (it.field(), it.kind(), it.time().as_secs()))),
        [
            ("both", AlertKind::Breach, 679),
            ("both", AlertKind::Recovery, 680),
            ("both", AlertKind::Breach, 3_600),
            ("level", AlertKind::Breach, 3_600),
            ("level", AlertKind::Recovery, 3_800),
        ]
    );
}

#[test]
fn an_average_that_is_breached_just_before_a_sample_leaves_alerts() {
    #[derive(Monitor)]
    struct Mean {
        #[monitor(avg_response(req, ack), window = 1s, at_most = 405ms, min_samples = 2)]
        mean: Verdict<Duration>,
    }
    let mut run = crossing::<Mean>();
    for (name, time) in [("req", 30), ("ack", 334), ("req", 827), ("ack", 1_600)] {
        run.step(Mean::event(name).unwrap().at(Duration::from_millis(time)));
    }
    assert_eq!(Vec::from_iter(run.alerts().map(|alert| alert.time().as_millis())), [1_333]);
}

#[test]
fn a_silence_with_thousands_of_changes_has_its_last_alert_a_little_late() {
    #[derive(Monitor)]
    struct Beats {
        #[monitor(count(beat), window = 2000s, panes = 2000, at_least = 100)]
        beats: Verdict<u64>,
    }
    let (mut run, beat) = (crossing::<Beats>(), Beats::event("beat").unwrap());
    (0..2_000).for_each(|second| run.step(beat.at(Duration::from_secs(second))));
    run.advance(Duration::MAX);
    let times: Vec<_> = run.alerts().map(|alert| alert.time().as_secs()).collect();
    assert!(matches!(times[..], [3_900..=3_960]), "{times:?}");
}
