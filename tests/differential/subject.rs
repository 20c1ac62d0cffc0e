//! A run of any monitor behind one type, so that the checks are compiled once.

use std::time::Duration;

use qmon::{Alert, Event, Run};
use qmon_core::event::gap::Gap;
use qmon_core::event::spec::Spec;
use qmon_core::monitor::row::Row;
use qmon_core::monitor::rows;

use crate::declared::{Declared, Field};
use crate::traces::Ev;

pub enum Input<'a> {
    Step(Ev),
    Advance(u64),
    Gap(u64),
    /// Each event once, with its key or without.
    GapOf(&'a [Ev], bool),
    Detailed(Gap<'a>),
    Lost(Ev),
    Settle(u64),
}

pub trait Subject {
    fn spec(&self) -> &'static Spec;
    fn fields(&self) -> Vec<Field>;
    fn take(&mut self, input: Input);
    fn rows(&self) -> Vec<Row>;
    fn alerts(&mut self) -> Vec<Alert>;
}

/// Makes a subject, which is told whether to expect keys.
pub type Start = fn(bool) -> Box<dyn Subject>;

pub fn start<M: Declared>(keys: bool) -> Box<dyn Subject> {
    let mut run = Run::<M>::new();
    run.expect_keys(keys);
    Box::new(run)
}

fn event<M: Declared>(ev: &Ev, keyed: bool) -> Event<M> {
    let event = M::event(ev.name).unwrap().value(ev.value).at(Duration::from_nanos(ev.time));
    ev.key.filter(|_| keyed).map_or(event, |key| event.key(key))
}

impl<M: Declared> Subject for Run<M> {
    fn spec(&self) -> &'static Spec {
        M::__SPEC
    }

    fn fields(&self) -> Vec<Field> {
        Field::all::<M>()
    }

    fn take(&mut self, input: Input) {
        match input {
            Input::Step(ev) => self.step(event(&ev, true)),
            Input::Advance(time) => self.advance(Duration::from_nanos(time)),
            Input::Gap(lost) => self.gap(lost),
            Input::GapOf(lost, keyed) => self.gap_of(lost.iter().map(|ev| (event(ev, keyed), 1))),
            Input::Detailed(gap) => self.take_gap(&gap),
            Input::Lost(ev) => self.take_lost(event(&ev, true)),
            Input::Settle(until) => self.settle(until),
        }
    }

    fn rows(&self) -> Vec<Row> {
        rows(&self.verdicts())
    }

    fn alerts(&mut self) -> Vec<Alert> {
        Run::alerts(self).collect()
    }
}
