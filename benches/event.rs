//! The cost of an event, end to end: `cargo bench --bench event`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use qmon::{Monitor, Verdict, emit};

const CALLS: u64 = 4_000_000;

#[emit(tick)]
#[inline(never)]
fn tick() {}

#[emit(req, exit = ack)]
#[inline(never)]
fn call() {}

#[derive(Monitor)]
struct Ticks {
    #[monitor(count(tick))]
    ticks: Verdict<u64>,
}

#[derive(Monitor)]
struct Calls {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
}

/// Prints the median time of one of the `CALLS` that `work` makes.
fn measure(name: &str, mut work: impl FnMut()) {
    let mut times = [(); 9].map(|()| {
        let start = Instant::now();
        work();
        start.elapsed()
    });
    times.sort();
    println!("{name:<32}{:6.1} ns", times[4].as_nanos() as f64 / CALLS as f64);
}

fn main() -> Result<(), qmon::Error> {
    measure("unwatched call", || (0..CALLS).for_each(|_| call()));

    let ticks = qmon::watch::<Ticks>()?;
    measure("untimed event", || {
        ticks.reset();
        (0..CALLS).for_each(|_| tick());
        assert_eq!(ticks.read().ticks.value(), CALLS);
    });
    measure("untimed event, 8 threads", || {
        ticks.reset();
        std::thread::scope(|threads| {
            for _ in 0..8 {
                threads.spawn(|| (0..CALLS / 8).for_each(|_| tick()));
            }
        });
        assert_eq!(ticks.read().ticks.value(), CALLS);
    });

    let calls = qmon::watch::<Calls>()?;
    measure("timed call with max_response", || {
        (0..CALLS).for_each(|_| call());
        assert!(black_box(calls.read()).worst.is_exact());
    });
    Ok(())
}
