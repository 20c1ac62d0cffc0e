//! The monitors that are measured. All are over `req` and `ack`.

use std::time::Duration;

use qmon::{Monitor, Truth, Verdict};

#[derive(Monitor)]
pub struct WorstInSteps {
    #[monitor(max_response(req, ack))]
    worst: Verdict<u64>,
}

#[derive(Monitor)]
pub struct Worst {
    #[monitor(max_response(req, ack), at_most = 1s)]
    worst: Verdict<Duration>,
}

#[derive(Monitor)]
pub struct Counts {
    #[monitor(count(req))]
    requests: Verdict<u64>,
    #[monitor(avg_value(ack), window = 1min, at_most = 5_000)]
    size: Verdict<f64>,
}

#[derive(Monitor)]
pub struct Answered {
    #[monitor(ltl(always(req -> next(!req until ack))))]
    answered: Verdict<Truth>,
}

#[derive(Monitor)]
pub struct Deadline {
    #[monitor(invariant(req -> eventually[..=1s](ack)))]
    answered: Verdict<Truth>,
}

#[derive(Monitor)]
pub struct DeadlinePerKey {
    #[monitor(invariant(req -> eventually[..=1s](ack)), per_key, close = ack)]
    answered: Verdict<Truth>,
}

/// What a service would declare.
#[derive(Monitor)]
#[monitor(by(route))]
pub struct Service {
    #[monitor(max_response(req, ack), at_most = 1s)]
    worst: Verdict<Duration>,
    #[monitor(avg_response(req, ack), window = 5min, at_most = 100ms)]
    mean: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.5), window = 5min)]
    median: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.99), window = 5min, at_most = 250ms)]
    p99: Verdict<Duration>,
    #[monitor(on_time(req, ack, 250ms), window = 1h, at_least = 0.999)]
    punctual: Verdict<f64>,
    #[monitor(pending(req, ack), at_most = 1_000)]
    in_flight: Verdict<u64>,
    #[monitor(count(req))]
    requests: Verdict<u64>,
}
