//! What the macros' code uses. None of it is public API.

pub use core::option::Option::{None, Some};

pub use core::time::Duration;
pub use qmon_core::alert::alarm::Alarm;
pub use qmon_core::alert::queue::AlertRaiser;
pub use qmon_core::alert::threshold::{ForEach, Threshold, Typed};
pub use qmon_core::event::Now;
pub use qmon_core::event::labels::AsLabel;
pub use qmon_core::event::role::Role;
pub use qmon_core::event::spec::{Letter, Pair, Sharding, Spec, SpecSource};
pub use qmon_core::event::unit::{Steps, Time, Unit};
pub use qmon_core::monitor::fields::{Fields, Query};
pub use qmon_core::monitor::recent_bounds::RecentBounds;
pub use qmon_core::monitor::row::{Field, FieldMapper};
pub use qmon_core::monitor::single::Single;
pub use qmon_core::monitor::{Monitor, ShardVisitor, Visitor};
pub use qmon_core::property;
pub use qmon_core::property::aggregate::Aggregate;
pub use qmon_core::property::custom::Custom;
pub use qmon_core::property::discounted::Discount;
pub use qmon_core::property::energy::{Energy, Weight, WeightedEdge};
pub use qmon_core::property::event_ratio::EventRatio;
pub use qmon_core::property::ltl::{Ltl, Table};
pub use qmon_core::property::machine::{
    Assignment, Definition, Edge, Guard, Machine, MachineTerm, Program,
};
pub use qmon_core::property::ordered_counts::{
    ByArgument, ByKey, GrowingDifferences, OrderedCounts,
};
pub use qmon_core::property::per_key::PerKey;
pub use qmon_core::property::response::*;
pub use qmon_core::property::up_to::UpTo;
pub use qmon_core::property::{
    DEFAULT_CAPACITY, Evaluator, Inspect, Schedule, check_time_for_jump, earlier, formula,
};
pub use qmon_core::setting::Setting;
pub use qmon_core::stand_in;
pub use qmon_core::summary::lifespan::FixedWindowSize;
pub use qmon_core::summary::retention::Lifetime;
pub use qmon_core::summary::window::Window;
pub use qmon_core::summary::with_threshold::WithThreshold;
pub use qmon_core::summary::{
    Average, Count, CountRatio, Last, Max, Mean, Min, Quantile, QuantileRank, Shortest, Sum, Total,
};
pub use qmon_core::value::domain::Domain;
pub use qmon_core::value::{Ext, Truth};
pub use qmon_core::verdict::automaton::{Automaton, Class, Classification};
pub use qmon_core::verdict::closure::{self, Operation};
pub use qmon_core::verdict::combine;
pub use qmon_core::verdict::guarantee::{Guarantee, Modality, Monotonicity, Side};
pub use qmon_core::verdict::require::Requirement;
#[cfg(sites)]
pub use {
    qmon_core::event::spec::Origin as SiteOrigin,
    qmon_runtime::emit::{
        BorrowedCall, Call, DetectResult, EscapeGuard, InstrumentedFuture, Payload,
        ReturnTypeMarker, after_try, before_try, emit,
    },
    qmon_runtime::linkme,
    qmon_runtime::site::{CallSites, Keying, ReturnTracking, SITES, Site, Values},
    std::boxed::Box,
};

/// Checks that an expression can be a key. The call is never evaluated.
pub fn is_key<K: qmon_core::event::key::AsKey + ?Sized>(_: &K) {}

/// Checks that an expression can be a value. The call is never evaluated.
pub fn is_value<V: qmon_core::event::value::AsValue + ?Sized>(_: &V) {}

/// Checks that an expression can be a label. The call is never evaluated.
pub fn is_label<L: AsLabel + ?Sized>(_: &L) {}
