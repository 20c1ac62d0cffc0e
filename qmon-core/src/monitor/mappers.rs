//! Making one snapshot of another.

use alloc::vec::Vec;
use core::time::Duration;

use super::row::{Field, FieldMapper};
use crate::event::spec::Pair;
use crate::value::{Datum, Scale, Value};
use crate::verdict::cause::Cause;
use crate::verdict::{Mistake, Verdict};

/// Copies a snapshot, whose struct need not be `Clone`.
#[derive(Debug)]
pub struct Duplicate;

impl FieldMapper for Duplicate {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        *verdict
    }
}

/// Widens a snapshot to what still holds after its monitor has stopped.
#[derive(Debug)]
pub struct Stop;

impl FieldMapper for Stop {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        verdict.unbounded(Cause::Stopped)
    }
}

/// Marks a snapshot for processes that a collector is not hearing from.
#[derive(Debug)]
pub enum Absent {
    /// The run has been told of them, as gaps.
    Some,
    /// It has had nothing yet, so anything may have happened.
    All,
}

impl FieldMapper for Absent {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        match self {
            Absent::All => verdict.unbounded(Cause::Absent),
            Absent::Some if verdict.causes.contains(Cause::Lost) => {
                verdict.with_cause(Cause::Absent)
            }
            Absent::Some => *verdict,
        }
    }
}

/// Widens a snapshot for something that was lost before the run's start or after its end.
#[derive(Debug)]
pub enum LostOutside {
    /// An event, of which the run has been told as a gap.
    Event,
    /// The same of a whole request, whose wait the run has taken to be at most this.
    Request(Duration),
}

impl FieldMapper for LostOutside {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        let is_affected = match *self {
            LostOutside::Event => verdict.bounds != verdict.limit,
            // An average takes in every wait, and any other figure only one that reaches its bound.
            LostOutside::Request(longest) if T::SCALE == Scale::Time => {
                let reaches = |&lane: &T::Lane| Datum::to_f64(lane.into()) >= longest.as_secs_f64();
                verdict.tally.is_some() || T::lanes(&verdict.bounds.upper).iter().any(reaches)
            }
            LostOutside::Request(_) => false,
        };
        if is_affected { verdict.unbounded(Cause::Lost) } else { *verdict }
    }
}

/// Widens each field that rests on one of these events, any number of which may have gone unseen.
#[derive(Debug)]
pub struct Hidden(pub Vec<u16>);

impl FieldMapper for Hidden {
    fn field<T: Value>(&mut self, field: Field, verdict: &Verdict<T>) -> Verdict<T> {
        match field.events {
            Some(events) if events.iter().all(|event| !self.0.contains(event)) => *verdict,
            Some(_) if field.pairs.is_empty() => verdict.unbounded(Cause::Filtered),
            // Even what seemed final may be owed to an answer or a step that was not seen.
            _ => verdict.unknown(Cause::Filtered),
        }
    }
}

/// Marks each field that has one of these pairs as answered by `ok` alone.
#[derive(Debug)]
pub struct OnlyOk(pub Vec<&'static Pair>);

impl FieldMapper for OnlyOk {
    fn field<T: Value>(&mut self, field: Field, verdict: &Verdict<T>) -> Verdict<T> {
        let is_affected = field.pairs.iter().any(|pair| self.0.contains(&pair));
        Verdict { mistake: is_affected.then_some(Mistake::OnlyOk).or(verdict.mistake), ..*verdict }
    }
}

/// Adds a cause to every verdict of a snapshot.
impl FieldMapper for Cause {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        verdict.with_cause(*self)
    }
}

/// Where nothing was lost, the only gaps are those that stand for steps in an unsettled order.
#[derive(Debug)]
pub(super) struct Unsettled;

impl FieldMapper for Unsettled {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        match verdict.causes.contains(Cause::Lost) {
            true => {
                Verdict { causes: verdict.causes.without(Cause::Lost) | Cause::Skew, ..*verdict }
            }
            false => *verdict,
        }
    }
}
