//! The command beside a program that has the same monitor derived, on the same files.
//!
//! Each runs as a process of its own, and is charged the processor time of all its threads. That is
//! read from `/proc`, so this needs Linux.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

use qmon::{Groups, Monitor, Replay, Truth, Verdict};

const LINES: usize = 2_000_000;
const ROUNDS: usize = 7;

#[derive(Monitor)]
struct Two {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
    #[monitor(count(req))]
    requests: Verdict<u64>,
}

#[derive(Monitor)]
struct Rules {
    #[monitor(invariant(req -> eventually[..=1s](ack)))]
    served: Verdict<Truth>,
    #[monitor(past(ack -> once(req)), per_key, close = ack)]
    asked: Verdict<Truth>,
}

/// Declares a service's monitor, with these attributes.
macro_rules! service {
    ($(#[$attribute:meta])* $name:ident) => {
        #[derive(Monitor)]
        $(#[$attribute])*
        struct $name {
            #[monitor(max_response(req, ack), at_most = 1s)]
            worst: Verdict<Duration>,
            #[monitor(avg_response(req, ack), window = 1min)]
            mean: Verdict<Duration>,
            #[monitor(quantile_response(req, ack, 0.5), window = 1min)]
            p50: Verdict<Duration>,
            #[monitor(quantile_response(req, ack, 0.99), window = 1min, at_most = 250ms)]
            p99: Verdict<Duration>,
            #[monitor(on_time(req, ack, 250ms), window = 1min, at_least = 0.99)]
            punctual: Verdict<f64>,
            #[monitor(pending(req, ack), at_most = 1_000)]
            open: Verdict<u64>,
            #[monitor(count(req))]
            requests: Verdict<u64>,
        }
    };
}

service!(Service);
service!(
    #[monitor(by(route))]
    Routes
);

const SERVICE: &[&str] = &[
    "worst = max_response(req, ack), at_most = 1s",
    "mean = avg_response(req, ack), window = 1min",
    "p50 = quantile_response(req, ack, 0.5), window = 1min",
    "p99 = quantile_response(req, ack, 0.99), window = 1min, at_most = 250ms",
    "punctual = on_time(req, ack, 250ms), window = 1min, at_least = 0.99",
    "open = pending(req, ack), at_most = 1_000",
    "requests = count(req)",
];

/// One monitor, in both of its forms.
struct Case {
    name: &'static str,
    /// Replays a file with the derived monitor, and returns the report of its verdicts.
    derived: fn(&Path) -> String,
    fields: &'static [&'static str],
    flags: &'static [&'static str],
}

fn derived<M: Monitor>(path: &Path) -> String {
    Replay::new(path).run::<M>().unwrap().verdicts.report()
}

const CASES: &[Case] = &[
    Case {
        name: "two fields",
        derived: derived::<Two>,
        fields: &["worst = max_response(req, ack)", "requests = count(req)"],
        flags: &[],
    },
    Case {
        name: "two rules",
        derived: derived::<Rules>,
        fields: &[
            "served = invariant(req -> eventually[..=1s](ack))",
            "asked = past(ack -> once(req)), per_key, close = ack",
        ],
        flags: &[],
    },
    Case {
        name: "a service's seven fields",
        derived: derived::<Service>,
        fields: SERVICE,
        flags: &[],
    },
    Case {
        name: "the seven for 100 routes",
        derived: derived::<Groups<Routes>>,
        fields: SERVICE,
        flags: &["--by", "route"],
    },
];

impl Case {
    fn command(&self, path: &Path) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_qmon"));
        command.arg("replay").arg(path).args(self.flags);
        command.args(self.fields.iter().flat_map(|field| ["-e", field]));
        command
    }
}

/// The processor time of the children that have ended, in Linux's ticks of 10 ms.
fn time_of_children() -> Duration {
    let stat = fs::read_to_string("/proc/self/stat").unwrap();
    let fields = stat.rsplit_once(") ").unwrap().1.split(' ');
    let ticks: u64 = fields.skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum();
    Duration::from_millis(10 * ticks)
}

/// Runs `command`, and returns its processor time and its standard output.
fn run(command: &mut Command) -> (Duration, String) {
    let before = time_of_children();
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (time_of_children() - before, String::from_utf8(output.stdout).unwrap())
}

fn median<T: Copy + PartialOrd>(mut values: Vec<T>) -> T {
    values.sort_by(|a, b| a.partial_cmp(b).unwrap());
    values[values.len() / 2]
}

/// Requests and their answers, 37 µs apart, with 50 in flight. `line` is given an event's time in
/// seconds, its name and its key.
fn log(header: &str, lines: usize, line: fn(&str, &str, usize) -> String) -> String {
    let mut text = String::from(header);
    for index in 0..lines {
        let micros = 37 * index;
        let time = format!("{}.{:06}", micros / 1_000_000, micros % 1_000_000);
        let name = if index % 100 < 50 { "req" } else { "ack" };
        writeln!(text, "{}", line(&time, name, index / 100 * 50 + index % 50)).unwrap();
    }
    text
}

fn csv(lines: usize) -> String {
    log("time,event,key,route\n", lines, |time, name, key| {
        format!("{time},{name},{key},/{}", key % 100)
    })
}

fn json_lines(lines: usize) -> String {
    log("", lines, |time, name, key| {
        format!(r#"{{"time":{time},"event":"{name}","key":{key},"route":"/{}"}}"#, key % 100)
    })
}

/// The words of a report after its heading, which name the fields and give their verdicts.
fn verdict_words(report: &str) -> Vec<&str> {
    report.lines().skip(1).flat_map(str::split_whitespace).collect()
}

fn compare(case: &Case, format: &str, path: &Path) {
    let (mut interpreted, mut derived) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let (time, output) = run(&mut case.command(path));
        interpreted.push(time);
        let (time, report) =
            run(Command::new(env::current_exe().unwrap()).arg(case.name).arg(path));
        derived.push(time);
        let (expected, words) = (verdict_words(&report), Vec::from_iter(output.split_whitespace()));
        assert!(words.windows(expected.len()).any(|it| it == expected), "{output}\n{report}");
    }
    // The machine's speed drifts, so each round is compared with its own partner.
    let ratios = interpreted.iter().zip(&derived).map(|(own, other)| own.div_duration_f64(*other));
    let ratio = median(ratios.collect());
    let [interpreted, derived] =
        [interpreted, derived].map(|times| median(times).as_nanos() as f64 / LINES as f64);
    println!("| {}, {format} | {interpreted:.0} | {derived:.0} | {ratio:.2} |", case.name);
}

fn main() {
    if let [_, name, path] = &Vec::from_iter(env::args())[..] {
        let case = CASES.iter().find(|case| case.name == name).expect("the name of a case");
        return print!("{}", (case.derived)(Path::new(path)));
    }
    let path = env::temp_dir().join(format!("qmon-command-bench-{}", std::process::id()));
    println!(
        "| Monitor and file | The command, ns a line | Derived, ns | Ratio |\n|---|--:|--:|--:|"
    );
    for (format, text) in [("CSV", csv(LINES)), ("JSON Lines", json_lines(LINES))] {
        fs::write(&path, text).unwrap();
        for case in CASES {
            compare(case, format, &path);
        }
    }

    fs::write(&path, csv(100)).unwrap();
    let wall_time = |_| {
        let start = Instant::now();
        run(&mut CASES[2].command(&path));
        start.elapsed()
    };
    println!(
        "\nFrom start to exit, on 100 lines: {:.1?}",
        median((0..21).map(wall_time).collect())
    );
    fs::remove_file(&path).unwrap();
}
