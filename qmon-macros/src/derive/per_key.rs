//! `per_key` and `close`.

use quote::quote;
use syn::{Error, Result};

use super::alphabet::Events;
use super::context::Context;
use super::source::Source;
use super::threshold::Threshold;

/// The bits of a role that the core's `PerKey` reads.
const CLOSES: u64 = 1 << 63;
const NAMED: u64 = 1 << 62;

/// Wraps the property if the options ask for that. Returns whether reading the field goes through
/// every key.
pub(super) fn apply(
    context: &mut Context,
    source: &mut Source,
    threshold: Option<&Threshold>,
    named: &Events,
    close: &Events,
) -> Result<bool> {
    let property = match source {
        Source::Stepped(property) => property,
        Source::Derived(derived) => {
            let per_key = derived.operands.iter().any(|&index| context.earlier[index].per_key);
            let advice = "this threshold would go through every key at every event; put it on the `per_key` field";
            return threshold
                .filter(|_| per_key)
                .map_or(Ok(per_key), |threshold| Err(Error::new(threshold.span, advice)));
        }
    };
    let Some(natural) = property.least_is_worst else {
        return match context.options.peek("per_key") {
            Some(given) if !property.pairs.is_empty() => {
                Err(given.error("responses pair by key already; remove `per_key`"))
            }
            _ => Ok(false),
        };
    };
    if context.options.take("per_key").is_none() {
        let stray = context.options.peek("close").or(context.options.peek("capacity"));
        return stray.map_or(Ok(false), |given| {
            Err(given.error(format!("`{}` needs `per_key` here", given.name)))
        });
    }
    let least = match threshold {
        None => natural,
        Some(Threshold { at_least: Some(_), at_most: Some(_), span, .. }) => {
            let advice = "the worst key is either the highest or the lowest; give each threshold a field of its own";
            return Err(Error::new(*span, advice));
        }
        Some(threshold) => threshold.at_least.is_some(),
    };
    context.options.take("close");
    property.reads_keys = true;
    let capacity = context.capacity()?;
    for (events, bit) in [(named, NAMED), (close, CLOSES)] {
        events.iter().for_each(|&letter| *property.roles.entry(letter).or_default() |= bit);
    }
    let (ty, new) = (&property.ty, &property.new);
    (property.ty, property.new) =
        (quote!(__q::PerKey<#ty, #least>), quote!(__q::PerKey::new(#new, #capacity)));
    Ok(true)
}
