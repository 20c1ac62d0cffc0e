//! A run of any monitor behind one type, so that the checks are compiled once.

use std::time::Duration;

use qmon::{Alert, Event, Monitor, Run};
use qmon_core::event::gap::Gap;
use qmon_core::event::labels::Labels;
use qmon_core::event::message::Message;
use qmon_core::event::spec::Spec;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::rows;

use crate::declared::{Declared, Field, scale};
use crate::traces::Ev;

#[derive(Clone, Copy)]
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
    fn rows(&self) -> Vec<RawRow>;
    fn alerts(&mut self) -> Vec<Alert>;
}

/// Makes a subject, which is told whether to expect keys.
pub type Start = fn(bool) -> Box<dyn Subject>;

pub fn start<M: Declared>(keys: bool) -> Box<dyn Subject> {
    let mut run = Run::<M>::new();
    run.expect_keys(keys);
    Box::new(run)
}

fn event<M: Declared, N: Monitor>(ev: &Ev, keyed: bool) -> Event<N> {
    let event = N::event(ev.name).unwrap().at(Duration::from_nanos(ev.time));
    let event = if scale::<M>() == 1.0 {
        event.value(ev.value)
    } else {
        event.float(ev.value as f64 * scale::<M>())
    };
    ev.key.filter(|_| keyed).map_or(event, |key| event.key(key))
}

/// Gives an input to a run of `M`, or of its groups.
pub fn give<M: Declared, N: Monitor>(run: &mut Run<N>, input: Input, labels: Option<&Labels>) {
    let event = event::<M, N>;
    match input {
        Input::Step(ev) => _ = run.take(event(&ev, true), labels),
        Input::Advance(time) => run.advance(Duration::from_nanos(time)),
        Input::Gap(lost) => run.gap(lost),
        Input::GapOf(lost, keyed) => run.gap_of(lost.iter().map(|ev| (event(ev, keyed), 1))),
        Input::Detailed(gap) => run.take_gap(&gap),
        Input::Lost(ev) => run.take_lost(event(&ev, true), labels),
        Input::Settle(until) => _ = run.handle(Message::Settled { until }),
    }
}

impl<M: Declared> Subject for Run<M> {
    fn spec(&self) -> &'static Spec {
        M::__spec()
    }

    fn fields(&self) -> Vec<Field> {
        Field::all::<M>()
    }

    fn take(&mut self, input: Input) {
        give::<M, M>(self, input, None);
    }

    fn rows(&self) -> Vec<RawRow> {
        rows(&self.verdicts())
    }

    fn alerts(&mut self) -> Vec<Alert> {
        Run::alerts(self).collect()
    }
}
