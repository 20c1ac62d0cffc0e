//! The trait that `#[derive(Monitor)]` implements, and the `Run` that drives it.

mod report;
pub mod row;
pub mod run;
mod visitors;

use alloc::string::String;
use alloc::vec::Vec;

use crate::alert::queue::Raiser;
use crate::event::spec::Spec;
use crate::event::{Event, Now};
use crate::monitor::row::{FieldMapper, Row};
use crate::property::Evaluator;

/// A struct of verdicts. Derive it; the items that the derive fills in are not public API.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a monitor",
    note = "put `#[derive(qmon::Monitor)]` on the struct"
)]
pub trait Monitor: Sized + Send + Sync + 'static {
    /// The event called `name`, or `None` if it is outside this monitor's alphabet.
    #[must_use]
    fn event(name: &str) -> Option<Event<Self>> {
        Event::named(Self::__SPEC, name)
    }

    /// A table of the verdicts, for people. Its layout may change.
    #[must_use]
    fn report(&self) -> String {
        report::table(Self::__SPEC.name, &rows(self))
    }

    /// For tests: panics with the report unless every threshold and formula is known to hold.
    ///
    /// # Panics
    ///
    /// If a field's status is `False`, `CurrentlyFalse` or `Unknown`. Numbers without a threshold
    /// are left out.
    #[track_caller]
    fn assert_holds(&self) {
        if let Some(complaint) = report::complaint(Self::__SPEC.name, &rows(self)) {
            panic!("{complaint}");
        }
    }

    #[doc(hidden)]
    type __State: Send + 'static;
    #[doc(hidden)]
    const __SPEC: &'static Spec;
    #[doc(hidden)]
    fn __start() -> Self::__State;
    #[doc(hidden)]
    fn __visit(state: &mut Self::__State, visitor: &mut impl Visitor);
    #[doc(hidden)]
    fn __verdicts(state: &Self::__State, now: Now) -> Self;
    #[doc(hidden)]
    #[inline]
    fn __judge(_: &mut Self::__State, _: Now, _: &mut Raiser) {}
    #[doc(hidden)]
    fn __unmatched(state: &Self::__State) -> u64;
    #[doc(hidden)]
    fn __map(&self, mapper: &mut impl FieldMapper) -> Self;
}

/// Something to do to each property of a monitor. It inlines to straight-line code.
pub trait Visitor {
    /// Does it to one; `role` says what a letter is to that property.
    fn visit<P: Evaluator>(&mut self, property: &mut P, role: impl Fn(u16) -> u64);
}

/// A snapshot's verdicts, in the order of its fields.
pub fn rows<M: Monitor>(snapshot: &M) -> Vec<Row> {
    let mut rows = Vec::new();
    snapshot.__map(&mut rows);
    rows
}

/// Implements [`Monitor`] for a struct whose derive has failed, so that one mistake gives one
/// message. The program never compiles, so none of this runs.
#[doc(hidden)]
#[macro_export]
macro_rules! stand_in {
    ($name:ident) => {
        impl $crate::monitor::Monitor for $name {
            type __State = ();
            const __SPEC: &'static $crate::event::spec::Spec =
                &$crate::event::spec::Spec { name: "", alphabet: &[], pairs: &[], alarmed: false };

            fn __start() {}

            fn __visit(_: &mut (), _: &mut impl $crate::monitor::Visitor) {}

            fn __verdicts(_: &(), _: $crate::event::Now) -> Self {
                ::core::unreachable!()
            }

            fn __unmatched(_: &()) -> u64 {
                0
            }

            fn __map(&self, _: &mut impl $crate::monitor::row::FieldMapper) -> Self {
                ::core::unreachable!()
            }
        }
    };
}
