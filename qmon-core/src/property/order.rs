//! Steps whose order the stamps cannot settle.
//!
//! Under skew, two concurrent events may have happened in either order. That is harmless to a
//! property if the two steps *commute*: either order leaves it in the same state. If they do not, the
//! steps are in *conflict*. In place of each, the property is told which events may truly stand
//! there, with bounds on their values. By default it takes that as a gap of one event.
//!
//! This is sound because, under any clocks within the skew, the nth step in the true order is stamped
//! within the skew of the nth step in the order of the stamps. So the candidates for a place are the
//! events that are stamped that near. Steps that commute with all others are left out of
//! that count, since they can be moved anywhere.

use alloc::vec::Vec;

use super::{Context, Evaluator};
use crate::event::Step;
use crate::event::gap::{Gap, Keys, Missing};
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::skew::{Concurrency, NearbyEvent};
use crate::event::value::ValueRange;
use crate::verdict::cause::{Cause, Causes};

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

/// Some events of one letter that may truly stand at the place of a step in conflict.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub(crate) role: Role,
    pub(crate) events: NearbyEvent,
}

/// A step whose place is uncertain, and the events that may truly stand there.
#[derive(Clone, Debug)]
pub struct Conflict {
    pub(crate) step: Step,
    /// The first is the step itself. The events that commute with all others are left out.
    pub(crate) candidates: Vec<Candidate>,
    /// Why the property's bounds may differ from now on.
    pub(crate) causes: Causes,
}

impl Conflict {
    /// Bounds on the value of the step itself, which is unknown if the step counts as lost.
    pub(crate) fn own_values(&self) -> ValueRange {
        self.candidates[0].events.values
    }

    /// The roles of the candidates. One may come twice.
    pub(crate) fn roles(&self) -> impl Iterator<Item = Role> {
        self.candidates.iter().map(|candidate| candidate.role)
    }

    /// Calls `use_gap` with a gap of one of the candidates.
    pub(crate) fn with_gap(&self, use_gap: impl FnOnce(&Gap<Role>)) {
        let missing = |it: &Candidate| Missing::one(it.events.letter, it.role, Keys::Any);
        let missing = Vec::from_iter(self.candidates.iter().map(missing));
        use_gap(&Gap::new(1, &missing).until(Some(self.step.now.time)));
    }
}

/// Finds whether `step` is in conflict with one of the `nearby` events, given what `commutes` says of
/// a role and of whether its events have values. If the step `is_lost`, its value is not known.
pub(crate) fn conflict(
    step: &Step,
    is_lost: bool,
    nearby: &[NearbyEvent],
    context: &Context,
    commutes: &dyn Fn(Role, bool) -> Commutes,
) -> Option<Conflict> {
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
    let itself = NearbyEvent {
        letter: step.provenance.letter,
        time: step.now.time,
        earlier: 0,
        later: 0,
        values: if is_lost { ValueRange::ANY } else { ValueRange::of(step.value) },
        is_concurrent: false,
    };
    let candidate =
        |events: NearbyEvent| Candidate { role: context.role_of(events.letter), events };
    let candidates = [itself].into_iter().chain(ordered.copied()).map(candidate).collect();
    let causes = if is_lost { Causes::from(Cause::Skew) | Cause::Lost } else { Cause::Skew.into() };
    Some(Conflict { step: *step, candidates, causes })
}

/// Gives `property` the step, or its conflict if it is in one. Otherwise the step is given as lost
/// if it was lost, or if the property counts steps and the run has not counted this one.
pub(crate) fn step_or_gap(
    property: &mut impl Evaluator,
    step: &Step,
    concurrency: &Concurrency,
    context: &Context,
) {
    let commutes = |role, is_valued| property.commutes(role, is_valued);
    if let Some(conflict) =
        conflict(step, concurrency.is_lost, concurrency.nearby, context, &commutes)
    {
        property.step_in_conflict(&conflict);
    } else if concurrency.is_lost || context.is_uncounted && property.counts_steps() {
        property.handle(&Message::Lost(*step), context);
    } else {
        property.step(step);
    }
}
