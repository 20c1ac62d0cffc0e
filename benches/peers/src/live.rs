//! Live events, end to end: nothing is lost, and the time runs until the answer has been read.

use std::hint::black_box;
use std::thread;
use std::time::{Duration, Instant};

use metrics_exporter_prometheus::PrometheusBuilder;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use qmon::{Monitor, Verdict, emit, event};

use crate::timing::{compare, header};

const CALLS: usize = 2_000_000;

#[emit(req, exit = ack)]
#[inline(never)]
pub fn annotated(number: usize) -> usize {
    black_box(number)
}

#[tracing::instrument(skip_all)]
#[inline(never)]
fn instrumented(number: usize) -> usize {
    black_box(number)
}

#[inline(never)]
fn timed(number: usize, observe: &impl Fn(Duration)) -> usize {
    let start = Instant::now();
    let result = black_box(number);
    observe(Instant::now() - start);
    result
}

#[inline(never)]
pub fn tick(number: usize) {
    event!(tick, key = number, value = number);
}

#[derive(Monitor)]
pub struct Ticks {
    #[monitor(total(tick))]
    pub total: Verdict<i64>,
}

#[derive(Monitor)]
pub struct Calls {
    #[monitor(max_response(req, ack))]
    pub worst: Verdict<Duration>,
}

pub fn on_threads(threads: usize, count: usize, work: impl Fn(usize) + Sync) {
    thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|| (0..count / threads).for_each(&work));
        }
    });
}

fn events(threads: usize, work: &str) {
    let watch = qmon::watch::<Ticks>().unwrap();
    let ours = || {
        watch.reset();
        on_threads(threads, CALLS, tick);
        watch.read().total.value().finite()
    };
    let theirs = || {
        let (sender, receiver) = crossbeam_channel::bounded::<[u64; 4]>(8_192);
        let consumer =
            thread::spawn(move || receiver.iter().map(|message| message[2] as i64).sum());
        on_threads(threads, CALLS, move |number| {
            sender.send([0, number as u64, number as u64, 0]).unwrap()
        });
        consumer.join().ok()
    };
    compare((work, "bounded crossbeam channel"), CALLS, ours, theirs);
}

/// The number of observations in a rendered histogram.
fn observations(text: &str) -> u64 {
    text.lines().find_map(|line| line.strip_prefix("call_count ")?.parse().ok()).unwrap()
}

fn calls() {
    const WORK: &str = "timed call, max_response";
    let watch = qmon::watch::<Calls>().unwrap();
    let ours = || {
        watch.reset();
        (0..CALLS).for_each(|number| _ = annotated(number));
        assert!(watch.read().worst.is_exact());
        watch.stats().events / 2
    };
    compare((WORK, "Instant and prometheus-client histogram"), CALLS, ours, || {
        let histogram = Histogram::new(exponential_buckets(1e-6, 4.0, 12));
        (0..CALLS)
            .for_each(|number| _ = timed(number, &|time| histogram.observe(time.as_secs_f64())));
        let (mut registry, mut text) =
            (prometheus_client::registry::Registry::default(), String::new());
        registry.register("call", "", histogram);
        prometheus_client::encoding::text::encode(&mut text, &registry).unwrap();
        observations(&text)
    });
    compare((WORK, "metrics, cached histogram"), CALLS, ours, || {
        let buckets: Vec<_> = exponential_buckets(1e-6, 4.0, 12).collect();
        let recorder = PrometheusBuilder::new().set_buckets(&buckets).unwrap().build_recorder();
        let histogram = metrics::with_local_recorder(&recorder, || metrics::histogram!("call"));
        (0..CALLS).for_each(|number| _ = timed(number, &|time| histogram.record(time)));
        observations(&recorder.handle().render())
    });
    // A bare registry computes nothing to compare.
    tracing::subscriber::set_global_default(tracing_subscriber::registry()).unwrap();
    compare(
        (WORK, "#[instrument] on a bare registry"),
        CALLS,
        || _ = ours(),
        || (0..CALLS).for_each(|number| _ = instrumented(number)),
    );
}

pub fn run() {
    header();
    const MANY: usize = 10 * CALLS;
    let (ours, theirs) =
        (|| (0..MANY).map(annotated).sum::<usize>(), || (0..MANY).map(instrumented).sum());
    compare(("unwatched call", "#[instrument], no subscriber"), MANY, ours, theirs);
    events(1, "untimed event, 1 thread");
    events(8, "untimed event, 8 threads");
    calls();
}
