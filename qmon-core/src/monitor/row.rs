//! A snapshot's verdicts in one form, whatever their types.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::event::key::Key;
use crate::value::{Bounds, Datum, Scale, Truth, Value};
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::Guarantee;
use crate::verdict::{Tally, Verdict};

/// A field of a monitor's struct.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    /// Its name.
    pub name: &'static str,
    /// Its doc comment.
    pub doc: &'static str,
}

/// Goes through a snapshot's fields, and makes a new snapshot of what it returns.
pub trait FieldMapper {
    /// Takes one field.
    fn field<T: Value>(&mut self, field: Field, verdict: &Verdict<T>) -> Verdict<T>;
}

/// A verdict, or one element of an array's.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// Whose it is.
    pub field: Field,
    /// Which element it is, in an array of several.
    pub lane: Option<usize>,
    /// What it measures.
    pub scale: Scale,
    /// See [`Verdict::value`].
    pub value: Datum,
    /// See [`Verdict::bounds`].
    pub bounds: Bounds<Datum>,
    /// See [`Verdict::limit`].
    pub limit: Bounds<Datum>,
    /// `at_least` and `at_most`.
    pub threshold: Bounds<Option<Datum>>,
    /// The whole field's status, where it has a threshold or a formula.
    pub status: Option<Truth>,
    /// See [`Verdict::guarantee`].
    pub guarantee: Guarantee,
    /// See [`Verdict::causes`].
    pub causes: Causes,
    /// The sum and the count, if it is an average.
    pub tally: Option<Tally>,
    /// How many instances were gone through to make it.
    pub instances: usize,
    /// The key that the value is about.
    pub key: Option<Key>,
}

impl Row {
    /// The field's name, with the index of an element.
    pub fn label(&self) -> String {
        match self.lane {
            Some(lane) => format!("{}[{lane}]", self.field.name),
            None => self.field.name.into(),
        }
    }
}

impl FieldMapper for Vec<Row> {
    fn field<T: Value>(&mut self, field: Field, verdict: &Verdict<T>) -> Verdict<T> {
        let lanes = T::lanes(&verdict.value).len();
        self.extend((0..lanes).map(|lane| {
            let datum = |out: &T::Out| T::lanes(out)[lane].into();
            let both =
                |of: &Bounds<T::Out>| Bounds { lower: datum(&of.lower), upper: datum(&of.upper) };
            Row {
                field,
                lane: (lanes > 1).then_some(lane),
                scale: T::SCALE,
                value: datum(&verdict.value),
                bounds: both(&verdict.bounds),
                limit: both(&verdict.limit),
                threshold: verdict.threshold.map(|end| end.as_ref().map(datum)),
                status: verdict.status,
                guarantee: verdict.guarantee,
                causes: verdict.causes,
                tally: verdict.tally,
                instances: verdict.instances,
                key: verdict.key.some(),
            }
        }));
        *verdict
    }
}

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
        verdict.stopped()
    }
}

/// Adds a cause to every verdict of a snapshot.
impl FieldMapper for Cause {
    fn field<T: Value>(&mut self, _: Field, verdict: &Verdict<T>) -> Verdict<T> {
        verdict.with_cause(*self)
    }
}
