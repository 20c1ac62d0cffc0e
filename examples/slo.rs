//! A service-level objective over a simulated day. The clock is `Run::advance`, so the day takes
//! seconds. The service slows down at 09:30 and fails at 14:00, and a client hammers it at 20:15.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use qmon::{AlertKind, Monitor, Run, Verdict};

#[derive(Monitor)]
struct Objective {
    #[monitor(quantile_response(req, ok | error, 0.99), with_pending, window = 1min, at_most = 250ms)]
    p99: Verdict<Duration>,
    #[monitor(count(error), window = 5min, at_most = 30)]
    errors: Verdict<u64>,
    #[monitor(count(req), window = 10s, at_most = 300)]
    rate: Verdict<u64>,
}

fn clock(time: Duration) -> String {
    let seconds = time.as_secs();
    format!("{:02}:{:02}:{:02}", seconds / 3_600, seconds / 60 % 60, seconds % 60)
}

fn main() {
    let [req, ok, error] =
        ["req", "ok", "error"].map(|name| Objective::event(name).expect("in the alphabet"));
    let (mut run, mut random) = (Run::<Objective>::new(), fastrand::Rng::with_seed(7));
    let (mut now, mut answers) = (Duration::ZERO, BinaryHeap::new());
    let mut exponential = |mean: f64| Duration::from_secs_f64(-mean * (1.0 - random.f64()).ln());

    for id in 0u64.. {
        let during = |hour: f64, minutes: f64| {
            (0.0..minutes * 60.0).contains(&(now.as_secs_f64() - hour * 3_600.0))
        };
        let (slow, failing, hammered) = (during(9.5, 12.0), during(14.0, 3.0), during(20.25, 2.0));
        now += exponential(if hammered { 0.01 } else { 0.1 });
        if now >= Duration::from_secs(24 * 3_600) {
            break;
        }
        while let Some(&Reverse((time, id, failed))) =
            answers.peek().filter(|next: &&Reverse<(Duration, u64, bool)>| next.0.0 <= now)
        {
            answers.pop();
            run.step(if failed { error } else { ok }.key(id).at(time));
        }
        run.advance(now);
        run.step(req.key(id));
        answers.push(Reverse((
            now + exponential(if slow { 0.15 } else { 0.02 }),
            id,
            id % if failing { 5 } else { 1_000 } == 0,
        )));

        for alert in run.alerts() {
            let what = if alert.kind() == AlertKind::Breach { "breached " } else { "recovered" };
            println!("{}  {what}  {:<6}  {:.1}", clock(alert.time()), alert.field(), alert.value());
        }
    }
    println!("\n{} events\n{}", run.stats().events, run.verdicts().report());
}
