//! A long run that checks the accounting and prints the resident memory (on Linux).
//!
//! `cargo run --release --example soak -- wait|drop [EVENTS]` sends 10⁹ events from 8 threads.
//! `… -- keys` sends ten times `capacity` requests that are never answered.
//! `… -- deadline` times the alerts for hung requests.

use std::thread;
use std::time::{Duration, Instant};

use qmon::{Monitor, Overflow, Verdict, emit, event};

#[emit(req, exit = ack)]
fn call() {}

#[derive(Monitor)]
struct Server {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
    #[monitor(count(req | ack))]
    events: Verdict<u64>,
}

#[derive(Monitor)]
struct Hung {
    #[monitor(max_response(ask, reply), at_most = 20ms)]
    worst: Verdict<Duration>,
}

fn resident_kib() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    line.and_then(|line| line.split_whitespace().next()?.parse().ok()).unwrap_or(0)
}

fn load(overflow: Overflow, events: u64) -> Result<(), qmon::Error> {
    qmon::Runtime::builder().overflow(overflow).install()?;
    let (server, start) = (qmon::watch::<Server>()?, Instant::now());
    let calls = events / (10 * 8 * 2);
    for round in 1..=10 {
        thread::scope(|threads| {
            for _ in 0..8 {
                threads.spawn(|| (0..calls).for_each(|_| call()));
            }
        });
        let (sent, stats, bounds) =
            (round * 8 * 2 * calls, server.stats(), server.read().events.bounds());
        println!(
            "sent {sent:>10}  seen {:>10}  lost {:>10}  resident {} KiB",
            stats.events,
            stats.lost,
            resident_kib()
        );
        assert_eq!((stats.events + stats.lost, bounds.lower), (sent, stats.events.into()));
        assert!(bounds.upper >= sent);
        assert!(overflow == Overflow::Drop || stats.lost == 0);
    }
    println!("{:.1?}\n{}", start.elapsed(), server.read().report());
    Ok(())
}

fn ask(id: u64) {
    event!(ask, key = id);
}

fn keys() -> Result<(), qmon::Error> {
    const CAPACITY: u64 = 65_536;
    let hung = qmon::watch::<Hung>()?;
    let (before, start) = (resident_kib(), Instant::now());
    for round in 1..=10 {
        ((round - 1) * CAPACITY..round * CAPACITY).for_each(ask);
        let bounds = hung.read().worst.bounds();
        assert!(bounds.lower > Duration::ZERO && bounds.lower <= start.elapsed());
        println!("keys {:>7}  resident +{} KiB", round * CAPACITY, resident_kib() - before);
    }
    println!("{}", hung.read().report());
    Ok(())
}

fn deadline() -> Result<(), qmon::Error> {
    let hung = qmon::watch::<Hung>()?;
    let late = |id| {
        thread::sleep(Duration::from_millis(id % 30));
        let start = Instant::now();
        ask(id);
        hung.alerts().recv().expect("an alert");
        let late = start.elapsed().saturating_sub(Duration::from_millis(20));
        event!(reply, key = id);
        late
    };
    let mut delays: Vec<_> = (0..100).map(late).collect();
    delays.sort();
    println!("after the deadline: median {:.0?}, worst {:.0?} of 100", delays[50], delays[99]);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let events = arguments.get(1).map_or(Ok(1_000_000_000), |events| events.parse())?;
    match arguments.first().map(String::as_str) {
        Some("wait") => Ok(load(Overflow::Wait, events)?),
        Some("drop") => Ok(load(Overflow::Drop, events)?),
        Some("keys") => Ok(keys()?),
        Some("deadline") => Ok(deadline()?),
        _ => Err("say `wait`, `drop`, `keys` or `deadline`".into()),
    }
}
