//! Small merges with their right answers, each of a kind in which bounds or alerts can go wrong.

use qmon::{Alert, Groups, Monitor, Replayed, Row, Truth};

use crate::support::{Interpreted, interpret};
use crate::world::{Files, ms};

/// A log of these rows, each with a time in milliseconds, an event, a key and a value.
fn log(rows: &[(u64, &str, u64, f64)]) -> String {
    let row = |&(time, event, key, value): &(u64, &str, u64, f64)| {
        format!(
            "2026-01-05T09:00:{:02}.{:03}Z,{event},{key},{value},a\n",
            time / 1_000,
            time % 1_000
        )
    };
    String::from("time,event,key,value,part\n") + &String::from_iter(rows.iter().map(row))
}

/// A recording of these lines, which ends after 10 s.
fn recording(keyless: &str, lines: &[&str]) -> String {
    let header = format!(r#"{{"qmon":2,"started":"2026-01-05T09:00:00Z","keyless":[{keyless}]}}"#);
    [&[&*header], lines, &[r#"{"time":10,"end":true}"#]].concat().join("\n")
}

fn replay_to<M: Monitor>(fields: &[&str], files: [String; 2], skew: u64) -> Replayed<M> {
    interpret("Case", fields.iter().map(|&field| field.into()));
    Files::of(files).replay(ms(skew)).unwrap()
}

fn replay(fields: &[&str], files: [String; 2], skew: u64) -> Replayed<Interpreted> {
    replay_to(fields, files, skew)
}

/// The bounds of each field. Durations are in seconds.
fn bounds(replayed: &Replayed<impl Monitor>) -> Vec<(f64, f64)> {
    let of = |row: &Row| (row.bounds().lower.to_f64(), row.bounds().upper.to_f64());
    replayed.verdicts.rows().iter().map(of).collect()
}

fn alerted(replayed: &Replayed<impl Monitor>) -> Vec<&str> {
    replayed.alerts.iter().map(Alert::field).collect()
}

#[test]
fn a_lost_request_with_no_key_outlasts_an_answer_within_its_gap() {
    let fields = ["pending(req, ack)", "max_response(req, ack), repeat = keep_first"];
    let asks = [r#"{"time":0.02,"event":"req"}"#, r#"{"gap":1,"of":{"req":1},"until":0.05}"#];
    let answers = [r#"{"time":0.035,"event":"ack"}"#];
    for skew in [0, 1] {
        let files = [&asks[..], &answers].map(|lines| recording(r#""req","ack""#, lines));
        let [pending, worst] = bounds(&replay(&fields, files, skew))[..] else { panic!() };
        assert!(pending == (0.0, 1.0) && worst.1 >= 9.95, "{pending:?} {worst:?}");
    }
}

#[test]
fn an_earlier_settling_does_not_end_the_calls_of_a_later_gap() {
    let lines = [
        r#"{"time":0.009,"event":"req","call":1}"#,
        r#"{"time":0.010,"event":"ack","call":1}"#,
        r#"{"gap":2,"parts":[{"events":["req","ack"],"keys":"own","count":1}],"until":0.011}"#,
        r#"{"settled":0.011}"#,
        r#"{"time":0.012}"#,
        r#"{"gap":2,"parts":[{"events":["req","ack"],"keys":"own","count":1}],"until":5}"#,
        r#"{"settled":5}"#,
    ];
    for skew in [0, 5] {
        let files = [recording("", &lines), recording("", &[])];
        let seen = replay(&["max_response(req, ack)", "pending(req, ack)"], files, skew);
        let [worst, pending] = bounds(&seen)[..] else { panic!() };
        assert!((4.987..5.02).contains(&worst.1) && pending == (0.0, 0.0), "{seen}");
    }
}

#[test]
fn a_window_is_not_judged_on_samples_that_may_have_others_before_them() {
    let fields = [
        "least: i64 = min_value(x), window = 1s, at_most = 5",
        "most: i64 = max_value(y), window = 1s, at_least = 5",
        "fastest = min_response(req, ack), window = 1s, at_most = 20ms",
    ];
    let one = log(&[
        (0, "req", 1, 0.0),
        (100, "x", 0, 9.0),
        (100, "y", 0, 1.0),
        (100, "ack", 1, 0.0),
        (500, "other", 0, 0.0),
    ]);
    let other = |late: u64| {
        log(&[
            (late + 10, "req", 2, 0.0),
            (late + 20, "x", 0, 1.0),
            (late + 20, "y", 0, 9.0),
            (late + 20, "ack", 2, 0.0),
        ])
    };
    assert_eq!(alerted(&replay(&fields, [one.clone(), other(100)], 30)), [""; 0]);
    // Each field breaches and then recovers, once no clock can have put the other's events first.
    assert_eq!(alerted(&replay(&fields, [one, other(300)], 30)).len(), 6);
}

#[test]
fn a_request_that_the_last_readings_prove_late_alerts_once() {
    let one = log(&[(1_000, "req", 1, 0.0), (1_130, "req", 2, 0.0)]);
    let other = log(&[(0, "req", 9, 0.0), (1, "ack", 9, 0.0), (995, "req", 3, 0.0)]);
    let seen = replay(&["max_response(req, ack), at_most = 100ms"], [one, other], 50);
    // The other clock may read 50 ms less at the end, so the request 3 may be on time.
    let said = |alert: &Alert| (alert.key(), alert.value());
    assert_eq!(
        Vec::from_iter(seen.alerts.iter().map(said)),
        [(Some(qmon::Key::of(1)), ms(130).into())]
    );
}

#[test]
fn a_combination_is_judged_on_values_of_one_instant() {
    let fields = [
        "level: i64 = last_value(x)",
        "other: i64 = last_value(y)",
        "both = sum(level, other), at_most = 9",
    ];
    let files = |time| {
        [
            log(&[(0, "x", 0, 9.0), (time, "x", 0, 0.0), (900, "y", 0, 9.0)]),
            log(&[(100, "y", 0, 9.0)]),
        ]
    };
    assert_eq!(alerted(&replay(&fields, files(103), 5)), [""; 0]);
    assert_eq!(alerted(&replay(&fields, files(130), 5)), ["both"]);
}

/// Two hosts report these values within the skew, and a third comes long after.
fn two_readings(fields: &[&str], first: f64, second: f64) -> Replayed<Interpreted> {
    let one = log(&[(100, "temp", 0, first), (1_000, "temp", 0, 3.0), (2_000, "other", 0, 0.0)]);
    replay(fields, [one, log(&[(101, "temp", 0, second)])], 2)
}

#[test]
fn an_event_whose_place_is_uncertain_still_breaks_a_rule() {
    let fields = [
        "violations(temp -> temp < 80)",
        "violations(temp -> temp < 80), per_key",
        "violations(temp -> temp < 80 || once(off))",
        "violations(temp && temp >= 80 -> eventually[..=50ms](off))",
    ];
    for (first, second, count) in
        [(95.0, 95.0, 2.0), (95.0, 70.0, 1.0), (70.0, 95.0, 1.0), (70.0, 75.0, 0.0)]
    {
        assert_eq!(
            bounds(&two_readings(&fields, first, second)),
            [(count, count); 4],
            "{first}, {second}"
        );
    }
    let seen = two_readings(&["cool = invariant(temp -> temp < 80)"], 95.0, 95.0);
    assert_eq!(
        (seen.verdicts.rows()[0].status(), alerted(&seen)),
        (Some(Truth::False), vec!["cool"])
    );
}

#[test]
fn harmless_values_in_an_uncertain_order_leave_no_bound_open() {
    let fields = [
        "robustness(temp -> temp < 80)",
        "robustness(temp -> always[..=10ms](temp < 80))",
        "energy(temp = -value)",
        "energy(temp = value)",
        "total: i64 = total(temp), per_key, at_most = 999",
        "sum: i64 = machine(registers(n), output = n, s: temp => s { n += value })",
    ];
    assert_eq!(
        bounds(&two_readings(&fields, 70.0, 75.0)),
        [(5.0, 5.0), (5.0, 10.0), (148.0, 148.0), (0.0, 0.0), (143.0, 153.0), (143.0, 153.0)]
    );
    // The credit is 5 if the first event is first, and otherwise 2.
    assert_eq!(bounds(&two_readings(&["energy(temp = value)"], -5.0, 3.0)), [(2.0, 5.0)]);
    let files =
        [log(&[(0, "temp", 0, 1.0), (100, "temp", 0, 70.5)]), log(&[(101, "temp", 0, 75.0)])];
    assert_eq!(bounds(&replay(&["last_value(temp)"], files, 2)), [(70.5, 75.0)]);
}

#[test]
fn a_broken_line_is_lost_once_however_many_events_are_near() {
    let fields = [
        "monitor(by(part))",
        "count(job), per_key",
        "violations(job -> once(open))",
        "violations(job -> once(open)), per_key",
        "energy(job = -1)",
        "opened = ltl(!write unless open), per_key",
    ];
    let busy =
        |first: u64| Vec::from_iter((first..200).step_by(2).map(|time| (time, "job", 1, 0.0)));
    let mut broken = log(&busy(0));
    let place = broken.find("2026-01-05T09:00:00.100Z").unwrap();
    broken.insert_str(place, "2026-01-05T09:00:00.099Z,job,1,0,a,?,?\n");
    let writes = [2, 3, 4].map(|key| (300 + key, "write", key, 0.0));
    let files = [broken, log(&[&busy(1)[..], &writes].concat())];
    let plain = replay(&fields, files.clone(), 15);
    let in_groups = replay_to::<Groups<Interpreted>>(&fields, files, 15);
    // A row with too many cells may be two rows that have run together.
    assert_eq!([plain.stats.lost, in_groups.stats.lost], [2; 2]);
    for bounds in [bounds(&plain), bounds(&in_groups)] {
        assert_eq!([bounds[0], bounds[3]], [(200.0, 202.0); 2]);
        assert_eq!([bounds[1].1, bounds[2].1], [202.0; 2]);
    }
    // Two lost events cannot have opened all three files.
    assert_eq!([alerted(&plain), alerted(&in_groups)], [["opened"]; 2]);
}

#[test]
fn events_of_one_time_in_two_files_are_pointed_out() {
    let files =
        |time| [log(&[(0, "req", 1, 0.0), (100, "ack", 2, 0.0)]), log(&[(time, "req", 2, 0.0)])];
    let warns = |time, skew| {
        let text = replay(&["max_response(req, ack)"], files(time), skew).to_string();
        text.contains("1 event was taken after an earlier file's event of the same time")
    };
    assert_eq!([warns(100, 0), warns(99, 0), warns(100, 1)], [true, false, false]);
}
