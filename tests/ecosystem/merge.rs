//! Recordings that have gaps, or that start and end while others go on.

use std::path::PathBuf;
use std::time::Duration;

use qmon::{Key, Monitor, Replay, Replayed, Verdict};
use qmon_core::event::key_set::KeySet;

use crate::file;

#[derive(Monitor)]
struct Server {
    #[monitor(max_response(req, ack), at_most = 1s)]
    worst: Verdict<Duration>,
    #[monitor(max_response(req, ack), window = 1s)]
    recent: Verdict<Duration>,
    #[monitor(pending(req, ack))]
    pending: Verdict<u64>,
}

/// The fixture is kept for good.
#[test]
fn a_version_2_recording() {
    let replayed = Replay::new(file(include_str!("fixtures/recording-2.jsonl"))).run().unwrap();
    let Replayed { verdicts: Server { recent, pending, .. }, alerts, .. } = replayed;
    assert!(recent.is_exact() && pending.is_exact());
    assert_eq!((recent.value(), pending.value()), (Duration::from_secs(2).into(), 1.into()));
    assert_eq!(Vec::from_iter(alerts.iter().map(qmon::Alert::key)), [Some(Key::of(7))]);
}

/// They were worked out from the manual's formula, with Python's integers.
#[test]
fn buckets_are_as_recordings_have_them() {
    assert_eq!(
        [Key::of(8), Key::of(-1), Key::of(1u64 << 40)].map(KeySet::bucket),
        [687_133, 3_663_455, 275_860]
    );
}

/// A recording from second `from` to `to`, of events such as `req@1`, which have `key`.
fn recording(from: u32, to: u32, key: &str, events: &str) -> PathBuf {
    let line = |word: &str| {
        let (name, time) = word.split_once('@').unwrap();
        let time = time.parse::<f64>().unwrap() - f64::from(from);
        format!("{{\"time\":{time},\"event\":\"{name}\"{key}}}\n")
    };
    let lines: String = events.split_whitespace().map(line).collect();
    let header = format!(r#"{{"qmon":1,"started":"2026-01-01T00:00:{from:02}Z","keyless":[]}}"#);
    file(format!("{header}\n{lines}{{\"time\":{},\"end\":true}}", to - from))
}

/// The bounds on the worst wait in seconds, and the number of alerts.
fn merged(first: PathBuf, second: PathBuf) -> (f64, f64, usize) {
    let Replayed { verdicts, alerts, .. } =
        Replay::new(first).merge(second).run::<Server>().unwrap();
    (verdicts.worst.bounds().lower.to_f64(), verdicts.worst.bounds().upper.to_f64(), alerts.len())
}

#[test]
fn a_request_in_flight_at_an_end_did_not_hang_whatever_its_key() {
    for key in [r#","call":5"#, r#","key":5"#, r#","hash":"00000000000000ff""#, ""] {
        // The first answer is to a call that began before the recording.
        let short = recording(0, 1, key, "ack@0.25 req@0.5");
        assert_eq!(merged(short, recording(5, 9, key, "")), (0.5, 8.5, 0), "{key}");
    }
}

#[test]
fn a_request_may_be_answered_while_its_answerer_is_not_recording() {
    let key = r#","key":5"#;
    let answerer = |from, to| recording(from, to, r#","key":6"#, "ack@4");
    assert_eq!(merged(recording(0, 9, key, "req@1"), answerer(3, 9)), (0.0, 8.0, 0));
    assert_eq!(merged(recording(0, 9, key, "req@4.5"), answerer(0, 5)), (0.5, 4.5, 0));
    assert_eq!(merged(recording(0, 9, key, "req@1"), answerer(0, 9)), (8.0, 8.0, 1));
    assert_eq!(
        merged(recording(0, 1, key, "req@1"), recording(0, 9, key, "ack@1.5")),
        (0.5, 0.5, 0)
    );
}
