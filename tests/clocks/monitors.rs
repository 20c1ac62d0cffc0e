//! Every kind of property.

use std::time::Duration;

use qmon::{Discounted, Monitor, Truth, Verdict};

/// It can be shared out by key.
#[derive(Monitor)]
#[monitor(by(route), groups = 3)]
pub struct Figures {
    #[monitor(max_response(req, ack | fail), at_most = 25ms)]
    pub worst: Verdict<Duration>,
    #[monitor(max_response(req, ack), cancel = fail, repeat = keep_first)]
    pub worst_first: Verdict<Duration>,
    #[monitor(max_response(req, ack | fail), repeat = restart, window = 50ms, panes = 50)]
    pub worst_recent: Verdict<Duration>,
    #[monitor(max_response([(req, ack), (req, fail)]), repeat = queue)]
    pub both: Verdict<[Duration; 2]>,
    #[monitor(avg_response(req, ack | fail), repeat = queue)]
    pub mean: Verdict<Duration>,
    #[monitor(avg_response(req, ack | fail), window = 50ms, panes = 50)]
    pub mean_recent: Verdict<Duration>,
    #[monitor(min_response(req, ack))]
    pub best: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.5))]
    pub median: Verdict<Duration>,
    #[monitor(quantile_response(req, ack | fail, 0.9), with_pending, repeat = keep_first, window = 200ms)]
    pub p90: Verdict<Duration>,
    #[monitor(on_time(req, ack, 10ms), cancel = fail)]
    pub punctual: Verdict<f64>,
    #[monitor(on_time(req, ack | fail, 10ms), repeat = restart, window = 50ms, panes = 50)]
    pub punctual_recent: Verdict<f64>,
    #[monitor(pending(req, ack | fail))]
    pub open: Verdict<u64>,
    #[monitor(max_response(tick, tick))]
    pub silence: Verdict<Duration>,
    #[monitor(count(req))]
    pub requests: Verdict<u64>,
    #[monitor(count(ack), window = 20ms, panes = 20)]
    pub recent: Verdict<u64>,
    #[monitor(share(fail, req), window = 50ms, panes = 50)]
    pub errors: Verdict<f64>,
    #[monitor(total(size))]
    pub bytes: Verdict<i64>,
    #[monitor(avg_value(size), window = 50ms, panes = 50)]
    pub mean_size: Verdict<f64>,
    #[monitor(max_value(size))]
    pub largest: Verdict<i64>,
    #[monitor(violations(req -> eventually[..=15ms](ack)), per_key)]
    pub answered: Verdict<u64>,
    #[monitor(past(ack -> once(req)), per_key, close = ack)]
    pub asked: Verdict<Truth>,
    #[monitor(count(req), per_key, close = ack, at_most = 1)]
    pub each: Verdict<u64>,
    #[monitor(sum(requests, recent))]
    pub more: Verdict<u64>,
}

/// Each threshold is on a figure that can go either way.
#[derive(Monitor)]
#[monitor(by(route), groups = 3)]
pub struct Objectives {
    #[monitor(max_response(req, ack | fail), repeat = keep_first, window = 50ms, panes = 50, at_most = 20ms)]
    pub worst: Verdict<Duration>,
    #[monitor(avg_response(req, ack | fail), repeat = queue, at_most = 12ms)]
    pub mean: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.5), window = 80ms, panes = 80, at_most = 8ms, min_samples = 2)]
    pub median: Verdict<Duration>,
    #[monitor(quantile_response(req, ack | fail, 0.6), with_pending, at_most = 14ms)]
    pub waiting: Verdict<Duration>,
    #[monitor(min_response(req, ack), at_least = 2ms)]
    pub best: Verdict<Duration>,
    #[monitor(on_time(req, ack | fail, 10ms), at_least = 0.6)]
    pub punctual: Verdict<f64>,
    #[monitor(on_time(req, ack, 10ms), window = 50ms, panes = 50, at_least = 0.5)]
    pub punctual_recent: Verdict<f64>,
    #[monitor(pending(req, ack | fail), at_most = 2)]
    pub open: Verdict<u64>,
    #[monitor(count(req), window = 20ms, panes = 20, at_most = 3)]
    pub busy: Verdict<u64>,
    #[monitor(share(fail, ack | fail), at_most = 0.3)]
    pub errors: Verdict<f64>,
    #[monitor(total(size), at_most = 6)]
    pub bytes: Verdict<i64>,
    #[monitor(total(size), per_key, at_most = 6)]
    pub level: Verdict<i64>,
    #[monitor(last_value(size), at_most = 7)]
    pub last: Verdict<i64>,
    #[monitor(total(tick))]
    pub ticks: Verdict<i64>,
    #[monitor(sum(bytes, ticks), at_most = 9)]
    pub all: Verdict<i64>,
}

#[derive(Monitor)]
pub struct Formulas {
    #[monitor(ltl(always(!fail)))]
    pub calm: Verdict<Truth>,
    #[monitor(ltl(!ack unless req))]
    pub ordered: Verdict<Truth>,
    #[monitor(ltl(always(req -> eventually(ack))))]
    pub served: Verdict<Truth>,
    #[monitor(ltl(!ack unless req), per_key, close = ack | fail)]
    pub keyed: Verdict<Truth>,
    #[monitor(violations(!fail))]
    pub failures: Verdict<u64>,
    #[monitor(violations(req -> eventually[..=15ms](ack)))]
    pub late: Verdict<u64>,
    #[monitor(violations(req -> !once[3ms..=20ms](req)))]
    pub spaced: Verdict<u64>,
    #[monitor(violations(req -> (!fail until[4ms..=25ms] ack)))]
    pub between: Verdict<u64>,
    #[monitor(violations(tick -> eventually[..=20ms](req && always[1ms..=9ms](!fail))))]
    pub nested: Verdict<u64>,
    #[monitor(violations(ack -> (!tick since[..=12ms] req)))]
    pub heard: Verdict<u64>,
    #[monitor(violations(ack -> once[..=30ms](eventually[2ms..=10ms](req))))]
    pub mixed: Verdict<u64>,
    #[monitor(violations(size > 5 -> eventually[..=30ms](size < 0)))]
    pub small: Verdict<u64>,
    #[monitor(robustness(always[..=10ms](size < 8)))]
    pub margin: Verdict<f64>,
    #[monitor(robustness(tick -> once[2ms..=30ms](size > 0)))]
    pub margin_past: Verdict<f64>,
    #[monitor(invariant(req -> eventually[..=15ms](ack | fail)), per_key, close = ack | fail)]
    pub deadline: Verdict<Truth>,
    #[monitor(energy(req = -1, ack = 1))]
    pub buffer: Verdict<u64>,
    #[monitor(longest_run(req))]
    pub run: Verdict<u64>,
    #[monitor(max_response(req, ack), side = above)]
    pub wary: Verdict<Duration>,
    #[monitor(max_response(req, ack), registers = 2)]
    pub thrifty: Verdict<Duration>,
    #[monitor(machine(registers(n), output = n, s: req => s { n += 1 }, s: ack if n > 0 => s { n -= 1 }))]
    pub depth: Verdict<i64>,
}

#[derive(Monitor)]
pub struct Steps {
    #[monitor(max_response(req, ack | fail), repeat = keep_first)]
    pub worst: Verdict<u64>,
    #[monitor(avg_response(req, ack), repeat = queue)]
    pub mean: Verdict<f64>,
    #[monitor(min_response(req, ack))]
    pub best: Verdict<u64>,
    #[monitor(count(req), window = 5)]
    pub recent: Verdict<u64>,
    #[monitor(total(size), window = 4)]
    pub sizes: Verdict<i64>,
    #[monitor(max_response(req, ack), repeat = restart, window = 6)]
    pub timed: Verdict<Duration>,
    #[monitor(on_time(req, ack, 10ms), window = 6)]
    pub punctual: Verdict<f64>,
    #[monitor(violations(req -> eventually[..=2](ack)))]
    pub soon: Verdict<u64>,
    #[monitor(violations(ack -> previously(req)))]
    pub after: Verdict<u64>,
    #[monitor(violations(ack -> once[1..=3](req)))]
    pub back: Verdict<u64>,
    #[monitor(ordered_counts(req, ack))]
    pub first: Verdict<u64>,
    #[monitor(discounted(always(!fail)))]
    pub decay: Verdict<Discounted>,
    #[monitor(count(fail), up_to = 2)]
    pub few: Verdict<u64>,
}
