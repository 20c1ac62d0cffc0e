//! Reading files: recordings of every version, and other people's traces as they save them.

use std::time::Duration;

use qmon::{Cause, Error, Key, Monitor, Replay, Verdict};

use crate::file;

#[derive(Monitor, Debug, PartialEq)]
struct Server {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
    #[monitor(min_response(req, ack))]
    best: Verdict<Duration>,
    #[monitor(total(req))]
    bytes: Verdict<i64>,
    #[monitor(max_value(req), per_key)]
    largest: Verdict<i64>,
}

#[derive(Monitor, Debug)]
struct Ticks {
    #[monitor(count(tick))]
    ticks: Verdict<u64>,
}

const VERSION_1: &str = include_str!("fixtures/recording-1.jsonl");

/// The fixture is kept for good.
#[test]
fn a_version_1_recording() {
    let replayed = Replay::new(file(VERSION_1)).run::<Server>().unwrap();
    let Server { worst, best, bytes, largest } = replayed.verdicts;
    assert!(
        worst.is_exact() && worst.value() == Duration::from_millis(1_500),
        "the gap is another monitor's"
    );
    assert_eq!((best.value(), bytes.value()), (Duration::from_nanos(3_000_001).into(), 15.into()));
    assert_eq!((largest.value(), replayed.skipped, replayed.cut_off), (12.into(), 1, vec![]));
    let ticks = qmon::replay::<Ticks>(file(VERSION_1)).unwrap().ticks.bounds();
    assert_eq!((ticks.lower, ticks.upper), (1.into(), 4.into()));
}

#[test]
fn a_recording_that_is_cut_off_anywhere_replays_up_to_there() {
    let whole = VERSION_1.trim_end();
    for end in whole.match_indices('\n').nth(1).unwrap().0..whole.len() {
        for padding in ["", "\0\0\0"] {
            let lines = whole[..=end].lines().count() - usize::from(whole.as_bytes()[end] != b'\n');
            let path = file(format!("{}{padding}", &whole[..end]));
            let replayed = Replay::new(&path).run::<Server>().unwrap();
            assert_eq!(replayed.cut_off, [(path, lines as u64)]);
            assert_eq!(
                replayed.stats.events as usize,
                whole
                    .lines()
                    .take(lines)
                    .filter(|line| line.contains("\"req") || line.contains("\"ack"))
                    .count()
            );
            assert!(
                replayed.verdicts.bytes.causes().eq([Cause::CutOff])
                    && replayed.to_string().contains("cut off")
            );
        }
    }
}

fn recording(started: &str, lines: &[&str]) -> std::path::PathBuf {
    file(format!(
        "{{\"qmon\":1,\"started\":\"2026-01-01T00:00:{started}Z\",\"keyless\":[]}}\n{}",
        lines.join("\n")
    ))
}

#[test]
fn a_merged_call_prints_with_its_own_number_and_its_source() {
    #[derive(Monitor)]
    struct Late {
        #[monitor(max_response(req, ack), at_most = 1s)]
        worst: Verdict<Duration>,
    }
    let end = r#"{"time":9,"end":true}"#;
    for (late, key) in ["call 27", "call 27 of source 2", "call 27 of source 3"].iter().enumerate()
    {
        let [a, b, c] = [0, 1, 2].map(|index| {
            let time = if index == late { 5.0 } else { 0.5 };
            let ack = format!(r#"{{"time":{time},"event":"ack","call":27}}"#);
            recording("00", &[r#"{"time":0,"event":"req","call":27}"#, &ack, end])
        });
        let replayed = Replay::new(a).merge(b).merge(c).run::<Late>().unwrap();
        assert_eq!(replayed.verdicts.worst.value(), Duration::from_secs(5));
        assert_eq!(replayed.alerts[0].key().unwrap().to_string(), *key);
    }
}

#[test]
fn recordings_merge_by_time_and_keep_their_calls_apart() {
    let (req, end) = (r#"{"time":0,"event":"req","call":0,"value":1}"#, r#"{"time":9,"end":true}"#);
    let first = recording(
        "00",
        &[req, r#"{"time":3,"event":"ack","call":0}"#, r#"{"time":4,"event":"req","key":1}"#, end],
    );
    let second = recording(
        "01",
        &[
            req,
            r#"{"time":3.5,"event":"ack","key":1}"#,
            r#"{"time":5,"event":"ack","call":0}"#,
            end,
        ],
    );
    let merged: Server = Replay::new(&first).merge(&second).run().unwrap().verdicts;
    assert!(merged.worst.is_exact());
    assert_eq!(
        [merged.worst.value(), merged.best.value()],
        [5_000, 500].map(Duration::from_millis)
    );

    // A call in flight when its recording ends was not seen to hang.
    let short = recording("00", &[req, r#"{"time":0.5,"end":true}"#]);
    let merged: Server = Replay::new(short).merge(&second).run().unwrap().verdicts;
    assert!(!merged.worst.is_exact() && merged.worst.value() == Duration::from_secs(5));

    // The lost answer to key 1 may come after the other file's request.
    let lossy = recording("00", &[r#"{"gap":1}"#, end]);
    let asker = recording("00", &[r#"{"time":1,"event":"req","key":1}"#, end]);
    assert_eq!(
        Replay::new(lossy).merge(asker).run::<Server>().unwrap().verdicts.worst.value(),
        Duration::ZERO
    );
}

const CLEAN: &str =
    "time,event,key,value\n0.5,req,1,1200\n0.75,req,café,3400\n1.125,ack,1,\n2.25,ack,café,\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn a_file_as_people_save_it_reads_like_a_clean_one() {
    let clean: Server = qmon::replay(file(CLEAN)).unwrap();
    assert_eq!([clean.worst.value(), clean.best.value()], [1_500, 625].map(Duration::from_millis));
    assert_eq!((clean.bytes.value(), clean.largest.key()), (4_600.into(), Some(Key::of("café"))));

    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().into(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', ";").replace('.', ",").replace("1200", "1.200"),
        CLEAN.replace("1200", "\"1,200\"").replace("3400", "3400.0").replace(",1,", ",1.0,"),
        CLEAN.replace('\n', "\n\n,,,\n"),
        CLEAN.replace('\n', ",,\n"),
        CLEAN.replace(",\n", "\n"),
        format!("Event\nExported 5 January; \"draft\n\n{CLEAN}"),
        format!("sep=,\n{CLEAN}time,event,key,value\n"),
        " Value ,KEY,Note,Event,Time\n1200,1,\"two\nlines\",req,5e-1\n3400,café,,req,0.75\n,1,,ack,1.125\n,café,,ack,2.25".into(),
        "time,event,key,value\n2026-01-05T09:59:59.5Z,req,1,1200\n2026-01-05 10:59:59.75+01:00,req,café,3400\n\
         2026-01-05t10:00:00.125z,ack,1,\n2026-01-05T10:00:01.25Z,ack,café,".into(),
        "{\"Time\":0.5,\"event\":\"req\",\"key\":1,\"value\":1200,\"more\":[]}\r\n\r\n{\"value\":\"3400\",\"key\":\"caf\\u00e9\",\"event\":\"req\",\"time\":\"0.75\"}\n\
         {\"time\":1.125,\"event\":\"ack\",\"key\":\"1\",\"value\":null}\n{\"time\":2.25,\"event\":\"ack\",\"key\":\"café\"}".into(),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        CLEAN.chars().map(|letter| letter as u8).collect(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(
            qmon::replay::<Server>(file(&bytes)).as_ref().ok(),
            Some(&clean),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn a_builder_maps_names_and_units() {
    let text = "time\tms\twhat\tid\tsize\nx\t1,000\treq\ta\t1\nx\t2,500\tack\ta\t\n";
    let replay = || {
        Replay::new(file(text))
            .time_column("MS")
            .event_column("what")
            .key_column("id")
            .value_column("size")
            .time_unit(Duration::from_millis(1))
    };
    let worst =
        |replay: Replay| replay.run::<Server>().map(|replayed| replayed.verdicts.worst.value());
    assert!(
        worst(replay())
            .unwrap_err()
            .to_string()
            .contains("line 2: in \"1,000\", `,` could be a decimal mark")
    );
    assert_eq!(worst(replay().decimal_comma(false)).unwrap(), Duration::from_millis(1_500));
    assert_eq!(worst(replay().decimal_comma(true)).unwrap(), Duration::from_micros(1_500));
    assert!(matches!(
        worst(replay().key_column("nothing")),
        Err(Error::MissingColumn { column: "key", .. })
    ));

    let local = file("time,event,value\n2026-01-05 10:00:00,req,1\n2026-01-05 10:00:02,ack,");
    assert_eq!(worst(Replay::new(local).assume_utc()).unwrap(), Duration::from_secs(2));
}

#[test]
fn anything_ambiguous_or_malformed_names_its_line_and_cause() {
    let long = format!("1,req,{}", "k".repeat(1 << 20));
    let rows = [
        ("1,req\r\n,ack", 3, "has no time"),
        ("1,REQ", 2, "only in case"),
        ("soon,req", 2, "neither a number nor"),
        ("01/02/2026,req", 2, "neither a number nor"),
        ("2026-01-05 10:00:00,req", 2, "no offset"),
        ("1,req\n2026-01-05T10:00:00Z,ack", 3, "mixes dates and numbers"),
        ("1.5,req\n\"2,5\",ack", 3, "decimal mark"),
        ("1,5,req,1,2", 2, "5 cells under 4 headings"),
        ("1,req,1,2.5", 2, "not a whole number"),
        ("1,req,1,9223372036854775808", 2, "not a whole number"),
        ("1,req,1,1.000", 2, "could be a decimal mark"),
        ("1,req,1.23457E+18", 2, "has rounded the key"),
        ("1,req,\"open", 2, "never closed"),
        ("1,req,\"a\n2,ack,b\"", 2, "several lines"),
        ("-9.9e9,req\n9.9e9,ack", 3, "584 years"),
        ("1e300,req", 2, "too large"),
        (&long, 2, "longer than 1 MiB"),
    ];
    let rows =
        rows.map(|(rows, line, cause)| (format!("time,event,key,value\n{rows}"), line, cause));
    let (event, header) =
        (r#"{"time":1,"event":"req","value":1}"#, VERSION_1.lines().next().unwrap());
    let others = [
        ("1,req\n2,ack".into(), 1, "no header"),
        ("time,event,Event,value".into(), 1, "two columns `event`"),
        ("\n{\"time\":2,\"ev".into(), 2, "not one JSON object"),
        (
            format!("{event}\n{{\"time\":2,\"event\":\"ack\",\"Time\":3}}"),
            2,
            "`Time` is there twice",
        ),
        (
            format!("{event}\n{{\"time\":2,\"event\":\"ack\",\"key\":[1]}}"),
            2,
            "a string or a number",
        ),
        (format!("[\n{event},\n7]"), 3, "not an object"),
        (format!("{header}\n{{\"ti\n{event}"), 2, "not one JSON object"),
        (VERSION_1.repeat(2), 13, "has ended"),
        (VERSION_1.replace("\"qmon\":1", "\"qmon\":99"), 1, "version 99"),
    ];
    for (text, expected, part) in rows.into_iter().chain(others) {
        match qmon::replay::<Server>(file(&text)) {
            Err(Error::Trace { line, cause, .. }) => {
                assert!(line == Some(expected) && cause.contains(part), "{part}: {line:?} {cause}")
            }
            other => panic!("{part}: {other:?}"),
        }
    }
}

#[test]
fn a_file_must_have_what_the_monitor_needs() {
    let error = |text: &str| qmon::replay::<Server>(file(text)).unwrap_err().to_string();
    assert!(error("event,value\nreq,1").contains("needs a column `time`"));
    assert!(error("{\"event\":\"req\",\"time\":1}").contains("needs a column `value`"));
    assert!(error("time,event,value\n1,request,1").contains("found \"request\" (1)"));
    assert!(error("\n").contains("empty") && error("PK\x03\x04").contains("workbook"));
    assert!(matches!(qmon::replay::<Server>("no such file"), Err(Error::Io { .. })));
    assert_eq!(qmon::replay::<Ticks>(file("event\ntick\ntick")).unwrap().ticks.value(), 2);
}

#[test]
fn other_events_are_counted_and_progress_is_told() {
    let rows: String = (0..20_000).map(|row| format!("tick\nname {}\n", row % 100)).collect();
    let (path, mut calls) = (file(format!("event\n{rows}")), Vec::new());
    let replayed =
        Replay::new(&path).progress(|progress| calls.push(progress)).run::<Ticks>().unwrap();
    assert_eq!(
        (replayed.skipped, replayed.skipped_names.len(), replayed.skipped_names["name 0"]),
        (20_000, 32, 200)
    );
    assert!(replayed.to_string().contains("20000 events were outside the alphabet"));
    let last = calls.last().unwrap();
    assert_eq!(
        (last.events, last.bytes, last.total_bytes),
        (20_000, last.total_bytes, path.metadata().unwrap().len())
    );
    assert!(calls.len() > 3 && calls[0].bytes < last.bytes);
}

#[test]
fn mixed_encodings_are_refused_but_a_cut_character_is_not() {
    let mixed = [CLEAN.as_bytes(), b"3,req,caf\xe9,1\n"].concat();
    assert!(matches!(qmon::replay::<Server>(file(mixed)), Err(Error::Trace { line: Some(6), .. })));

    let accented = VERSION_1.replace("tick", "é");
    let cut = &accented.as_bytes()[..=accented.rfind('é').unwrap()];
    assert_eq!(Replay::new(file(cut)).run::<Server>().unwrap().cut_off[0].1, 7);
}

#[test]
fn overlapping_requests_point_to_the_key_column() {
    let path = file("time,event,id,value\n1,req,7,0\n2,req,8,0\n");
    let text = |replay: Replay| replay.run::<Server>().unwrap().to_string();
    assert!(text(Replay::new(&path)).contains("Replay::key_column"));
    assert!(!text(Replay::new(&path).key_column("id")).contains("Replay::key_column"));
}
