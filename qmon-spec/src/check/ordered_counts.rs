//! Checks `ordered_counts`.

use syn::Result;

use super::context::{CheckedProperty, FieldContext};
use crate::plan::{
    Capacity, Events, Measurement, OrderedBy, OrderedCounts, Property, Role, Roles, Scalar, Side,
};

/// `places` has the events at each place of the order. A single place means `by_key`.
pub(super) fn check(context: &mut FieldContext, places: &[Events]) -> Result<CheckedProperty> {
    context.expect_type(Scalar::U64)?;
    let by = if places.len() == 1 { OrderedBy::Key } else { OrderedBy::Arguments(places.len()) };
    let side = context.take_side()?.map_or(Side::Above, |(side, _)| side);
    // One register holds the length of the prefix, and each of the others a difference.
    let differences = match (context.take_registers()?, by) {
        (Some((0, given)), _) => {
            return Err(given.error("the least budget is `registers = 1`, for the length"));
        }
        (Some((registers, _)), OrderedBy::Arguments(count)) => Some(registers.min(count) - 1),
        (Some((registers, _)), OrderedBy::Key) => Some(registers - 1),
        (None, OrderedBy::Arguments(count)) => Some(count - 1),
        (None, OrderedBy::Key) => None,
    };
    let capacity = if differences.is_none() { context.take_capacity()? } else { Capacity::Default };
    let mut roles = Roles::default();
    for (index, events) in places.iter().enumerate() {
        roles.add(events, Role::numbered(index + 1));
    }
    let property = Property::OrderedCounts(OrderedCounts { by, differences, capacity, side });
    Ok(Measurement::new(property, roles).into())
}
