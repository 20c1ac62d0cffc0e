//! Other people's logs: none is misread in silence, and no ordinary one is refused.

mod broken;
mod layouts;
mod order;
mod ordinary;
mod times;

use std::io::Write;
use std::time::Duration;

use qmon::{Monitor, Replay, Replayed, Verdict};

#[derive(Monitor, Debug, PartialEq)]
struct Worst {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
}

#[derive(Monitor, Debug)]
struct Count {
    #[monitor(count(req))]
    count: Verdict<u64>,
}

fn of(text: &(impl AsRef<[u8]> + ?Sized)) -> Replay<'_> {
    Replay::from_reader(text.as_ref())
}

/// The worst wait in seconds, which must be exact.
#[track_caller]
fn worst(replay: Replay) -> f64 {
    let replayed: Replayed<Worst> = replay.run().unwrap();
    assert!(replayed.verdicts.worst.is_exact(), "{replayed}");
    replayed.verdicts.worst.value().to_f64()
}

#[track_caller]
fn says(replay: Replay, part: &str) {
    let text = replay.run::<Worst>().unwrap().to_string();
    assert!(text.contains(part), "{text}");
}

#[track_caller]
fn refuses(replay: Replay, part: &str) {
    let error = replay.run::<Worst>().unwrap_err().to_string();
    assert!(error.contains(part), "{error}");
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn file(name: &str, text: &str) -> std::path::PathBuf {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, text).unwrap();
    path
}
