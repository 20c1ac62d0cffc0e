//! Fields that measure the events: the list of properties, and the options that they share.

use super::automaton::VerdictAutomaton;
use super::constant::CodeId;
use super::events::{Events, Pair, Roles};
use super::formula_plan::StepFormula;
use super::machine::{Energy, Machine};
use super::response::{BudgetedResponse, PairingOptions, Response};
use super::simple::{SimpleProperty, WorstKey};
use super::value_type::{Capacity, Quantile, Scalar, Side, Unit};

/// A property, with the events that it reads and the options that modify it.
#[derive(Clone, Debug, PartialEq)]
pub struct Measurement {
    /// What is measured.
    pub property: Property,
    /// What each event means to the property.
    pub roles: Roles,
    /// The events whose values the property needs.
    pub valued_events: Events,
    /// The requests and answers that the property matches.
    pub pairs: Vec<Pair>,
    /// The options `window` and `panes`. Without a window, no sample is ever forgotten.
    pub window: Option<Window>,
    /// The option `up_to`.
    pub up_to: Option<UpTo>,
    /// The option `per_key`. The events of `close` are marked in `roles`.
    pub per_key: Option<PerKey>,
}

impl Measurement {
    /// A measurement that reads no values, has no pairs and has none of the shared options.
    pub(crate) fn new(property: Property, roles: Roles) -> Measurement {
        Measurement {
            property,
            roles,
            valued_events: Events::new(),
            pairs: Vec::new(),
            window: None,
            up_to: None,
            per_key: None,
        }
    }

    /// A measurement of `pairs`, where pair `i` is made of the arguments `2i` and `2i + 1`.
    pub(crate) fn of_pairs(property: Property, pairs: Vec<Pair>) -> Measurement {
        let roles = Roles::of_arguments(pairs.iter().flat_map(Pair::arguments));
        Measurement { pairs, ..Measurement::new(property, roles) }
    }

    /// Whether `registers` on a response, or `up_to`, has traded exactness for a fixed size.
    pub fn is_budgeted(&self) -> bool {
        self.up_to.is_some() || matches!(self.property, Property::BudgetedResponse(_))
    }

    /// How the property keeps its pending requests, or `None` if it has no table of them.
    pub fn pairing(&self) -> Option<PairingOptions> {
        match &self.property {
            Property::Response(response) => Some(response.pairing),
            Property::Simple(simple) => simple.pairing,
            _ => None,
        }
    }

    /// Whether the property has a window that is measured in `unit`.
    pub fn has_window_of(&self, unit: Unit) -> bool {
        self.window.is_some_and(|window| window.unit == unit)
    }
}

/// What a field measures.
#[derive(Clone, Debug, PartialEq)]
pub enum Property {
    /// A property that one row of data describes, such as `longest_run` or `pending`.
    Simple(SimpleProperty),
    /// `count`, or an aggregate of events' values.
    Aggregate(Aggregate),
    /// `share`: the count of the first argument's events over that of the second's.
    Share,
    /// A statistic of the waits between requests and their answers.
    Response(Response),
    /// `max_response` in a fixed amount of state.
    BudgetedResponse(BudgetedResponse),
    /// `ordered_counts`.
    OrderedCounts(OrderedCounts),
    /// `energy`.
    Energy(Energy),
    /// `machine`.
    Machine(Machine),
    /// `ltl`.
    Ltl(VerdictAutomaton),
    /// `discounted`.
    Discounted(VerdictAutomaton),
    /// `past`, `invariant`, `violations` or `robustness`.
    StepFormula(StepFormula),
    /// `custom`, with the user's type.
    Custom(CodeId),
}

/// A statistic that has one sample for each of some events.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aggregate {
    /// What is reported about the samples.
    pub statistic: ValueStatistic,
    /// The type of the result: `U64` for a count, `I64` if the values must be integers, and `F64`
    /// if they may be floats.
    pub scalar: Scalar,
}

/// What an [`Aggregate`] reports about its samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ValueStatistic {
    /// `count`, which does not read the values.
    Count,
    /// `total`.
    Total,
    /// `max_value`.
    Max,
    /// `min_value`.
    Min,
    /// `avg_value`.
    Mean,
    /// `last_value`.
    Last,
    /// `quantile_value`.
    Quantile(Quantile),
}

/// `ordered_counts`: the length of the shortest prefix in which some count exceeds the one before
/// it in an order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OrderedCounts {
    /// What is counted at each place of the order.
    pub by: OrderedBy,
    /// How many differences between adjacent counts are kept. `None` means as many as there turn
    /// out to be, up to `capacity`.
    pub differences: Option<usize>,
    /// The limit on the differences, if their number is not fixed.
    pub capacity: Capacity,
    /// From which side the length is approximated when differences are missing.
    pub side: Side,
}

/// What [`OrderedCounts`] counts at each place of its order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OrderedBy {
    /// The events of each of this many arguments. An event's role is its place, counted from 1.
    Arguments(usize),
    /// The events that have each key.
    Key,
}

/// A sliding window, which forgets its samples one pane at a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    /// What `length` and `pane_width` are measured in.
    pub unit: Unit,
    /// The length of the whole window. It is above 0.
    pub length: u64,
    /// The length of one pane. It is above 0.
    pub pane_width: u64,
}

/// The option `up_to`, which makes a rising property finite-state by stopping it past a limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UpTo {
    /// The greatest value that is reported exactly.
    pub limit: u64,
    /// The number of states, including the one that means "more than the limit".
    pub states: u64,
}

/// The option `per_key`, which keeps an instance of the property for each key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PerKey {
    /// Which instance's verdict the field reports.
    pub worst: WorstKey,
    /// How many instances there can be at once.
    pub capacity: Capacity,
}
