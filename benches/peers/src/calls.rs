//! The monitors that services declare, in processor time on all threads.

use std::hint::black_box;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::{Duration, Instant};

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};
use qmon::{Groups, Monitor, Verdict, Watch, emit};

use crate::live::{Calls, annotated};
use crate::timing::{header, processor_time, take_turns, time};

const CALLS: usize = 800_000;
const IN_FLIGHT: usize = 64;
const PEER: &str = "Instants, histogram, gauge and counter";

#[derive(Monitor)]
struct Tail {
    #[monitor(quantile_response(req, ack, 0.99), with_pending, window = 1min, at_most = 250ms)]
    p99: Verdict<Duration>,
}

#[derive(Monitor)]
struct Service {
    #[monitor(max_response(req, ack), window = 1min, at_most = 1s)]
    worst: Verdict<Duration>,
    #[monitor(avg_response(req, ack), window = 1min, at_most = 50ms)]
    mean: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.5), window = 1min)]
    p50: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.9), window = 1min)]
    p90: Verdict<Duration>,
    #[monitor(quantile_response(req, ack, 0.99), window = 1min, at_most = 250ms)]
    p99: Verdict<Duration>,
    #[monitor(pending(req, ack))]
    in_flight: Verdict<u64>,
    #[monitor(count(ack))]
    served: Verdict<u64>,
}

#[derive(Monitor)]
#[monitor(by(route))]
struct Http {
    #[monitor(quantile_response(asked, told, 0.99), with_pending, window = 5min, at_most = 250ms)]
    p99: Verdict<Duration>,
    #[monitor(on_time(asked, told, 250ms), window = 1h, at_least = 0.999, min_samples = 100)]
    punctual: Verdict<f64>,
    #[monitor(share(failed, told), window = 5min, at_most = 0.01, min_samples = 100)]
    errors: Verdict<f64>,
}

fn histogram() -> Histogram {
    Histogram::new(exponential_buckets(1e-6, 4.0, 12))
}

/// The observations in a histogram, or in a family of them.
fn observations(metric: impl Metric) -> u64 {
    let (mut registry, mut text) = (Registry::default(), String::new());
    registry.register("call", "", metric);
    prometheus_client::encoding::text::encode(&mut text, &registry).unwrap();
    let counts = text.lines().filter(|line| line.starts_with("call_count"));
    counts.map(|line| line.rsplit(' ').next().unwrap().parse::<u64>().unwrap()).sum()
}

struct Metrics(Histogram, Gauge, Counter);

impl Metrics {
    #[inline]
    fn begin(&self) -> Instant {
        self.1.inc();
        Instant::now()
    }

    #[inline]
    fn end(&self, start: Instant) {
        self.0.observe((Instant::now() - start).as_secs_f64());
        self.1.dec();
        self.2.inc();
    }
}

#[inline(never)]
fn measured(number: usize, metrics: &Metrics) -> usize {
    let start = metrics.begin();
    let result = black_box(number);
    metrics.end(start);
    result
}

/// Is pending once.
async fn pause() {
    let mut has_paused = false;
    let poll = |_: &mut Context| match std::mem::replace(&mut has_paused, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    };
    std::future::poll_fn(poll).await;
}

#[emit(req, exit = ack)]
async fn annotated_task() {
    pause().await;
}

async fn measured_task(metrics: &Metrics) {
    let start = metrics.begin();
    pause().await;
    metrics.end(start);
}

/// Runs `count` tasks, of which many are in flight, and ends them in a random order. A real executor
/// would add the same time to both sides.
fn overlap<F: Future>(count: usize, task: impl Fn() -> F) {
    let (mut context, mut random) =
        (Context::from_waker(Waker::noop()), fastrand::Rng::with_seed(1));
    let mut tasks: Vec<Pin<Box<F>>> = (0..IN_FLIGHT).map(|_| Box::pin(task())).collect();
    let mut poll = |task: &mut Pin<Box<F>>| task.as_mut().poll(&mut context).is_ready();
    assert!(!tasks.iter_mut().any(&mut poll));
    for _ in IN_FLIGHT..count {
        let next = &mut tasks[random.usize(..IN_FLIGHT)];
        assert!(poll(next));
        next.set(task());
        assert!(!poll(next));
    }
    assert!(tasks.iter_mut().all(poll));
}

fn spread(threads: usize, work: impl Fn(usize) + Sync) {
    thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(|| work(CALLS / threads))));
}

/// The time of `work` and of its monitoring, and the calls that were seen.
fn watched<M: Monitor>(watch: &Watch<M>, work: impl FnOnce()) -> (f64, u64) {
    watch.reset();
    processor_time(CALLS, || {
        work();
        let stats = watch.stats();
        assert_eq!((stats.lost, stats.unmatched, watch.in_flight(1).len()), (0, 0, 0));
        stats.events / 2
    })
}

fn with_metrics(work: impl FnOnce(&Metrics)) -> (f64, u64) {
    let metrics = Metrics(histogram(), Gauge::default(), Counter::default());
    let (time, ()) = processor_time(CALLS, || work(&metrics));
    assert_eq!((metrics.1.get(), metrics.2.get()), (0, CALLS as u64));
    (time, observations(metrics.0))
}

fn rows<M: Monitor>(name: &str, has_worked: fn(M) -> bool) {
    let watch = qmon::watch::<M>().unwrap();
    let ours = |work: &dyn Fn()| {
        let result = watched(&watch, work);
        assert!(has_worked(watch.read()));
        result
    };
    for threads in [1, 2, 8] {
        take_turns(
            (&format!("{name}, {threads} threads"), PEER),
            || ours(&|| spread(threads, |calls| (0..calls).for_each(|it| _ = annotated(it)))),
            || {
                with_metrics(|it| {
                    spread(threads, |calls| (0..calls).for_each(|n| _ = measured(n, it)))
                })
            },
        );
        take_turns(
            (&format!("{name}, {threads} threads, overlapping"), PEER),
            || ours(&|| spread(threads, |calls| overlap(calls, annotated_task))),
            || with_metrics(|it| spread(threads, |calls| overlap(calls, || measured_task(it)))),
        );
    }
    // Each burst fits in the ring, and is read outside the timing.
    const BURST: usize = 1_600;
    let bursts = || {
        let mut total = 0.0;
        let burst = |_| {
            total += time(CALLS, || (0..BURST).for_each(|it| _ = annotated(it))).0;
            _ = watch.read();
        };
        let (_, calls) = watched(&watch, || (0..CALLS / BURST).for_each(burst));
        (total, calls)
    };
    let theirs = || with_metrics(|it| (0..CALLS).for_each(|number| _ = measured(number, it)));
    take_turns((&format!("{name}, the caller's share"), PEER), bursts, theirs);
}

#[emit(asked, err = failed, exit = told, labels(route = route, tenant = tenant))]
#[inline(never)]
fn handle(route: &str, tenant: &str) -> Result<usize, ()> {
    black_box(Ok(route.len() + tenant.len()))
}

fn routes(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("/api/v1/items/{number}")).collect()
}

/// Calls `handle` on the routes, in a random order, for five tenants.
fn visit(routes: &[String], calls: usize, handle: impl Fn(&str, &str)) {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..calls {
        let tenant = ["acme", "globex", "initech", "umbrella", "hooli"][random.usize(..5)];
        handle(&routes[random.usize(..routes.len())], tenant);
    }
}

fn groups() {
    let watch = qmon::watch::<Groups<Http>>().unwrap();
    let ours = |routes: &[String]| {
        let result =
            watched(&watch, || visit(routes, CALLS, |route, tenant| _ = handle(route, tenant)));
        let groups = watch.read();
        assert_eq!(
            groups.iter().filter(|(_, it)| it.punctual.status().holds()).count(),
            routes.len()
        );
        result
    };
    let [few, some, many] = [10, 100, 1_000].map(routes);
    let theirs = |routes: &[String]| {
        let family = Family::<[(&str, String); 1], Histogram>::new_with_constructor(histogram);
        let observe = |route: &str, _: &str| {
            let start = Instant::now();
            black_box(route);
            let time = Instant::now() - start;
            family.get_or_create(&[("route", route.to_owned())]).observe(time.as_secs_f64());
        };
        (processor_time(CALLS, || visit(routes, CALLS, observe)).0, observations(family))
    };
    let peer = "Instants and a Family of histograms";
    take_turns(("objectives for 100 routes", peer), || ours(&some), || theirs(&some));
    take_turns(("objectives for 1,000 routes", peer), || ours(&many), || theirs(&many));
    take_turns(("objectives for 1,000 routes", "the same for 10"), || ours(&many), || ours(&few));
}

/// What the other threads take of a core, at 1,000 calls a second.
fn trickle<M: Monitor>(name: &str, has_page: bool, call: impl Fn(usize)) {
    if std::env::var("ONLY").is_ok_and(|only| !"trickle".contains(&only)) {
        return;
    }
    let watch = qmon::watch::<M>().unwrap();
    let _page = has_page.then(|| qmon::Page::new(&watch).unwrap());
    let (start, own) = (Instant::now(), cpu_time::ThreadTime::now());
    let (all, ()) = processor_time(1, || {
        for number in 0..3_000 {
            let due = start + Duration::from_millis(number as u64);
            thread::sleep(due.saturating_duration_since(Instant::now()));
            call(number);
        }
    });
    let share = (all - own.elapsed().as_nanos() as f64) / start.elapsed().as_nanos() as f64;
    assert_eq!(watch.stats().events, 6_000);
    println!("{name}, 1,000 calls a second: qmon's threads take {:.2}% of a core", share * 100.0);
}

/// No timed call can cost less.
fn floor() {
    let clock = quanta::Clock::new();
    let readings =
        || (0..CALLS).map(|_| black_box([clock.raw(), clock.raw()])).fold(0, |calls, _| calls + 1);
    let ours = || processor_time(CALLS, readings);
    let theirs = || with_metrics(|it| (0..CALLS).for_each(|number| _ = measured(number, it)));
    take_turns(("two readings of the cycle counter", PEER), ours, theirs);
}

pub fn run() {
    header();
    floor();
    rows::<Calls>("max_response", |it| it.worst.is_exact() && it.worst.value() > Duration::ZERO);
    rows::<Tail>("p99", |it| it.p99.status().holds() && it.p99.value() > Duration::ZERO);
    rows::<Service>("seven fields", |it| {
        let rising = [it.p50, it.p90, it.p99, it.worst].map(|it| it.value()).is_sorted();
        let counts = (it.served.value().finite(), it.in_flight.value().finite());
        rising && it.mean.value() > Duration::ZERO && counts == (Some(CALLS as u64), Some(0))
    });
    groups();
    trickle::<Service>("seven fields", false, |number| _ = annotated(number));
    let routes = routes(100);
    for (name, has_page) in
        [("100 routes", false), ("100 routes and a page that nobody opens", true)]
    {
        trickle::<Groups<Http>>(name, has_page, |number| _ = handle(&routes[number % 100], "acme"));
    }
}
