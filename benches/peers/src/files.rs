//! Replaying a file, beside merely splitting it.

use std::fmt::Write;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::time::Duration;

use qmon::{Monitor, Verdict};

use crate::timing::{compare, header};

const ROWS: usize = 1_000_000;

#[derive(Monitor)]
struct Server {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
    #[monitor(count(req))]
    requests: Verdict<u64>,
}

#[derive(serde::Deserialize)]
#[expect(dead_code, reason = "reading them is the work")]
struct Line<'a, T, K> {
    time: T,
    event: &'a str,
    key: K,
}

/// Calls that overlap in pairs. `row` gets microseconds, a name and a number.
fn rows(start: &str, row: impl Fn(usize, &str, usize) -> String) -> String {
    (0..ROWS).fold(start.into(), |mut text, index| {
        let name = if index % 4 < 2 { "req" } else { "ack" };
        writeln!(text, "{}", row(index * 37, name, index / 4 * 2 + index % 2)).unwrap();
        text
    })
}

fn replay(path: &Path) -> u64 {
    let Server { worst, requests } = qmon::replay(path).unwrap();
    assert!(worst.is_exact() && worst.value() == Duration::from_micros(74));
    requests.value().finite().unwrap()
}

fn split(path: &Path) -> u64 {
    let (mut reader, mut row) = (csv::Reader::from_path(path).unwrap(), csv::StringRecord::new());
    let mut requests = 0;
    while reader.read_record(&mut row).unwrap() {
        requests += u64::from(&row[1] == "req");
    }
    requests
}

fn parse(path: &Path, is_request: impl Fn(&str) -> bool) -> u64 {
    let (mut reader, mut line) = (BufReader::new(File::open(path).unwrap()), String::new());
    let mut requests = 0;
    while reader.read_line(&mut line).unwrap() > 0 {
        requests += u64::from(!line.starts_with(r#"{"qmon""#) && is_request(&line));
        line.clear();
    }
    requests
}

pub fn run() {
    let path = std::env::temp_dir().join(format!("qmon-bench-{}", std::process::id()));
    let row = |names, text: String, peer: &dyn Fn() -> u64| {
        std::fs::write(&path, text).unwrap();
        compare(names, ROWS, || replay(&path), peer);
    };
    let seconds = |micros| format!("{}.{:06}", micros / 1_000_000, micros % 1_000_000);
    let date = |micros| format!("2026-01-05T09:00:{:0>9}Z", seconds(micros));
    let numbers = || {
        parse(&path, |line| serde_json::from_str::<Line<f64, u64>>(line).unwrap().event == "req")
    };
    let texts = || {
        parse(&path, |line| serde_json::from_str::<Line<&str, &str>>(line).unwrap().event == "req")
    };
    let object = |time, name: &str, key| {
        format!(r#"{{"time":{},"event":"{name}","key":{key}}}"#, seconds(time))
    };
    let (head, csv, json) = ("time,event,key\n", "csv, splitting", "serde_json, a borrowed struct");

    header();
    row(
        ("CSV", csv),
        rows(head, |time, name, key| format!("{},{name},{key}", seconds(time))),
        &|| split(&path),
    );
    let dated = rows(head, |time, name, key| format!("{},{name},id-{key:08x}", date(time)));
    row(("CSV with dates and text keys", csv), dated, &|| split(&path));
    row(("JSON Lines", json), rows("", object), &numbers);
    let dated = |time, name: &str, key| {
        format!(r#"{{"time":"{}","event":"{name}","key":"id-{key:08x}"}}"#, date(time))
    };
    row(("JSON Lines with dates and text keys", json), rows("", dated), &texts);
    let start = "{\"qmon\":2,\"started\":\"2026-01-05T09:00:00Z\",\"keyless\":[]}\n";
    row(("a recording", json), rows(start, object), &numbers);
    std::fs::remove_file(path).unwrap();
}
