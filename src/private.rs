//! What the macros' code uses. None of it is public API.

pub use core::option::Option::{None, Some};

pub use core::time::Duration;
pub use qmon_core::alert::alarm::Alarm;
pub use qmon_core::automaton::{Automaton, Class, Formula};
pub use qmon_core::closure::{self, Operation};
pub use qmon_core::combine;
pub use qmon_core::domain::Domain;
pub use qmon_core::field::{Field, FieldMapper};
pub use qmon_core::guarantee::{Guarantee, Modality, Monotonicity, Side};
pub use qmon_core::memory::{Lifetime, Window};
pub use qmon_core::monitor::{Monitor, Visitor};
pub use qmon_core::monitors::DEFAULT_CAPACITY;
pub use qmon_core::monitors::aggregate::Aggregate;
pub use qmon_core::monitors::discount::Discount;
pub use qmon_core::monitors::energy::{Energy, Weight};
pub use qmon_core::monitors::longest_run::LongestRun;
pub use qmon_core::monitors::ltl::{Ltl, Table, formula_guarantee};
pub use qmon_core::monitors::machine::{Edge, Guard, Machine, Program, Term};
pub use qmon_core::monitors::ordered_counts::{ByArgument, ByKey, Growing, OrderedCounts};
pub use qmon_core::monitors::past;
pub use qmon_core::monitors::per_key::PerKey;
pub use qmon_core::monitors::response::*;
pub use qmon_core::monitors::up_to::UpTo;
pub use qmon_core::property::{Now, Property};
pub use qmon_core::raise::Raiser;
pub use qmon_core::require::Requirement;
pub use qmon_core::spec::{Letter, Pair, Spec};
pub use qmon_core::stand_in;
pub use qmon_core::summary::{Count, Max, Mean, Min, Quantile, Total};
pub use qmon_core::threshold::{Threshold, Typed};
pub use qmon_core::unit::{Steps, Time, Unit};
pub use qmon_core::value::Ext;
pub use qmon_core::value::Truth;
#[cfg(feature = "runtime")]
pub use {
    qmon_runtime::emit::{Call, CallSites, Flow, Payload, Prepared, emit, once, passed, trying},
    qmon_runtime::linkme,
    qmon_runtime::site::{Keying, SITES, Site},
    std::boxed::Box,
};
