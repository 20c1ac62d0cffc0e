//! Changes to a snapshot, for what its run could not know.
//!
//! A run sees only its trace. Whoever drives it may know more: that it has stopped, or that a filter
//! hid some events. Each type here is a [`FieldMapper`] that adds one such fact to every verdict.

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
    /// Some processes are absent, and the run has been given gaps for them.
    Some,
    /// No process has been heard yet, so anything may have happened.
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
    /// An event was lost, and the run has been given a gap for it.
    Event,
    /// A whole request was lost. The run has been given a gap for it, and has taken its wait to be
    /// at most this long, though it may have been longer.
    Request(Duration),
}

impl FieldMapper for LostOutside {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        let is_affected = match *self {
            LostOutside::Event => verdict.bounds != verdict.limit,
            // An average takes in every wait, and any other figure only one that reaches its bound.
            LostOutside::Request(longest) if T::SCALE == Scale::Time => {
                let reaches =
                    |&element: &T::Element| Datum::to_f64(element.into()) >= longest.as_secs_f64();
                verdict.tally.is_some() || T::elements(&verdict.bounds.upper).iter().any(reaches)
            }
            LostOutside::Request(_) => false,
        };
        if is_affected { verdict.unbounded(Cause::Lost) } else { *verdict }
    }
}

/// Widens each field that depends on the events of these letters, any number of which may have gone unseen.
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

/// Replaces the cause `Lost` by `Skew`. Where nothing was lost, the only gaps are those that stand
/// for steps whose order is in doubt.
#[derive(Debug)]
pub(super) struct BlameSkew;

impl FieldMapper for BlameSkew {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        if verdict.causes.contains(Cause::Lost) {
            Verdict { causes: verdict.causes.without(Cause::Lost) | Cause::Skew, ..*verdict }
        } else {
            *verdict
        }
    }
}
