//! The collector on recordings, beside a plain replay of them; and live, over loopback.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use qmon::{Collector, Groups, Monitor, Replay, Shipper, Verdict, emit};

use crate::timing::{compare, header, processor_time, take_turns};

const FILES: usize = 4;
const EVENTS: usize = 400_000;

/// Its thresholds keep it on one worker, unless it is in groups.
#[derive(Monitor)]
#[monitor(by(route))]
struct Objectives {
    #[monitor(max_response(req, ack), at_most = 1s)]
    worst: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.99), window = 5min, at_most = 250ms)]
    p99: Verdict<Duration>,
    #[monitor(on_time(req, ack, 250ms), window = 1h, at_least = 0.999)]
    punctual: Verdict<f64>,
    #[monitor(count(req))]
    requests: Verdict<u64>,
}

/// It is shared out by key.
#[derive(Monitor)]
struct Figures {
    #[monitor(max_response(req, ack), at_most = 1s)]
    worst: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.99))]
    p99: Verdict<Duration>,
    #[monitor(on_time(req, ack, 250ms))]
    punctual: Verdict<f64>,
    #[monitor(count(req))]
    requests: Verdict<u64>,
}

/// Each request is answered by the next process, about 2 ms later. There are 100 routes.
fn record(folder: &Path, events: usize) -> Vec<PathBuf> {
    let write = |file: usize| {
        let path = folder.join(format!("{events}-{file}.jsonl"));
        let mut out = BufWriter::new(File::create(&path).unwrap());
        writeln!(out, r#"{{"qmon":2,"started":"2026-01-05T09:00:00Z","keyless":[]}}"#).unwrap();
        let (requests, mut time) = (events / 2, 0);
        for turn in 0..requests + 41 {
            time = 1_000_000_000 + turn * 50_000;
            let answered = turn.checked_sub(41).filter(|it| (it + 1) % FILES == file);
            let asked = Some(turn).filter(|it| it % FILES == file && *it < requests);
            for (name, key) in [("ack", answered), ("req", asked)] {
                let Some(key) = key else { continue };
                let (seconds, nanos, route) =
                    (time / 1_000_000_000, time % 1_000_000_000, key * 7 % 100);
                writeln!(out, r#"{{"time":{seconds}.{nanos:09},"event":"{name}","key":{key},"labels":{{"route":"/route/{route}"}}}}"#).unwrap();
            }
        }
        writeln!(out, r#"{{"time":{},"end":true}}"#, time / 1_000_000_000 + 1).unwrap();
        path
    };
    (0..FILES).map(write).collect()
}

fn rows<M: Monitor>(name: &str, paths: &[PathBuf], skew: Duration) {
    let replay = || {
        paths[1..]
            .iter()
            .fold(Replay::new(&paths[0]), Replay::merge)
            .skew(skew)
            .run::<M>()
            .unwrap()
            .verdicts
            .rows()
    };
    let collect =
        |workers| Collector::new(skew).workers(workers).replay::<M>(paths).unwrap().verdicts.rows();
    let work = |workers| format!("{name}, skew {skew:?}, {workers}");
    compare((&work("1 worker"), "plain replay"), EVENTS, || collect(1), replay);
    compare((&work("2 workers"), "1 worker"), EVENTS, || collect(2), || collect(1));
    take_turns(
        (&work("2 workers"), "1 worker, in processor time"),
        || processor_time(EVENTS, || collect(2)),
        || processor_time(EVENTS, || collect(1)),
    );
}

/// The most memory that this process has had, in MiB.
fn peak() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim().trim_end_matches(" kB").parse::<f64>().unwrap() / 1_024.0
}

#[emit(req, exit = ack, labels(route = route))]
fn handle(route: usize) {}

/// A process that ships so many calls, a hundred in each millisecond.
fn ship(address: &str, name: &str) {
    let shipping = Shipper::new(address, name).start().unwrap();
    let (each, _) = processor_time(EVENTS / 2, || {
        for call in 0..EVENTS / 4 {
            handle(call % 100);
            if call % 100 == 0 {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
        assert_eq!(shipping.finish().unwrap().lost, 0);
    });
    println!("shipping, in processor time: {each:.0} ns an event");
}

fn again(arguments: &[&str]) -> std::process::Child {
    Command::new(std::env::current_exe().unwrap()).arg("cluster").args(arguments).spawn().unwrap()
}

fn live() {
    let collector = Collector::new(Duration::from_millis(1)).workers(2).expect(["0", "1"]);
    let watch = collector.watch::<Groups<Objectives>>("127.0.0.1:0").unwrap();
    let (each, stats) = processor_time(EVENTS, || {
        for mut shipper in
            ["0", "1"].map(|name| again(&["ship", &watch.address().to_string(), name]))
        {
            assert!(shipper.wait().unwrap().success());
        }
        watch.stats()
    });
    assert_eq!((stats.events, stats.lost), (EVENTS as u64, 0));
    println!("collecting live in 100 groups, skew 1ms, in processor time: {each:.0} ns an event");
    let (idle, ()) = processor_time(1, || std::thread::sleep(Duration::from_secs(5)));
    println!("the same with no event: {:.1}% of a core", idle / 5e7);
}

pub fn run() {
    let (arguments, skew) = (Vec::from_iter(std::env::args().skip(2)), Duration::from_millis(1));
    match &arguments[..] {
        [verb, address, name] if verb == "ship" => return ship(address, name),
        [_, paths @ ..] => {
            let replayed =
                Collector::new(skew).workers(2).replay::<Groups<Objectives>>(paths).unwrap();
            return println!(
                "memory for {} events, 2 workers: {:.1} MiB",
                replayed.stats.events,
                peak()
            );
        }
        [] => {}
    }
    let folder = std::env::temp_dir().join(format!("qmon-cluster-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    let paths = record(&folder, EVENTS);
    header();
    for skew in [Duration::ZERO, skew] {
        rows::<Figures>("by key", &paths, skew);
        rows::<Groups<Objectives>>("by group", &paths, skew);
        rows::<Objectives>("unshared", &paths, skew);
    }
    if std::env::var("ONLY").is_err() {
        for paths in [paths, record(&folder, 10 * EVENTS)] {
            let paths = paths.iter().map(|path| path.to_str().unwrap());
            assert!(
                again(&Vec::from_iter(["memory"].into_iter().chain(paths)))
                    .wait()
                    .unwrap()
                    .success()
            );
        }
        live();
    }
    std::fs::remove_dir_all(folder).unwrap();
}
