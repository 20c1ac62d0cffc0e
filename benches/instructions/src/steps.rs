//! `Run::step`, with no thread or file.

use std::hint::black_box;
use std::time::Duration;

use qmon::{Event, Groups, Monitor, Run};

use crate::monitors::{Answered, Counts, Deadline, DeadlinePerKey, Service, Worst, WorstInSteps};
use crate::{EVENTS, Workload, measured};

pub const WORKLOADS: &[Workload] = &[
    Workload::new("step: `max_response` in steps, no keys", keyless::<WorstInSteps>),
    Workload::new("step: `ltl`", keyless::<Answered>),
    Workload::new("step: a deadline rule", keyless::<Deadline>),
    Workload::new("step: a count and a windowed average", keyed::<Counts>),
    Workload::new("step: `max_response` with a threshold", keyed::<Worst>),
    Workload::new("step: a deadline rule `per_key`", keyed::<DeadlinePerKey>),
    Workload::new("step: seven fields", keyed::<Service>),
    Workload::new("step: seven fields, 100 routes", grouped),
];

/// One event of a trace.
pub struct Line {
    pub name: &'static str,
    pub key: u64,
    pub time: Duration,
}

/// Requests and their answers, 10 µs apart, with about `in_flight` requests waiting at once.
pub fn trace(in_flight: usize) -> Vec<Line> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut waiting = Vec::new();
    let line = |index: u64| {
        let time = Duration::from_micros(10 * index);
        if waiting.len() < in_flight {
            waiting.push(index);
            Line { name: "req", key: index, time }
        } else {
            Line { name: "ack", key: waiting.swap_remove(random.usize(..waiting.len())), time }
        }
    };
    (0..EVENTS as u64).map(line).collect()
}

/// The route of the request that has this key.
pub fn route(key: u64) -> String {
    format!("/route/{}", key / 2 % 100)
}

fn event<M: Monitor>(line: &Line) -> Event<M> {
    M::event(line.name).unwrap().at(line.time).value((line.key % 1_000) as i64)
}

fn feed<M: Monitor>(events: &[Event<M>]) {
    measured(&mut || {
        let mut run = Run::<M>::new();
        for &event in events {
            run.step(event);
        }
        black_box(run.verdicts());
    });
}

fn keyless<M: Monitor>() {
    feed::<M>(&Vec::from_iter(trace(1).iter().map(event)));
}

fn keyed<M: Monitor>() {
    feed::<M>(&Vec::from_iter(trace(50).iter().map(|line| event(line).key(line.key))));
}

fn grouped() {
    let labelled = |line: &Line| (event(line).key(line.key), route(line.key));
    let events = Vec::from_iter(trace(50).iter().map(labelled));
    measured(&mut || {
        let mut run = Run::<Groups<Service>>::new();
        for (event, route) in &events {
            run.step_labelled(*event, &[("route", route)]);
        }
        black_box(run.verdicts());
    });
}
