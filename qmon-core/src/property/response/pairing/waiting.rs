//! What a pairing can say of the requests that still wait, and which of them are late.
//!
//! Certain requests are kept oldest first, so they become late in that order. The table's cursor
//! divides those that the property has been told are late from the rest, and so each request is
//! looked at once however often the property asks.

use super::Pairing;
use super::outcomes::{Identity, UncertainWaits, WaitBounds};
use super::requests::{Request, RequestEntry};
use crate::event::unit::Unit;
use crate::property::response::OnRepeat;
use crate::property::{KeptEvent, earlier};
use crate::value::Bounds;
use crate::value::wide::{Wide, at_most};
use crate::verdict::cause::Causes;

/// The waits so far of one certain request or more, taken together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CertainWaits {
    pub(crate) count: u64,
    /// The sum of the waits.
    pub(crate) total: Wide,
    pub(crate) longest: u64,
    /// Lost steps may make each wait longer by up to this many.
    pub(crate) lost_steps: Wide,
    /// The request whose wait is the longest.
    pub(crate) oldest: Request,
}

impl CertainWaits {
    /// The waits, at the position `at`, of `count` requests whose starts add up to `sum_of_starts`.
    #[inline]
    pub(super) fn of(oldest: Request, count: u32, sum_of_starts: u128, at: u64) -> CertainWaits {
        let total = (u128::from(count) * u128::from(at) - sum_of_starts) as Wide;
        let longest = at - oldest.start;
        CertainWaits { count: count.into(), total, longest, lost_steps: 0, oldest }
    }
}

/// The requests that wait.
impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    /// The certain requests, oldest first.
    pub(super) fn certain_requests(&self) -> impl Iterator<Item = &Request> {
        self.single.get().into_iter().chain(self.certain.oldest_first())
    }

    /// How many certain requests there are.
    #[inline]
    pub(crate) fn certain_count(&self) -> u32 {
        self.certain.len() + u32::from(self.single.get().is_some())
    }

    /// How many starts the pairing keeps: those of the certain and the possibly answered requests.
    #[inline]
    pub(crate) fn timed_count(&self) -> u32 {
        self.certain_count()
            + self.doubts.as_ref().map_or(0, |doubts| doubts.possibly_answered.len())
    }

    /// Bounds on the number of requests in flight.
    #[inline(always)]
    pub(crate) fn in_flight(&self) -> Bounds<Wide> {
        let certain = self.certain_count();
        let Some(doubts) = &self.doubts else {
            return Bounds { lower: certain.into(), upper: certain.into() };
        };
        let mut upper = at_most(doubts.most_in_flight().saturating_add(certain.into()));
        if self.is_keyless && !self.queues() {
            upper = upper.min(1);
        }
        Bounds { lower: (certain + doubts.possibly_answered.fewest_pending()).into(), upper }
    }

    /// The waits of the certain requests at the position `at`, if there are any. It takes O(1).
    #[inline]
    pub(crate) fn certain_waits(&self, at: u64) -> Option<CertainWaits> {
        let waits = match self.single.get() {
            Some(&request) => CertainWaits::of(request, 1, request.start.into(), at),
            None => {
                let table = &self.certain;
                CertainWaits::of(*table.oldest()?, table.len(), table.sum_of_starts(), at)
            }
        };
        Some(CertainWaits { lost_steps: self.lost_steps_since(waits.oldest.start), ..waits })
    }

    /// Each certain request's wait at the position `at`, oldest first. It does not allow for skew.
    pub(crate) fn each_wait(&self, at: u64) -> impl Iterator<Item = (WaitBounds, Identity)> {
        self.certain_requests().map(move |request| {
            let lower = at - request.start;
            let upper = Wide::from(lower) + self.lost_steps_since(request.start);
            (WaitBounds { lower, upper }, self.identity(request))
        })
    }

    /// At most how many lost steps lie within the wait of a certain request that began at `start`.
    #[inline]
    fn lost_steps_since(&self, start: u64) -> Wide {
        self.doubts.as_ref().map_or(0, |doubts| doubts.lost_steps_since(start))
    }

    /// How long one of the possibly answered requests has certainly waited at the position `at`.
    #[inline]
    pub(crate) fn longest_proven_wait(&self, at: u64) -> Option<u64> {
        self.doubts.as_ref()?.longest_proven_wait(at)
    }

    /// The waits of all requests that are in doubt, at the position `at`.
    #[inline]
    pub(crate) fn uncertain_waits(&self, at: u64) -> Option<UncertainWaits> {
        self.doubts.as_ref()?.uncertain_waits(at)
    }

    /// A length that no wait exceeds at the position `at`. In time it holds whatever was lost.
    #[inline]
    pub(crate) fn longest_possible_wait(&self, at: u64) -> Wide {
        Wide::from(at) + Wide::from(self.skew) + Wide::from(self.head_start)
    }

    /// Why there is doubt, if there is any.
    #[inline]
    pub(crate) fn causes(&self) -> Causes {
        self.doubts.as_ref().map_or(Causes::NONE, |doubts| doubts.causes())
    }

    /// How many answers have found no request that was seen.
    pub(crate) fn unmatched(&self) -> u64 {
        self.unmatched
    }

    /// The events that the pairing keeps: the certain requests, and then the possibly answered ones.
    pub(crate) fn kept(&self) -> impl Iterator<Item = KeptEvent> {
        let doubted = self.doubts.iter().flat_map(|doubts| doubts.possibly_answered.iter());
        self.certain_requests()
            .map(Request::kept_as_waiting::<U>)
            .chain(doubted.map(|request| request.kept(None)))
    }
}

/// The requests that are late.
impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    /// How many certain requests are marked as late.
    pub(crate) fn late_count(&self) -> u32 {
        self.certain.passed()
    }

    /// The start of the oldest certain request that is not marked as late.
    #[inline]
    pub(crate) fn next_to_be_late(&self) -> Option<u64> {
        self.single.get().or_else(|| self.certain.at_cursor()).map(|request| request.start)
    }

    /// Marks as late each certain request that started before the position `cutoff`, and calls
    /// `on_late` for each that was not marked yet.
    #[inline]
    pub(crate) fn mark_late(&mut self, cutoff: u64, on_late: impl FnMut(&Request, Identity)) {
        if self.next_to_be_late().is_some_and(|start| start < cutoff) {
            self.mark_late_slowly(cutoff, on_late);
        }
    }

    /// The part of [`mark_late`](Self::mark_late) that is not inlined.
    #[inline(never)]
    fn mark_late_slowly(&mut self, cutoff: u64, mut on_late: impl FnMut(&Request, Identity)) {
        self.leave_fast_path();
        while self.next_to_be_late().is_some_and(|start| start < cutoff)
            && let Some(&mut RequestEntry { request, .. }) = self.certain.pass_next()
        {
            on_late(&request, self.identity(&request));
        }
    }

    /// The earliest start of a request that may yet raise an alert, be it certain or possibly
    /// answered.
    #[inline]
    pub(crate) fn next_to_alert(&self) -> Option<u64> {
        let certain = self.next_to_be_late();
        match &self.doubts {
            None => certain,
            Some(doubts) => earlier(certain, doubts.possibly_answered.unalerted_since()),
        }
    }

    /// Marks the next certain request as late and as having alerted. Returns it, unless it may have
    /// alerted before.
    fn mark_next_late(&mut self) -> Option<Request> {
        let queues = self.queues();
        let entry = self.certain.pass_next()?;
        let mut has_alerted = core::mem::replace(&mut entry.has_alerted, true);
        // Outside a queue, a possibly answered request of this key may be the same request.
        if !queues && let Some(doubts) = &mut self.doubts {
            has_alerted |= doubts.possibly_answered.claim_alert(entry.request.key);
        }
        (!has_alerted).then_some(entry.request)
    }

    /// Calls `alert` with each certain request that has raised no alert and has waited longer than
    /// `limit`, and with its wait. The trace must have ended, at the time `at`.
    ///
    /// Each request is now timed by the last reading of its own clock, so they need not be late in
    /// the order of their stamps.
    pub(crate) fn alert_late_at_end(
        &mut self,
        at: u64,
        limit: u64,
        mut alert: impl FnMut(Request, u64),
    ) {
        self.leave_fast_path();
        while let Some(request) = self.certain.at_cursor() {
            let wait = self.wait_under_skew(request, at).lower;
            if wait <= limit {
                self.certain.pass_next();
            } else if let Some(request) = self.mark_next_late() {
                alert(request, wait);
            }
        }
    }

    /// Marks as late each request that started before the position `cutoff`, and calls `alert` for
    /// each that has raised no alert yet. A possibly answered request is given with only a start,
    /// since it is not known which one it is.
    pub(crate) fn alert_late(&mut self, cutoff: u64, mut alert: impl FnMut(Request)) {
        self.leave_fast_path();
        while self.certain.at_cursor().is_some_and(|request| request.start < cutoff) {
            if let Some(request) = self.mark_next_late() {
                alert(request);
            }
        }
        while let Some(doubts) = &mut self.doubts
            && let Some(start) = doubts.possibly_answered.unalerted_since()
            && start < cutoff
        {
            doubts.possibly_answered.count_anonymous_alert();
            alert(Request { start, ..Request::NONE });
        }
        self.rejoin_fast_path();
    }
}
