//! The cost of an event as things grow tenfold.

use std::hint::black_box;
use std::sync::Barrier;
use std::thread;

use qmon::{Monitor, Verdict, Watch};

use crate::live::{Ticks, tick};
use crate::steps::{feed_keyed, keyed};
use crate::timing::{median, typical};

const EVENTS: usize = 2_000_000;

fn row(name: &str, sizes: &[usize], mut cost: impl FnMut(usize) -> f64) {
    let cells: Vec<_> = sizes.iter().map(|&size| format!("{size}: {:.1} ns", cost(size))).collect();
    println!("{name:<24}{}", cells.join("   "));
}

/// Nanoseconds for a live event, with this many watches of `M`.
fn live<M: Monitor>(watches: usize, events: usize) -> f64 {
    let watches: Vec<_> = (0..watches).map(|_| qmon::watch::<M>().unwrap()).collect();
    typical(events, || {
        (0..events).for_each(tick);
        black_box(watches[0].read());
    })
}

macro_rules! fields {
    ($name:ident: $($field:ident)*) => {
        #[derive(Monitor)]
        struct $name {$(
            #[monitor(total(tick))]
            $field: Verdict<i64>,
        )*}
    };
}

fields!(Ten: a b c d e f g h i j);
fields!(Hundred:
    a0 a1 a2 a3 a4 a5 a6 a7 a8 a9 b0 b1 b2 b3 b4 b5 b6 b7 b8 b9 c0 c1 c2 c3 c4 c5 c6 c7 c8 c9
    d0 d1 d2 d3 d4 d5 d6 d7 d8 d9 e0 e1 e2 e3 e4 e5 e6 e7 e8 e9 f0 f1 f2 f3 f4 f5 f6 f7 f8 f9
    g0 g1 g2 g3 g4 g5 g6 g7 g8 g9 h0 h1 h2 h3 h4 h5 h6 h7 h8 h9 i0 i1 i2 i3 i4 i5 i6 i7 i8 i9
    j0 j1 j2 j3 j4 j5 j6 j7 j8 j9
);

/// Runs `work` while `count` threads that have emitted sit idle.
pub fn beside_idle_threads<R>(count: usize, work: impl FnOnce(&Watch<Ticks>) -> R) -> R {
    let (watch, barrier) = (qmon::watch::<Ticks>().unwrap(), Barrier::new(count + 1));
    thread::scope(|scope| {
        for _ in 0..count {
            scope.spawn(|| {
                tick(0);
                barrier.wait();
                barrier.wait();
            });
        }
        barrier.wait();
        let result = work(&watch);
        barrier.wait();
        result
    })
}

pub fn run() {
    row("events", &[100_000, 1_000_000, 10_000_000, 100_000_000], |events| {
        live::<Ticks>(1, events)
    });
    row("keys in flight", &[5, 50, 500, 5_000, 50_000], |keys| {
        let trace = keyed(EVENTS, keys);
        typical(EVENTS, || _ = black_box(feed_keyed(&trace)))
    });
    let by_fields = [live::<Ticks>, live::<Ten>, live::<Hundred>];
    row("fields", &[1, 10, 100], |fields| by_fields[fields.ilog10() as usize](1, EVENTS));
    row("monitors", &[1, 10, 100], |watches| live::<Ticks>(watches, EVENTS / 4));
    // Rings are never freed, so the sizes cannot take turns.
    row("idle threads", &[0, 10, 100, 1_000], |threads| {
        beside_idle_threads(threads, |watch| {
            let busy = || {
                (0..EVENTS).for_each(tick);
                black_box(watch.read());
            };
            median((0..9).map(|_| typical(EVENTS, busy)).collect())
        })
    });
}
