//! The part that pending requests take of a cached threshold check's slack.
//!
//! A [`CachedCheck`] knows only of finished waits. It has a slack in each direction in which the
//! alarm could change, and each sample takes some of that slack or gives some back. Where
//! pending requests count, they are samples too, but ones that grow with no event. This file works
//! out, in O(1), whether they fit in the slack now and for how long they will. Every estimate errs
//! towards less slack, which costs only a needless verdict.

use super::measure::Measure;
use super::pairing::CertainWaits;
use crate::summary::SampleValue;
use crate::summary::cached_check::CachedCheck;
use crate::summary::slack::{Direction, SampleEffect, Slack};

/// A sum of waits changes by less than this fraction when it is rounded to a float.
const ROUNDING: f64 = 1e-12;

/// An average that has fewer steps than this to spare is worked out afresh within this many samples.
const FEW_STEPS: i64 = 64;

/// What a cached check needs to know of a property's pending requests.
pub(super) struct PendingSlack {
    /// The present position, in the property's unit.
    pub(super) at: u64,
    /// The present count of steps.
    pub(super) steps: u64,
    /// The waits of the certain requests, if there are any.
    pub(super) waits: Option<CertainWaits>,
    /// How long one of the possibly answered requests has certainly waited.
    pub(super) proven_wait: Option<u64>,
    /// For a quantile, which of the certain requests are late.
    pub(super) late: Option<LateRequests>,
}

/// The certain requests that have waited for longer than a limit.
#[derive(Clone, Copy)]
pub(super) struct LateRequests {
    pub(super) limit: u64,
    pub(super) count: u64,
    /// The start of the oldest request that is not late yet.
    pub(super) next_start: Option<u64>,
}

/// For how long the pending requests will fit in the slack upwards.
struct Validity {
    /// The most slack that they take up to `until`, whichever requests and answers come.
    reserved: f64,
    /// They fit before this position, so long as the finished waits leave the `reserved` slack.
    until: u64,
    /// They fit before this position if no event comes.
    due: u64,
}

impl Validity {
    const FOREVER: Validity = Validity { reserved: 0.0, until: u64::MAX, due: u64::MAX };
}

impl PendingSlack {
    /// Returns whether `cache` still shows, with the pending requests, that the alarm cannot change.
    /// If it does, this also writes into it for how long it will.
    #[inline]
    pub(super) fn renew<S: Measure>(&self, cache: &mut CachedCheck) -> bool {
        let count = self.waits.map_or(0, |waits| waits.count);
        cache.until = 0;
        cache.due = 0;
        // While the alarm waits for `min_samples`, each pending request is one of them.
        let samples_needed = if cache.awaits_min_samples { count as i64 } else { 0 };
        if cache.samples_left < samples_needed
            || cache.down.is_some_and(|down| !self.fits_downwards::<S>(&down))
        {
            return false;
        }
        let validity = cache.up.map_or(Some(Validity::FOREVER), |up| self.fit_upwards::<S>(&up));
        let Some(validity) = validity else {
            if cache.up.is_some_and(|up| self.is_at_limit::<S>(&up)) {
                cache.due = self.at.saturating_add(1);
            }
            return false;
        };
        // A new request is a sample of 0, which pulls the bounds down, and the cache is not told of
        // it. But each step brings one at most, so the slack downwards lasts for some number of
        // steps.
        let spare_steps = cache.down.map_or(u64::MAX, |down| match down.remaining() {
            0.0.. if S::CANNOT_MOVE == Some(Direction::Down) => u64::MAX,
            remaining => ((remaining / down.cost::<S>(Direction::Down, SampleValue::wait(0)))
                as u64)
                .saturating_sub(count + 1),
        });
        if !cache.awaits_min_samples && spare_steps > 0 && self.proven_wait.is_none() {
            cache.reserved = validity.reserved;
            cache.until = validity.until;
            cache.until_step = self.steps.saturating_add(spare_steps);
        }
        // An average's slack grows only when it is worked out afresh.
        if spare_steps < FEW_STEPS as u64
            && !cache.awaits_min_samples
            && S::SAMPLE_EFFECT == SampleEffect::Averaged
        {
            cache.samples_left = cache.samples_left.min(FEW_STEPS);
        }
        // The validity does not allow for a possibly answered request's wait to grow.
        cache.due = if self.proven_wait.is_some() && cache.up.is_some() { 0 } else { validity.due };
        true
    }

    /// Whether an average is at its limit, as far as floats can tell, and so about to pass it.
    #[cold]
    fn is_at_limit<S: Measure>(&self, up: &Slack) -> bool {
        let Some(CertainWaits { count, total, .. }) = self.waits else { return false };
        let needed =
            total as f64 + count as f64 * up.cost::<S>(Direction::Up, SampleValue::wait(0));
        let margin = 4.0 * ROUNDING * (total as f64 + up.remaining().abs()) + count as f64;
        S::SAMPLE_EFFECT != SampleEffect::Ranked && (needed - up.remaining()).abs() <= margin
    }

    /// Whether the pending requests fit in the slack `down`. Waits only grow, so they then fit until
    /// the next event.
    #[inline]
    fn fits_downwards<S: Measure>(&self, down: &Slack) -> bool {
        let Some(CertainWaits { count, total, longest, .. }) = self.waits else {
            return down.remaining() >= 0.0;
        };
        let cost = |wait| down.cost::<S>(Direction::Down, SampleValue::wait(wait));
        let needed = if S::SAMPLE_EFFECT == SampleEffect::Ranked {
            // This many requests are on the same side of the limit as the longest wait. The other
            // waits may be 0.
            let known = match self.late {
                Some(late) if i128::from(late.limit) + 1 == down.limit.rank => late.count,
                _ => 1,
            };
            known as f64 * cost(longest) + (count - known) as f64 * cost(0)
        } else {
            count as f64 * cost(0) * (1.0 + ROUNDING) - total as f64 * (1.0 - ROUNDING)
        };
        down.remaining() >= needed
    }

    /// For how long the pending requests fit in the slack `up`, or `None` if they may not fit now.
    #[inline]
    fn fit_upwards<S: Measure>(&self, up: &Slack) -> Option<Validity> {
        let at = self.at;
        let cost = |wait| up.cost::<S>(Direction::Up, SampleValue::wait(wait));
        // The longest wait that takes no slack.
        let limit = if S::SAMPLE_EFFECT == SampleEffect::Ranked {
            up.limit.rank
        } else {
            up.limit.amount as i128
        };
        let limit = u64::try_from(limit.min(u64::MAX.into())).ok()?;
        let (count, total, longest) =
            self.waits.map_or((0, 0, 0), |waits| (waits.count, waits.total, waits.longest));
        // The position at which a request passes the limit. With `None`, it is one that starts now.
        let passes_limit =
            |start: Option<u64>| start.unwrap_or(at).saturating_add(limit).saturating_add(1);
        let oldest_start = self.waits.map(|waits| waits.oldest.start);

        let (needed, validity) = if S::SAMPLE_EFFECT == SampleEffect::Ranked {
            // Only the side of the limit matters, so nothing changes until the next request passes
            // it.
            let (most_above, next_start) = match self.late {
                Some(late) if late.limit == limit => (late.count, late.next_start),
                _ if longest <= limit => (0, oldest_start),
                _ => (count, None),
            };
            let doubtful_cost = self.proven_wait.map_or(0.0, |wait| cost(wait).max(0.0));
            let reserved = most_above as f64 * cost(longest) + doubtful_cost;
            let due = next_start.map_or(u64::MAX, |_| passes_limit(next_start));
            let needed = reserved + (count - most_above) as f64 * cost(0);
            (needed, Validity { reserved, until: passes_limit(next_start), due })
        } else {
            // Each request takes its wait less the limit, which grows by 1 with each position.
            let waits = total as f64 + self.proven_wait.unwrap_or(0) as f64;
            let needed = waits * (1.0 + ROUNDING) + count as f64 * cost(0) * (1.0 - ROUNDING);
            let lasts = ((up.remaining() - needed) / count as f64) as u64;
            let due =
                if count == 0 { u64::MAX } else { at.saturating_add(lasts).saturating_add(1) };
            // Until a request that starts now passes the limit, a present one takes at most
            // `longest`.
            let reserved = count as f64 * longest as f64 * (1.0 + ROUNDING);
            if reserved <= up.remaining() || longest > limit {
                (needed, Validity { reserved, until: passes_limit(None), due })
            } else {
                // There is too little slack to reserve that much, but no request takes any before
                // the oldest passes the limit.
                (needed, Validity { reserved: 0.0, until: passes_limit(oldest_start), due })
            }
        };
        let until = if up.remaining() >= validity.reserved { validity.until } else { 0 };
        (up.remaining() >= needed).then_some(Validity { until, ..validity })
    }
}
