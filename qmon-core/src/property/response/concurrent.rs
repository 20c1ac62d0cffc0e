//! How a property that has a pairing takes an event of a trace with several clocks.

use super::OnRepeat;
use super::pairing::{Matching, Outcomes, Pairing, Placement};
use crate::event::Step;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::skew::{ClockId, Concurrency};
use crate::event::unit::Unit;
use crate::property::order::{self, Commutes};
use crate::property::{Context, Evaluator};

/// Which steps commute for a response property that counts steps. A request or an answer changes a
/// wait by changing places with any other step.
pub(super) fn commutes(role: Role) -> Commutes {
    if role.is_named() { Commutes::Never } else { Commutes::InClass(Role::NONE) }
}

/// Gives `property` the step of a `Message::UnderSkew`. `parts` splits the property into its pairing
/// and the receiver of that pairing's outcomes.
///
/// In time, only the order of one key's events matters, and the pairing decides what to do. Where
/// the count of steps matters, so does the order of all events, and the general rule of
/// [`order`] applies.
pub(super) fn step<P: Evaluator, U: Unit, R: OnRepeat, O: Outcomes>(
    property: &mut P,
    step: &Step,
    concurrency: &Concurrency,
    context: &Context,
    parts: impl Fn(&mut P) -> (&mut Pairing<U, R>, &mut O),
) {
    if !U::TIMED || property.counts_steps() && context.is_uncounted {
        return order::step_or_gap(property, step, concurrency, context);
    }
    let (pairing, outcomes) = parts(property);
    let answers = match pairing.place(step, concurrency, context) {
        Placement::Matched(matching) => return pairing.step_as(step, matching, outcomes),
        Placement::Conflict(answers) => answers,
    };
    // The answers become a gap that touches only this key. A request has surely happened, so it is
    // kept, with the same gap on each side of it.
    let keys = [step.key].into_iter().collect();
    let gap = Gap::new(u64::MAX, &answers).with_keys(Some(&keys)).until(Some(step.now.time));
    property.gap(&gap, step.now);
    if step.role.is_request() {
        let request = Step { role: Role::REQUEST, ..*step };
        let (pairing, outcomes) = parts(property);
        pairing.step_as(&request, Matching::InOrder(ClockId::ANY), outcomes);
        property.gap(&gap, step.now);
    }
}
