#![forbid(unsafe_code)]
#![deny(unused, unused_qualifications, unreachable_pub, rust_2018_idioms)]

use std::cell::RefCell;
use std::num::ParseIntError;

use watchdog::{emit, event, Monitor, Verdict};

/// Names that generated code must not rely on.
#[allow(dead_code)]
mod shadowed {
    struct Option;
    struct Some;
    struct None;
    struct Box;

    #[watchdog::emit(req, ok = ack, crate = watchdog)]
    fn run() -> Result<(), ()> {
        Err(())
    }
}

#[emit(req, exit = ack, crate = watchdog)]
fn unit() {
    const LIMIT: u8 = 3;
    event!(other, value = LIMIT, crate = watchdog);
}

#[emit(req, ok = ack, err = ack, key = text, crate = watchdog)]
fn in_sight(text: &str) -> Result<u8, ParseIntError> {
    if text.is_empty() {
        return Ok(0);
    }
    Ok(text.parse::<u8>()? / 2)
}

#[emit(req, ok = ack, err = ack, crate = watchdog)]
fn hidden(_unused: u8, (text, _): (&str, u8)) -> Result<u8, ParseIntError> {
    event!(other, crate = watchdog);
    text.parse()
}

#[emit(req, ok = ack, abort = ack, crate = watchdog)]
async fn later(text: &str) -> Result<u8, ParseIntError> {
    std::future::ready(text.parse()).await
}

thread_local!(static DROPS: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

struct Noisy(u8);

impl Drop for Noisy {
    fn drop(&mut self) {
        DROPS.with_borrow_mut(|drops| drops.push(self.0));
    }
}

/// In this edition, the temporary outlives the local.
#[emit(ok = other, crate = watchdog)]
fn temporaries(_argument: Noisy) -> Result<u8, std::num::TryFromIntError> {
    let _local = Noisy(1);
    u8::try_from(i32::from(Noisy(2).0))
}

#[derive(Monitor)]
#[monitor(crate = watchdog)]
struct Strict {
    #[monitor(count(req))]
    calls: Verdict<u64>,
}

fn main() {
    let seen: Strict = watchdog::observe(|| {
        unit();
        drop(later("1"));
        assert_eq!((in_sight("4"), hidden(0, ("1", 0))), (Ok(2), Ok(1)));
    });
    assert_eq!(seen.calls.value(), 3);
    assert_eq!(temporaries(Noisy(3)), Ok(2));
    assert_eq!(DROPS.take(), [1, 2, 3]);
}
