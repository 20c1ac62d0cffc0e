//! What requests that still wait do to a guard, which knows only of finished waits.

use super::measure::Measure;
use super::pairing::Waiting;
use crate::summary::Point;
use crate::summary::cached_check::CachedCheck;
use crate::summary::slack::{Direction, Motion, Slack};

/// Sums of waits are rounded to floats by less than this share.
const ROUNDING: f64 = 1e-12;

/// With fewer steps than this to spare, an average is worked out afresh after so many samples.
const FEW: i64 = 64;

/// The requests of a property at one position.
pub(super) struct PendingSlack {
    pub(super) at: u64,
    pub(super) steps: u64,
    pub(super) waiting: Option<Waiting>,
    /// How long one that is in doubt has certainly waited.
    pub(super) shaken: Option<u64>,
    pub(super) late: Option<Late>,
}

/// How many requests have waited for longer than `deadline`, and the start of the next one to.
#[derive(Clone, Copy)]
pub(super) struct Late {
    pub(super) deadline: u64,
    pub(super) count: u64,
    pub(super) next: Option<u64>,
}

/// For how long a leeway upwards holds.
struct Outlook {
    /// What requests take of it for that long, whichever come.
    reserved: f64,
    until: u64,
    /// It holds at least up to here if no event comes.
    due: u64,
}

impl PendingSlack {
    /// Whether `guard` holds with these requests. If so, it is told for how long it will.
    #[inline]
    pub(super) fn renew<S: Measure>(&self, guard: &mut CachedCheck) -> bool {
        let count = self.waiting.map_or(0, |waiting| waiting.count);
        (guard.until, guard.due) = (0, 0);
        if guard.samples < if guard.counts { count as i64 } else { 0 }
            || guard.down.is_some_and(|down| !self.stays_up::<S>(&down))
        {
            return false;
        }
        let forever = Outlook { reserved: 0.0, until: u64::MAX, due: u64::MAX };
        let Some(outlook) = guard.up.map_or(Some(forever), |up| self.stays_down::<S>(&up)) else {
            if guard.up.is_some_and(|up| self.is_at_brink::<S>(&up)) {
                guard.due = self.at.saturating_add(1);
            }
            return false;
        };
        // A new request is a sample of 0, and one that is cancelled is none.
        let spare = guard.down.map_or(u64::MAX, |down| match down.room() {
            0.0.. if S::NEVER == Some(Direction::Down) => u64::MAX,
            // Each step brings one at most, and none takes more room than that.
            room => ((room / down.pull::<S>(Direction::Down, Point::wait(0))) as u64)
                .saturating_sub(count + 1),
        });
        if !guard.counts && spare > 0 && self.shaken.is_none() {
            (guard.reserved, guard.until) = (outlook.reserved, outlook.until);
            guard.steps = self.steps.saturating_add(spare);
        }
        // An average's room grows only when it is worked out afresh.
        if spare < FEW as u64 && !guard.counts && S::MOTION == Motion::Averaged {
            guard.samples = guard.samples.min(FEW);
        }
        guard.due = if self.shaken.is_some() && guard.up.is_some() { 0 } else { outlook.due };
        true
    }

    /// Whether an average is at its limit, as far as floats can tell, and so about to pass it.
    #[cold]
    fn is_at_brink<S: Measure>(&self, up: &Slack) -> bool {
        let Some(Waiting { count, total, .. }) = self.waiting else { return false };
        let strain = total as f64 + count as f64 * up.pull::<S>(Direction::Up, Point::wait(0));
        let margin = 4.0 * ROUNDING * (total as f64 + up.room().abs()) + count as f64;
        S::MOTION != Motion::Ranked && (strain - up.room()).abs() <= margin
    }

    #[inline]
    fn stays_up<S: Measure>(&self, down: &Slack) -> bool {
        let Some(Waiting { count, total, longest, .. }) = self.waiting else {
            return down.room() >= 0.0;
        };
        let pull = |wait| down.pull::<S>(Direction::Down, Point::wait(wait));
        let strain = if S::MOTION == Motion::Ranked {
            let high = match self.late {
                Some(late) if i128::from(late.deadline) + 1 == down.mark.rank => late.count,
                _ => 1,
            };
            high as f64 * pull(longest) + (count - high) as f64 * pull(0)
        } else {
            count as f64 * pull(0) * (1.0 + ROUNDING) - total as f64 * (1.0 - ROUNDING)
        };
        down.room() >= strain
    }

    #[inline]
    fn stays_down<S: Measure>(&self, up: &Slack) -> Option<Outlook> {
        let (at, pull) = (self.at, |wait| up.pull::<S>(Direction::Up, Point::wait(wait)));
        let mark = if S::MOTION == Motion::Ranked { up.mark.rank } else { up.mark.amount as i128 };
        let mark = u64::try_from(mark.min(u64::MAX.into())).ok()?;
        let (count, total, longest) =
            self.waiting.map_or((0, 0, 0), |it| (it.count, it.total, it.longest));
        let passes =
            |start: Option<u64>| start.unwrap_or(at).saturating_add(mark).saturating_add(1);
        let oldest = self.waiting.map(|waiting| waiting.oldest.start);

        let (strain, outlook) = if S::MOTION == Motion::Ranked {
            let (high, next) = match self.late {
                Some(late) if late.deadline == mark => (late.count, late.next),
                _ if longest <= mark => (0, oldest),
                _ => (count, None),
            };
            let shaken = self.shaken.map_or(0.0, |wait| pull(wait).max(0.0));
            let reserved = high as f64 * pull(longest) + shaken;
            let due = next.map_or(u64::MAX, |_| passes(next));
            let strain = reserved + (count - high) as f64 * pull(0);
            (strain, Outlook { reserved, until: passes(next), due })
        } else {
            let waits = total as f64 + self.shaken.unwrap_or(0) as f64;
            let strain = waits * (1.0 + ROUNDING) + count as f64 * pull(0) * (1.0 - ROUNDING);
            let lasts = ((up.room() - strain) / count as f64) as u64;
            let due =
                if count == 0 { u64::MAX } else { at.saturating_add(lasts).saturating_add(1) };
            // No request that starts from now on adds anything before it has waited for the mark.
            let reserved = count as f64 * longest as f64 * (1.0 + ROUNDING);
            match reserved <= up.room() || longest > mark {
                true => (strain, Outlook { reserved, until: passes(None), due }),
                false => (strain, Outlook { reserved: 0.0, until: passes(oldest), due }),
            }
        };
        let until = if up.room() >= outlook.reserved { outlook.until } else { 0 };
        (up.room() >= strain).then_some(Outlook { until, ..outlook })
    }
}
