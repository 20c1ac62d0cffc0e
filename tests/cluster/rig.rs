//! Processes that ship, a relay that can fail, and streams that are written by hand.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant, SystemTime};

use qmon::{Shipper, emit, event};

#[emit(call, exit = done)]
fn work(time: Duration) {
    std::thread::sleep(time);
}

/// Takes orders from its input, and says when each is done.
#[test]
#[ignore = "it is a process of the other tests"]
fn shipper() {
    let (Ok(address), Ok(name)) = (std::env::var("COLLECTOR"), std::env::var("NAME")) else {
        return;
    };
    let mut shipping = Some(Shipper::new(address, name).start().unwrap());
    for order in std::io::stdin().lines().map(Result::unwrap) {
        let (verb, number) =
            order.split_once(' ').map(|(verb, it)| (verb, it.parse::<u64>().unwrap())).unwrap();
        let mut answer = String::new();
        match verb {
            "req" => event!(req, key = number),
            "ack" => event!(ack, key = number),
            "calls" => (0..number).for_each(|_| work(Duration::ZERO)),
            "start" => {
                std::thread::spawn(move || work(Duration::from_millis(number)));
                std::thread::sleep(Duration::from_millis(50));
            }
            _ => {
                answer = format!(
                    "{:?}",
                    shipping.take().unwrap().finish().map(|it| (it.events, it.lost))
                )
            }
        }
        println!("\n>{answer}");
    }
}

pub struct Process {
    child: Child,
    output: BufReader<ChildStdout>,
}

impl Process {
    /// Runs one of this program's ignored tests.
    pub fn run(test: &str, settings: &[(&str, &str)]) -> Process {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--ignored", "--nocapture", "--exact", test]).envs(settings.iter().copied());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Process { output: BufReader::new(child.stdout.take().unwrap()), child }
    }

    pub fn start(collector: SocketAddr, name: &str) -> Process {
        Process::run("rig::shipper", &[("COLLECTOR", &collector.to_string()), ("NAME", name)])
    }

    pub fn order(&mut self, verb: &str, number: u64) -> String {
        writeln!(self.child.stdin.as_ref().unwrap(), "{verb} {number}").unwrap();
        self.output
            .by_ref()
            .lines()
            .find_map(|line| Some(line.unwrap().strip_prefix('>')?.into()))
            .unwrap()
    }

    pub fn signal(&self, name: &str) {
        let order = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &order]).status().unwrap().success());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

/// Passes connections on.
pub struct Relay {
    pub address: SocketAddr,
    /// While this is set, nothing gets through.
    pub is_down: Arc<AtomicBool>,
    pub connections: Arc<AtomicUsize>,
}

impl Relay {
    /// It cuts each connection after so many bytes towards `target`.
    pub fn start(target: SocketAddr, cut: usize) -> Relay {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Relay {
            address: listener.local_addr().unwrap(),
            is_down: Arc::default(),
            connections: Arc::default(),
        };
        let (is_down, connections) = (relay.is_down.clone(), relay.connections.clone());
        std::thread::spawn(move || {
            for near in listener.incoming().map(Result::unwrap).filter(|_| !is_down.load(SeqCst)) {
                let Ok(far) = TcpStream::connect(target) else { continue };
                connections.fetch_add(1, SeqCst);
                for (from, to, most) in [(&near, &far, cut), (&far, &near, usize::MAX)] {
                    let (from, mut to, is_down) =
                        (from.try_clone().unwrap(), to.try_clone().unwrap(), is_down.clone());
                    std::thread::spawn(move || {
                        let (mut from, mut room) = (from.take(most as u64), [0; 8_192]);
                        while let Ok(count @ 1..) = from.read(&mut room)
                            && !is_down.load(SeqCst)
                            && to.write_all(&room[..count]).is_ok()
                        {}
                        let _ =
                            (from.get_ref().shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
                    });
                }
            }
        });
        relay
    }
}

/// The date that a clock reads which is `ahead` by so many seconds.
pub fn date(ahead: f64) -> String {
    let now = jiff::Timestamp::try_from(SystemTime::now()).unwrap();
    (now + jiff::SignedDuration::from_secs_f64(ahead)).to_string()
}

/// Says hello, with `more` members, and gives the answer.
pub fn greet(collector: SocketAddr, name: &str, (now, more): (&str, &str)) -> (TcpStream, String) {
    let (mut stream, mut answer) = (TcpStream::connect(collector).unwrap(), String::new());
    let sites = r#"[{"event":"req","keys":"given"},{"event":"ack","keys":"given"}]"#;
    writeln!(
        stream,
        r#"{{"ship":1,"name":"{name}","id":"{name}","now":"{now}","sites":{sites}{more}}}"#
    )
    .unwrap();
    BufReader::new(&stream).read_line(&mut answer).unwrap();
    (stream, answer)
}

/// Tries until `attempt` succeeds, which it must do at last.
#[track_caller]
pub fn eventually(mut attempt: impl FnMut() -> bool) {
    let start = Instant::now();
    while !attempt() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never came to that");
        std::thread::sleep(Duration::from_millis(20));
    }
}
