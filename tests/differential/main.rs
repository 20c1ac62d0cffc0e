//! Monitors against an oracle that is written from the manual, on long traces with gaps.
//!
//! After every event, each field's bounds must contain the truth and each alert must have its
//! cause. They must be tight too: exact where the manual says so, unchanged by the loss of events
//! that are not the field's, and exact again once a loss of calls has left the window.
//!
//! Besides the derived monitors, it draws others at random and builds them at run time. `twins`
//! checks that a monitor which is built so says just what the derived one says.
//!
//! `QMON_SEEDS=100000 cargo test --test differential` tries more traces.

mod check;
mod groups;
mod losses;
mod monitors;
mod open_bounds;
#[path = "../oracle/mod.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod oracle;
mod subject;
#[path = "../support/interpreted.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod support;
mod traces;
mod twins;

use std::rc::Rc;

use check::{Check, bounds};
use fastrand::Rng;
use losses::GapReport;
use oracle::Ev;
use oracle::drawn::Draft;
use subject::Candidate;
use traces::CallKeys;

fn seed_count() -> u64 {
    std::env::var("QMON_SEEDS").map_or(120, |count| count.parse().unwrap())
}

fn seeds() -> impl Iterator<Item = (u64, Rng)> {
    numbered(seed_count())
}

fn numbered(count: u64) -> impl Iterator<Item = (u64, Rng)> {
    (0..count).map(|seed| (seed, Rng::with_seed(seed)))
}

/// Gives the monitor to test with a seed.
type Choose<'a> = &'a dyn Fn(&mut Rng) -> Rc<Candidate>;

fn always(candidate: Candidate) -> impl Fn(&mut Rng) -> Rc<Candidate> {
    let candidate = Rc::new(candidate);
    move |_| candidate.clone()
}

fn at_random(random: &mut Rng) -> Rc<Candidate> {
    let fields = Draft::draw(random).build().unwrap().into();
    Rc::new(Candidate { fields, start: subject::start::<support::Interpreted> })
}

fn events_in_any_order(seeds: impl Iterator<Item = (u64, Rng)>, choose: Choose) {
    for (seed, mut random) in seeds {
        let candidate = choose(&mut random);
        let keyless = random.u8(..4) == 0;
        let trace = traces::chaos(&mut random, keyless);
        let report = [GapReport::Number, GapReport::Names, GapReport::Keys][random.usize(..3)];
        let mut check = Check::new(&candidate, &trace, keyless && random.bool(), seed);
        check.play(trace.len(), random.usize(..5), report, &mut random);
        check.advance(trace[trace.len() - 1].time + 200);
    }
}

fn calls(seeds: impl Iterator<Item = (u64, Rng)>, choose: Choose) {
    for (seed, mut random) in seeds {
        let candidate = choose(&mut random);
        let keys = [CallKeys::Own, CallKeys::Distinct, CallKeys::Reused][random.usize(..3)];
        let hangs = random.bool();
        let mut trace = traces::calls(&mut random, keys, hangs);
        let (busy, end) = (trace.len(), trace[trace.len() - 1].time);
        let idle = |step: u64| Ev { name: "end", time: end + 10 * step, call: None, ..trace[0] };
        trace.extend((1..=14).map(idle).collect::<Vec<_>>());

        let report = [GapReport::Calls, GapReport::Calls, GapReport::Names][random.usize(..3)];
        let mut check = Check::new(&candidate, &trace, false, seed);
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
        // From above, a maximum is infinite while a request waits.
        let may_be_infinite = field.property == "min_response" || hangs && field.has("side");
        if keys == CallKeys::Own && !may_be_infinite {
            check.assert(seen.1.is_finite(), field, what);
        }
    }
}

macro_rules! tests {
    ($($module:ident: $monitor:ident),*) => {$(
        mod $module {
            use crate::{Candidate, always, monitors, seeds, twins};

            #[test]
            fn events_in_any_order() {
                super::events_in_any_order(seeds(), &always(Candidate::derived::<monitors::$monitor>()));
            }

            #[test]
            fn calls() {
                super::calls(seeds(), &always(Candidate::derived::<monitors::$monitor>()));
            }

            #[test]
            fn built_at_run_time() {
                twins::check::<monitors::$monitor>();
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
    events_in_any_order(seeds(), &always(groups::candidate()));
}

#[test]
fn a_group_of_calls() {
    calls(seeds(), &always(groups::candidate()));
}

/// A drawn monitor has few fields, so more of them are tried.
const DRAWS_FOR_EACH_SEED: u64 = 5;

#[test]
fn drawn_monitors_on_events_in_any_order() {
    events_in_any_order(numbered(DRAWS_FOR_EACH_SEED * seed_count()), &at_random);
}

#[test]
fn drawn_monitors_on_calls() {
    calls(numbered(DRAWS_FOR_EACH_SEED * seed_count()), &at_random);
}
