//! What the requests that still wait add to a property's samples.
//!
//! A pending wait grows all the time, so it is never put into the property's memory. It is read from
//! the pairing whenever a verdict is built, and counted beside the remembered samples.

use super::OnRepeat;
use super::measure::Measure;
use super::pairing::{Identity, Pairing, ProvenWait, SharedEntries, UncertainWaits, WaitBounds};
use crate::event::unit::Unit;
use crate::summary::retention::Retention;
use crate::summary::{CopySummary, Count, Summary};
use crate::value::Bounds;
use crate::value::wide::Wide;
use crate::verdict::cause::{Cause, Causes};

/// The pending waits of a property at one position. Those of several shards can be merged.
#[derive(Clone)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct PendingWaits<S> {
    /// The summary of the certain requests' waits. It is `None` if pending requests do not count.
    summary: Option<S>,
    /// How many samples `summary` holds.
    count: Count,
    /// How long one of the possibly answered requests has certainly waited.
    proven_wait: Option<u64>,
    /// The waits of the requests that are in doubt.
    uncertain: Option<UncertainWaits>,
    causes: Causes,
    /// How many requests are being timed, whether they count or not.
    pub(super) timed_count: u32,
    /// In time, a length that no wait exceeds whatever was lost.
    pub(super) longest_possible: Wide,
}

/// The pending waits as samples, to be counted beside those of the memory.
pub(super) struct PendingSamples<S> {
    /// `None` if pending requests do not count.
    pub(super) summary: Option<S>,
    pub(super) count: Count,
    /// Why the samples are not exact.
    pub(super) causes: Causes,
}

impl<S: Measure> PendingWaits<S> {
    /// The waits at the position `at` of the requests in `pairing` and in `shared`. The property's
    /// `memory` gives the summary its settings.
    #[inline]
    pub(super) fn of<U: Unit, R: OnRepeat>(
        pairing: &Pairing<U, R>,
        shared: SharedEntries,
        memory: &impl Retention<S>,
        at: u64,
    ) -> Self {
        let mut pending = PendingWaits {
            summary: None,
            count: Count::default(),
            proven_wait: None,
            uncertain: None,
            causes: Causes::NONE,
            timed_count: pairing.timed_count() + shared.count(),
            longest_possible: pairing.longest_possible_wait(at),
        };
        if !S::INCLUDES_PENDING {
            return pending;
        }
        pending.proven_wait = pairing.longest_proven_wait(at);
        pending.uncertain = pairing.uncertain_waits(at);
        pending.causes = pairing.causes();
        if pairing.skew() > 0 {
            pending.add_under_skew(pairing, memory, at);
            return pending;
        }
        pending.count.sure = (pairing.certain_count() + shared.count()).into();
        pending.summary = if S::RANKS_PENDING {
            // A request that may stand for an earlier one may have waited as long as any in doubt.
            let longest = pending.uncertain.map_or(0, |waits| waits.longest);
            let own = pairing.each_wait(at).map(|(mut wait, identity)| {
                if identity != Identity::Known {
                    wait.upper = wait.upper.max(longest);
                }
                (wait, identity)
            });
            let shared = shared
                .iter()
                .map(|request| (WaitBounds::exact(at - request.start), Identity::Known));
            memory.with_summaries(|summaries| summaries.first.of_each_pending(own.chain(shared)))
        } else {
            S::of_pending(shared.add_to(pairing.certain_waits(at), at))
        };
        pending
    }

    /// Adds the certain requests one by one, since under skew each has bounds of its own. No request
    /// is in a shared table then.
    #[inline(never)]
    fn add_under_skew<U: Unit, R: OnRepeat>(
        &mut self,
        pairing: &Pairing<U, R>,
        memory: &impl Retention<S>,
        at: u64,
    ) {
        let empty = S::of_pending(None).or_else(|| {
            memory.with_summaries(|summaries| summaries.first.of_each_pending(core::iter::empty()))
        });
        let Some(mut summary) = empty else { return };
        let above_watermark = memory.above_watermark();
        let longest = self.uncertain.filter(|_| S::RANKS_PENDING).map_or(0, |waits| waits.longest);
        // Until the clocks' last readings tell them apart, the oldest request bounds the maximum.
        let needed = if S::IS_MAX && !pairing.has_ended() { 1 } else { usize::MAX };
        self.count.sure = pairing.certain_count().into();
        for (Bounds { lower, upper }, identity) in pairing.each_wait_under_skew(at).take(needed) {
            if lower < upper {
                self.causes |= Cause::Skew;
            }
            if lower == 0 && above_watermark.is_some() {
                // The bounds must hold at the watermark, when this request may not have started.
                Summary::add_possible(&mut summary, 1, 0, longest.max(upper.into()));
                self.count.sure -= 1;
                self.count.maybe += 1;
            } else {
                let wait = WaitBounds { lower, upper: upper.into() };
                summary.add_under_skew(wait, longest, identity);
            }
        }
        // The request of a sample above the watermark may still have been waiting there.
        if let Some(count @ 1..) = above_watermark {
            Summary::add_possible(&mut summary, count, 0, 0);
        }
        self.summary = Some(summary);
    }

    /// The pending waits of two shards together.
    #[cfg(feature = "split")]
    pub(super) fn merge(mut self, other: Self) -> Self {
        if let (Some(summary), Some(other)) = (&mut self.summary, &other.summary) {
            Summary::merge(summary, other);
        }
        CopySummary::merge(&mut self.count, &other.count);
        self.proven_wait = self.proven_wait.max(other.proven_wait);
        self.uncertain = match (self.uncertain, other.uncertain) {
            (Some(a), Some(b)) => Some(UncertainWaits {
                count: a.count.saturating_add(b.count),
                longest: a.longest.max(b.longest),
                causes: a.causes | b.causes,
            }),
            (a, b) => a.or(b),
        };
        self.causes |= other.causes;
        self.timed_count = self.timed_count.saturating_add(other.timed_count);
        self.longest_possible = self.longest_possible.max(other.longest_possible);
        self
    }

    /// Adds the requests that are in doubt to the summary of the certain ones.
    #[inline]
    pub(super) fn into_samples(mut self) -> PendingSamples<S> {
        if let Some(summary) = &mut self.summary {
            if let Some(wait) = self.proven_wait {
                summary.add_proven(ProvenWait { wait, may_recur: true });
            }
            if let Some(waits) = self.uncertain {
                Summary::add_possible(summary, waits.count, 0, waits.longest);
                CopySummary::add_possible(&mut self.count, waits.count, 0, 0);
            }
        }
        PendingSamples { summary: self.summary, count: self.count, causes: self.causes }
    }
}
