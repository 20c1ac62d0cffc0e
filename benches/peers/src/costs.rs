//! Tail latency, memory, idle CPU and the time of a reading, under `Overflow::Drop`. Linux only.

use std::hint::black_box;
use std::thread;
use std::time::{Duration, Instant};

use qmon::{Monitor, Overflow, Truth, Verdict, event};

use crate::growth::beside_idle_threads;
use crate::live::{Calls, Ticks, annotated, tick};
use crate::timing::{median, time};

#[derive(Monitor)]
struct Busy {
    #[monitor(max_response(ask, reply), at_most = 1h)]
    worst: Verdict<Duration>,
    #[monitor(quantile_response(ask, reply, 0.99), window = 1min, at_most = 1s)]
    p99: Verdict<Duration>,
    #[monitor(count(ask), window = 10s, at_most = 1000)]
    rate: Verdict<u64>,
}

fn resident() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    1024.0 * line.split_whitespace().next().unwrap().parse::<f64>().unwrap()
}

/// The nanoseconds that this process's threads have run for.
fn cpu() -> f64 {
    let run_time = |task: std::fs::DirEntry| {
        std::fs::read_to_string(task.path().join("schedstat"))
            .ok()?
            .split(' ')
            .next()?
            .parse::<f64>()
            .ok()
    };
    std::fs::read_dir("/proc/self/task").unwrap().flatten().filter_map(run_time).sum()
}

fn per_key<M: Monitor>(name: &str) -> qmon::Run<M> {
    const KEYS: u32 = 65_536;
    let (before, mut run) = (resident(), qmon::Run::<M>::new());
    (0..KEYS).for_each(|key| run.step(M::event("ask").unwrap().key(key)));
    println!("memory for each {name}: {:.0} bytes", (resident() - before) / f64::from(KEYS));
    run
}

fn memory() {
    #[derive(Monitor)]
    struct Request {
        #[monitor(max_response(ask, reply))]
        worst: Verdict<Duration>,
    }
    #[derive(Monitor)]
    struct Formula {
        #[monitor(ltl(always(ask -> eventually(reply))), per_key)]
        answered: Verdict<Truth>,
    }
    let _kept =
        (per_key::<Request>("request in flight"), per_key::<Formula>("key of a per_key formula"));
}

fn tail(name: &str, count: usize, pause: Duration, emit: fn(usize)) {
    let one = |number| {
        let start = Instant::now();
        emit(number);
        let took = start.elapsed();
        if !pause.is_zero() {
            thread::sleep(pause);
        }
        took
    };
    let mut times: Vec<_> = (0..count).map(one).collect();
    times.sort();
    println!(
        "{name}: median {:?}, 99.9th percentile {:?}",
        times[count / 2],
        times[count * 999 / 1000]
    );
}

pub fn run() {
    memory();
    qmon::Runtime::builder().overflow(Overflow::Drop).install().unwrap();
    let (start, calls) = time(1, || qmon::watch::<Calls>().unwrap());
    println!("the first watch: {:.1} ms", start / 1e6);

    let ticks = qmon::watch::<Ticks>().unwrap();
    tail("two clock readings alone", 5_000_000, Duration::ZERO, |number| _ = black_box(number));
    tail("an emit, back to back", 5_000_000, Duration::ZERO, tick);
    tail("an emit, every 100 µs", 20_000, Duration::from_micros(50), tick);
    tail("an emit that wakes the monitor thread", 100, Duration::from_millis(30), tick);
    drop(ticks);

    let reads = (0..1_000).map(|number| {
        annotated(number);
        time(1, || calls.read()).0
    });
    println!("read(): {:.1} µs", median(reads.collect()) / 1e3);
    println!(
        "latest(): {:.0} ns",
        median((0..1_000).map(|_| time(1, || black_box(calls.latest())).0).collect())
    );

    let busy = qmon::watch::<Busy>().unwrap();
    (0..100).for_each(|key| event!(ask, key = key));
    (1..100).for_each(|key| event!(reply, key = key));
    black_box(busy.read());
    let (before, (wall, ())) = (cpu(), time(1, || thread::sleep(Duration::from_secs(5))));
    println!(
        "idle, with a hung request and two windows: {:.3}% of a core",
        100.0 * (cpu() - before) / wall
    );

    // The same threads with nobody watching show what a thread takes by itself.
    let barrier = std::sync::Barrier::new(1_001);
    let before = resident();
    let bare = thread::scope(|scope| {
        (0..1_000).for_each(|_| _ = scope.spawn(|| [barrier.wait(), barrier.wait()]));
        barrier.wait();
        let bare = resident() - before;
        barrier.wait();
        bare
    });
    let before = resident();
    let emitting = beside_idle_threads(1_000, |_| resident() - before);
    println!(
        "resident memory for each thread that has emitted once: {:.0} KiB",
        (emitting - bare) / 1_000.0 / 1024.0
    );
}
