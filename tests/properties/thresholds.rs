//! Guards and shared tables change nothing: on long traces, alerts come exactly where the verdicts
//! after each event say, and a field is the same alone as among others.

use std::cell::Cell;
use std::time::Duration;

use fastrand::Rng;
use qmon::{AlertKind, Monitor, Run, Truth, Verdict};

thread_local! {
    /// The range that thresholds allow, in parts of 100.
    static ALLOWED: Cell<(u64, u64)> = const { Cell::new((0, 0)) };
}

fn least() -> u64 {
    ALLOWED.get().0
}

fn most() -> u64 {
    ALLOWED.get().1
}

#[derive(Clone, Copy, Debug)]
enum Input {
    Event { name: &'static str, key: u64, value: i64, time: u64 },
    Gap(&'static str),
}

/// Calls whose times, values and failures drift, so that every field crosses its thresholds.
fn trace(random: &mut Rng) -> Vec<Input> {
    let (mut trace, mut ends, mut time, mut level) = (Vec::new(), Vec::new(), 0, 50);
    let (is_troubled, spread) = (random.u8(..3) == 0, [1, 10, 60][random.usize(..3)]);
    for call in 0..1_200 {
        if random.u8(..60) == 0 {
            level = random.u64(..110);
        }
        time += if random.u8(..200) == 0 { random.u64(..1_500) } else { random.u64(..12) };
        let is_odd = is_troubled && random.u8(..150) == 0;
        let (key, amount) =
            (call - u64::from(is_odd && random.bool()).min(call), level + random.u64(..spread));
        let event = |name, time| Input::Event { name, key, value: amount as i64, time };
        ends.sort_by_key(|&(end, _)| std::cmp::Reverse(end));
        trace.extend(std::iter::from_fn(|| ends.pop_if(|(end, _)| *end <= time)).map(|(_, it)| it));
        trace.push(event("req", time));
        if random.u64(..100) < level {
            trace.push(event("fail", time));
        }
        let end = time + if random.u8(..250) == 0 { 2_000 } else { amount };
        ends.push((end, event(if random.u8(..20) == 0 { "quit" } else { "ack" }, end)));
        if is_odd && random.bool() {
            trace.push(Input::Gap(["req", "ack"][random.usize(..2)]));
        }
    }
    trace
}

fn take<M: Monitor>(run: &mut Run<M>, input: Input) {
    match input {
        Input::Event { name, key, value, time } => {
            run.step(M::event(name).unwrap().key(key).value(value).at(Duration::from_nanos(time)));
        }
        Input::Gap(name) => run.gap_of([(M::event(name).unwrap().key(u64::MAX), 1)]),
    }
}

/// A field's alerts, each with the number of the input that it came by; and its verdicts.
type Story = (Vec<(usize, AlertKind, String)>, Vec<String>);

/// It never moves the time but by events.
fn story<M: Monitor>(trace: &[Input], field: &str, show: fn(&M) -> String) -> Story {
    let (mut run, mut story) = (Run::<M>::new(), Story::default());
    for (index, &input) in trace.iter().enumerate() {
        take(&mut run, input);
        let own = run.alerts().filter(|alert| alert.field() == field);
        story
            .0
            .extend(own.map(|it| (index, it.kind(), format!("{:?} {:?}", it.value(), it.key()))));
        if index % 97 == 0 {
            story.1.push(show(&run.verdicts()));
        }
    }
    story
}

/// The alerts that the statuses call for, from the first input by which the threshold has held.
fn expected<M: Monitor>(
    trace: &[Input],
    status: fn(&M) -> Truth,
    forgets: bool,
) -> (usize, Vec<(usize, AlertKind)>) {
    let (mut run, mut alerts, mut held) = (Run::<M>::new(), Vec::new(), None);
    let mut is_breached = false;
    for (index, &input) in trace.iter().enumerate() {
        let mut look = |run: &Run<M>| match status(&run.verdicts()) {
            Truth::Unknown => {}
            status if status.holds() => {
                held.get_or_insert(index);
                if std::mem::take(&mut is_breached) && forgets {
                    alerts.push((index, AlertKind::Recovery));
                }
            }
            _ if held.is_none() || std::mem::replace(&mut is_breached, true) => {}
            _ => alerts.push((index, AlertKind::Breach)),
        };
        if let Input::Event { time, .. } = input {
            run.advance(Duration::from_nanos(time));
            look(&run);
        }
        take(&mut run, input);
        look(&run);
    }
    let first = held.unwrap_or(trace.len());
    alerts.retain(|&(index, _)| index > first);
    (first, alerts)
}

type Show<M, T = String> = fn(&M) -> T;

fn check<Alone: Monitor>(
    (field, attribute): (&str, &str),
    (status, alone, together): (Show<Alone, Truth>, Show<Alone>, Show<Together>),
) {
    let mut count = 0;
    for seed in 0..std::env::var("QMON_SEEDS").map_or(12, |count| count.parse().unwrap()) {
        let mut random = Rng::with_seed(seed);
        ALLOWED.set((random.u64(..45), random.u64(45..110)));
        let trace = trace(&mut random);
        let told = story(&trace, field, alone);
        assert_eq!(told, story(&trace, field, together), "seed {seed}");
        let (first, expected) = expected(&trace, status, attribute.contains("window"));
        let alerts = told.0.iter().map(|&(index, kind, _)| (index, kind));
        assert_eq!(Vec::from_iter(alerts.filter(|it| it.0 > first)), expected, "seed {seed}");
        count += expected.len();
    }
    assert!(count > 0 || !attribute.contains("at_"), "no trace makes it alert");
}

macro_rules! fields {
    ($($field:ident: $type:ident = [$($attribute:tt)*],)*) => {
        #[derive(Monitor)]
        #[monitor(events(req, ack, fail, quit))]
        struct Together {
            $(#[monitor($($attribute)*)] $field: Verdict<$type>,)*
        }

        $(
            #[test]
            fn $field() {
                #[derive(Monitor)]
                #[monitor(events(req, ack, fail, quit))]
                struct Alone {
                    #[monitor($($attribute)*)]
                    $field: Verdict<$type>,
                }
                check::<Alone>(
                    (stringify!($field), stringify!($($attribute)*)),
                    (|it| it.$field.status(), |it| format!("{:?}", it.$field), |it| format!("{:?}", it.$field)),
                );
            }
        )*
    };
}

fn nanos(count: u64) -> Duration {
    Duration::from_nanos(count)
}

fn part(count: u64) -> f64 {
    count as f64 / 100.0
}

fields! {
    worst: Duration = [max_response(req, ack), cancel = quit, window = 400ns, at_least = nanos(least()), at_most = nanos(most())],
    mean: Duration = [avg_response(req, ack), cancel = quit, window = 500ns, panes = 4, at_least = nanos(least()), at_most = nanos(most())],
    lifelong_mean: Duration = [avg_response(req, ack), cancel = quit, repeat = keep_first, at_most = nanos(most())],
    best: Duration = [min_response(req, ack), cancel = quit, window = 300ns, at_least = nanos(least()), at_most = nanos(most())],
    median: Duration = [quantile_response(req, ack, 0.5), cancel = quit, window = 600ns, accuracy = 0.1],
    p90: Duration = [quantile_response(req, ack, 0.9), cancel = quit, window = 600ns, accuracy = 0.1, at_least = nanos(least()), at_most = nanos(most())],
    all_p75: Duration = [quantile_response(req, ack, 0.75), cancel = quit, with_pending, window = 40, accuracy = 0.1, at_least = nanos(least()), at_most = nanos(most()), min_samples = 9],
    all_p20: Duration = [quantile_response(req, ack, 0.2), cancel = quit, with_pending, window = 300ns, at_most = nanos(most())],
    punctual: f64 = [on_time(req, ack, 60ns), cancel = quit, window = 700ns, at_least = part(least()), at_most = part(most()), min_samples = 20],
    waiting: u64 = [pending(req, ack), cancel = quit, at_most = most() / 5],
    mean_steps: f64 = [avg_response(req, ack | quit), window = 90, at_least = least() as f64 / 3.0, at_most = most() as f64 / 3.0],
    p90_steps: u64 = [quantile_response(req, ack | quit, 0.9), with_pending, window = 800ns, at_most = most() / 2],
    failures: f64 = [share(fail, ack), window = 900ns, panes = 6, at_least = part(least()), at_most = part(most())],
    rate: u64 = [count(fail), window = 600ns, at_least = least(), at_most = most()],
    sum: f64 = [total(ack), window = 30, panes = 30, at_least = least() as f64 * 12.0, at_most = most() as f64 * 12.0],
    average: f64 = [avg_value(ack), window = 300ns, at_least = least() as f64, at_most = most() as f64, min_samples = 30],
    largest: f64 = [max_value(ack), window = 200ns, at_least = least() as f64, at_most = most() as f64],
    latest: i64 = [last_value(ack), at_least = least() as i64, at_most = most() as i64],
    typical: f64 = [quantile_value(ack, 0.5), window = 50, accuracy = 0.05, at_least = least() as f64, at_most = most() as f64],
}

/// The average of group `x` is at its limit at 10 ms, above it at 14 ms, and below it a step later.
#[test]
fn an_idle_group_alerts_from_exactly_its_limit_whether_or_not_it_is_read() {
    use qmon::{Groups, Monitor, Run, Verdict};
    use std::time::Duration;

    #[derive(Monitor)]
    #[monitor(by(group), events(tick))]
    struct Mean {
        #[monitor(avg_response(req, ack), at_most = 9ms)]
        mean: Verdict<Duration>,
    }
    let trace =
        [("req", 0, "x"), ("req", 2, "x"), ("tick", 10, "y"), ("tick", 14, "y"), ("req", 14, "x")];
    for is_read in [false, true] {
        let mut run = Run::<Groups<Mean>>::new();
        let alerts = trace.map(|(name, ms, group)| {
            let event = Groups::event(name).unwrap().key(ms).at(Duration::from_millis(ms));
            run.step_labelled(event, &[("group", group)]);
            assert!(!is_read || !run.verdicts().is_empty());
            run.alerts().count()
        });
        assert_eq!(alerts, [0, 0, 0, 1, 0]);
    }
}
