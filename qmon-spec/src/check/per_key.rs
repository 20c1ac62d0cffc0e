//! The option `per_key`, with its `close` and `capacity`.

use syn::{Error, Result};

use super::context::{CheckedProperty, EarlierField, FieldContext};
use super::threshold::CheckedThreshold;
use crate::plan::{FieldKind, PerKey, Role, WorstKey};

/// Whether computing a field's verdict goes through the instance of every key, because the field is
/// `per_key` or combines one that is.
pub(super) fn reads_every_key(kind: &FieldKind, earlier: &[EarlierField]) -> bool {
    match kind {
        FieldKind::Measured(measurement) => measurement.per_key.is_some(),
        FieldKind::Combined(combination) => {
            combination.operands().into_iter().any(|operand| earlier[operand].reads_every_key)
        }
    }
}

/// Takes `per_key` and its companions if `property` supports them, and records them in it.
pub(super) fn apply(
    context: &mut FieldContext,
    property: &mut CheckedProperty,
    threshold: Option<&CheckedThreshold>,
) -> Result<()> {
    let FieldKind::Measured(measurement) = &mut property.kind else {
        if let Some(threshold) = threshold
            && reads_every_key(&property.kind, context.earlier)
        {
            let advice = "this threshold would go through every key at every event; put it on the `per_key` field";
            return Err(Error::new(threshold.span, advice));
        }
        return Ok(());
    };
    let Some(default_worst) = property.worst_key else {
        if let Some(given) = context.options.peek("per_key")
            && !measurement.pairs.is_empty()
        {
            return Err(given.error("responses pair by key already; remove `per_key`"));
        }
        return Ok(());
    };
    if context.options.take("per_key").is_none() {
        return match context.options.peek("close").or(context.options.peek("capacity")) {
            Some(given) => Err(given.error(format!("`{}` needs `per_key` here", given.name))),
            None => Ok(()),
        };
    }
    let worst = match threshold {
        Some(threshold) => worst_against(threshold)?,
        None => default_worst,
    };
    // The parser has already read the events of `close`.
    context.options.take("close");
    measurement.per_key = Some(PerKey { worst, capacity: context.take_capacity()? });
    measurement.roles.add(&context.events.named, Role::NAMED);
    measurement.roles.add(&context.events.close, Role::CLOSES);
    Ok(())
}

/// Which key comes nearest to breaching a threshold.
fn worst_against(checked: &CheckedThreshold) -> Result<WorstKey> {
    match (&checked.threshold.at_least, &checked.threshold.at_most) {
        (Some(_), Some(_)) => {
            let advice = "the worst key is either the highest or the lowest; give each threshold a field of its own";
            Err(Error::new(checked.span, advice))
        }
        (Some(_), None) => Ok(WorstKey::Lowest),
        (None, _) => Ok(WorstKey::Highest),
    }
}
