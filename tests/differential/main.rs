//! Monitors against an oracle that is written from the manual, on long traces with gaps.
//!
//! After every event, each field's bounds must contain the truth and each alert must have its
//! cause. They must be tight too: exact where the manual says so, unchanged by the loss of events
//! that are not the field's, and exact again once a loss of calls has left the window.
//!
//! `QMON_SEEDS=100000 cargo test --test differential` tries more traces.

mod check;
mod declared;
mod groups;
mod losses;
mod monitors;
mod oracle;
mod subject;
mod traces;

use check::{Check, bounds};
use fastrand::Rng;
use losses::GapReport;
use subject::Start;
use traces::{CallKeys, Ev};

fn seeds() -> impl Iterator<Item = (u64, Rng)> {
    let count = std::env::var("QMON_SEEDS").map_or(120, |count| count.parse().unwrap());
    (0..count).map(|seed| (seed, Rng::with_seed(seed)))
}

fn events_in_any_order(start: Start) {
    for (seed, mut random) in seeds() {
        let keyless = random.u8(..4) == 0;
        let trace = traces::chaos(&mut random, keyless);
        let report = [GapReport::Number, GapReport::Names, GapReport::Keys][random.usize(..3)];
        let mut check = Check::new(start, &trace, keyless && random.bool(), seed);
        check.play(trace.len(), random.usize(..5), report, &mut random);
        check.advance(trace[trace.len() - 1].time + 200);
    }
}

fn calls(start: Start) {
    for (seed, mut random) in seeds() {
        let keys = [CallKeys::Own, CallKeys::Distinct, CallKeys::Reused][random.usize(..3)];
        let hangs = random.bool();
        let mut trace = traces::calls(&mut random, keys, hangs);
        let (busy, end) = (trace.len(), trace[trace.len() - 1].time);
        let idle = |step: u64| Ev { name: "end", time: end + 10 * step, call: None, ..trace[0] };
        trace.extend((1..=14).map(idle).collect::<Vec<_>>());

        let report = [GapReport::Calls, GapReport::Calls, GapReport::Names][random.usize(..3)];
        let mut check = Check::new(start, &trace, false, seed);
        check.play(busy, random.usize(1..5), report, &mut random);
        check.play(trace.len(), 0, report, &mut random);
        if report == GapReport::Calls {
            assert_recovered(&check, keys, hangs);
        }
    }
}

/// With the gaps a window behind, it says what a monitor that lost nothing says.
fn assert_recovered(check: &Check, keys: CallKeys, hangs: bool) {
    let (seen, whole) = (check.run.rows(), check.whole.rows());
    for (index, field) in check.fields.iter().enumerate() {
        let (seen, whole) = (bounds(&seen[index]), bounds(&whole[index]));
        let what = || format!("it is in {seen:?}, and with nothing lost in {whole:?}");
        if !field.pairs() || field.names("put") {
            continue;
        }
        // A second answer may be to another call with the same key.
        let ambiguous = keys != CallKeys::Own && field.names("fail");
        // A hung call's wait has lost steps in it, and a lost call may have had its key.
        let stuck =
            hangs && (field.counts_steps() || keys != CallKeys::Own || field.has("capacity"));
        // A lost request may be decided as late as the limit allows.
        let lingers = field.property == "on_time" && field.counts_steps();
        if !lingers && (field.has("window") || field.property == "pending") && !stuck && !ambiguous
        {
            check.assert(seen == whole, field, what);
        }
        if keys == CallKeys::Own && field.property != "min_response" {
            check.assert(seen.1.is_finite(), field, what);
        }
    }
}

macro_rules! tests {
    ($($module:ident: $monitor:ident),*) => {$(
        mod $module {
            #[test]
            fn events_in_any_order() {
                super::events_in_any_order(crate::subject::start::<crate::monitors::$monitor>);
            }

            #[test]
            fn calls() {
                super::calls(crate::subject::start::<crate::monitors::$monitor>);
            }
        }
    )*};
}

tests!(
    paper: Paper, keep_first: KeepFirst, restart: Restart, queue: Queue, small_paper: SmallPaper,
    small_restart: SmallRestart, small_queue: SmallQueue, values: Values, open: Open,
    closing: Closing, small_closing: SmallClosing, cancelled: Cancelled, cancelled_queue: CancelledQueue,
    shares: Shares, floats: Floats
);

#[test]
fn a_group_of_events_in_any_order() {
    events_in_any_order(groups::start);
}

#[test]
fn a_group_of_calls() {
    calls(groups::start);
}
