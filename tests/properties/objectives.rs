//! Objectives, groups and stuck requests, on small traces.

use std::cell::Cell;
use std::time::Duration;

use qmon::{Groups, Monitor, Run, Truth, Verdict};

const MS: Duration = Duration::from_millis(1);

thread_local!(static LIMIT: Cell<Duration> = const { Cell::new(Duration::from_millis(50)) });

#[derive(Monitor, Debug)]
#[monitor(by(route), groups = 2)]
struct Http {
    /// The 99th percentile.
    #[monitor(quantile_response(req, ack, 0.99), with_pending, at_most = LIMIT.get())]
    p99: Verdict<Duration>,
    #[monitor(on_time(req, ack, 20ms), at_least = 0.9, min_samples = 2)]
    punctual: Verdict<f64>,
    #[monitor(count(req))]
    calls: Verdict<u64>,
}

fn give<M: Monitor>(run: &mut Run<M>, name: &str, key: u64, route: &str) {
    let labels = [("route", route), ("tenant", &format!("tenant {key}"))];
    run.step_labelled(M::event(name).unwrap().key(key), &labels);
}

#[test]
fn an_idle_group_alerts_of_its_hung_request_by_name() {
    let mut run = Run::<Groups<Http>>::new();
    // It was evaluated at the start, and not for each group.
    LIMIT.set(MS);
    give(&mut run, "req", 1, "/a");
    run.advance(10 * MS);
    give(&mut run, "req", 2, "/b");
    give(&mut run, "ack", 2, "/b");
    run.advance(49 * MS);
    assert_eq!(run.alerts().count(), 0);
    run.step_labelled(Groups::event("req").unwrap().key(3).at(60 * MS), &[("route", "/b")]);

    let alerts: Vec<_> = run.alerts().collect();
    assert_eq!(alerts.len(), 1);
    assert_eq!(Vec::from_iter(alerts[0].labels()), [("route", "/a"), ("tenant", "tenant 1")]);
    assert!(alerts[0].to_string().contains(r#"route="/a", tenant="tenant 1""#));
    let now = run.verdicts();
    let a = now.get(&["/a"]).unwrap();
    assert_eq!((a.p99.value(), a.punctual.status()), ((60 * MS).into(), Truth::Unknown));

    let stuck = run.in_flight(5);
    let stuck: Vec<_> = stuck.iter().map(|it| (it.waited(), it.label("route").unwrap())).collect();
    assert_eq!(stuck, [(60 * MS, "/a"), (Duration::ZERO, "/b")]);
    assert_eq!(run.in_flight(1).len(), 1);
}

#[test]
fn the_rest_takes_what_has_no_room() {
    let mut run = Run::<Groups<Http>>::new();
    let long = ["x", "y"].map(|end| "é".repeat(5_000) + end);
    (0..)
        .zip([&long[0], &long[1], "/c", "/d\n", &long[1]])
        .for_each(|(key, it)| give(&mut run, "req", key, it));
    let now = run.verdicts();
    let calls = [now.get(&[&long[0]]), now.get(&[&long[1]]), now.rest(), now.get(&["/c"])];
    assert_eq!(calls.map(|it| it?.calls.value().finite()), [Some(1), Some(2), Some(2), None]);
    let rows = now.rows();
    assert_eq!((now.len(), rows.len(), rows[0].doc()), (2, 9, "The 99th percentile."));
    assert!(rows[8].is_rest() && rows[8].labels().count() == 0 && rows[5].labels().count() == 1);
    assert!(now.report().contains("calls{the rest}"));
}

#[test]
fn a_report_says_what_rests_on_nothing() {
    let mut run = Run::<Http>::new();
    let report = run.verdicts().report();
    assert!(report.contains("p99: no sample yet") && !report.contains("calls: no"), "{report}");
    give(&mut run, "req", 1, "/");
    give(&mut run, "ack", 1, "/");
    let report = run.verdicts().report();
    assert!(!report.contains("no sample") && report.contains("punctual: too few"), "{report}");
}

#[test]
fn a_report_notes_keys_that_cannot_meet() {
    #[derive(Monitor)]
    struct Files {
        #[monitor(ltl(!write unless open), per_key)]
        opened: Verdict<Truth>,
    }
    let mut run = Run::<Files>::new();
    give(&mut run, "open", 1, "");
    assert!(!run.verdicts().report().contains("some have none"));
    run.step(Files::event("write").unwrap());
    assert!(run.verdicts().report().contains("some have none"));
}

#[test]
fn a_share_that_starts_at_its_first_value_alerts() {
    #[derive(Monitor)]
    struct Successes {
        #[monitor(share(ok, ok | failed), at_least = 0.9)]
        share: Verdict<f64>,
    }
    let mut run = Run::<Successes>::new();
    assert_eq!(run.alerts().count(), 0);
    give(&mut run, "failed", 1, "");
    assert_eq!(run.alerts().count(), 1);
}

#[test]
fn a_list_takes_cancel_and_expressions_and_shows_its_waits_in_time() {
    fn limits() -> [u64; 2] {
        [9, 1]
    }
    #[derive(Monitor)]
    struct Listed {
        #[monitor(max_response([(a, b), (c, d)]), cancel = gone, at_most = limits())]
        each: Verdict<[u64; 2]>,
    }
    let mut run = Run::<Listed>::new();
    [("a", 1), ("c", 2), ("gone", 1)]
        .into_iter()
        .for_each(|(name, key)| give(&mut run, name, key, ""));
    run.advance(MS);
    assert_eq!(run.verdicts().each.to_string(), "0; 1");
    assert_eq!(
        Vec::from_iter(run.in_flight(9).iter().map(|it| (it.event(), it.waited()))),
        [("c", MS)]
    );
    give(&mut run, "b", 1, "");
    assert_eq!(run.alerts().next().unwrap().index(), Some(1));
}

#[test]
fn a_request_that_queues_behind_a_lost_one_may_be_late_although_it_is_answered() {
    #[derive(Monitor)]
    struct Queued {
        #[monitor(on_time(req, ack, 25ms), repeat = queue, window = 60ms)]
        recent: Verdict<f64>,
        #[monitor(on_time(req, ack, 25ms), repeat = queue)]
        whole: Verdict<f64>,
    }
    let mut run = Run::<Queued>::new();
    let [req, ack] = ["req", "ack"].map(|name| Queued::event(name).unwrap());
    run.step(req.key(1));
    run.step(ack.key(1).at(MS));
    run.gap_of([(req.key(7), 1)]);
    run.advance(40 * MS);
    run.step(req.key(7).at(60 * MS));
    run.step(ack.key(7).at(80 * MS));
    // If the lost request came at 20 ms, it took this answer, and the other was late at 85 ms.
    for time in [130, 144] {
        run.advance(time * MS);
        assert_eq!(run.verdicts().recent.bounds().lower, 0.0);
    }
    assert_eq!(run.verdicts().whole.bounds().lower, 1.0 / 3.0);

    // One lost request can have displaced only one of any number with new keys.
    for key in 8..105 {
        run.step(req.key(key).at(100 * MS * key));
        run.step(ack.key(key));
    }
    assert_eq!(run.verdicts().whole.bounds().lower, 0.98);
}

#[test]
fn the_report_rounds_no_value_onto_its_threshold_or_out_of_its_bounds() {
    #[derive(Monitor)]
    struct Close {
        #[monitor(last_value(x), at_least = 0.999)]
        low: Verdict<f64>,
        #[monitor(last_value(x), at_least = 0.5)]
        far: Verdict<f64>,
        #[monitor(max_response(req, ack), at_most = 250ms)]
        slow: Verdict<Duration>,
        #[monitor(share(req, req | x | y))]
        part: Verdict<f64>,
    }
    let mut run = Run::<Close>::new();
    let [x, y, req] = ["x", "y", "req"].map(|name| Close::event(name).unwrap());
    [x.float(0.0), x.float(0.998_97), req].into_iter().for_each(|event| run.step(event));
    run.gap_of([(y, 1)]);
    run.advance(250 * MS + Duration::from_nanos(100));
    let report = run.verdicts().report();
    let values = report.lines().skip(1).take(4).map(|line| line.split_whitespace().nth(1).unwrap());
    assert_eq!(Vec::from_iter(values), ["0.99897", "0.999", "250.0001ms", "0.3333"]);

    run.step(y);
    run.step(y);
    run.step(y);
    assert!(run.verdicts().report().contains("  0.16666666666666666  "));
}
