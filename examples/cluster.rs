//! A front end, two back ends and a collector, each a process. One request hangs between them.
//!
//! `cargo run --release --features cluster --example cluster`

use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use qmon::{Collector, Monitor, Shipper, Verdict, emit, event};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

#[derive(Monitor)]
struct Orders {
    /// From the front end to a back end, so it is known to within the skew.
    #[monitor(max_response(placed, stored), at_most = 500ms)]
    worst: Verdict<Duration>,
    #[monitor(on_time(placed, stored, 100ms), window = 1min)]
    punctual: Verdict<f64>,
    #[monitor(pending(placed, stored))]
    waiting: Verdict<u64>,
    /// Within a back end, so it is exact.
    #[monitor(avg_response(write, written))]
    disk: Verdict<Duration>,
}

#[emit(write, exit = written)]
fn write_to_disk() {
    std::thread::sleep(Duration::from_millis(4));
}

fn back_end() -> Outcome {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    println!("{}", listener.local_addr()?);
    for line in BufReader::new(listener.accept()?.0).lines() {
        let order: u64 = line?.parse()?;
        // The bug.
        if order != 13 {
            write_to_disk();
            event!(stored, key = order);
        }
    }
    Ok(())
}

fn front_end(back_ends: &[String]) -> Outcome {
    let back_ends = back_ends.iter().map(TcpStream::connect).collect::<Result<Vec<_>, _>>()?;
    for (order, mut back_end) in (0..100u64).zip(back_ends.iter().cycle()) {
        event!(placed, key = order, labels(shop = ["north", "south", "east"][order as usize % 3]));
        back_end.write_all(format!("{order}\n").as_bytes())?;
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}

fn start(arguments: &[&str]) -> Outcome<Child> {
    Ok(Command::new(std::env::current_exe()?).args(arguments).stdout(Stdio::piped()).spawn()?)
}

fn collect() -> Outcome {
    let collector = Collector::new(Duration::from_millis(1)).expect(["front", "back-1", "back-2"]);
    let orders = collector.watch::<Orders>("127.0.0.1:0")?;
    let address = orders.address().to_string();

    let (mut processes, mut ports) = (Vec::new(), [String::new(), String::new()]);
    for (name, port) in ["back-1", "back-2"].into_iter().zip(&mut ports) {
        let mut back_end = start(&[&address, name])?;
        BufReader::new(back_end.stdout.as_mut().ok_or("no output")?).read_line(port)?;
        processes.push(back_end);
    }
    processes.push(start(&[&address, "front", ports[0].trim(), ports[1].trim()])?);

    println!("{}\n", orders.alerts().recv_timeout(Duration::from_secs(30))?);
    for mut process in processes {
        process.wait()?;
    }
    println!("{}", orders.read().report());
    orders.in_flight(3).iter().for_each(|stuck| println!("{stuck}"));
    Ok(())
}

fn main() -> Outcome {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [collector, name, back_ends @ ..] = &arguments[..] else { return collect() };
    let _shipping = Shipper::new(collector, name).start()?;
    if name == "front" { front_end(back_ends) } else { back_end() }
}
