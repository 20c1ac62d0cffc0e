//! The response properties and `count`.

use std::time::Duration;

use qmon::{Cause, Ext, Modality, Monitor, Monotonicity, Run, Side, Truth, Verdict};

use crate::harness::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Repeat {
    Infinite,
    KeepFirst,
    Restart,
    Queue,
}

/// A request: the indices of its events.
#[derive(Clone, Copy)]
pub struct Wait {
    pub from: usize,
    pub to: Option<usize>,
}

/// A trace's requests, and the indices of those that came on a pending key.
pub struct Waits<'a> {
    pub trace: &'a [Ev],
    pub waits: Vec<Wait>,
    pub repeats: Vec<usize>,
}

impl<'a> Waits<'a> {
    pub fn of(trace: &'a [Ev], (req, ack): (&str, &str), repeat: Repeat) -> Self {
        let (mut waits, mut repeats) = (Vec::<Wait>::new(), Vec::new());
        for (index, ev) in trace.iter().enumerate() {
            let pending =
                waits.iter().position(|wait| wait.to.is_none() && trace[wait.from].key == ev.key);
            match (pending, repeat) {
                (Some(first), _) if ev.name == ack => waits[first].to = Some(index),
                _ if ev.name != req => {}
                (None, _) | (_, Repeat::Queue) => waits.push(Wait { from: index, to: None }),
                (Some(_), Repeat::Infinite) => repeats.push(index),
                (Some(first), Repeat::Restart) => waits[first].from = index,
                (Some(_), Repeat::KeepFirst) => {}
            }
        }
        Waits { trace, waits, repeats }
    }

    /// The lengths, in steps or, given the present, in time.
    pub fn lengths(&self, now: Option<u64>) -> Vec<f64> {
        let length = |wait: &Wait| match now {
            None => (wait.to.unwrap_or(self.trace.len() - 1) - wait.from) as f64,
            Some(now) => {
                (wait.to.map_or(now, |to| self.trace[to].time) - self.trace[wait.from].time) as f64
            }
        };
        self.waits.iter().map(length).chain(self.repeats.iter().map(|_| INF)).collect()
    }

    pub fn completed(&self) -> Self {
        let waits = self.waits.iter().copied().filter(|wait| wait.to.is_some()).collect();
        Waits { trace: self.trace, waits, repeats: Vec::new() }
    }

    pub fn max(&self, now: Option<u64>) -> f64 {
        self.lengths(now).into_iter().fold(0.0, f64::max)
    }

    pub fn min(&self, now: Option<u64>) -> f64 {
        self.completed().lengths(now).into_iter().fold(INF, f64::min)
    }

    pub fn mean(&self, now: Option<u64>) -> f64 {
        let lengths = self.lengths(now);
        let mean = lengths.iter().sum::<f64>() / lengths.len().max(1) as f64;
        if now.is_some() { mean.floor() } else { mean }
    }

    fn pending(&self) -> f64 {
        self.waits.iter().filter(|wait| wait.to.is_none()).count() as f64
    }
}

macro_rules! every_response {
    ($name:ident $(, $($option:tt)*)?) => {
        #[derive(Monitor)]
        #[monitor(events(other))]
        pub struct $name {
            #[monitor(max_response(req, ack) $(, $($option)*)?)]
            pub max: Verdict<u64>,
            #[monitor(max_response(req, ack) $(, $($option)*)?)]
            pub max_time: Verdict<Duration>,
            #[monitor(avg_response(req, ack) $(, $($option)*)?)]
            pub mean: Verdict<f64>,
            #[monitor(avg_response(req, ack) $(, $($option)*)?)]
            pub mean_time: Verdict<Duration>,
            #[monitor(min_response(req, ack) $(, $($option)*)?)]
            pub min: Verdict<u64>,
            #[monitor(min_response(req, ack) $(, $($option)*)?)]
            pub min_time: Verdict<Duration>,
            #[monitor(pending(req, ack) $(, $($option)*)?)]
            pub pending: Verdict<u64>,
            #[monitor(count(req | other))]
            pub count: Verdict<u64>,
        }
    };
}

every_response!(Paper);
every_response!(KeepFirst, repeat = keep_first);
every_response!(Restart, repeat = restart);
every_response!(Queue, repeat = queue);
every_response!(SmallPaper, capacity = 1);
every_response!(SmallKeepFirst, repeat = keep_first, capacity = 2);
every_response!(SmallRestart, repeat = restart, capacity = 1);
every_response!(SmallQueue, repeat = queue, capacity = 2);

fn definition(trace: &[Ev], now: u64, repeat: Repeat) -> Vec<f64> {
    let waits = Waits::of(trace, ("req", "ack"), repeat);
    let latest = Waits::of(
        trace,
        ("req", "ack"),
        if repeat == Repeat::Infinite { Repeat::Restart } else { repeat },
    );
    let count = trace.iter().filter(|ev| ev.name != "ack").count() as f64;
    let now = Some(now);
    let (max, mean) = ([waits.max(None), waits.max(now)], [waits.mean(None), waits.mean(now)]);
    [max, mean, [latest.min(None), latest.min(now)], [waits.pending(), count]].concat()
}

pub const PAPER: Definition = |trace, now| definition(trace, now, Repeat::Infinite);
pub const KEEP_FIRST: Definition = |trace, now| definition(trace, now, Repeat::KeepFirst);
pub const RESTART: Definition = |trace, now| definition(trace, now, Repeat::Restart);
pub const QUEUE: Definition = |trace, now| definition(trace, now, Repeat::Queue);

/// Traces that never repeat a pending key, so that the paper's verdicts stay finite.
pub fn orderly(trace: Vec<Ev>) -> Vec<Ev> {
    let repeats = Waits::of(&trace, ("req", "ack"), Repeat::Infinite).repeats;
    trace
        .iter()
        .enumerate()
        .filter(|(index, _)| !repeats.contains(index))
        .map(|(_, &ev)| ev)
        .collect()
}

fn traces() -> impl Iterator<Item = Vec<Ev>> {
    let many = "req ack req#0 ack#0 req#1 ack#1 req#2 ack#2 req#3 ack#3 other";
    all_traces("req ack other", 7)
        .chain(all_traces("req#1 ack#1 req#2 ack#2 req#3", 5))
        .chain(random_traces(many, 30, 120))
        .chain(random_traces(many, 30, 120).map(orderly))
}

#[test]
fn each_reading_equals_its_definition() {
    check::<Paper>(traces(), PAPER, |_| true);
    check::<KeepFirst>(traces(), KEEP_FIRST, |_| true);
    check::<Restart>(traces(), RESTART, |_| true);
    check::<Queue>(traces(), QUEUE, |_| true);
}

#[test]
fn past_capacity_the_bounds_still_hold() {
    check::<SmallPaper>(traces(), PAPER, |name| name == "count");
    check::<SmallKeepFirst>(traces(), KEEP_FIRST, |name| name == "count");
    check::<SmallRestart>(traces(), RESTART, |name| name == "count");
    check::<SmallQueue>(traces(), QUEUE, |name| name == "count");
}

#[test]
fn a_full_table_weakens_the_guarantee_and_says_so() {
    let within: SmallKeepFirst = after("req#1 req#2 ack#1 req#3");
    assert!(within.max.is_exact());
    assert_eq!(within.max.guarantee().modality(), Modality::Universal);

    let past: SmallKeepFirst = after("req#1 req#2 req#3 ack#1 ack#2 other other");
    assert_eq!((past.max.bounds().lower, past.max.bounds().upper), (3.into(), 4.into()));
    assert_eq!((past.pending.bounds().lower, past.pending.bounds().upper), (0.into(), 1.into()));
    assert_eq!(past.max.guarantee().modality(), Modality::Approximate);
    assert!(past.report().contains("max: more was in flight than `capacity` allows"));

    let drained: SmallKeepFirst = after("req#1 req#2 req#3 req#4 ack#4 req#5 ack#3 ack#5");
    assert!(drained.pending.is_exact());
    assert_eq!(drained.pending.value(), 2);
}

#[test]
fn a_hung_request_raises_the_maximum_with_no_event() {
    let mut run: Run<Paper> = run(&trace("req#1 req#2 ack#2"));
    run.advance(Duration::from_secs(5));
    run.advance(Duration::from_secs(1));
    assert_eq!(run.verdicts().max_time.value(), Duration::from_secs(5) - Duration::from_nanos(10));
}

#[test]
fn a_repeated_request_is_infinite_for_good_and_the_report_says_why() {
    let now: Paper = after("req req ack req ack");
    assert_eq!((now.max.value(), now.mean.value()), (Ext::Infinity, Ext::Infinity));
    assert_eq!((now.max.limit().lower, now.mean.limit().lower), (Ext::Infinity, Ext::Infinity));
    assert_eq!(now.max.causes().collect::<Vec<_>>(), [Cause::RepeatedRequest]);
    assert!(now.report().contains("mean: a second request came on a pending key"));
}

#[test]
fn a_verdict_describes_itself() {
    let now: Paper = after("req other ack");
    let shape = |of: qmon::Guarantee| (of.modality(), of.side(), of.monotonicity(), of.registers());
    assert_eq!(
        shape(now.max.guarantee()),
        (Modality::Universal, Side::Below, Monotonicity::Increasing, Some(2))
    );
    assert_eq!(
        shape(now.min.guarantee()),
        (Modality::Universal, Side::Above, Monotonicity::Decreasing, Some(2))
    );
    assert_eq!(
        shape(now.mean.guarantee()),
        (Modality::Universal, Side::Above, Monotonicity::Unrestricted, Some(3))
    );
    assert_eq!((now.max.limit().lower, now.max.limit().upper), (2.into(), Ext::Infinity));
    assert_eq!((now.min.limit().lower, now.min.limit().upper), (0.into(), 2.into()));
    assert_eq!((now.mean.limit().lower, now.mean.limit().upper), (0.0.into(), Ext::Infinity));
    assert_eq!((now.max.status(), now.max.guarantee().class()), (Truth::Unknown, None));
}

#[test]
fn a_stray_answer_is_counted_once() {
    let stats = run::<Paper>(&trace("ack req#1 ack#2 ack#1 ack#1")).stats();
    assert_eq!((stats.events, stats.unmatched, stats.lost), (5, 3, 0));
}

#[test]
fn alternatives_paths_and_an_event_that_answers_itself() {
    #[derive(Monitor)]
    struct Shapes {
        #[monitor(max_response(db::query, db::rows | r#fail))]
        query: Verdict<u64>,
        #[monitor(max_response(loop, loop))]
        silence: Verdict<u64>,
    }
    let now: Shapes = after("loop db::query fail loop db::query loop loop db::rows");
    assert_eq!((now.query.value(), now.silence.value()), (3.into(), 3.into()));
    assert!(Shapes::event("query").is_none());
}

#[test]
fn the_longest_times_do_not_overflow() {
    let mut run = Run::<Queue>::new();
    (0..3).for_each(|_| run.step(Queue::event("req").unwrap()));
    run.advance(Duration::MAX);
    assert_eq!(run.verdicts().mean_time.value(), Duration::from_nanos(u64::MAX));
}

#[test]
fn limits_contain_every_continuation() {
    check_limits::<Paper>("req ack other", 5, PAPER);
    check_limits::<Restart>("req ack other", 5, RESTART);
    check_limits::<SmallQueue>("req#1 ack#1 req#2 ack#2", 4, QUEUE);
}
