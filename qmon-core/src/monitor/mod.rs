//! The trait that `#[derive(Monitor)]` implements, and the `Run` that drives it.
//!
//! A [`Run`](run::Run) owns an [`Engine`], which is `single` for a derived monitor and `groups` for
//! `Groups<M>`. The engine reaches the properties through the code that the derive writes, which is
//! described in `fields`, by passing it one of the `visitors`. A *snapshot* is a value of the user's
//! struct. `row` flattens one for exporters, `mappers` widens one, and `report` prints one.

pub mod dyn_evaluator;
pub mod engine;
pub mod fields;
pub mod groups;
pub mod in_flight;
pub mod mappers;
pub mod recent_bounds;
mod report;
pub mod row;
pub mod run;
#[cfg(feature = "split")]
mod shard_visitors;
#[cfg(feature = "split")]
mod shards;
pub mod single;
mod visitors;
#[cfg(feature = "split")]
mod wire;

use alloc::string::String;
use alloc::vec::Vec;

use crate::event::Event;
use crate::event::role::Role;
use crate::event::spec::{Spec, SpecSource};
use crate::event::unit::Unit;
use crate::monitor::dyn_evaluator::{DynEvaluator, ShardState};
use crate::monitor::engine::Engine;
use crate::monitor::row::{FieldMapper, RawRow, Row, Rows};
use crate::property::response::{SharedTable, TableMembers};

/// A struct of verdicts. Derive it; the items that the derive fills in are not public API.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a monitor",
    note = "put `#[derive(qmon::Monitor)]` on the struct"
)]
pub trait Monitor: Sized + Send + Sync + 'static {
    /// The event called `name`, or `None` if it is outside this monitor's alphabet.
    #[must_use]
    fn event(name: &str) -> Option<Event<Self>> {
        Event::named(Self::__spec(), name)
    }

    /// A table of the verdicts, for people. Its layout may change.
    #[must_use]
    fn report(&self) -> String {
        report::table(Self::__spec().name, &rows(self))
    }

    /// Every verdict in one form, for an exporter: one row for each field, each element of an array,
    /// and each group.
    #[must_use]
    fn rows(&self) -> Vec<Row> {
        rows(self).into_iter().map(Row).collect()
    }

    /// For tests: panics with the report unless every threshold and formula is known to hold.
    ///
    /// # Panics
    ///
    /// If a field's status is `False`, `CurrentlyFalse` or `Unknown`. Numbers without a threshold
    /// are left out.
    #[track_caller]
    fn assert_holds(&self) {
        if let Some(message) = report::failure_message(Self::__spec().name, &rows(self)) {
            panic!("{message}");
        }
    }

    #[doc(hidden)]
    type __Engine: Engine<Self>;
    #[doc(hidden)]
    const __SPEC: SpecSource;
    #[doc(hidden)]
    #[inline(always)]
    fn __spec() -> &'static Spec {
        Self::__SPEC.get()
    }
    #[doc(hidden)]
    fn __map(&self, mapper: &mut impl FieldMapper) -> Self;
}

/// Calls a `const` method of the spec of the monitor `$monitor`, at compile time if it can.
macro_rules! of_spec {
    ($monitor:ty, $method:ident) => {
        match const {
            match <$monitor as $crate::monitor::Monitor>::__SPEC {
                $crate::event::spec::SpecSource::Constant(spec) => Some(spec.$method()),
                $crate::event::spec::SpecSource::AtRunTime { .. } => None,
            }
        } {
            Some(answer) => answer,
            None => <$monitor as $crate::monitor::Monitor>::__spec().$method(),
        }
    };
}
use of_spec;

/// Something to do to each property of a monitor. The derive calls it once for each, so it inlines
/// to straight-line code.
pub trait Visitor {
    /// Visits one property. `roles` says what the events of each letter mean to that property.
    fn visit<P: DynEvaluator + ?Sized>(&mut self, property: &mut P, roles: impl Fn(u16) -> Role);

    /// Visits a shared request table and its `members`. `visit_each` visits the members one by one,
    /// and may be left out if the table has served for them.
    ///
    /// The default is right for any visitor: it first closes the table, which leaves every member
    /// with all requests in its own table, as if it shared nothing.
    fn visit_shared_table<U: Unit, F: TableMembers>(
        &mut self,
        table: &mut SharedTable<U>,
        members: &mut F,
        _roles: impl Fn(u16) -> Role,
        visit_each: impl FnOnce(&mut Self, &mut F),
    ) {
        table.close(members);
        visit_each(self, members);
    }
}

/// Something to do to each property of a monitor that can be split by key.
pub trait ShardVisitor {
    /// Visits one property.
    fn visit(&mut self, property: &mut dyn ShardState);
}

/// A snapshot's verdicts, in the order of its fields.
pub fn rows<M: Monitor>(snapshot: &M) -> Vec<RawRow> {
    let mut rows = Rows::default();
    snapshot.__map(&mut rows);
    rows.all
}

/// Implements [`Monitor`] for a struct whose derive has failed, so that one mistake gives one
/// message. The program never compiles, so none of this runs.
#[doc(hidden)]
#[macro_export]
macro_rules! stand_in {
    ($name:ident) => {
        impl $crate::monitor::Monitor for $name {
            type __Engine = $crate::monitor::single::Single<Self>;
            const __SPEC: $crate::event::spec::SpecSource =
                $crate::event::spec::SpecSource::Constant(&$crate::event::spec::Spec {
                    name: "",
                    alphabet: &[],
                    pairs: &[],
                    alarmed: false,
                    is_ordered: true,
                    reads_keys: true,
                    sees_values: false,
                    by: &[""],
                    groups: 0,
                    is_split: false,
                    sharding: $crate::event::spec::Sharding::None,
                });

            fn __map(&self, _: &mut impl $crate::monitor::row::FieldMapper) -> Self {
                ::core::unreachable!()
            }
        }

        impl $crate::monitor::fields::Fields for $name {
            type State = ();
            type Thresholds = ();

            fn thresholds() {}

            fn start((): ()) {}

            fn visit(_: &mut (), _: &mut impl $crate::monitor::Visitor) {}

            fn verdicts(_: &(), _: $crate::monitor::fields::Query) -> Self {
                ::core::unreachable!()
            }

            fn kept(_: &(), _: &mut $crate::property::Inspect) {}

            fn unmatched(_: &()) -> u64 {
                0
            }
        }
    };
}
