//! Replays, and the collector on recordings.

use std::fmt::Write;
use std::hint::black_box;
use std::path::PathBuf;
use std::time::Duration;

use qmon::{Collector, Groups, Monitor, Replay};

use crate::monitors::{Service, Worst};
use crate::steps::{Line, route, trace};
use crate::{Workload, measured};

pub const WORKLOADS: &[Workload] = &[
    Workload::new("replay: CSV", || replay::<Worst>(&["log.csv"], Duration::ZERO)),
    Workload::new("replay: JSON Lines", || replay::<Worst>(&["log.jsonl"], Duration::ZERO)),
    Workload::new("replay: two recordings", || replay::<Service>(&RECORDINGS, Duration::ZERO)),
    Workload::new("replay: two recordings, with skew", || replay::<Service>(&RECORDINGS, SKEW)),
    Workload::new("replay: two recordings, with skew, 100 routes", || {
        replay::<Groups<Service>>(&RECORDINGS, SKEW)
    }),
    Workload::on_all_threads("collector: two recordings, with skew, 100 routes", collect),
];

/// The recordings of a process that makes the requests, and of one that answers them.
const RECORDINGS: [&str; 2] = ["req.jsonl", "ack.jsonl"];
const SKEW: Duration = Duration::from_micros(100);

/// The files lie beside the program.
fn path(name: &str) -> PathBuf {
    std::env::current_exe().unwrap().with_file_name(name)
}

/// Writes one trace in each format.
pub fn write() {
    let header = "{\"qmon\":2,\"started\":\"2026-01-05T09:00:00Z\",\"keyless\":[]}\n";
    let mut csv = String::from("time,event,key\n");
    let mut json = String::new();
    let mut recordings = [header; 2].map(String::from);
    for Line { name, key, time } in trace(50) {
        let time = format!("{}.{:09}", time.as_secs() + 1, time.subsec_nanos());
        let members = format!(r#""time":{time},"event":"{name}","key":{key}"#);
        let recording = &mut recordings[usize::from(name == "ack")];
        writeln!(csv, "{time},{name},{key}").unwrap();
        writeln!(json, "{{{members}}}").unwrap();
        writeln!(recording, r#"{{{members},"labels":{{"route":"{}"}}}}"#, route(key)).unwrap();
    }
    std::fs::write(path("log.csv"), csv).unwrap();
    std::fs::write(path("log.jsonl"), json).unwrap();
    for (name, recording) in RECORDINGS.iter().zip(recordings) {
        std::fs::write(path(name), recording + "{\"time\":3,\"end\":true}\n").unwrap();
    }
}

fn replay<M: Monitor>(names: &[&str], skew: Duration) {
    measured(&mut || {
        let others = names[1..].iter().map(|name| path(name));
        let replay = others.fold(Replay::new(path(names[0])), Replay::merge);
        black_box(replay.skew(skew).run::<M>().unwrap());
    });
}

fn collect() {
    let collector = Collector::new(SKEW).workers(1);
    black_box(collector.replay::<Groups<Service>>(&RECORDINGS.map(path)).unwrap());
}
