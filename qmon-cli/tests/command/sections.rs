//! `--from`, `--to` and `--every`.

use crate::rig::{Folder, RECORDING_HEADER, assert_has, replay};

const LOG: &str = "time,event,key\n0,req,1\n4,req,2\n5,ack,2\n9,ack,1\n10,req,3\n20,ack,3\n";
const FIELDS: &str = "-e 'max_response(req, ack)' -e 'count(ack)' --json";

#[test]
fn a_section_has_only_its_own_events() {
    for (section, worst, answers) in [
        ("--from 4 --to 9", 1.0, 2.0),
        ("--from 4.5 --to 13", 3.0, 2.0),
        ("--to 7", 7.0, 1.0),
        ("--from -1 --to 99", 10.0, 3.0),
        ("--from 11 --to 12", 0.0, 0.0),
    ] {
        let ran = replay(LOG, &format!("{section} {FIELDS}"));
        assert_eq!([ran.bounds(0), ran.bounds(1)], [[worst; 2], [answers; 2]], "{section}");
    }
    assert_has(&replay(LOG, &format!("--from 4.5 {FIELDS}")).out, "2 requests were open then");
}

#[test]
fn a_section_that_does_not_fit_is_refused() {
    for (section, message) in [
        ("--from 21", "after the last time, which is 20"),
        ("--to -1", "before the first time, which is 0"),
        ("--from 5 --to 4", "`--to` is before `--from`"),
        ("--from noon", "not written as the file's times are, such as 0"),
    ] {
        let ran = replay(LOG, &format!("{section} {FIELDS}"));
        assert_eq!((ran.status, &*ran.out), (2, ""));
        assert_has(&ran.err, message);
    }
    assert_has(&replay("event\nreq\n", "--from 1 -e 'count(req)'").err, "`--time-column`");
}

#[test]
fn a_recording_takes_seconds_or_dates() {
    let events =
        String::from_iter((1..=5).map(|time| format!("{{\"time\":{time},\"event\":\"req\"}}\n")));
    let log = format!("{RECORDING_HEADER}\n{events}{{\"time\":6,\"end\":true}}\n");
    let ran = replay(log, "--from 2 --to 2026-01-05T09:00:04Z -e 'count(req)' --json");
    assert_eq!((ran.bounds(0), &*ran.err), ([3.0; 2], ""));
}

#[test]
fn an_earlier_requests_answer_is_not_given_to_a_later_one() {
    // The second request waits for 10 s, and not for 1 s.
    let log = "time,event\n0,req\n10,req\n11,ack\n20,ack\n";
    let ran =
        replay(log, "--from 5 -e 'min_response(req, ack), repeat = queue, at_least = 5s' --json");
    let [lower, upper] = ran.bounds(0);
    assert!(lower <= 10.0 && 10.0 <= upper && ran.status != 1, "{ran:#?}");
}

#[test]
fn a_rule_that_looks_back_raises_no_false_alert() {
    for rule in [
        "invariant(ack -> once(req)), per_key",
        "invariant(ack -> once[1s..=10s](req))",
        "ltl(!ack until req)",
    ] {
        assert_eq!(replay(LOG, &format!("-e '{rule}'")).status, 0, "{rule}");
        let ran = replay(LOG, &format!("--from 4.5 -e '{rule}'"));
        assert_ne!(ran.status, 1, "{ran:#?}");
        assert_has(&ran.out, "2 events were before `--from`. They count as lost");
    }
    let temperatures = "time,event,value\n0,temp,90\n1,temp,70\n";
    assert_eq!(replay(temperatures, "--from 1 -e 'invariant(temp -> temp < 80)'").status, 0);
}

#[test]
fn an_answer_just_outside_the_section_may_be_within_it() {
    let folder = Folder::with_log("time,event,key\n10.1,req,1\n60,idle,\n")
        .and("b", "time,event,key\n9.9,ack,1\n");
    let ran =
        folder.run("replay log b --skew 1s --from 10 -e 'max_response(req, ack), at_most = 5s'");
    assert_ne!(ran.status, 1, "{ran:#?}");
}

#[test]
fn a_gap_counts_only_if_it_may_reach_the_section() {
    let lines = [
        RECORDING_HEADER,
        r#"{"time":1,"event":"req"}"#,
        r#"{"gap":3,"of":{"req":3}}"#,
        r#"{"time":5,"event":"req"}"#,
        r#"{"time":9,"event":"req"}"#,
        r#"{"time":9,"end":true}"#,
    ];
    let count =
        |from| replay(lines.join("\n"), &format!("--from {from} -e 'count(req)' --json")).bounds(0);
    assert_eq!([count(3), count(6)], [[2.0, 5.0], [1.0, 1.0]]);
}

#[test]
fn samples_are_those_of_the_definition() {
    let ran =
        replay(LOG, "--every 3s -e 'worst = max_response(req, ack)' -e 'answers = count(ack)'");
    let mut expected = String::from("time,field,index,value,lower,upper,status,causes\n");
    let requests = [(0, 9), (4, 5), (10, 20)];
    for time in (3..20).step_by(3).chain([20]) {
        let worst = requests.iter().map(|&(start, end)| end.min(time) - start).max().unwrap();
        let answers = requests.iter().filter(|&&(_, end)| end <= time).count();
        expected += &format!(
            "{time},worst,,{worst}.0,{worst}.0,{worst}.0,,\n{time},answers,,{answers},{answers},{answers},,\n"
        );
    }
    assert_eq!(ran.out, expected);
    assert_has(&ran.err, "It was read as");

    let section = replay(LOG, "--every 5s --from 4 --to 14 -e 'n = count(ack)'").out;
    assert_eq!(Vec::from_iter(section.lines().skip(1)), ["9,n,,2,2,2,,", "14,n,,2,2,2,,"]);
}

#[test]
fn a_sample_does_not_cut_a_gap_short() {
    // The lost answer may have come at any time up to 10 s.
    let lines = [
        RECORDING_HEADER,
        r#"{"time":0,"event":"req","key":1}"#,
        r#"{"gap":1,"of":{"ack":1}}"#,
        r#"{"time":10,"end":true}"#,
    ];
    let out = replay(lines.join("\n"), "--every 2s -e 'n = count(ack), window = 1s'").out;
    assert_eq!(out.lines().count(), 6);
    for line in out.lines().skip(1) {
        assert!(line.split(',').nth(5).unwrap().parse::<f64>().unwrap() >= 1.0, "{out}");
    }
}

#[test]
fn samples_under_skew_hold_the_true_wait() {
    // The request waits from 1 s to 7 s, by clocks that may differ by half a second.
    let folder = Folder::with_log("time,event,key\n0,idle,\n1,req,1\n10,idle,\n")
        .and("b", "time,event,key\n7,ack,1\n");
    let out = folder.run("replay log b --skew 500ms --every 2s -e 'max_response(req, ack)'").out;
    assert_eq!(out.lines().count(), 6);
    for (line, wait) in out.lines().skip(1).zip([1.0, 3.0, 5.0, 6.0, 6.0]) {
        let bound = |column| line.split(',').nth(column).unwrap().parse::<f64>().unwrap();
        assert!(wait - 1.5 <= bound(4) && bound(4) <= wait && wait <= bound(5), "{out}");
    }
}

#[test]
fn an_ignored_repeat_does_not_take_an_earlier_requests_answer() {
    // The only wait is of 19 s.
    let log = "time,event\n0,req\n17,req\n19,ack\n";
    let ran = replay(
        log,
        "--from 10 -e 'min_response(req, ack), repeat = keep_first, at_least = 5s' --json",
    );
    let [lower, upper] = ran.bounds(0);
    assert!(lower <= 19.0 && 19.0 <= upper && ran.status != 1, "{ran:#?}");
    assert_eq!(replay(log, "--from 10 -e 'on_time(req, ack, 5s)' --json").bounds(0)[0], 0.0);
    let restarted = replay(log, "--from 10 -e 'min_response(req, ack), repeat = restart' --json");
    assert_eq!(restarted.bounds(0), [2.0; 2]);
}

#[test]
fn an_event_just_inside_the_section_may_be_outside_it() {
    let folder = Folder::with_log("time,event\n0,idle\n20,idle\n").and("b", "time,event\n6,ack\n");
    for (section, count) in
        [("--to 7", [0.0, 1.0]), ("--from 5", [0.0, 1.0]), ("--from 4 --to 8", [1.0; 2])]
    {
        let ran = folder.run(&format!("replay log b --skew 2s {section} -e 'count(ack)' --json"));
        assert_eq!(ran.bounds(0), count, "{section}");
    }
}

#[test]
fn state_from_before_the_section_fails_nothing() {
    let log = "time,event,key,value\n0,open,1,\n1,temp,,60\n4,close,1,\n5,open,2,\n6,close,2,\n";
    for field in
        ["count(open), per_key, close = close, at_least = 1", "last_value(temp), at_least = 50"]
    {
        assert_eq!(replay(log, &format!("-e '{field}'")).status, 0, "{field}");
        assert_ne!(replay(log, &format!("--from 3 -e '{field}'")).status, 1, "{field}");
    }
}

#[test]
fn any_part_of_a_log_of_23_hours_can_be_chosen_by_the_time_of_day() {
    let times = ["08:00:00", "15:00:00", "22:00:00", "03:00:00", "06:00:00", "06:40:00"];
    let log = String::from_iter(times.map(|time| format!("{time},req\n")));
    let ask = |section| {
        replay(
            format!("time,event\n{log}"),
            &format!("{section} --assume-utc -e 'count(req)' --json"),
        )
    };
    assert_eq!(ask("--from 21:00:00 --to 06:30:00").bounds(0), [3.0; 2]);
    assert_eq!(ask("--from 05:00:00").bounds(0), [2.0; 2]);
    let all = ask("--from 07:59:00");
    assert_eq!(all.bounds(0), [6.0; 2]);
    assert_has(&all.out, "`--from` is before the first time");
}
