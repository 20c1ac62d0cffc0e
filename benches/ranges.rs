//! A formula's step costs the same whatever its range: `cargo bench --bench ranges`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use qmon::{Monitor, Run, Verdict};

const STEPS: usize = 1_000_000;

/// Nanoseconds a step, on random events that are 1 µs apart.
fn time<M: Monitor>(letters: &[u8]) -> f64 {
    let events = ["a", "b", "c"].map(|name| M::event(name).expect("in the alphabet"));
    let (mut run, start) = (Run::<M>::new(), Instant::now());
    for (&letter, micros) in letters.iter().zip(0..) {
        run.step(
            events[usize::from(letter)]
                .value((micros * 7_919 % 1_009) as i64)
                .at(Duration::from_micros(micros)),
        );
    }
    black_box(run.verdicts());
    start.elapsed().as_nanos() as f64 / STEPS as f64
}

macro_rules! monitor {
    ($name:ident, $property:ident, $type:ty: $($formula:tt)*) => {
        #[derive(Monitor)]
        #[monitor(events(a, b, c))]
        struct $name {
            #[monitor($property($($formula)*))]
            field: Verdict<$type>,
        }
    };
}

macro_rules! compare {
    ($letters:expr, $short:tt, $long:tt) => {
        compare!($letters, violations: u64, $short, $long)
    };
    ($letters:expr, $property:ident: $type:ty, ($($short:tt)*), ($($long:tt)*)) => {{
        monitor!(Short, $property, $type: $($short)*);
        monitor!(Long, $property, $type: $($long)*);
        let mut rounds = [(); 11].map(|()| (time::<Short>($letters), time::<Long>($letters)));
        rounds.sort_by(|a, b| (a.1 / a.0).total_cmp(&(b.1 / b.0)));
        let (short, long) = rounds[5];
        println!("{:<52}{short:6.1} ns{long:9.1} ns{:8.2}", stringify!($($long)*), long / short);
    }};
}

fn main() {
    let mut random = fastrand::Rng::with_seed(1);
    let letters: Vec<_> = (0..STEPS).map(|_| random.u8(..3)).collect();
    println!("{:<52}{:>9}{:>12}{:>8}", "", "range 10", "10,000", "ratio");
    compare!(&letters, (b -> once[0..=10](a)), (b -> once[0..=10000](a)));
    compare!(&letters, (b -> once[10..=10](a)), (b -> once[10000..=10000](a)));
    compare!(&letters, (!c since[5..=10] a), (!c since[5000..=10000] a));
    compare!(&letters, (historically[5..=10](!a)), (historically[5000..=10000](!a)));
    compare!(&letters, (b -> once[0us..=10us](a)), (b -> once[0us..=10ms](a)));
    compare!(&letters, (b -> once[10us..=11us](a)), (b -> once[10ms..=10001us](a)));
    compare!(&letters, (a -> eventually[..=10](b)), (a -> eventually[..=10000](b)));
    compare!(&letters, (a -> eventually[5us..=10us](b)), (a -> eventually[5ms..=10ms](b)));
    compare!(&letters, (a -> always[..=10us](c < 2000)), (a -> always[..=10ms](c < 2000)));
    compare!(
        &letters,
        (once[..=10](always[10..=10](a))),
        (once[..=10000](always[10000..=10000](a)))
    );
    compare!(&letters, robustness: f64, ((a > 9) until[5..=10] (b > 500)), ((a > 9) until[5000..=10000] (b > 500)));
    compare!(&letters, robustness: f64, (historically[5..=10](a > 500)), (historically[5000..=10000](a > 500)));
}
