//! A monitor as it is written: what `parse` produces and `check` consumes.
//!
//! A property's arguments are fully parsed here, and its events are letters. Its options are still
//! tokens, because which ones it takes, and what they mean, depends on the field's type and on the
//! complete alphabet.

pub(crate) mod alphabet;
pub(crate) mod graph;
pub(crate) mod length;
pub(crate) mod literal;
pub(crate) mod options;

use proc_macro2::TokenStream;
use syn::{Ident, Path, Type};

use crate::plan::{
    Domain, Events, Formula, FormulaReading, Grouping, Guard, MachineTerm, Operation, Pair,
    SimpleDefinition, Update, Weight,
};
use alphabet::Alphabet;
use graph::StateGraph;
use options::FieldOptions;

/// A whole monitor, with its own options already checked.
pub(crate) struct MonitorDeclaration {
    pub(crate) name: String,
    pub(crate) alphabet: Alphabet,
    pub(crate) external: Events,
    pub(crate) grouping: Grouping,
    pub(crate) fields: Vec<FieldDeclaration>,
}

/// One field of a monitor.
pub(crate) struct FieldDeclaration {
    pub(crate) name: Ident,
    /// The whole type, such as `Verdict<u64>`, or `None` if the checks are to infer it.
    pub(crate) ty: Option<Type>,
    /// The doc comment, on one line.
    pub(crate) doc: String,
    pub(crate) attribute: FieldAttribute,
}

/// The contents of a field's `#[monitor(…)]`.
pub(crate) struct FieldAttribute {
    pub(crate) property_name: Ident,
    pub(crate) property: PropertyDeclaration,
    pub(crate) options: FieldOptions,
    pub(crate) events: FieldEvents,
}

/// The events that a field names. They are read while parsing, since they extend the alphabet.
pub(crate) struct FieldEvents {
    /// The events in the property's arguments.
    pub(crate) named: Events,
    /// The events of the option `close`.
    pub(crate) close: Events,
    /// The events of the option `cancel`.
    pub(crate) cancel: Events,
}

/// A property with its arguments.
pub(crate) enum PropertyDeclaration {
    /// A property that one row of the catalog describes, with a set of events for each argument.
    Simple(&'static SimpleDefinition, Vec<Events>),
    Aggregate(AggregateKind, Events),
    Share {
        part: Events,
        whole: Events,
    },
    Response(ResponseDeclaration),
    /// `ordered_counts`, with the events at each place. A single place means `by_key`.
    OrderedCounts(Vec<Events>),
    Energy(StateGraph<(), Weight>),
    Machine(MachineDeclaration),
    Ltl(Formula),
    Discounted(Formula, Option<DiscountReading>),
    StepFormula(FormulaReading, Formula),
    Custom {
        ty: Box<Type>,
        arguments: Vec<Events>,
    },
    Combination(CombinationDeclaration),
}

/// Which of `count` and the aggregates of values is declared.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AggregateKind {
    Count,
    Total,
    Max,
    Min,
    Mean,
    Last,
    /// The rank is a fraction of `Quantile::RANK_SCALE`.
    Quantile {
        rank: u64,
    },
}

/// A statistic of the waits between requests and their answers.
pub(crate) struct ResponseDeclaration {
    pub(crate) kind: ResponseKind,
    pub(crate) pairs: Vec<Pair>,
    /// Whether the pairs are written as a list, which makes the verdict an array.
    pub(crate) is_list: bool,
}

/// The longest list of pairs. Each pair takes two of a role's 64 bits.
pub const MAX_PAIRS: usize = 32;

/// Which statistic of the waits is declared.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ResponseKind {
    Max,
    Mean,
    Min,
    /// The rank is a fraction of `Quantile::RANK_SCALE`.
    Quantile {
        rank: u64,
    },
    /// The limit is in nanoseconds.
    OnTime {
        limit: u64,
    },
}

/// The second argument of `discounted`, which is `safety` or `co_safety`.
pub(crate) struct DiscountReading {
    /// The domain in which a formula of that class is monitored.
    pub(crate) domain: Domain,
    pub(crate) word: Ident,
}

/// A `machine` whose states, edges and instructions have been found valid.
pub(crate) struct MachineDeclaration {
    pub(crate) registers: usize,
    /// Whether the instruction set keeps every register from being negative.
    pub(crate) is_unsigned: bool,
    pub(crate) graph: StateGraph<WithTokens<Guard>, Vec<WithTokens<Update>>>,
    /// The output in each state.
    pub(crate) outputs: Vec<WithTokens<MachineTerm>>,
}

/// A parsed node, with the tokens that an error about it should underline.
#[derive(Clone)]
pub(crate) struct WithTokens<T> {
    pub(crate) node: T,
    pub(crate) tokens: TokenStream,
}

/// A combination of earlier fields, whose names are not yet resolved.
pub(crate) enum CombinationDeclaration {
    /// There are at least two operands.
    Fold(Operation, Vec<Ident>),
    Complement(Ident),
    Map {
        operand: Ident,
        function: Path,
    },
}
