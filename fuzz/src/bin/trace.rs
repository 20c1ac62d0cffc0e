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

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = std::env::temp_dir().join(format!("qmon-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).unwrap();
    match Replay::new(&path).run::<Server>() {
        Ok(replayed) => {
            let Server { worst, mean, written } = replayed.verdicts;
            assert!([worst, mean].iter().all(|time| time.bounds().lower <= time.bounds().upper));
            assert!(written.bounds().lower <= written.bounds().upper);
            // A report takes far longer than the reading, so only some inputs get one.
            if bytes.len().is_multiple_of(32) {
                let (_, report) = Replay::new(&path).report::<Server>().unwrap();
                assert!(!report.html().contains("<script>alert"));
            }
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
    std::fs::remove_file(path).unwrap();
});
