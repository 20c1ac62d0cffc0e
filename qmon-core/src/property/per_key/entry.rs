//! One key's instance, with what the table keeps about it.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::instance::{Instance, InstanceEnding};
use super::loss_log::{LossCursor, PerKeyLossLog};
use super::worst::Worst;
use crate::alert::alarm::Latch;
use crate::event::key::Key;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::earlier;
use crate::property::order::Conflict;
use crate::verdict::Verdict;

/// What an instance in doubt would be if none of the lost events were its own. It is given the
/// instance's steps but not its gaps, and `pigeonhole` draws conclusions from many of these together.
#[derive(Clone, Debug)]
pub(super) struct LosslessInstance<P> {
    pub(super) property: P,
    /// Whether this version of the instance has breached the alarm.
    pub(super) latch: Latch,
    /// Whether `Pigeonhole::add_value` has been given the value of this instance.
    pub(super) is_value_counted: bool,
    /// Whether the pigeonhole count has this instance among its apparent breaches.
    pub(super) is_apparent_breach: bool,
}

/// What an instance was when it closed, if a lost event has closed it.
pub(super) struct PossiblyClosed<P> {
    property: P,
    /// Whether the key surely had an instance before the gap.
    surely_existed: bool,
}

/// The instance of one key.
#[derive(Clone, Debug)]
pub(super) struct InstanceEntry<P> {
    pub(super) key: Key,
    /// The instance itself, whose bounds allow for the gaps that it has taken in.
    pub(super) property: P,
    /// How many steps the instance has had.
    steps: u64,
    /// How far the instance has caught up with the table's loss log.
    pub(super) loss_cursor: LossCursor,
    /// Whether the key surely has an instance. If not, the verdict is possible but proves nothing.
    pub(super) surely_exists: bool,
    /// Whether the instance has alerted.
    pub(super) latch: Latch,
    /// The time of the instance's timer; `u64::MAX` if it has none.
    pub(super) due_time: u64,
    /// The instance without its gaps. It is `None` until the first gap.
    pub(super) lossless: Option<Box<LosslessInstance<P>>>,
}

impl<P: Instance> InstanceEntry<P> {
    /// An instance that has had no step, and need not catch up with the losses before `loss_cursor`.
    pub(super) fn new(key: Key, property: P, loss_cursor: LossCursor) -> Self {
        InstanceEntry {
            key,
            property,
            steps: 0,
            loss_cursor,
            surely_exists: false,
            latch: Latch::Starting,
            due_time: u64::MAX,
            lossless: None,
        }
    }

    /// The instance's own position at this `time`, which counts only the steps of its key.
    pub(super) fn now(&self, time: u64) -> Now {
        Now { steps: self.steps, time }
    }

    pub(super) fn verdict(&self, time: u64) -> Verdict<P::Value> {
        self.property.verdict(self.now(time))
    }

    /// Takes in a step of the field, with its `conflict` if it is in one. Their roles still have the
    /// flags of `per_key`.
    #[inline(always)]
    pub(super) fn step(&mut self, step: &Step, conflict: Option<&Conflict>) {
        self.steps += u64::from(conflict.is_none() || !self.property.counts_steps());
        self.surely_exists |= step.role.opens_instance();
        let step = Step { role: step.role.in_instance(), now: self.now(step.now.time), ..*step };
        if let Some(conflict) = conflict {
            return self.step_in_conflict(Conflict { step, ..conflict.clone() });
        }
        self.property.step(&step);
        if let Some(lossless) = &mut self.lossless {
            lossless.property.step(&step);
        }
    }

    #[cold]
    fn step_in_conflict(&mut self, mut conflict: Conflict) {
        for candidate in &mut conflict.candidates {
            candidate.role = candidate.role.in_instance();
        }
        self.property.step_in_conflict(&conflict);
        if let Some(lossless) = &mut self.lossless {
            lossless.property.step_in_conflict(&conflict);
        }
    }

    pub(super) fn advance(&mut self, time: u64) {
        let now = self.now(time);
        self.property.advance(now);
        if let Some(lossless) = &mut self.lossless {
            lossless.property.advance(now);
        }
    }

    /// Decides the steps that still wait, given that no step will follow.
    #[inline]
    pub(super) fn end(&mut self) {
        self.property.end(InstanceEnding::Certain);
        if let Some(lossless) = &mut self.lossless {
            lossless.property.end(InstanceEnding::Certain);
        }
    }

    /// When the instance must next be advanced, if no step comes after `time`. `None` is never.
    pub(super) fn next_check(&self, time: u64) -> Option<u64> {
        let next_check = |property: &P| property.schedule(self.now(time)).next_check;
        earlier(
            next_check(&self.property),
            self.lossless.as_ref().and_then(|lossless| next_check(&lossless.property)),
        )
    }

    /// Takes in the events that `log` has after `cursor`, as one gap. If one of them may have closed
    /// the instance, this returns what the instance would have ended as.
    pub(super) fn take_gap(
        &mut self,
        log: &PerKeyLossLog,
        cursor: LossCursor,
        time: u64,
    ) -> Option<PossiblyClosed<P>> {
        let now = self.now(time);
        self.lossless.get_or_insert_with(|| {
            Box::new(LosslessInstance {
                property: self.property.clone(),
                latch: self.latch,
                is_value_counted: false,
                is_apparent_breach: false,
            })
        });
        log.with_gap_since(cursor, |gap| {
            let may_close = gap.count(Role::closes_instance) > 0;
            let mut buffer = Vec::new();
            let gap = gap.map(&mut buffer, &Role::in_instance);
            let closed = may_close.then(|| {
                let mut property = self.property.clone();
                property.gap(&gap, now);
                property.end(InstanceEnding::Possible);
                self.property.allow_for_restart();
                PossiblyClosed {
                    property,
                    surely_existed: core::mem::take(&mut self.surely_exists),
                }
            });
            self.property.gap(&gap, now);
            closed
        })
    }

    /// Takes in a gap as [`take_gap`](Self::take_gap) does. If the instance may have closed within it,
    /// the verdict that it would have ended with is added to `retired`.
    #[cold]
    pub(super) fn take_gap_and_maybe_retire<const LEAST: bool>(
        &mut self,
        log: &PerKeyLossLog,
        cursor: LossCursor,
        retired: &mut Worst<P::Value, LEAST>,
        time: u64,
    ) {
        if let Some(closed) = self.take_gap(log, cursor, time) {
            let verdict = closed.property.verdict(self.now(time));
            // The instance may also have stayed open, so only what later steps cannot undo is proven.
            let is_proven =
                closed.surely_existed && Worst::<P::Value, LEAST>::cannot_improve(&verdict);
            retired.add(&verdict, self.key, is_proven);
        }
    }

    /// Takes in the events that have been added to `losses` since the instance last caught up, unless
    /// none of them can have its key.
    #[inline]
    pub(super) fn catch_up<const LEAST: bool>(
        &mut self,
        losses: &PerKeyLossLog,
        retired: &mut Worst<P::Value, LEAST>,
        time: u64,
    ) {
        let cursor = core::mem::replace(&mut self.loss_cursor, losses.end);
        if cursor != losses.end && losses.keys.contains(self.key) {
            self.take_gap_and_maybe_retire(losses, cursor, retired, time);
        }
    }
}
