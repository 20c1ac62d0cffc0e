//! Messages name flags, and never Rust methods.

use std::fs;
use std::path::Path;

use crate::rig::{CHECKOUT, Folder, RECORDING_HEADER, Ran, assert_has, replay};

#[track_caller]
fn assert_names(ran: &Ran, flag: &str) {
    let text = format!("{}{}", ran.out, ran.err);
    assert_has(&text, &format!("`{flag}`"));
    assert!(!text.contains("::"), "{text}");
}

#[test]
fn each_message_about_a_file_names_its_flag() {
    let ended = format!("{RECORDING_HEADER}\n{{\"time\":1,\"end\":true}}\n{{\"time\":2}}\n");
    let late = format!("time,event\n{}0,req\n", "5,ack\n".repeat(80_000));
    let cases: &[(&[u8], &str, &str)] = &[
        (b"a,b\n1,2\n", "", "--event-column"),
        (b"a,b\n1,2\n", "", "--header"),
        (b"a,b\n1,2\n", "--signal-column req=c", "--signal-column"),
        (b"a,b\n1,2\n", "--signal-column other=a", "--signal-column"),
        (b"a,b\n1,2\n", "--duration-column c", "--duration-column"),
        (b"event\nreq\n", "", "--time-column"),
        (b"time,event\n1,req\n", "--key-column k", "--key-column"),
        (b"time,event\n1,req\n", "-e 'total(req)'", "--value-column"),
        (b"time,event\n1,req\n", "--by route", "--label-column"),
        (b"time,event\n1,req\n", "--end-column e", "--end-column"),
        (b"time,event\n1,req\n", "--encoding none", "--encoding"),
        (b"time,event\n1,req\n", "--time-unit 0s", "--time-unit"),
        (b"time,event\n1,req\n", "--duration-unit 0s", "--duration-unit"),
        (b"time,event\n1,req\n", "", "--key-column"),
        (b"time,event,key\n1,req,1\n2,req,1\n", "", "--key-column"),
        (b"time,event,key\n1,req,\xe9\n", "", "--encoding"),
        (b"time,event,key\n1,req,\xe9\n2,req,\xc3\xa9\n", "", "--encoding"),
        (b"time,took\n1,2\n", "--duration-column took -e 'max_response(a, b)'", "--request-events"),
        (b"time,took\n1,-2\n", "--duration-column took", "--duration-unit"),
        (b"time,took_ms\n1,2\n", "--duration-column took_ms", "--duration-unit"),
        (b"time_ms,event\n1,req\n", "--time-column time_ms", "--time-unit"),
        (b"time,event,note\n1,req,\"a\n2,ack,b\n3,req,c\"\n", "", "--multiline-cells"),
        (b"time,event\n1,req\nevent,time\nack,2\n", "", "--merge"),
        (ended.as_bytes(), "", "--merge"),
        (late.as_bytes(), "", "--sort"),
        (b"time,event\n\"1,250\",req\n", "", "--decimal-comma"),
        (b"time,event\n0,req\n90000000000,ack\n", "--time-unit 1s", "--time-unit"),
        (b"time,event\n1767603600500,req\n", "", "--time-unit"),
        (b"time,event\n090000,req\n090001,ack\n", "", "--time-format"),
        (b"time,event\n1 o'clock,req\n", "", "--time-format"),
        (b"time,event\n1,req\n", "--time-format %Y-%m", "--time-format"),
        (b"time,event\n2026-01-05,req\n", "", "--date-column"),
        (b"date,time,event\n5.1.26,09:00:00,req\n", "", "--date-column"),
        (b"d,time,event\n2026-01-05,1,req\n", "--date-column d", "--time-format"),
        (b"time,event\n2026-01-05 09:00:00,req\n", "", "--assume-utc"),
        (b"time,event\n09:00:00,req\n11:00:00,ack\n", "", "--assume-utc"),
    ];
    for (log, flags, flag) in cases {
        assert_names(&replay(log, &format!("-e 'max_response(req, ack)' {flags}")), flag);
    }
}

#[test]
fn each_message_about_a_merge_names_its_flag() {
    let date = "2026-01-05T09:00:00Z";
    for (first, second, flags, flag) in [
        (date, "1", "", "--time-origin"),
        (date, "09:00:00", "", "--date-column"),
        ("2026-01-05", "2026-01-06", "--time-format %F", "--assume-utc"),
        (date, "2926-01-05T09:00:00Z", "", "--time-unit"),
    ] {
        let folder = Folder::with_log(format!("time,event\n{first},req\n"))
            .and("b", format!("time,event\n{second},req\n"));
        assert_names(&folder.run(&format!("replay log b -e 'count(req)' {flags}")), flag);
    }
}

#[test]
fn each_refusal_of_a_collector_names_its_flag() {
    let folder = Folder::with_log("");
    let collect = |flags: &str| {
        folder.command(&format!("collect 127.0.0.1:0 --skew 1ms -e 'count(req)' {flags}"))
    };
    assert_names(&collect("--workers 0").output().unwrap().into(), "--workers");
    assert_names(
        &collect("--hosts 127.0.0.1:0 --host-index 1").output().unwrap().into(),
        "--hosts",
    );
    assert_names(&collect("").env("QMON_TOKEN", "").output().unwrap().into(), "QMON_TOKEN");
}

/// The code under `path`, without its comments.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    fs::read_to_string(path)
        .unwrap()
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect()
}

#[test]
fn every_setting_and_every_mention_of_one_has_a_flag() {
    // These run a replay or a collector, or are settings that the command gives by itself.
    let no_flags = ["progress", "replay", "work", "token", "declaration"];
    for (name, subcommand, folder, builder) in [
        ("Replay", "replay", "qmon-replay/src", "lib.rs"),
        ("Collector", "collect", "qmon-cluster/src", "collector/mod.rs"),
    ] {
        let help = Folder::with_log("").run(&format!("{subcommand} --help")).out;
        let folder = Path::new(CHECKOUT).join(folder);
        let [all, builder] = [code(&folder), code(&folder.join(builder))];
        let marker = format!("`{name}::");
        let mentions = all.split(&marker).skip(1).filter_map(|rest| Some(rest.split_once('`')?.0));
        let methods = builder.split("pub fn ").skip(1).filter_map(|rest| rest.split_once('('));
        let settings = methods.filter(|(name, rest)| {
            !name.contains('<') && rest.split([',', ')']).next().unwrap().ends_with("self")
        });
        let names = Vec::from_iter(mentions.chain(settings.map(|(name, _)| name)));
        assert!(names.len() > 10);
        for setting in
            names.into_iter().filter(|name| !name.contains('{') && !no_flags.contains(name))
        {
            assert_has(&help, &format!("--{}", setting.replace('_', "-")));
        }
    }
}

#[test]
fn a_mistake_in_a_field_is_underlined() {
    let ran = replay("event\nreq\n", "-e 'n = cuont(req)'");
    assert_eq!(ran.status, 2);
    assert_has(&ran.err, "n = cuont(req)\n");
    assert_has(&ran.err, " ^^^^^");
}

#[test]
fn bad_values_and_files_are_errors() {
    let folder = Folder::with_log("time,event\n1,req\n")
        .and("binary", [0xff, 0xfe, 0])
        .and("long", "#".repeat(qmon_spec::text::MAX_TEXT_BYTES + 9));
    for flags in [
        "--every 0s",
        "--every 1s --json",
        "--skew 5",
        "--skew=-1s",
        "--skew 9999999h",
        "--label-column a",
        "-m none",
        "-m binary",
        "-m long",
        "none",
        "--report no/r.html",
    ] {
        let ran = folder.run(&format!("replay log {flags} -e 'count(req)'"));
        assert!(ran.status == 2 && ran.err.starts_with("error: "), "{flags}: {ran:#?}");
    }
}
