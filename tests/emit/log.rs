//! Finds out which events some code emits, and in which order.

use std::cell::RefCell;

use qmon::{Guarantee, Modality, Monitor, Monotonicity, Now, Property, Side, Step, Verdict};

thread_local!(static LOG: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

/// Puts a line of the test's own among the events.
pub fn note(text: &str) {
    LOG.with_borrow_mut(|log| log.push(text.into()));
}

#[derive(Default)]
struct Logger;

impl Property for Logger {
    type Value = u64;
    const GUARANTEE: Guarantee =
        Guarantee::new(Modality::Approximate, Side::Below, Monotonicity::Increasing);

    fn step(&mut self, step: &Step) {
        let key =
            step.key().and_then(qmon::Key::integer).map_or(String::new(), |key| format!("#{key}"));
        let value = step.value().map_or(String::new(), |value| format!("={value}"));
        note(&format!("{}{key}{value}", step.name()));
    }

    fn gap(&mut self, _: u64, _: Now) {
        note("?");
    }

    fn verdict(&self, _: Now) -> Verdict<u64> {
        Verdict::exact(Self::GUARANTEE, 0.into())
    }
}

#[derive(Monitor)]
#[monitor(
    events(enter, ok, err, abort, exit, second),
    external(enter, ok, err, abort, exit, second)
)]
struct Log {
    #[monitor(custom(Logger))]
    log: Verdict<u64>,
}

/// The events of `body`, as `enter#key=value`, with `?` for a lost one. A panic ends it.
pub fn events<R>(body: impl FnOnce() -> R) -> String {
    LOG.take();
    let _: Log = qmon::observe(|| std::panic::catch_unwind(std::panic::AssertUnwindSafe(body)));
    LOG.take().join(" ")
}

/// Checks both the result and the events.
#[track_caller]
pub fn check<R: PartialEq + std::fmt::Debug>(body: impl FnOnce() -> R, result: R, expected: &str) {
    let mut returned = None;
    assert_eq!(events(|| returned = Some(body())), expected);
    assert_eq!(returned, Some(result));
}
