//! Steps of one key whose order the stamps cannot settle. They leave every other key as it is.

use super::missed::Missed;
use super::{Ending, Instance, PerKey};
use crate::event::gap::Missing;
use crate::event::role::Role;
use crate::event::skew::Concurrency;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::property::order::Commutes;
use crate::property::{Context, order};
use crate::verdict::guarantee::Monotonicity;

/// The class of the steps that can change places with any but one that closes.
const OPEN: Role = Role::from_bits(u64::MAX);

impl<P: Instance, const LEAST: bool> PerKey<P, LEAST> {
    /// What may stand in the place of `step`, if it is tangled with another of its key.
    pub(super) fn conflict(
        &self,
        step: &Step,
        concurrency: &Concurrency,
        context: &Context,
    ) -> Option<alloc::vec::Vec<Missing<Role>>> {
        let closes =
            || (0..step.alphabet.len()).any(|it| context.role_of(it as u16).closes_instance());
        // In one order such a number may pass its threshold on the way, and in another not.
        let wavers = self.woken.is_some()
            && P::GUARANTEE.formula.is_none()
            && P::GUARANTEE.monotonicity == Monotonicity::Unrestricted;
        order::conflict(step, concurrency.same_key, context, |role, is_valued| {
            let (own, fresh) = (role.in_instance(), &self.fresh);
            match fresh.commutes(own, is_valued) {
                _ if role.closes_instance() => Commutes::in_role(role, is_valued),
                _ if role == own
                    && fresh.ignores(own)
                    && Self::is_harmless(fresh, Now::default()) =>
                {
                    Commutes::Always
                }
                Commutes::Always if wavers && !fresh.ignores(own) => Commutes::Never,
                Commutes::Always if closes() => Commutes::InClass(OPEN),
                affinity => affinity,
            }
        })
    }

    /// Gives the step's instance a gap of one of these events instead.
    pub(super) fn lose_place(
        &mut self,
        step: &Step,
        missing: &[Missing<Role>],
        concurrency: &Concurrency,
    ) {
        let (key, time, hash) = (step.key, step.now.time, self.hasher.hash(step.key));
        (self.touched, self.closed, self.tangled) = (Some(key), None, self.tangled + 1);
        self.advance(step.now);
        self.keyed[usize::from(step.key().is_some())] |= step.role.opens_or_closes_instance();
        let found = self.entries.find_entry(hash, |entry| entry.key == key).ok();
        let mut entry =
            found.map(|it| it.remove().0).unwrap_or_else(|| self.start(key, hash, time).0);
        entry.catch_up(&self.lost, &mut self.retired, time);
        let roles = || missing.iter().flat_map(Missing::events);
        let mut missed = Missed::default();
        missed.add(1, roles().map(|role| (role, 1)), time);
        entry.suffer(&missed, 0, &mut self.retired, time);

        // What may be left after the last of a tangle that closes is as for a key that was never seen.
        let kin = concurrency.same_key;
        let is_over = roles().any(Role::closes_instance) && kin.iter().all(|it| !it.is_later);
        if is_over || self.entries.len() >= self.capacity {
            let count = kin.len() as u64 + 1;
            self.unseen.add(count, roles().map(|role| (role, count)), time);
            self.unseen.keys.add(key);
            self.forget_closed(key, hash);
            entry.property.end(Ending::Possible);
            self.retired.add(&entry.verdict(time), key, false);
            entry.end();
            self.timers.set(&mut entry, time);
        } else {
            self.insert(entry, hash, time);
        }
    }
}
