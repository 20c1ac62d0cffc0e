//! Plays a merged trace to a run, which is the last stage of a replay and of each shard of a
//! collector.
//!
//! The [`Player`] is the sink that takes the messages. Where the clocks differ, it first passes
//! them through the lookahead of `skew`. The `driver` then makes the call on the run that each
//! message stands for, and `key_texts` keeps the texts of the keys that the result may show. The
//! command has a player of its own in `observed`, which tells of alerts and verdicts as it goes.

mod driver;
mod key_texts;
#[cfg(feature = "command")]
pub(crate) mod observed;

pub use driver::Driven;
use driver::Driver;
use qmon_core::monitor::Monitor;

use crate::message::{TraceMessage, TraceSink};
use crate::skew::{Lookahead, LookaheadSink};

/// A sink that gives its messages to a run of `M`, which `D` holds.
pub struct Player<M, D> {
    driver: Driver<M, D>,
    /// `None` if all events are stamped by one clock.
    lookahead: Option<Box<Lookahead>>,
}

impl<M: Monitor, D: Driven<M>> Player<M, D> {
    /// Makes a player for a run that has had no event, and for clocks that differ by up to `skew`
    /// nanoseconds.
    pub fn new(driven: D, skew: u64) -> Self {
        Player {
            driver: Driver::new(driven, skew),
            lookahead: (skew > 0).then(|| Box::new(Lookahead::new(M::__spec(), skew))),
        }
    }

    /// The run, or whatever holds it.
    pub fn driven(&mut self) -> &mut D {
        &mut self.driver.driven
    }

    pub(crate) fn into_driven(self) -> D {
        self.driver.driven
    }

    /// The number of events that count as lost because the monitor could not use their values.
    pub fn unusable_events(&self) -> u64 {
        self.driver.unusable_events
    }

    /// Moves the run's time as far as the messages so far allow, and raises the alerts that were
    /// put off. A live collector calls this after each round, so that its alerts are prompt.
    #[cfg(feature = "cluster")]
    pub fn catch_up(&mut self) {
        let time = self.lookahead.as_ref().and_then(|lookahead| lookahead.released_until());
        self.driver.catch_up(time);
    }
}

impl<M: Monitor, D: Driven<M>> TraceSink for Player<M, D> {
    #[inline(always)]
    fn send(&mut self, message: TraceMessage) {
        match (&mut self.lookahead, message) {
            (Some(lookahead), message) => lookahead.push(message, &mut self.driver),
            (None, TraceMessage::Event(event)) => self.driver.event(event, None),
            (None, TraceMessage::Resolved(resolved)) => self.driver.resolved(*resolved),
            (None, TraceMessage::Notice(time, notice)) => self.driver.notice(time, notice),
        }
    }
}
