//! Simple properties, each of which is one row of data in the language and one type in the core.
//!
//! The rows are in `parse/catalog.rs`. Parsing, checking, the analyses and code generation treat
//! all of them alike.

use super::response::{PairingOptions, Repeat};
use super::value_type::{Scalar, Unit};

/// A field's use of a simple property.
#[derive(Clone, Debug, PartialEq)]
pub struct SimpleProperty {
    /// Which property it is.
    pub definition: &'static SimpleDefinition,
    /// The unit that the field's type selects, if the output is [`SimpleOutput::Span`].
    pub unit: Option<Unit>,
    /// The options for matching requests with answers, if the input is [`SimpleInput::Pair`].
    pub pairing: Option<PairingOptions>,
}

/// All that the language knows about a simple property.
///
/// The `input` and the `output` determine the shape that the core's `Evaluator` must have:
///
/// | Input | Output | Type | Constructor |
/// |---|---|---|---|
/// | not a pair | `Fixed` | `E` | `E::default()` |
/// | not a pair | `Span` | `E<U: Unit>` | `E::default()` |
/// | a pair | `Fixed` | `E<R: OnRepeat>` | `E::new(on_repeat: R, capacity: u32)` |
/// | a pair | `Span` | `E<U: Unit, R: OnRepeat>` | `E::new(on_repeat: R, capacity: u32)` |
///
/// Every simple property takes thresholds and `require`.
#[derive(Debug)]
pub struct SimpleDefinition {
    /// The property's name in the language. No two properties have the same name.
    pub name: &'static str,
    /// Example arguments for error messages, such as `req, ack`.
    pub example: &'static str,
    /// The path of the `Evaluator` within the core's module `property`, such as
    /// `longest_run::LongestRun`.
    pub evaluator: &'static str,
    /// What the property's arguments are.
    pub input: SimpleInput,
    /// What type the property's field has.
    pub output: SimpleOutput,
    /// What the evaluator supports beyond the minimum. [`Refinements::NONE`] is always correct.
    pub refinements: Refinements,
}

impl PartialEq for SimpleDefinition {
    fn eq(&self, other: &SimpleDefinition) -> bool {
        self.name == other.name
    }
}

/// The arguments of a simple property. Bit `i` of a step's role says that argument `i` names it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SimpleInput {
    /// This many sets of events, from 1 to 62. Their values are not read.
    Events(usize),
    /// One set of events, whose values are read and must be integers.
    Integers,
    /// One set of events, whose values are read and may be integers or floats.
    Numbers,
    /// Requests and their answers, which are matched by key. The property takes the options
    /// `repeat`, `cancel` and `capacity`.
    Pair {
        /// What applies if the option `repeat` is not given.
        default_repeat: Repeat,
    },
}

/// The type of a simple property's field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SimpleOutput {
    /// Always this type.
    Fixed(Scalar),
    /// A length, whose unit the field's type selects: `Duration` for time, or `u64` for steps.
    Span,
}

/// The promises that a simple property can make, to run faster or to take more options.
///
/// Write `Refinements { …, ..Refinements::NONE }`. The compiler cannot check most of the promises,
/// and a false one gives wrong verdicts.
#[derive(Clone, Copy, Debug)]
pub struct Refinements {
    /// How much the order of events from different threads matters. For a pair, this applies only
    /// if the field is not measured in steps and has no `capacity`.
    pub order: OrderDependence,
    /// Whether the events can be divided among workers by key. The evaluator must then be able to
    /// export and merge its state. This applies only if `order` is not
    /// [`OrderDependence::Verdicts`].
    pub sharding: Shardability,
    /// Whether a property of a pair can keep its requests in a table that it shares with other
    /// fields. The evaluator must then implement the core's `SharesTable`.
    pub shares_request_table: bool,
    /// Whether the evaluator ignores keys, other than to match requests with answers.
    pub ignores_keys: bool,
    /// Whether the evaluator needs the times only of the events that its arguments name.
    pub ignores_other_times: bool,
    /// Whether the property is a statistic of the events that it is given, and not a rule that can
    /// fail for want of an earlier event. The command's `--from` may then simply leave those out.
    pub is_statistic: bool,
    /// Whether the evaluator counts its samples, so that the field takes `min_samples`.
    pub counts_samples: bool,
    /// If the field takes `per_key`, which key it reports. The evaluator must then implement the
    /// core's `Instance`. A property of a pair cannot have this.
    pub per_key: Option<WorstKey>,
    /// If the field takes `up_to`, a function that gives the number of states that the evaluator
    /// can be in while its verdict is at most `limit`. `has_other_events` says whether the alphabet
    /// has an event that no argument names. The verdict must be a `u64` that only rises.
    pub up_to: Option<fn(limit: u64, has_other_events: bool) -> u64>,
}

impl Refinements {
    /// No promises at all.
    pub const NONE: Refinements = Refinements {
        order: OrderDependence::Verdicts,
        sharding: Shardability::Never,
        shares_request_table: false,
        ignores_keys: false,
        ignores_other_times: false,
        is_statistic: false,
        counts_samples: false,
        per_key: None,
        up_to: None,
    };
}

/// What depends on the order of events from different threads, beyond what their times say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OrderDependence {
    /// The verdicts may depend on the order. This is the safe answer.
    Verdicts,
    /// Every order ends in the same verdict, but a wrong order could cross a threshold on the way.
    Alerts,
    /// Neither the verdicts nor the alerts depend on the order.
    Nothing,
}

/// Whether several workers can each take the events of some keys, and have their results merged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shardability {
    /// One worker must see every event. This is the safe answer.
    Never,
    /// The results can be merged, but a threshold would need the merged verdict at every event.
    WithoutThreshold,
    /// The results can be merged, and each alert is about a single key.
    Always,
}

/// Which key's verdict a `per_key` field reports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WorstKey {
    /// The key with the least verdict.
    Lowest,
    /// The key with the greatest verdict.
    Highest,
}
