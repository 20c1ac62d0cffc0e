//! Any bytes as a trace file: verdicts with ordered bounds and a report, or else an error.

#![no_main]

use std::time::Duration;

use qmon::{Monitor, Replay, Verdict};

#[derive(Monitor)]
struct Server {
    #[monitor(max_response(req, ack), at_most = 1s)]
    worst: Verdict<Duration>,
    #[monitor(avg_response(req, ack), window = 1min, repeat = queue, capacity = 2)]
    mean: Verdict<Duration>,
    #[monitor(total(write))]
    written: Verdict<i64>,
}

/// The length chooses the settings.
fn replay(bytes: &[u8]) -> Replay<'_> {
    let replay = Replay::from_reader(bytes);
    match bytes.len() % 11 {
        0 => replay.duration_column("key"),
        1 => replay.end_column("key").event_column("event"),
        2 => replay.header(&["time", "event", "key", "value"]).sort(),
        3 => replay.time_format("%b %e %T").time_unit(Duration::MAX),
        4 => replay.key_column("key.0.id").label_column("key", "key").assume_utc(),
        _ => replay,
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match replay(bytes).run::<Server>() {
        Ok(replayed) => {
            assert!(replayed.to_string().contains("the input"));
            let Server { worst, mean, written } = replayed.verdicts;
            assert!([worst, mean].iter().all(|time| time.bounds().lower <= time.bounds().upper));
            assert!(written.bounds().lower <= written.bounds().upper);
            // A report takes far longer than the reading, so only some inputs get one.
            if bytes.len().is_multiple_of(32) {
                let (_, report) = replay(bytes).report::<Server>().unwrap();
                assert!(!report.html().contains("<script>alert"));
            }
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
