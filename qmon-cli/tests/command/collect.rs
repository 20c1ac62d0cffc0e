//! The collector, with shippers that are played by hand.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::Duration;

use jiff::Timestamp;
use serde_json::json;

use crate::rig::{Folder, Ran, assert_has};
use crate::terminal::assert_harmless;

/// A collector's process, which is killed if a test fails.
pub struct Running {
    child: Child,
    errors: BufReader<ChildStderr>,
    /// What has been read of standard error.
    err: String,
    _folder: Folder,
}

impl Running {
    pub fn start(arguments: &str) -> Running {
        let folder = Folder::with_log("");
        let mut command = folder.command(arguments);
        let mut child = command
            .env("QMON_TOKEN", "test")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        Running {
            errors: BufReader::new(child.stderr.take().unwrap()),
            child,
            err: String::new(),
            _folder: folder,
        }
    }

    /// Reads standard error up to a line with `marker`, and returns the rest of that line.
    pub fn wait_for(&mut self, marker: &str) -> String {
        loop {
            let start = self.err.len();
            assert!(
                self.errors.read_line(&mut self.err).unwrap() > 0,
                "no {marker:?} in {}",
                self.err
            );
            if let Some((_, rest)) = self.err[start..].split_once(marker) {
                return rest.trim_end().into();
            }
        }
    }

    fn wait(mut self) -> Ran {
        let mut out = String::new();
        self.child.stdout.take().unwrap().read_to_string(&mut out).unwrap();
        self.errors.read_to_string(&mut self.err).unwrap();
        Ran { status: self.child.wait().unwrap().code().unwrap(), out, err: self.err.clone() }
    }

    pub fn stop(self, signal: &str) -> Ran {
        let kill = format!("kill -{signal} {}", self.child.id());
        assert!(Command::new("bash").args(["-c", &kill]).status().unwrap().success());
        self.wait()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Says hello as the process `name`, and ships two requests with this `route` if it is let in.
fn ship(address: &str, name: &str, token: Option<&str>, route: &str) {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let now = Timestamp::now().to_string();
    let sites = json!([{"event": "req", "keys": "none", "exit": null}]);
    writeln!(
        stream,
        "{}",
        json!({"ship": 1, "token": token, "name": name, "id": name, "now": now, "sites": sites})
    )
    .unwrap();
    let mut replies = BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok);
    if replies.next().unwrap().contains("refused") {
        return;
    }
    let event = json!({"time": 0.001, "event": "req", "labels": {"route": route}});
    let header = json!({"qmon": 2, "started": now, "keyless": ["req"]});
    write!(stream, "{header}\n{event}\n{event}\n{}\n", json!({"time": 0.002, "end": true}))
        .unwrap();
    replies.find(|reply| reply.contains(":4}"));
}

fn get(url: &str, path: &str) -> String {
    let mut stream =
        TcpStream::connect(url.trim_start_matches("http://").trim_end_matches('/')).unwrap();
    write!(stream, "GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
    std::io::read_to_string(stream).unwrap()
}

/// The patience is long, so that a busy machine makes no process absent.
const COLLECT: &str = "collect 127.0.0.1:0 --skew 1ms --expect shop --patience 1min --workers 1";

#[test]
fn alerts_and_faults_come_at_once_and_the_verdicts_at_the_end() {
    let mut collector = Running::start(&format!(
        "{COLLECT} --by route -e 'seen = count(req), at_most = 1' --page 127.0.0.1:0 --json"
    ));
    let address = collector.wait_for("listening on ");
    let url = collector.wait_for("the page is at ");
    let hostile = "a\u{1b}[2J\u{202e}\nforged";
    ship(&address, hostile, None, "");
    assert_has(&collector.wait_for("fault: "), "see the shipper's token");
    ship(&address, "shop", Some("test"), hostile);
    assert_has(&collector.wait_for("alert: "), "seen is 2, above its limit of 1");

    assert_has(&get(&url, "/"), "text/html");
    let metrics = get(&url, "/metrics");
    assert_has(&metrics, "application/openmetrics-text");
    assert_has(&metrics, "_seen{");
    let ran = collector.stop("TERM");
    assert_harmless(&ran);
    assert_eq!((ran.status, ran.bounds(0)), (1, [2.0; 2]));
    assert_eq!(ran.json()["alerts"][0]["field"], "seen");
}

#[test]
fn an_interrupt_prints_the_verdicts() {
    let mut collector = Running::start(&format!("{COLLECT} -e 'seen = count(req), at_most = 2'"));
    ship(&collector.wait_for("listening on "), "shop", Some("test"), "/");
    let ran = collector.stop("INT");
    assert_eq!(ran.status, 0, "{ran:#?}");
    assert_has(&ran.out, "2 events, 0 lost");
}

#[test]
fn nothing_is_judged_while_no_process_has_been_heard() {
    let mut collector = Running::start(
        "collect 127.0.0.1:0 --skew 1ms --expect shop --patience 10ms --give-up-after 1h -e 'count(req), at_most = 2'",
    );
    collector.wait_for("\"shop\" is absent");
    assert_eq!(collector.stop("TERM").status, 3);
}

/// Starts two hosts, each with its own monitor, on ports that the system has just chosen.
fn two_hosts(monitors: [&str; 2]) -> [Running; 2] {
    let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let hosts = listeners.map(|listener| listener.local_addr().unwrap().to_string()).join(",");
    [0, 1].map(|index| {
        Running::start(&format!(
            "{COLLECT} --hosts {hosts} --host-index {index} -e '{}'",
            monitors[index]
        ))
    })
}

#[test]
fn two_hosts_share_the_work() {
    let [mut first, second] = two_hosts(["count(req)"; 2]);
    ship(&first.wait_for("listening on "), "shop", Some("test"), "/");
    assert_has(&first.stop("TERM").out, "2 events, 0 lost");
    assert_eq!(second.wait().status, 0);
}

#[test]
fn hosts_with_different_monitors_refuse_each_other() {
    let [_first, second] = two_hosts(["count(req), window = 1s", "count(req), window = 2s"]);
    assert_eq!(second.wait().status, 2);
}
