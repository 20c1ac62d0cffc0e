//! The axum example's throughput with and without monitoring, on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use crate::build::{CHECKOUT, cargo};
use crate::timing::{median, time};

const CONNECTIONS: usize = 32;
const BURSTS: usize = 200;
const ROUNDS: usize = 200;

fn build(features: &str) -> PathBuf {
    let target = PathBuf::from(CHECKOUT).join("target/peers/service");
    cargo(
        CHECKOUT.as_ref(),
        &target,
        &["build", "--release", "--example", "service", "--features", features],
    );
    let copy = target.join(features);
    std::fs::copy(target.join("release/examples/service"), &copy).unwrap();
    copy
}

struct Service(Child, Vec<TcpStream>);

impl Service {
    fn start(program: &PathBuf) -> Service {
        let mut child = Command::new(program)
            .arg("127.0.0.1:0")
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let address = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Service(child, (0..CONNECTIONS).map(|_| TcpStream::connect(&address).unwrap()).collect())
    }

    /// Nanoseconds for a request, with one in flight on each connection.
    fn load(&mut self) -> f64 {
        let ask = |stream: &mut TcpStream| {
            stream.write_all(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap()
        };
        let mut buffer = [0; 1024];
        let work = || {
            self.1.iter_mut().for_each(ask);
            for burst in 1..=BURSTS {
                for stream in &mut self.1 {
                    let length = stream.read(&mut buffer).unwrap();
                    assert!(buffer[..length].ends_with(b"hello\n"));
                    if burst < BURSTS {
                        ask(stream);
                    }
                }
            }
        };
        time(CONNECTIONS * BURSTS, work).0
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub fn run() {
    let programs = [build("prometheus"), build("prometheus,off")];
    let mut rounds = Vec::new();
    // New processes now and then, so that no lucky placement lasts.
    for _ in 0..10 {
        let [mut on, mut off] = programs.each_ref().map(Service::start);
        for _ in 0..ROUNDS / 20 {
            let [a, b, c, d] = [on.load(), off.load(), off.load(), on.load()];
            rounds.extend([[a, b, b / a], [d, c, c / d]]);
        }
    }
    let [on, off, ratio] =
        [0, 1, 2].map(|column| median(rounds.iter().map(|round| round[column]).collect()));
    println!(
        "requests a second: {:.0} monitored, {:.0} with the feature `off`; median ratio {ratio:.3}",
        1e9 / on,
        1e9 / off
    );
}
