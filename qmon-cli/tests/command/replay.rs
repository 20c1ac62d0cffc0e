//! Verdicts, alerts, formats and settings.

use std::fmt::Write;

use qmon_core::alert::Alert;
use serde_json::json;

use crate::rig::{Folder, RECORDING_HEADER, assert_has, replay, shell};

/// The waits are 1 s for `ann` and 3 s for `bob`.
const LOG: &str =
    "time,event,key,route\n10,req,ann,/a\n11,ack,ann,/a\n12,req,bob,/b\n15,ack,bob,/b\n";
const WORST: &str = "-e 'worst = max_response(req, ack)'";

#[test]
fn the_exit_status_says_how_it_went() {
    let status = |log: &str, field: &str| replay(log, &format!("-e '{field}'")).status;
    assert_eq!(status(LOG, "max_response(req, ack), at_most = 3s"), 0);
    assert_eq!(status(LOG, "max_response(req, ack), at_most = 2s"), 1);
    assert_eq!(status(LOG, "count(req), at_least = 3"), 1);
    assert_eq!(status(LOG, "max_response(req)"), 2);
    let broken = "{\"event\":\"req\"}\n{\"event\":\"re\n{\"event\":\"req\"}\n";
    assert_eq!(status(broken, "count(req), at_most = 2"), 3);
}

#[test]
fn text_has_the_alerts_the_verdicts_and_the_reading() {
    let ran = replay(LOG, "-e 'worst = max_response(req, ack), at_most = 2s'");
    assert_has(
        &ran.out,
        "alert: at 15, worst is 3s, above its limit of 2s, key bob, after req[ann]",
    );
    assert_has(&ran.out, "4 events, 0 lost, 0 unmatched answers, 1 alert.");
    assert_has(&ran.out, "These were ignored: \"route\"");
    assert_eq!(ran.err, "");
}

#[test]
fn json_has_rows_and_alerts() {
    let found =
        replay(LOG, "--json --by route -e 'worst = max_response(req, ack), at_most = 2s'").json();
    let row = json!({"field": "worst", "index": null, "labels": {"route": "/b"}, "rest": false,
        "value": 3.0, "lower": 3.0, "upper": 3.0, "status": "false", "causes": [], "notes": []});
    assert_eq!(found["rows"][1], row);
    let alert: Alert = serde_json::from_value(found["alerts"][0].clone()).unwrap();
    assert_eq!((alert.time().as_secs(), alert.label("route")), (5, Some("/b")));
    assert_eq!(serde_json::to_value(alert).unwrap(), found["alerts"][0]);
    assert_eq!(
        [&found["start"], &found["alert_texts"][0]["time"], &found["alert_texts"][0]["key"]],
        ["10", "15", "bob"]
    );

    let repeated = replay("time,event\n0,req\n1,req\n", &format!("--json {WORST}"));
    assert_eq!(repeated.json()["rows"][0]["value"], "+Inf");
}

#[test]
fn fields_keep_the_order_of_their_flags() {
    let rust = "#[derive(Monitor)] struct A { #[monitor(count(req))] x: Verdict<u64> }
        #[derive(Monitor)] struct B { #[monitor(count(ack))] d: Verdict<u64> }";
    let folder =
        Folder::with_log(LOG).and("m.qmon", "# A comment.\nb = count(ack)\n").and("m.rs", rust);
    let found = folder
        .run("replay log --json -e 'a = count(req)' -m m.qmon -e 'c = count(req)' -m m.rs --name B")
        .json();
    assert_eq!(
        Vec::from_iter(found["rows"].as_array().unwrap().iter().map(|row| &row["field"])),
        ["a", "b", "c", "d"]
    );
}

#[test]
fn alerts_of_one_instant_are_all_printed() {
    let requests = String::from_iter((0..3_000).map(|key| format!("0,req,k{key}\n")));
    let folder = Folder::with_log(format!("time,event,key\n{requests}9,ack,other\n"));
    for flags in ["", "--report r.html"] {
        let ran =
            folder.run(&format!("replay log -e 'max_response(req, ack), at_most = 2s' {flags}"));
        assert_eq!(ran.out.lines().filter(|line| line.starts_with("alert")).count(), 3_000);
        assert_has(&ran.out, "key k2999,");
    }
}

#[test]
fn a_report_overwrites_no_input_under_another_name() {
    let text = "time,event\n0,req\n";
    let folder = Folder::with_log(text);
    for line in ["qmon replay - --report log < log", "ln log twin; qmon replay log --report twin"] {
        let ran = crate::rig::shell(&folder.0, &format!("{line} -e 'count(req)'"));
        assert_has(&ran.err, "`--report` would overwrite this input");
        assert_eq!((ran.status, &*folder.read("log")), (2, text));
    }
}

#[test]
fn a_bad_label_of_by_is_blamed_on_that_flag() {
    let ran = Folder::with_log("time,event\n0,req\n").run("replay log -e 'count(req)' --by 'a b'");
    assert_eq!(ran.status, 2);
    assert_has(&ran.err, "`--by`");
    assert!(!ran.err.contains("-e number"), "{}", ran.err);
}

#[test]
fn every_alert_is_printed_with_its_key() {
    // There are more keys than the library keeps texts for, and more alerts than it queues.
    let mut log = String::from("time,event,key\n");
    for index in 0..40_000 {
        writeln!(
            log,
            "{},req,k{index}\n{},ack,k{index}",
            index * 10,
            index * 10 + 1 + index % 2 * 2
        )
        .unwrap();
    }
    let folder = Folder::with_log(log);
    let out = folder.run("replay log -e 'max_response(req, ack), at_most = 2s'").out;
    let alerts = Vec::from_iter(out.lines().filter(|line| line.starts_with("alert")));
    assert_eq!(alerts.len(), 20_000);
    for (line, index) in alerts.iter().zip((1..).step_by(2)) {
        assert_has(line, &format!("at {}, ", index * 10 + 3));
        assert_has(line, &format!("key k{index},"));
    }
    let found = folder.run("replay log -e 'max_response(req, ack), at_most = 2s' --to 29999 --json --report r.html").json();
    assert_eq!(found["alerts"].as_array().unwrap().len(), 1_500);
    assert_eq!(found["alert_texts"][1_499]["key"], "k2999");
    assert_has(&folder.read("r.html"), "k1");
}

#[test]
fn alerts_that_come_at_once_are_all_counted() {
    let requests = String::from_iter((0..1_500).map(|key| format!("0,req,{key}\n")));
    let ran = replay(
        format!("time,event,key\n{requests}9,ack,0\n"),
        "-e 'max_response(req, ack), at_most = 1s, capacity = 2000'",
    );
    assert_has(&ran.out, "1500 alerts.");
    let missing = 1_500 - ran.out.lines().filter(|line| line.starts_with("alert")).count();
    assert!(missing == 0 || ran.err.contains(&format!("{missing} further alerts")), "{}", ran.err);
}

#[test]
fn times_are_read_and_shown_as_the_file_writes_them() {
    for (times, flags) in [
        (["1767603600000", "1767603600500", "1767603603250"], "--time-unit 1ms"),
        (["-4", "-3.5", "-0.25"], ""),
        (
            [
                "2026-01-05T10:00:00+01:00",
                "2026-01-05T10:00:01+01:00",
                "2026-01-05T10:00:04.5+01:00",
            ],
            "",
        ),
        (["2026-01-05T09:00:00", "2026-01-05T09:00:01", "2026-01-05T09:00:04"], "--assume-utc"),
        (["23:59:59", "00:00:01", "00:00:04"], ""),
        (
            ["Feb 28 23:59:59", "Mar 01 00:00:01", "Mar 01 00:00:04"],
            "--time-format '%b %d %H:%M:%S'",
        ),
        (
            [
                "05/Jan/2026:09:00:00 -0330",
                "05/Jan/2026:09:00:01 -0330",
                "05/Jan/2026:09:00:04 -0330",
            ],
            "--time-format '%d/%b/%Y:%H:%M:%S %z'",
        ),
    ] {
        let [first, second, third] = times;
        let log = format!("time,event\n{first},req\n{second},req\n{third},req\n");
        let ran =
            replay(log, &format!("{flags} --from '{second}' -e 'count(req), at_most = 1' --json"));
        assert_eq!(ran.bounds(0), [2.0; 2], "{ran:?}");
        assert_eq!(ran.json()["alert_texts"][0]["time"], third);
    }
}

#[test]
fn each_setting_is_a_flag() {
    for (log, flags) in [
        (
            "t,e,k\n0,req,1\n1,req,2\n2000,ack,1\n2000,ack,2\n",
            "--time-column t --event-column e --key-column k --time-unit 1ms",
        ),
        ("0 x req\n2 y ack\n", "--header time,,event"),
        (
            "a,b\n5,2000\n",
            "--end-column a --duration-column b --duration-unit 1ms --request-events req,ack",
        ),
        ("d,time,event\n2026-01-05,23:59:59,req\n2026-01-06,00:00:01,ack\n", "--date-column d"),
        ("time,event\n2,ack\n0,req\n", "--sort --multiline-cells false --encoding gbk"),
        ("time\tevent\n1,000\treq\n3,000\tack\n", "--decimal-comma"),
        ("time,a,b\n0,1,\n2,,1\n", "--signal-column req=a --signal-column ack=b"),
        ("time,event,path\n0,req,/\n2,ack,/\n", "--by route --label-column route=path"),
    ] {
        assert_eq!(replay(log, &format!("{flags} {WORST} --json")).bounds(0), [2.0; 2], "{flags}");
    }
    assert_eq!(
        replay("event,n\nw,2\nw,3\n", "--value-column n -e 'total(w)' --json").bounds(0),
        [5.0; 2]
    );
}

#[test]
fn files_and_standard_input_are_merged_under_skew() {
    let folder = Folder::with_log("time,event,key\n0,req,1\n")
        .and("other", "time,event,key\n2026-01-05T09:00:02Z,ack,1\n");
    for files in ["log other", "log - < other", "log --merge other"] {
        let line = format!(
            "qmon replay {files} --time-origin 2026-01-05T09:00:00Z --skew 250ms {WORST} --json"
        );
        assert_eq!(shell(&folder.0, &line).bounds(0), [1.75, 2.25]);
    }
    assert_eq!(folder.run("replay - - -e 'count(req)'").status, 2);
}

#[test]
fn no_format_hides_a_cut_or_an_event_that_never_came() {
    let log = format!(
        "{RECORDING_HEADER}\n{{\"time\":1,\"event\":\"req\"}}\n{{\"time\":2,\"event\":\"acked\"}}\n{{\"ti"
    );
    let folder = Folder::with_log(log);
    for format in ["", "--json", "--every 1s", "--to 1", "--report r.html"] {
        let err = folder.run(&format!("replay log -e 'max_response(req, acket)' {format}")).err;
        assert_has(&err, "warning: log was cut off after line 3");
        assert_has(&err, "`acket`, which the file never has; did you mean \"acked\"?");
    }
    assert_has(&folder.read("r.html"), "cut off");
    assert_eq!(folder.run("replay log -e 'count(req)' --json").json()["files"][0]["cut_off"], 3);

    assert_has(
        &folder.run("replay log -e 'count(req)' -e 'count(reqq)'").err,
        "did you mean \"req\"?",
    );
    let none = folder.run("replay log -e 'count(acket)'");
    assert_eq!(none.status, 2);
    assert_has(&none.err, "did you mean \"acked\"?");
}

#[test]
fn a_report_never_overwrites_an_input() {
    let folder = Folder::with_log(LOG);
    assert_eq!(folder.run("replay log -e 'count(req)' --report ./log").status, 2);
    assert_eq!(folder.read("log"), LOG);
}
