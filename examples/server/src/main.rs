//! Four workers serve requests, and one request never returns. The worst response time shows it
//! at once, although no event ever says that the request is late.

use std::thread;
use std::time::Duration;

use qmon::{Monitor, Verdict, emit};

#[emit(req, exit = ack)]
fn handle(id: u64) {
    if id == 1_000 {
        loop {
            thread::park();
        }
    }
    thread::sleep(Duration::from_micros(200 + id % 7 * 300));
}

#[derive(Monitor)]
struct Server {
    #[monitor(max_response(req, ack))]
    worst: Verdict<Duration>,
    #[monitor(avg_response(req, ack))]
    mean: Verdict<Duration>,
    #[monitor(min_response(req, ack))]
    best: Verdict<Duration>,
    #[monitor(pending(req, ack))]
    in_flight: Verdict<u64>,
    #[monitor(count(ack))]
    served: Verdict<u64>,
}

fn main() -> Result<(), qmon::Error> {
    let server = qmon::watch::<Server>()?;
    for worker in 0..4 {
        thread::spawn(move || (worker..4_000).step_by(4).for_each(handle));
    }
    for _ in 0..8 {
        thread::sleep(Duration::from_millis(200));
        let Server { worst, mean, in_flight, served, .. } = server.read();
        println!(
            "served {:>4}   in flight {}   mean {:>7.2}   worst {:>8.2}",
            served.value(),
            in_flight.value(),
            mean.value(),
            worst.value(),
        );
    }
    println!("\n{}", server.read().report());
    Ok(())
}
