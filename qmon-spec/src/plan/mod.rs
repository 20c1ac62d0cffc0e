//! A checked monitor as plain data.
//!
//! A [`MonitorPlan`] says what each field is, with every option read and every formula compiled.
//! It holds no tokens and no spans. Whatever only the Rust compiler can evaluate, such as the
//! expression of a threshold, is a [`CodeId`] into the [`SideTable`](crate::SideTable).
//!
//! What follows from a plan, such as whether its events may be reordered, is not stored in it: see
//! [`analysis`](crate::analysis).

mod automaton;
mod combination;
mod constant;
mod events;
mod formula;
mod formula_plan;
mod machine;
mod property;
mod response;
mod simple;
mod value_type;

pub use automaton::{Class, Domain, Modality, Truth, VerdictAutomaton};
pub use combination::{Combination, Operand, Operation};
pub use constant::{CodeId, Constant, LiteralValue, SpanId};
pub use events::{Events, Letter, Pair, Role, Roles};
pub use formula::{Formula, FormulaColumns, Range, Relation};
pub use formula_plan::{
    DeferredOperator, FormulaPlan, FormulaReading, FormulaTerm, StepFormula, TemporalKind,
};
pub use machine::{
    Arithmetic, Energy, Guard, Machine, MachineEdge, MachineTerm, State, Transition, Update,
    Weight, WeightedEdge,
};
pub use property::{
    Aggregate, Measurement, OrderedBy, OrderedCounts, PerKey, Property, UpTo, ValueStatistic,
    Window,
};
pub use response::{BudgetedResponse, PairingOptions, Repeat, Response, ResponseStatistic};
pub use simple::{
    OrderDependence, Refinements, Shardability, SimpleDefinition, SimpleInput, SimpleOutput,
    SimpleProperty, WorstKey,
};
pub use value_type::{Capacity, Quantile, Scalar, Side, Unit, ValueType};

/// A whole monitor.
#[derive(Clone, Debug, PartialEq)]
pub struct MonitorPlan {
    /// The monitor's name, without `r#`.
    pub name: String,
    /// The names of the monitor's events, indexed by [`Letter`].
    pub alphabet: Vec<String>,
    /// The events of the option `external`, which need no site in the program.
    pub external: Events,
    /// How the trace is divided if the monitor is used in groups.
    pub grouping: Grouping,
    /// The fields in the order written. Other parts of the plan name a field by its index here.
    pub fields: Vec<FieldPlan>,
}

impl MonitorPlan {
    /// Every letter of the alphabet, in order.
    pub fn letters(&self) -> impl Iterator<Item = Letter> + use<> {
        (0..self.alphabet.len()).map(|index| index as Letter)
    }

    /// The measurement of each field that is not a combination, with the field's index.
    pub fn measurements(&self) -> impl Iterator<Item = (usize, &Measurement)> {
        let fields = self.fields.iter().enumerate();
        fields.filter_map(|(index, field)| Some((index, field.measurement()?)))
    }
}

/// The monitor's options `by` and `groups`.
#[derive(Clone, Debug, PartialEq)]
pub struct Grouping {
    /// The labels whose values select an event's group.
    pub by: Vec<String>,
    /// How many groups are kept. The events of further groups go to the rest.
    pub max_groups: usize,
}

/// One field of a monitor.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldPlan {
    /// The field's name, without `r#`.
    pub name: String,
    /// The field's doc comment, on one line.
    pub doc: String,
    /// The field's name as it is written.
    pub written_name: CodeId,
    /// The field's whole type as it is written.
    pub written_type: CodeId,
    /// The `T` of the field's `Verdict<T>`. It is `None` only for a `custom` property whose type
    /// is not one that the language knows.
    pub value_type: Option<ValueType>,
    /// Where the field's verdict comes from.
    pub kind: FieldKind,
    /// The options `at_least` and `at_most`, if either is given.
    pub threshold: Option<Threshold>,
    /// The words of the option `require`.
    pub requirements: Vec<RequiredGuarantee>,
}

impl FieldPlan {
    /// What the field measures, or `None` if it combines other fields.
    pub fn measurement(&self) -> Option<&Measurement> {
        match &self.kind {
            FieldKind::Measured(measurement) => Some(measurement),
            FieldKind::Combined(_) => None,
        }
    }

    /// The quantile that the field reports, if it is a `quantile_response`.
    pub fn response_quantile(&self) -> Option<Quantile> {
        match self.measurement()?.property {
            Property::Response(Response {
                statistic: ResponseStatistic::Quantile { quantile, .. },
                ..
            }) => Some(quantile),
            _ => None,
        }
    }

    /// How the field combines other fields, or `None` if it measures the events itself.
    pub fn combination(&self) -> Option<&Combination> {
        match &self.kind {
            FieldKind::Measured(_) => None,
            FieldKind::Combined(combination) => Some(combination),
        }
    }
}

/// Where a field's verdict comes from.
#[derive(Clone, Debug, PartialEq)]
pub enum FieldKind {
    /// The field has state of its own, which each event updates.
    Measured(Box<Measurement>),
    /// The field is computed from the verdicts of earlier fields.
    Combined(Combination),
}

/// The range in which a field's value should stay. At least one of its ends is given.
#[derive(Clone, Debug, PartialEq)]
pub struct Threshold {
    /// The least value that holds.
    pub at_least: Option<ThresholdValue>,
    /// The greatest value that holds.
    pub at_most: Option<ThresholdValue>,
    /// The option `min_samples`: how many samples there must be before the field is judged.
    pub min_samples: Option<u64>,
}

/// One end of a [`Threshold`].
#[derive(Clone, Debug, PartialEq)]
pub enum ThresholdValue {
    /// The limit of a field that holds a single value.
    Single(Constant),
    /// A limit for each element of an array.
    List(Vec<Constant>),
    /// A limit for an array that is not written as a list. A literal applies to every element, and
    /// a Rust expression may evaluate to one limit or to an array of them.
    Broadcast {
        /// The limit.
        value: Constant,
        /// The number of elements in the field's array.
        length: usize,
        /// Where the limit is written.
        span: SpanId,
    },
}

/// One word of the option `require`.
///
/// Only the core knows a property's guarantee, so the plan's consumer has to check this.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RequiredGuarantee {
    /// What is required.
    pub requirement: Requirement,
    /// Where to report that the guarantee falls short.
    pub span: SpanId,
}

/// What `require` can ask of a field's guarantee. It mirrors the core's type of this name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Requirement {
    /// The verdict reaches the property's value on every trace.
    Universal,
    /// After any trace, the verdict can still reach the property's value.
    Existential,
    /// The verdict only ever moves in one direction.
    Monotone,
}
