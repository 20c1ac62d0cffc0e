//! Order conflicts within one instance: concurrent steps of the same key that do not commute.
//!
//! This applies [`order`] to each key by itself. Steps of different keys always commute, so a conflict
//! widens the bounds of its own key and leaves every other instance as it is. The instance is given
//! the conflict itself, unless one of its events may close the instance.

use super::instance::{Instance, InstanceEnding};
use super::loss_log::{LossCursor, PerKeyLossLog};
use super::table::PerKey;
use crate::event::role::Role;
use crate::event::skew::Concurrency;
use crate::event::{Now, Step};
use crate::property::order::{self, Commutes, Conflict};
use crate::property::{Context, Evaluator};
use crate::verdict::guarantee::Monotonicity;

/// The commutativity class of the steps that commute with all others within an instance, but not with
/// a step that closes it. No event has this role.
const NOT_CLOSING: Role = Role::from_bits(u64::MAX);

impl<P: Instance, const LEAST: bool> PerKey<P, LEAST> {
    /// Finds whether `step` is in conflict with another step of its key.
    pub(super) fn find_conflict(
        &self,
        step: &Step,
        concurrency: &Concurrency,
        context: &Context,
    ) -> Option<Conflict> {
        let has_closing_event = || {
            (0..step.alphabet.len()).any(|letter| context.role_of(letter as u16).closes_instance())
        };
        // A number that can both rise and fall may pass its threshold in one order of the steps and
        // not in another, even if it ends the same.
        let has_alarm = self.advanced_keys.is_some();
        let alerts_depend_on_order = has_alarm
            && self.template.guarantee().formula.is_none()
            && self.template.guarantee().monotonicity == Monotonicity::Unrestricted;
        let template = &self.template;
        order::conflict(
            step,
            concurrency.is_lost,
            concurrency.same_key,
            context,
            &|role, is_valued| {
                let inner_role = role.in_instance();
                match template.commutes(inner_role, is_valued) {
                    _ if role.closes_instance() => Commutes::in_role(role, is_valued),
                    // The field ignores such an event altogether.
                    _ if !role.opens_or_closes_instance()
                        && template.ignores(inner_role)
                        && Self::is_discardable(template, Now::default()) =>
                    {
                        Commutes::Always
                    }
                    Commutes::Always if alerts_depend_on_order && !template.ignores(inner_role) => {
                        Commutes::Never
                    }
                    Commutes::Always if has_closing_event() => Commutes::InClass(NOT_CLOSING),
                    commutes => commutes,
                }
            },
        )
    }

    /// Gives the instance of a step that is in conflict a gap of one of the candidates, in place of
    /// the step.
    pub(super) fn replace_step_by_gap(&mut self, conflict: &Conflict, concurrency: &Concurrency) {
        let step = &conflict.step;
        let key = step.key;
        let time = step.now.time;
        let hash = self.hasher.hash(key);
        self.stepped_key = Some(key);
        self.just_retired = None;
        self.conflicts += 1;
        self.advance(step.now);
        self.key_usage.record(step);

        let mut entry = match self.entries.find_entry(hash, |entry| entry.key == key) {
            Ok(found) => found.remove().0,
            Err(_) => self.new_entry(key, self.starts_in_doubt(key, hash), time),
        };
        entry.catch_up(&self.losses, &mut self.retired, time);
        let roles = || conflict.roles();
        let mut one_event = PerKeyLossLog::default();
        one_event.add_of_key(1, roles(), key, time);
        entry.take_gap_and_maybe_retire(&one_event, LossCursor::default(), &mut self.retired, time);

        // After the last step of a conflict that includes a close, no further close may ever come to
        // free the entry. So it is dropped, as it is when there is no room, and the steps that may
        // have followed the close become untracked events of its key.
        let same_key = concurrency.same_key;
        let may_have_closed =
            roles().any(Role::closes_instance) && same_key.iter().all(|event| !event.is_later());
        if may_have_closed || self.entries.len() >= self.capacity {
            let count = same_key.len() as u64 + 1;
            self.untracked.add_of_key(count, roles(), key, time);
            self.forget_closed(key, hash);
            entry.property.end(InstanceEnding::Possible);
            self.retired.add(&entry.verdict(time), key, false);
            // Ending the lossless version too leaves no deadline, so the timer is removed.
            entry.end();
            self.timers.update(&mut entry, time);
        } else {
            self.insert(entry, hash, time);
        }
    }
}
