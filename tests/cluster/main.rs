//! Collectors and shippers, as real processes on loopback.
#![cfg(unix)]

mod access;
mod faults;
mod rig;

use std::time::{Duration, Instant};

use qmon::{Cause, Collecting, Collector, Monitor, Page, Verdict};
use rig::{Process, eventually};

const SKEW: Duration = Duration::from_millis(3);
const DEADLINE: Duration = Duration::from_millis(1_500);

#[derive(Monitor)]
struct Service {
    #[monitor(max_response(req, ack), at_most = DEADLINE)]
    worst: Verdict<Duration>,
    #[monitor(max_response(req, ack), window = 1s)]
    recent: Verdict<Duration>,
    #[monitor(max_response(call, done), window = 1s)]
    recent_call: Verdict<Duration>,
    #[monitor(pending(call, done))]
    open_calls: Verdict<u64>,
    #[monitor(count(call))]
    calls: Verdict<u64>,
    #[monitor(count(call), window = 1s)]
    recent_calls: Verdict<u64>,
    #[monitor(count(req))]
    requests: Verdict<u64>,
}

impl Service {
    /// Whether its windows are exact, as they are on a fleet with nothing to do.
    fn has_recovered(&self) -> bool {
        self.recent.is_exact()
            && self.recent_call.is_exact()
            && self.recent_calls.is_exact()
            && self.open_calls.is_exact()
    }
}

/// It never loses patience, however slow the machine is.
fn patient(names: &[&str]) -> Collector<'static> {
    Collector::new(SKEW).patience(Duration::from_secs(100)).expect(names.to_vec())
}

fn listen(collector: Collector) -> Collecting<Service> {
    collector.watch("127.0.0.1:0").unwrap()
}

#[track_caller]
fn assert_within(verdict: &Verdict<u64>, truth: u64) {
    assert!(
        verdict.bounds().lower <= truth && verdict.bounds().upper >= truth,
        "{verdict} is truly {truth}"
    );
}

#[test]
fn a_request_between_processes_is_timed_and_one_that_hangs_alerts() {
    for workers in [1, 4] {
        let service = listen(patient(&["front", "back"]).workers(workers));
        assert!(service.latest().requests.causes().any(|cause| cause == Cause::Absent));
        let [mut front, mut back] =
            ["front", "back"].map(|name| Process::start(service.address(), name));
        front.order("calls", 1_000);
        let start = Instant::now();
        front.order("req", 1);
        std::thread::sleep(Duration::from_millis(30));
        back.order("ack", 1);
        let longest = start.elapsed();

        let seen = service.read();
        let [lower, upper] =
            [seen.worst.bounds().lower, seen.worst.bounds().upper].map(|it| it.finite().unwrap());
        assert!(
            lower <= longest && upper >= Duration::from_millis(30) && upper - lower == 2 * SKEW,
            "{}",
            seen.worst
        );
        assert!(
            seen.calls.is_exact() && seen.calls.value() == 1_000 && service.absent().is_empty()
        );

        front.order("req", 2);
        assert_eq!(
            service.in_flight(5).iter().map(|it| it.key()).collect::<Vec<_>>(),
            [Some(qmon::Key::of(2))]
        );
        assert!(service.alerts().iter().any(|alert| alert.key() == Some(qmon::Key::of(2))));
        assert!(Page::new(&service).unwrap().html().contains("1 of 1 breached"));
        assert_eq!(
            (front.order("finish", 0), service.stats().events),
            ("Ok((2002, 0))".into(), 2_003)
        );

        service.reset();
        back.order("calls", 5);
        assert_eq!(service.read().calls.to_string(), "5");
    }
}

#[test]
#[ignore = "it is a process of the next test"]
fn second_host() {
    let Ok(hosts) = std::env::var("HOSTS") else { return };
    Collector::new(SKEW).workers(1).hosts(hosts.split(' '), 1).work::<Service>().unwrap();
}

#[test]
fn a_cluster_monitors_live_and_says_when_it_has_lost_a_host() {
    let hosts = [(); 2].map(|()| std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let hosts = hosts.map(|listener| listener.local_addr().unwrap().to_string()).join(" ");
    let second = Process::run("second_host", &[("HOSTS", &hosts)]);
    let service = listen(patient(&["one"]).workers(1).hosts(hosts.split(' '), 0));
    let mut one = Process::start(service.address(), "one");
    one.order("calls", 20_000);
    assert_eq!(service.read().calls.to_string(), "20000");

    drop(second);
    eventually(|| service.failure().is_some());
    assert!(service.failure().unwrap().to_string().contains("has lost its host"));
    assert_eq!(service.read().calls.to_string(), "20000 in [20000, ∞]");
    assert!(service.alerts().recv().is_err());
}

#[test]
fn finish_does_not_wait_for_a_collector_whose_alerts_are_forwarded() {
    let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
    assert!(alone.args(["--ignored", "finishing"]).output().unwrap().status.success());
}

#[test]
#[ignore = "it is the process of the last test, since it ends every shipper"]
fn finishing() {
    let service = std::thread::spawn({
        let collector = patient(&[]);
        move || listen(collector)
    });
    let service = service.join().unwrap();
    qmon::tracing::forward_alerts(&service).unwrap();
    let _local = qmon::watch::<Service>().unwrap();
    qmon::finish().unwrap();
    assert!(service.failure().is_none());
}
