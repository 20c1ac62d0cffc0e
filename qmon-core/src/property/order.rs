//! Steps whose order the stamps cannot settle.
//!
//! Under skew, two concurrent events may have happened in either order. That is harmless to a
//! property if the two steps *commute*: either order leaves it in the same state. If they do not, the
//! steps are in *conflict*, and the property is given a gap of one event in place of each.
//!
//! This is sound because, under any clocks within the skew, the nth step in the true order is stamped
//! within the skew of the nth step in the order of the stamps. So the gap need only allow for the
//! kinds of event that are stamped that near. Steps that commute with all others are left out of
//! that count, since they can be moved anywhere.

use alloc::vec::Vec;

use super::{Context, Evaluator};
use crate::event::Step;
use crate::event::gap::{Gap, Keys, Missing};
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::skew::{Concurrency, NearbyEvent};

/// The steps that a step can change places with, and leave a property in the same state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Commutes {
    /// The step commutes with every step.
    Always,
    /// The step commutes with the steps that give the same class, which is usually their role.
    InClass(Role),
    /// The step commutes only with steps that commute [`Always`](Self::Always).
    Never,
}

impl Commutes {
    /// The answer of a property to which all steps of one role are alike, unless it reads their
    /// values.
    pub(crate) fn in_role(role: Role, is_valued: bool) -> Commutes {
        if is_valued { Commutes::Never } else { Commutes::InClass(role) }
    }
}

/// Finds whether `step` is in conflict with one of the `nearby` events, given what `commutes` says of
/// a role and of whether its events have values.
///
/// If it is, this returns the events that may truly stand in its place.
pub(crate) fn conflict(
    step: &Step,
    nearby: &[NearbyEvent],
    context: &Context,
    commutes: &dyn Fn(Role, bool) -> Commutes,
) -> Option<Vec<Missing<Role>>> {
    if !nearby.iter().any(|event| event.is_concurrent) {
        return None;
    }
    let of_letter =
        |letter| commutes(context.role_of(letter), step.alphabet[usize::from(letter)].valued);
    let own = of_letter(step.provenance.letter);
    if own == Commutes::Always {
        return None;
    }
    let ordered = nearby.iter().filter(|event| of_letter(event.letter) != Commutes::Always);
    let is_one_class =
        own != Commutes::Never && ordered.clone().all(|event| of_letter(event.letter) == own);
    if is_one_class || !ordered.clone().any(|event| event.is_concurrent) {
        return None;
    }
    let mut roles: Vec<_> =
        ordered.map(|event| context.role_of(event.letter)).chain([step.role]).collect();
    roles.sort_unstable();
    roles.dedup();
    Some(roles.into_iter().map(|role| Missing::new([role], Keys::Any, 1)).collect())
}

/// Finds a [`conflict`] for a property that takes in the steps of all keys together.
pub(crate) fn conflict_for(
    property: &impl Evaluator,
    step: &Step,
    concurrency: &Concurrency,
    context: &Context,
) -> Option<Vec<Missing<Role>>> {
    conflict(step, concurrency.nearby, context, &|role, is_valued| {
        property.commutes(role, is_valued)
    })
}

/// Gives `property` the step, or a gap in its place if the step is in conflict. The step is given
/// as lost if it was lost, or if the property counts steps and the run has not counted this one.
pub(crate) fn step_or_gap(
    property: &mut impl Evaluator,
    step: &Step,
    concurrency: &Concurrency,
    context: &Context,
) {
    if let Some(missing) = conflict_for(property, step, concurrency, context) {
        property.gap(&Gap::new(1, &missing).until(Some(step.now.time)), step.now);
    } else if concurrency.is_lost || context.is_uncounted && property.counts_steps() {
        property.handle(&Message::Lost(*step), context);
    } else {
        property.step(step);
    }
}
