//! Files of several processes, with gaps and with clocks that differ, against what truly happened.
//!
//! Each seed draws a monitor and some worlds. A world is a true trace, an offset for each clock, and
//! losses. Its files are replayed by `Replay` or by a collector, and then every bound must contain
//! the truth, every alert must be true, and every breach that the bounds prove must have alerted. A
//! world that fails is shrunk before it is shown.
//!
//! `QMON_SEEDS=1000..50000 cargo test --features cluster --test merged -- --nocapture` tries other
//! seeds, and `QMON_MINUTES=60` goes on for that long.

mod files;
mod judge;
mod monitors;
#[path = "../oracle/mod.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod oracle;
#[path = "../support/interpreted.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod support;
mod trial;
mod world;

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, Instant};

use fastrand::Rng;
use trial::{Subject, Tally, Trial};

const WORLDS_FOR_EACH_MONITOR: usize = 8;

/// The test stops once it has found this many different faults.
const MOST_FAULTS: usize = 12;

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("QMON_SEEDS") else { return 0..600 };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    first.parse().unwrap()..end.parse().unwrap_or(u64::MAX)
}

fn time_limit() -> Duration {
    let minutes = std::env::var("QMON_MINUTES");
    minutes.map_or(Duration::MAX, |it| Duration::from_secs_f64(it.parse::<f64>().unwrap() * 60.0))
}

/// This is the program's only test that draws monitors, because a collector's workers run the one
/// that was drawn last.
#[test]
fn bounds_contain_the_truth_and_alerts_are_true() {
    let (start, limit) = (Instant::now(), time_limit());
    let mut tally = Tally::default();
    let mut faults = BTreeMap::new();
    for seed in seeds().take_while(|_| start.elapsed() < limit) {
        let mut random = Rng::with_seed(seed);
        let subject = if seed % 50 == 0 { Subject::budgets() } else { Subject::draw(&mut random) };
        for _ in 0..WORLDS_FOR_EACH_MONITOR {
            let trial = Trial::draw(&mut random);
            let Err(fault) = trial.run(&subject, &mut tally) else { continue };
            faults.entry(fault.kind(&subject)).or_insert_with(|| {
                format!("seed {seed}: {}", trial.shrink_and_describe(&subject, fault))
            });
        }
        if faults.len() >= MOST_FAULTS {
            break;
        }
    }
    println!("{tally:?}");
    assert!(faults.is_empty(), "{}", Vec::from_iter(faults.into_values()).join("\n"));
    // Bounds that say nothing, and a monitor that never alerts, would pass all of the above.
    assert!(tally.exact * 4 > tally.verdicts && tally.alerts * 5 > tally.verdicts, "{tally:?}");
}
