//! A snapshot's verdicts in one form, whatever their types.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::event::key::Key;
use crate::event::labels;
use crate::event::spec::Pair;
use crate::value::{Bounds, Datum, Scale, Truth, Value};
use crate::verdict::cause::Causes;
use crate::verdict::guarantee::Guarantee;
use crate::verdict::{Mistake, Sampling, Tally, Verdict};

/// A field of a monitor's struct.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    /// The field's name.
    pub name: &'static str,
    /// The field's doc comment.
    pub doc: &'static str,
    /// The requests and answers that the field pairs.
    pub pairs: &'static [Pair],
    /// The letters of the events that the field's verdict depends on, or `None` if any may count.
    pub events: Option<&'static [u16]>,
    /// At most how many elements of the verdict are the field's own. A monitor that is built at run
    /// time holds an array in a longer one.
    pub max_elements: usize,
}

/// Which part of the trace some verdicts are on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Slice {
    /// The whole trace.
    #[default]
    Whole,
    /// The events with these labels.
    Group(Vec<(&'static str, String)>),
    /// The events that found no room among the groups.
    Rest,
}

/// Goes through a snapshot's fields, and makes a new snapshot of what it returns.
pub trait FieldMapper {
    /// Returns the verdict that the new snapshot has in place of this one.
    fn field<T: Value>(&mut self, field: Field, verdict: &Verdict<T>) -> Verdict<T>;

    /// Learns which group the next fields belong to. It is called only for a monitor that has groups.
    fn enter(&mut self, _: impl FnOnce() -> Slice) {}
}

/// A verdict, or one element of an array's, with everything that qmon's exporters and pages read.
#[derive(Clone, Debug, PartialEq)]
pub struct RawRow {
    /// The field that has the verdict.
    pub field: Field,
    /// The group that the verdict is on.
    pub slice: Slice,
    /// The index of the element, if the field is an array of several.
    pub lane: Option<usize>,
    /// What kind of quantity the value is.
    pub scale: Scale,
    /// See [`Verdict::value`].
    pub value: Datum,
    /// See [`Verdict::bounds`].
    pub bounds: Bounds<Datum>,
    /// See [`Verdict::limit`].
    pub limit: Bounds<Datum>,
    /// The thresholds: `at_least` is the lower one, and `at_most` the upper.
    pub threshold: Bounds<Option<Datum>>,
    /// The whole field's status, where it has a threshold or a formula.
    pub status: Option<Truth>,
    /// See [`Verdict::guarantee`].
    pub guarantee: Guarantee,
    /// See [`Verdict::causes`].
    pub causes: Causes,
    /// The sum and the count, if the verdict is an average.
    pub tally: Option<Tally>,
    /// How many `per_key` instances were read to make the verdict, which says what reading costs.
    pub instances: usize,
    /// The key that the value is about.
    pub key: Option<Key>,
    /// What is known of the samples, if the verdict summarises some.
    pub sampling: Option<Sampling>,
    /// A likely mistake in the monitored program's annotations.
    pub mistake: Option<Mistake>,
}

/// One verdict of a snapshot, or one element of an array's, whatever the field's type. Two are equal only
/// if their verdicts also have the same limit, guarantee and causes.
#[derive(Clone, Debug, PartialEq)]
pub struct Row(pub(super) RawRow);

impl Row {
    /// The field's name.
    #[must_use]
    pub fn name(&self) -> &'static str {
        self.0.field.name
    }

    /// The field's doc comment, on one line.
    #[must_use]
    pub fn doc(&self) -> &'static str {
        self.0.field.doc
    }

    /// The element, if the field is an array of several.
    #[must_use]
    pub fn index(&self) -> Option<usize> {
        self.0.lane
    }

    /// The labels of the row's group, each a name and a value, in the order of `by`.
    pub fn labels(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.labels()
    }

    /// Whether the row is on the events that found no room among the groups. It then has no labels.
    #[must_use]
    pub fn is_rest(&self) -> bool {
        self.0.slice == Slice::Rest
    }

    /// See [`Verdict::value`].
    #[must_use]
    pub fn value(&self) -> Datum {
        self.0.value
    }

    /// See [`Verdict::bounds`].
    #[must_use]
    pub fn bounds(&self) -> Bounds<Datum> {
        self.0.bounds
    }

    /// The whole field's status, if it has a threshold or a formula.
    #[must_use]
    pub fn status(&self) -> Option<Truth> {
        self.0.status
    }

    /// Whether the field summarises samples and has none, so that its value is only what it starts at.
    #[must_use]
    pub fn is_unsampled(&self) -> bool {
        self.0.is_unsampled()
    }
}

impl RawRow {
    /// The labels of the row's group.
    pub fn labels(&self) -> impl Iterator<Item = (&str, &str)> {
        let labels = if let Slice::Group(labels) = &self.slice { &labels[..] } else { &[] };
        labels.iter().map(|(name, value)| (*name, &**value))
    }

    /// The field's name, with its group.
    pub fn title(&self) -> String {
        match self.slice {
            Slice::Whole => self.field.name.into(),
            Slice::Group(_) => format!("{}{{{}}}", self.field.name, labels::show(self.labels())),
            Slice::Rest => format!("{}{{the rest}}", self.field.name),
        }
    }

    /// The field's name, with its group and the index of its element.
    pub fn label(&self) -> String {
        self.lane.map_or(self.title(), |lane| format!("{}[{lane}]", self.title()))
    }

    /// Whether the field has a window, and so forgets.
    pub fn is_windowed(&self) -> bool {
        self.guarantee.windowed
    }

    /// See [`Row::is_unsampled`].
    pub fn is_unsampled(&self) -> bool {
        self.sampling.is_some_and(|sampling| sampling.is_empty)
    }

    /// Whether the field has too few samples to be judged, as far as its bounds show.
    pub fn lacks_samples(&self) -> bool {
        let Bounds { lower, upper } = self.bounds;
        let straddles = |limit: Datum| lower != upper && lower <= limit && limit <= upper;
        let is_clear =
            ![self.threshold.lower, self.threshold.upper].into_iter().flatten().any(straddles);
        self.status == Some(Truth::Unknown) && self.sampling.is_some() && is_clear
    }

    /// What a reader should know besides the causes, as phrases for a report.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        let samples = match (self.is_unsampled(), self.guarantee.windowed) {
            (true, true) => Some("no sample in the window"),
            (true, false) => Some("no sample yet"),
            _ => self.lacks_samples().then_some("too few samples to judge"),
        };
        let key = self.key.map(|key| format!("the worst key is {key}"));
        key.into_iter()
            .chain(samples.map(String::from))
            .chain(self.mistake.map(|mistake| format!("{mistake}")))
    }
}

/// Collects a snapshot's rows.
#[derive(Debug, Default)]
pub(super) struct Rows {
    pub(super) all: Vec<RawRow>,
    slice: Slice,
}

impl FieldMapper for Rows {
    fn enter(&mut self, slice: impl FnOnce() -> Slice) {
        self.slice = slice();
    }

    fn field<T: Value>(&mut self, field: Field, verdict: &Verdict<T>) -> Verdict<T> {
        let count = T::elements(&verdict.value).len().min(field.max_elements);
        self.all.extend((0..count).map(|index| {
            let datum = |out: &T::Out| T::elements(out)[index].into();
            let both =
                |of: &Bounds<T::Out>| Bounds { lower: datum(&of.lower), upper: datum(&of.upper) };
            RawRow {
                field,
                slice: self.slice.clone(),
                lane: (count > 1).then_some(index),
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
                sampling: verdict.sampling,
                mistake: verdict.mistake,
            }
        }));
        *verdict
    }
}
