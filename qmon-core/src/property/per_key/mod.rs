//! `per_key`: an *instance* of a property for each key, and the worst of their verdicts.
//!
//! - `instance` has the trait that a property implements in order to be used with `per_key`.
//! - `table` has the open instances, each in an `entry`, and opens and retires them. A retired
//!   instance leaves only its part in the `worst` verdict.
//! - `timers` says when an instance with a deadline must be advanced.
//! - `alerts` checks the instances that have changed, and `summary` makes the field's verdict.
//! - `conflict` deals with steps of one key whose order is unknown under skew.
//! - This file implements [`Evaluator`] with those.
//!
//! # Lost events
//!
//! The cost of a gap does not depend on the number of instances. It is only added to a `loss_log`,
//! and each instance takes in the losses that it has missed when it is next used. From then on the
//! instance is *in doubt*, and has bounds in place of an exact value. Since a lost event belongs to
//! only one instance, `pigeonhole` can still prove things of the instances together.
//!
//! A lost event, or one that found the table full, may also belong to a key that has no entry. Such a
//! key starts in doubt, unless the gaps have ruled it out or it has been seen to close since.

mod alerts;
mod conflict;
mod entry;
mod instance;
mod loss_log;
mod pigeonhole;
mod summary;
mod table;
mod timers;
mod worst;

pub use instance::{Instance, InstanceEnding};
#[cfg(feature = "split")]
use summary::InstanceSummary;
pub use table::PerKey;

use crate::alert::alarm::{Alarm, Breach};
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::order::Conflict;
use crate::property::{Context, Evaluator, Inspect, Schedule, Shardable, handle_by_default};
use crate::value::domain::Domain;
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};
use crate::verdict::Verdict;
use crate::verdict::automaton::Class;
use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity};

/// The guarantee of the worst instance, given that of a single one. They are the same only if an
/// instance can never improve.
const fn guarantee<const LEAST: bool>(mut guarantee: Guarantee) -> Guarantee {
    let only_worsens = match (guarantee.formula, guarantee.monotonicity) {
        (Some(formula), Monotonicity::Increasing) => {
            matches!(
                (formula.class, formula.domain),
                (Class::Safety | Class::SafeAndCoSafe, Domain::BFalse)
            )
        }
        (None, Monotonicity::Increasing) => !LEAST,
        (None, Monotonicity::Decreasing) => LEAST,
        _ => false,
    };
    if !only_worsens {
        guarantee.monotonicity = Monotonicity::Unrestricted;
        guarantee.settles = false;
        let reason = "with `per_key` it is the worst of many instances, which need not reach their values together";
        guarantee = guarantee.weakened(Modality::Approximate, reason);
    }
    guarantee
}

impl<P: Instance, const LEAST: bool> Evaluator for PerKey<P, LEAST> {
    type Value = P::Value;
    const GUARANTEE: Guarantee = guarantee::<LEAST>(P::GUARANTEE);
    const TIMED: bool = P::TIMED;
    const ALLOWS_FOR_SKEW: bool = P::ALLOWS_FOR_SKEW;

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        guarantee::<LEAST>(self.template.guarantee())
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        self.stepped_key = None;
        self.just_retired = None;
        self.advance(step.now);
        if !self.ignores(step.role) {
            self.step_instance(step, None);
        }
    }

    fn step_in_conflict(&mut self, conflict: &Conflict) {
        self.just_retired = None;
        self.advance(conflict.step.now);
        self.step_instance(&conflict.step, Some(conflict));
    }

    /// Only the instances whose timers are due are advanced. The others lag behind until they are used.
    #[inline]
    fn advance(&mut self, Now { time, .. }: Now) {
        while P::LOOKS_AHEAD
            && P::TIMED
            && let Some(key) = self.timers.pop_due(time)
        {
            let Some(entry) =
                self.entries.find_mut(self.hasher.hash(key), |entry| entry.key == key)
            else {
                continue;
            };
            entry.catch_up(&self.losses, &mut self.retired, time);
            entry.advance(time);
            self.timers.update(entry, time);
            if let Some(advanced_keys) = &mut self.advanced_keys {
                advanced_keys.push(key);
            }
        }
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        match message {
            // The skew is known before any event, so every instance inherits it from the template.
            Message::Clocks(_) => self.template.handle(message, context),
            Message::UnderSkew(step, concurrency) => {
                let conflict = self.find_conflict(step, concurrency, context);
                self.has_had_conflict |= conflict.is_some();
                match conflict {
                    // It is not known which instance such a step belongs to, or what it was.
                    Some(conflict)
                        if concurrency.is_lost || conflict.roles().any(Role::closes_instance) =>
                    {
                        self.replace_step_by_gap(&conflict, concurrency);
                    }
                    Some(conflict) => self.step_in_conflict(&conflict),
                    None if concurrency.is_lost => {
                        handle_by_default(self, &Message::Lost(*step), context);
                    }
                    None => self.step(step),
                }
            }
            _ => handle_by_default(self, message, context),
        }
    }

    /// Each instance counts its own steps, and none reads the run's count.
    fn counts_steps(&self) -> bool {
        false
    }

    fn gap(&mut self, gap: &Gap<Role>, _: Now) {
        let mut roles = gap.kinds();
        roles.retain(|&role| !self.ignores(role));
        if roles.is_empty() {
            return;
        }
        for log in [&mut self.losses, &mut self.untracked] {
            log.add(gap, |role| roles.contains(&role));
            log.keys.add_all(gap.keys);
        }
        // Any of the keys that had closed may have started anew in this gap.
        self.closed_since_gap = hashbrown::HashTable::new();
    }

    fn verdict(&self, now: Now) -> Verdict<P::Value> {
        let summary = self.merged_shards.as_deref().copied().unwrap_or_else(|| self.summarize(now));
        summary.verdict(&self.template, self.guarantee(), now)
    }

    #[inline(always)]
    fn may_alert(&self, _: Now, _: &Alarm<P::Value>) -> bool {
        self.stepped_key.is_some()
            || self.advanced_keys.as_ref().is_some_and(|keys| !keys.is_empty())
    }

    /// Each instance alerts by itself, so only those that have changed since the last check are checked.
    fn check(&mut self, now: Now, alarm: &mut Alarm<P::Value>, raise: &mut impl FnMut(Breach)) {
        alarm.initial.get_or_insert_with(|| self.template.verdict(Now::default()).bounds);
        let mut advanced_keys = self.advanced_keys.take().unwrap_or_default();
        for key in advanced_keys.drain(..).chain(self.stepped_key.take()) {
            self.check_instance(key, now, alarm, raise);
        }
        self.advanced_keys = Some(advanced_keys);
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        let min_delay =
            if P::LOOKS_AHEAD { self.template.schedule(now).min_delay } else { u64::MAX };
        Schedule::at(self.timers.first_due_time(), min_delay)
    }

    fn kept(&self, inspect: &mut Inspect) {
        if P::LOOKS_AHEAD {
            for entry in self.entries.iter().chain(&self.just_retired) {
                entry.property.kept(inspect);
            }
        }
    }
}

/// Each instance lies wholly in one shard, so the shards need only send their summaries.
impl<P: Instance, const LEAST: bool> Shardable for PerKey<P, LEAST> {
    #[cfg(feature = "split")]
    fn export(&self, now: Now, out: &mut ShardWriter) {
        self.summarize(now).write(out);
    }

    #[cfg(feature = "split")]
    fn import(&mut self, _: Now, shards: &mut [ShardReader]) -> Option<()> {
        use alloc::boxed::Box;
        use alloc::vec::Vec;

        let summaries = shards.iter_mut().map(InstanceSummary::read).collect::<Option<Vec<_>>>()?;
        self.merged_shards = summaries.into_iter().reduce(InstanceSummary::merge).map(Box::new);
        Some(())
    }
}
