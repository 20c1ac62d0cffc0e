//! Merged files whose clocks differ: right answers for small cases, and the same answers on several
//! workers. The test `merged` checks random ones against the truth.

mod cases;
mod gaps;
mod interpreted;
mod monitors;
#[path = "../support/interpreted.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod support;
mod tight;
mod workers;
mod world;

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("SEEDS").map_or(600, |it| it.parse().unwrap())
}
