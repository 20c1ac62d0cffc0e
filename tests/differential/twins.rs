//! Each derived monitor beside the one that is built at run time from the same text.

use qmon::{Alert, Groups, Monitor, Run};
use qmon_core::event::labels::Labels;
use qmon_core::event::spec::{Sharding, Spec};
use qmon_core::monitor::row::RawRow;
use qmon_core::value::wire::{ShardReader, ShardWriter};

use crate::losses::{GapReport, tell};
use crate::oracle::Ev;
use crate::oracle::field::{Declared, Field, interpret, scale};
use crate::subject::{Input, Subject, give};
use crate::support::{Interpreted, assert_same, comparable_rows};
use crate::traces::{self, CallKeys};
use crate::{monitors, seeds};

/// Two runs that are given the same inputs, and are compared after each.
struct Twins<D: Monitor, I: Monitor> {
    derived: Run<D>,
    interpreted: Run<I>,
    scale: f64,
    /// The labels of the next event.
    labels: Option<Labels>,
    /// The seed and the events so far, for the message of a failure.
    history: String,
}

impl<D: Monitor, I: Monitor> Subject for Twins<D, I> {
    fn spec(&self) -> &'static Spec {
        D::__spec()
    }

    fn take(&mut self, input: Input) {
        give(&mut self.derived, input, self.scale, self.labels.as_ref());
        give(&mut self.interpreted, input, self.scale, self.labels.as_ref());
        assert_same(&mut self.derived, &mut self.interpreted, &|| self.history.clone());
    }

    fn rows(&self) -> Vec<RawRow> {
        comparable_rows(&self.derived.verdicts())
    }

    fn alerts(&mut self) -> Vec<Alert> {
        self.derived.alerts().collect()
    }
}

/// Plays traces with gaps of every kind to runs of `D` and of `I`.
fn compare<D: Monitor, I: Monitor>(scale: f64) {
    assert_eq!(format!("{:?}", I::__spec()), format!("{:?}", D::__spec()));
    for (seed, mut random) in seeds().step_by(4) {
        let reports = [GapReport::Number, GapReport::Names, GapReport::Keys, GapReport::Calls];
        let report = reports[random.usize(..reports.len())];
        let trace = if report == GapReport::Calls {
            traces::calls(&mut random, CallKeys::Own, true)
        } else {
            traces::chaos(&mut random, seed % 16 == 0)
        };
        let (derived, interpreted) = (Run::<D>::new(), Run::<I>::new());
        let history = format!("seed {seed}:");
        let mut twins = Twins { derived, interpreted, scale, labels: None, history };
        twins.derived.cross_silences();
        twins.interpreted.cross_silences();
        let mut rest = &trace[..];
        while let Some(ev) = rest.first() {
            let length = if random.u8(..30) == 0 { random.usize(1..=rest.len().min(5)) } else { 0 };
            twins.history += &format!(" {}@{}-{length}", ev.name, ev.time);
            twins.labels = Some([("part", ["a", "b"][random.usize(..2)])].into_iter().collect());
            if length > 0 {
                tell(&mut twins, &rest[..length], report, &mut random);
            } else {
                twins.take(Input::Step(*ev));
            }
            rest = &rest[length.max(1)..];
        }
        twins.take(Input::Advance(trace[trace.len() - 1].time + 200));
        assert_eq!(twins.interpreted.in_flight(9), twins.derived.in_flight(9), "{}", twins.history);
    }
}

/// Compares `M` with the monitor that is built from its declarations.
pub fn check<M: Declared>() {
    interpret(&Field::all::<M>(), M::__spec().name).unwrap();
    compare::<M, Interpreted>(scale::<M>());
}

#[test]
fn the_properties_that_the_oracle_lacks() {
    check::<monitors::Others>();
}

#[test]
fn groups() {
    check::<monitors::Mixed>();
    compare::<Groups<monitors::Mixed>, Groups<Interpreted>>(1.0);
}

/// The verdicts that are merged from two shards of `trace`, which each have some of its keys.
fn merged<M: Monitor>(trace: &[Ev]) -> Vec<RawRow> {
    let states = [0, 1].map(|shard| {
        let mut run = Run::<M>::new();
        for &ev in trace {
            let is_own = ev.key.map_or(0, |key| key.into_parts().1 % 2) == shard;
            give(
                &mut run,
                if is_own { Input::Step(ev) } else { Input::Advance(ev.time) },
                1.0,
                None,
            );
        }
        let mut state = ShardWriter::default();
        run.export(false, &mut state);
        state.0
    });
    let mut shards = states.each_ref().map(|state| ShardReader(state));
    comparable_rows(&Run::<M>::new().merge(&mut shards).unwrap())
}

#[test]
fn shards_merge_alike() {
    check::<monitors::Sharded>();
    assert_eq!(Interpreted::__spec().sharding, Sharding::ByKey);
    for (seed, mut random) in seeds().step_by(4) {
        let trace = traces::chaos(&mut random, false);
        assert_eq!(
            merged::<Interpreted>(&trace),
            merged::<monitors::Sharded>(&trace),
            "seed {seed}"
        );
    }
}
