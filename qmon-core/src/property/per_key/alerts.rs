//! When an instance alerts.
//!
//! Each instance has a latch of its own, and alerts at most once. An instance in doubt may be unable
//! to prove a breach that its lossless version shows. Such *apparent* breaches go to `pigeonhole`,
//! which raises an alert with no key when there are too many for lost events to explain them all.

use super::instance::Instance;
use super::table::PerKey;
use super::worst::Worst;
use crate::alert::alarm::{Alarm, Breach, Latch};
use crate::event::Now;
use crate::event::key::Key;
use crate::property::KeptEvent;
use crate::value::Value;
use crate::verdict::Verdict;

impl<P: Instance, const LEAST: bool> PerKey<P, LEAST> {
    /// Raises the alerts that are due because the instance of `key` has changed.
    pub(super) fn check_instance(
        &mut self,
        key: Key,
        now: Now,
        alarm: &Alarm<P::Value>,
        raise: &mut impl FnMut(Breach),
    ) {
        let max_affected = self.max_affected_instances();
        let retired = self.just_retired.as_mut().filter(|entry| entry.key == key);
        let has_ended = retired.is_some();
        let entry = match retired {
            None => self.entries.find_mut(self.hasher.hash(key), |entry| entry.key == key),
            retired => retired,
        };
        let Some(entry) = entry else { return };
        let now = entry.now(now.time);
        let proven = if entry.surely_exists {
            check_latch(alarm, &mut entry.latch, || entry.property.verdict(now), has_ended)
        } else {
            None
        };
        let proven = proven.map(|breach| KeptEvent::blame(entry.property.blamed_event(), breach));
        let Some(lossless) = &mut entry.lossless else {
            if let Some(breach) = proven {
                raise(breach);
            }
            return;
        };

        if let Some(breach) = proven {
            // The breach must not be counted as an apparent one as well, or be raised twice.
            lossless.latch = entry.latch;
            let was_apparent = core::mem::take(&mut lossless.is_apparent_breach);
            let has_alerted = was_apparent && self.pigeonhole.remove_apparent_breach();
            if !has_alerted {
                raise(breach);
            }
        }
        let verdict = lossless.property.verdict(now);
        if let Some(apparent) = check_latch(alarm, &mut lossless.latch, || verdict, has_ended) {
            lossless.is_apparent_breach = true;
            if let Some(breach) = self.pigeonhole.add_apparent_breach(apparent, max_affected) {
                raise(breach);
            }
            if !lossless.is_value_counted && Worst::<P::Value, LEAST>::cannot_improve(&verdict) {
                lossless.is_value_counted = true;
                self.count_lossless_verdict(&verdict);
            }
        }
    }
}

/// Moves one instance's `latch` according to its verdict, and returns the breach if there is a new one.
/// A latch that is breached stays so.
///
/// The alarm excuses a value that is still on its way to its threshold. An instance that `has_ended`
/// will never get there, and so is checked as if the threshold had held before.
#[inline]
fn check_latch<T: Value>(
    alarm: &Alarm<T>,
    latch: &mut Latch,
    verdict: impl FnOnce() -> Verdict<T>,
    has_ended: bool,
) -> Option<Breach> {
    let mut breach = None;
    if !matches!(latch, Latch::Breached { .. }) {
        let before = if has_ended { Latch::Holding } else { *latch };
        *latch = alarm.advance(before, &verdict(), &mut |raised| breach = Some(raised));
    }
    breach
}
