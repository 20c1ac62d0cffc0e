//! A replay's memory does not grow with its file. The counts are the whole process's, so this is one test.

#[path = "support/counting.rs"]
mod counting;

use std::io::Read;
use std::time::Duration;

use qmon::{Monitor, Replay, Verdict};

#[derive(Monitor)]
struct Server {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
}

/// Makes its lines as they are read.
struct Calls(std::ops::Range<u64>, std::collections::VecDeque<u8>);

impl Read for Calls {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        if self.1.is_empty()
            && let Some(call) = self.0.next()
        {
            let line = |name| {
                format!(
                    "{{\"time\":{call},\"event\":\"{name}\",\"key\":\"k{call}\",\"m{call}\":0}}\n"
                )
            };
            self.1.extend([line("req"), line("ack")].concat().bytes());
        }
        self.1.read(buffer)
    }
}

#[test]
fn memory_is_flat() {
    let peak = |calls| {
        let (before, mut peak) = (counting::bytes(), 0);
        let replay = Replay::from_reader(Calls(0..calls, Default::default()));
        let replay = replay.progress(|_| peak = peak.max(counting::bytes() - before));
        assert!(replay.run::<Server>().unwrap().verdicts.worst.is_exact());
        peak
    };
    let (short, long) = (peak(100_000), peak(400_000));
    assert!(long < short + short / 20 && long < 32 << 20, "{short} bytes, and then {long}");
}
