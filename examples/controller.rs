//! Checks a simulated oven: a temperature, a heater and a watchdog. The clock is the simulation's, so
//! ten minutes take no time.

use std::time::Duration;

use qmon::{Monitor, Run, Truth, Verdict};

const LIMIT: f64 = 200.0;

#[derive(Monitor)]
struct Oven {
    /// It cuts the heat within a second of passing 185°.
    #[monitor(invariant(temp && temp > 185 -> eventually[..=1s](heater == 0)))]
    cuts_out: Verdict<Truth>,
    /// Within four minutes of a start, it holds its temperature for a minute.
    #[monitor(invariant(start -> eventually[..=4min](always[..=1min](temp > 170 && temp < 190))))]
    settles: Verdict<Truth>,
    /// The watchdog is fed at least every two seconds.
    #[monitor(violations(feed -> eventually[1ms..=2s](feed)), at_most = 0)]
    missed_feeds: Verdict<u64>,
    /// How many degrees it has stayed below its limit.
    #[monitor(robustness(temp -> temp < LIMIT), at_least = 5)]
    headroom: Verdict<f64>,
}

/// The controller's loop stalls for this long at 400 s, with the heater on.
fn simulate(stall: Duration) -> Run<Oven> {
    let [start, temp, heater, feed] =
        ["start", "temp", "heater", "feed"].map(|name| Oven::event(name).expect("in the alphabet"));
    let (mut run, mut degrees, mut is_heating) = (Run::new(), 20.0_f64, true);
    let (tick, mut stalled_until) = (Duration::from_millis(500), None);
    run.step(start);
    for now in (0..1_200).map(|ticks| tick * ticks) {
        degrees += if is_heating { 1.5 } else { 0.0 } - (degrees - 20.0) / 256.0;
        run.step(temp.float((degrees * 4.0).round() / 4.0).at(now));
        if now.as_secs() >= 400 && is_heating {
            stalled_until.get_or_insert(now + stall);
        }
        if stalled_until.is_none_or(|until| now >= until) {
            is_heating = degrees < if is_heating { 183.0 } else { 177.0 };
            run.step(heater.value(is_heating.into()));
            run.step(feed);
        }
    }
    run
}

fn main() {
    let sound = simulate(Duration::ZERO).verdicts();
    println!("{}", sound.report());
    sound.assert_holds();

    println!("With a stall of 15 s:\n");
    let mut run = simulate(Duration::from_secs(15));
    for alert in run.alerts() {
        println!("{} at {:?}: {}", alert.field(), alert.time(), alert.value());
    }
    println!("\n{}", run.verdicts().report());
}
