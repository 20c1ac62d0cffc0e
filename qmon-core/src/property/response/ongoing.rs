//! What the requests that still wait add to a property's samples.

use super::OnRepeat;
use super::measure::Measure;
use super::pairing::{Pairing, SharedEntries, Standing, Unknown};
use crate::event::unit::Unit;
use crate::summary::Count;
use crate::summary::retention::Retention;
use crate::value::Bounds;
use crate::value::wide::Wide;
use crate::verdict::cause::{Cause, Causes};

#[derive(Clone)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Ongoing<S> {
    /// Of the certain requests' waits; `None` where those do not count.
    summary: Option<S>,
    count: Count,
    /// How long one that is in doubt has certainly waited.
    shaken: Option<u64>,
    unknown: Option<Unknown>,
    causes: Causes,
    /// How many are being timed, whether they count or not.
    pub(super) timed: u32,
    /// No wait is longer, whatever was lost.
    pub(super) ceiling: Wide,
}

impl<S: Measure> Ongoing<S> {
    /// At the position `at`, for a property that has this `memory`.
    #[inline]
    pub(super) fn of<U: Unit, R: OnRepeat>(
        (pairing, shared): (&Pairing<U, R>, SharedEntries),
        memory: &impl Retention<S>,
        at: u64,
    ) -> Self {
        let (summary, count, shaken, unknown, causes) = Default::default();
        let mut all = Ongoing {
            summary,
            count,
            shaken,
            unknown,
            causes,
            timed: pairing.timed() + shared.count(),
            ceiling: pairing.longest_possible(at),
        };
        if !S::INCLUDES_PENDING {
            return all;
        }
        (all.shaken, all.unknown, all.causes) =
            (pairing.longest_shaken(at), pairing.unknown(at), pairing.causes());
        if pairing.skew() > 0 {
            all.add_blurred(pairing, memory, at);
            return all;
        }
        all.count.sure = (pairing.certain() + shared.count()).into();
        all.summary = if S::RANKS_PENDING {
            let longest = all.unknown.map_or(0, |unknown| unknown.longest);
            let each = pairing.waits(at).map(|(wait, own, standing)| {
                (wait, if standing == Standing::Itself { own } else { own.max(longest) }, standing)
            });
            let shared =
                shared.iter().map(|it| (at - it.start, (at - it.start).into(), Standing::Itself));
            memory.with_parts(|(any, ..)| any.of_waits(each.chain(shared)))
        } else {
            S::of_waiting(shared.and(pairing.waiting(at), at))
        };
        all
    }

    /// Adds the certain requests, under skew.
    #[inline(never)]
    fn add_blurred<U: Unit, R: OnRepeat>(
        &mut self,
        pairing: &Pairing<U, R>,
        memory: &impl Retention<S>,
        at: u64,
    ) {
        let blank = || memory.with_parts(|(any, ..)| any.of_waits(core::iter::empty()));
        let (empty, fringe) = (S::of_waiting(None).or_else(blank), memory.above_watermark());
        let Some(mut summary) = empty else { return };
        let longest = self.unknown.filter(|_| S::RANKS_PENDING).map_or(0, |it| it.longest);
        let most = if S::IS_MAX && !pairing.has_ended() { 1 } else { usize::MAX };
        self.count.sure = pairing.certain().into();
        for (Bounds { lower, upper }, standing) in pairing.blurred_waits(at).take(most) {
            self.causes |= if lower < upper { Cause::Skew.into() } else { Causes::NONE };
            if lower == 0 && fringe.is_some() {
                // It may be yet to start.
                summary.maybe(1, 0, longest.max(upper.into()));
                (self.count.sure, self.count.maybe) = (self.count.sure - 1, self.count.maybe + 1);
            } else {
                summary.add_blurred((lower, upper.into()), longest, standing);
            }
        }
        // The requests of the fringe's samples may be waiting still.
        fringe.filter(|&count| count > 0).into_iter().for_each(|count| summary.maybe(count, 0, 0));
        self.summary = Some(summary);
    }

    /// Those of two shares.
    #[cfg(feature = "split")]
    pub(super) fn and(mut self, other: Self) -> Self {
        self.summary.iter_mut().zip(&other.summary).for_each(|(own, more)| own.merge(more));
        crate::summary::Small::merge(&mut self.count, &other.count);
        let unknown = self.unknown.into_iter().chain(other.unknown).reduce(|a, b| Unknown {
            count: a.count.saturating_add(b.count),
            longest: a.longest.max(b.longest),
            causes: a.causes | b.causes,
        });
        let (shaken, causes) = (self.shaken.max(other.shaken), self.causes | other.causes);
        Ongoing {
            ceiling: self.ceiling.max(other.ceiling),
            unknown,
            shaken,
            causes,
            timed: self.timed.saturating_add(other.timed),
            ..self
        }
    }

    /// Their summary if they count, how many they are, and why they are in doubt.
    #[inline]
    pub(super) fn into_samples(mut self) -> (Option<S>, Count, Causes) {
        if let Some(summary) = &mut self.summary {
            self.shaken.into_iter().for_each(|wait| summary.keep_proven(wait, true));
            if let Some(unknown) = self.unknown {
                summary.maybe(unknown.count, 0, unknown.longest);
                self.count.maybe += u128::from(unknown.count);
            }
        }
        (self.summary, self.count, self.causes)
    }
}
