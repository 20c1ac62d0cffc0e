//! Builds `ordered_counts`.

use qmon_core::property::ordered_counts::{
    ByArgument, ByKey, Differences, GrowingDifferences, OrderedCounts, Places,
};
use qmon_spec::plan::{self, OrderedBy, Side};
use syn::Result;

use super::builder::{FieldBuilder, New};
use super::{BuiltField, constants};

pub(super) fn build(field: &FieldBuilder, counts: plan::OrderedCounts) -> Result<BuiltField> {
    match (counts.by, counts.differences) {
        (OrderedBy::Key, None) => {
            let capacity = constants::capacity(counts.capacity);
            on_side::<_, ByKey>(field, counts.side, move || GrowingDifferences::new(capacity))
        }
        (OrderedBy::Arguments(places), Some(differences)) if differences + 1 == places => {
            let zeros = move || vec![0; differences].into_boxed_slice();
            on_side::<_, ByArgument<{ usize::MAX }>>(field, counts.side, zeros)
        }
        _ => Err(field.refuse_budget()),
    }
}

fn on_side<D: Differences, P: Places>(
    field: &FieldBuilder,
    side: Side,
    differences: impl New<D>,
) -> Result<BuiltField> {
    match side {
        Side::Above => field.unsharded(move || OrderedCounts::<D, P, true>::new(differences())),
        Side::Below => field.unsharded(move || OrderedCounts::<D, P, false>::new(differences())),
    }
}
