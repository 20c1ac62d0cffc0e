//! A run of any monitor behind one type, so that the checks are compiled once.

use std::rc::Rc;
use std::time::Duration;

use qmon::{Alert, Event, Monitor, Run};
use qmon_core::event::gap::Gap;
use qmon_core::event::labels::Labels;
use qmon_core::event::message::Message;
use qmon_core::event::spec::Spec;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::rows;

use crate::oracle::Ev;
use crate::oracle::field::{Declared, Field};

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
    fn take(&mut self, input: Input);
    fn rows(&self) -> Vec<RawRow>;
    fn alerts(&mut self) -> Vec<Alert>;
}

/// A monitor to test.
pub struct Candidate {
    pub fields: Rc<[Field]>,
    /// Makes a subject, given the scale of its values and whether to expect keys.
    pub start: fn(f64, bool) -> Box<dyn Subject>,
}

impl Candidate {
    pub fn derived<M: Declared>() -> Candidate {
        Candidate { fields: Field::all::<M>().into(), start: start::<M> }
    }
}

/// A run whose events' values are multiplied by `scale`.
pub struct Scaled<M: Monitor> {
    pub run: Run<M>,
    pub scale: f64,
}

pub fn start<M: Monitor>(scale: f64, keys: bool) -> Box<dyn Subject> {
    let mut run = Run::<M>::new();
    run.expect_keys(keys);
    Box::new(Scaled { run, scale })
}

fn event<M: Monitor>(ev: &Ev, scale: f64, keyed: bool) -> Event<M> {
    let event = M::event(ev.name).unwrap().at(Duration::from_nanos(ev.time));
    let event = match ev.value {
        None => event,
        Some(value) if scale == 1.0 => event.value(value),
        Some(value) => event.float(value as f64 * scale),
    };
    ev.key.filter(|_| keyed).map_or(event, |key| event.key(key))
}

/// Gives an input to a run. An event gets these `labels`, and its value is multiplied by `scale`.
pub fn give<M: Monitor>(run: &mut Run<M>, input: Input, scale: f64, labels: Option<&Labels>) {
    let event = |ev: &Ev, keyed| event::<M>(ev, scale, keyed);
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

impl<M: Monitor> Subject for Scaled<M> {
    fn spec(&self) -> &'static Spec {
        M::__spec()
    }

    fn take(&mut self, input: Input) {
        give(&mut self.run, input, self.scale, None);
    }

    fn rows(&self) -> Vec<RawRow> {
        rows(&self.run.verdicts())
    }

    fn alerts(&mut self) -> Vec<Alert> {
        self.run.alerts().collect()
    }
}
