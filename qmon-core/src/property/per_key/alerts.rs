//! When an instance alerts.

use super::worst::Worst;
use super::{Instance, PerKey};
use crate::alert::alarm::{Alarm, Breach, Latch};
use crate::event::Now;
use crate::event::key::Key;
use crate::property::KeptEvent;
use crate::value::Value;
use crate::verdict::Verdict;

impl<P: Instance, const LEAST: bool> PerKey<P, LEAST> {
    /// Raises the alert of one instance, if it is due.
    pub(super) fn check_instance(
        &mut self,
        key: Key,
        now: Now,
        alarm: &Alarm<P::Value>,
        raise: &mut impl FnMut(Breach),
    ) {
        let (misled, closed) =
            (self.misled(), self.closed.as_mut().filter(|entry| entry.key == key));
        let ended = closed.is_some();
        let entry = match closed {
            None => self.entries.find_mut(self.hasher.hash(key), |entry| entry.key == key),
            closed => closed,
        };
        let Some(entry) = entry else { return };
        let now = entry.now(now.time);
        let verdict = || entry.property.verdict(now);
        let proven =
            if entry.exists { judge(alarm, &mut entry.latch, verdict, ended) } else { None };
        let proven = proven.map(|breach| KeptEvent::blame(entry.property.blamed_event(), breach));
        let Some(as_seen) = &mut entry.as_seen else { return proven.into_iter().for_each(raise) };

        if let Some(breach) = proven {
            as_seen.latch = entry.latch;
            if !(core::mem::take(&mut as_seen.suspect) && self.majority.convict()) {
                raise(breach);
            }
        }
        let verdict = as_seen.property.verdict(now);
        if let Some(breach) = judge(alarm, &mut as_seen.latch, || verdict, ended) {
            as_seen.suspect = true;
            self.majority.suspect(breach, misled).into_iter().for_each(raise);
            if !as_seen.counted && Worst::<P::Value, LEAST>::is_lasting(&verdict) {
                as_seen.counted = true;
                self.count(&verdict);
            }
        }
    }
}

/// An instance alerts once. One that has `ended` can no longer reach its threshold.
fn judge<T: Value>(
    alarm: &Alarm<T>,
    latch: &mut Latch,
    verdict: impl FnOnce() -> Verdict<T>,
    ended: bool,
) -> Option<Breach> {
    let mut breach = None;
    if !matches!(latch, Latch::Breached { .. }) {
        let before = if ended { Latch::Holding } else { *latch };
        *latch = alarm.advance(before, &verdict(), &mut |raised| breach = Some(raised));
    }
    breach
}
