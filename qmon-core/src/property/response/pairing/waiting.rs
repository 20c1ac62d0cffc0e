//! What a pairing can say of the requests that wait, and which of them are late.

use super::Pairing;
use super::loss::sum;
use super::outcomes::{Standing, Unknown};
use super::requests::{Held, Request};
use crate::event::unit::Unit;
use crate::property::KeptEvent;
use crate::property::response::OnRepeat;
use crate::value::wide::{Wide, at_most};
use crate::verdict::cause::Causes;

/// The certain requests, taken together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waiting {
    pub(crate) count: u64,
    pub(crate) total: Wide,
    pub(crate) longest: u64,
    /// Lost steps may make each wait this much longer.
    pub(crate) stretch: Wide,
    /// Whose wait is the longest.
    pub(crate) oldest: Request,
}

impl Waiting {
    /// Of `count` requests whose starts add up to `starts`, at the position `at`.
    #[inline]
    pub(super) fn of(oldest: Request, count: u32, starts: u128, at: u64) -> Waiting {
        let total = (u128::from(count) * u128::from(at) - starts) as Wide;
        Waiting { count: count.into(), total, longest: at - oldest.start, stretch: 0, oldest }
    }
}

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    /// The earliest start of a request that may yet raise an alert.
    #[inline]
    pub(crate) fn next_to_be_late(&self) -> Option<u64> {
        let shaken = self.doubts.as_ref().and_then(|doubts| doubts.shaken.unreported());
        self.next_to_pass().into_iter().chain(shaken).min()
    }

    /// Reports each request that started before `start` and has raised no alert. Of a shaken one,
    /// only a start is known.
    pub(crate) fn report_before(&mut self, start: u64, mut report: impl FnMut(Request)) {
        self.leave_fast_path();
        while self.certain.at_cursor().is_some_and(|request| request.start < start)
            && let Some(held) = self.certain.pass()
        {
            let doubts = self.doubts.as_mut().filter(|_| !Self::QUEUE);
            let is_claimed = doubts.is_some_and(|it| it.shaken.claim(held.request.key));
            if !core::mem::replace(&mut held.reported, true) && !is_claimed {
                report(held.request);
            }
        }
        while let Some(doubts) = &mut self.doubts
            && let Some(start) = doubts.shaken.unreported().filter(|&since| since < start)
        {
            doubts.shaken.report();
            report(Request { start, ..Request::NONE });
        }
        self.rejoin_fast_path();
    }

    /// The certain requests at position `at`, if there are any.
    #[inline]
    pub(crate) fn waiting(&self, at: u64) -> Option<Waiting> {
        let (&oldest, count, starts) = match self.sole.get() {
            Some(sole) => (sole, 1, sole.start.into()),
            None => (self.certain.oldest()?, self.certain.len(), self.certain.starts()),
        };
        let stretch = self.doubts.as_ref().map_or(0, |doubts| doubts.stretch(oldest.start));
        Some(Waiting { stretch, ..Waiting::of(oldest, count, starts, at) })
    }

    /// Calls `late` on each certain request that started before `start`, once.
    #[inline]
    pub(crate) fn pass_before(&mut self, start: u64, late: impl FnMut(&Request, Standing)) {
        if self.next_to_pass().is_some_and(|next| next < start) {
            self.pass_some(start, late);
        }
    }

    #[inline(never)]
    fn pass_some(&mut self, start: u64, mut late: impl FnMut(&Request, Standing)) {
        self.leave_fast_path();
        while self.next_to_pass().is_some_and(|next| next < start)
            && let Some(&mut Held { request, .. }) = self.certain.pass()
        {
            late(&request, self.standing(&request));
        }
    }

    /// The start of the oldest certain request that has not been passed.
    #[inline]
    pub(crate) fn next_to_pass(&self) -> Option<u64> {
        self.sole.get().or_else(|| self.certain.at_cursor()).map(|request| request.start)
    }

    /// How many have been.
    pub(crate) fn passed(&self) -> u32 {
        self.certain.passed()
    }

    pub(super) fn each(&self) -> impl Iterator<Item = &Request> {
        self.sole.get().into_iter().chain(self.certain.oldest_first())
    }

    /// Each certain request's wait, the same with lost steps, and its standing.
    pub(crate) fn waits(&self, at: u64) -> impl Iterator<Item = (u64, Wide, Standing)> {
        self.each().map(move |request| {
            let stretch = self.doubts.as_ref().map_or(0, |doubts| doubts.stretch(request.start));
            (at - request.start, Wide::from(at - request.start) + stretch, self.standing(request))
        })
    }

    /// The certain requests, and then the shaken ones.
    pub(crate) fn kept(&self) -> impl Iterator<Item = KeptEvent> {
        let shaken = self.doubts.iter().flat_map(|doubts| doubts.shaken.iter());
        self.each().map(Request::waiting::<U>).chain(shaken.map(|it| it.kept(None)))
    }

    /// How long one of the shaken requests has certainly waited.
    #[inline]
    pub(crate) fn longest_shaken(&self, at: u64) -> Option<u64> {
        self.doubts.as_ref()?.longest_shaken(at)
    }

    /// Every wait that is in doubt.
    #[inline]
    pub(crate) fn unknown(&self, at: u64) -> Option<Unknown> {
        self.doubts.as_ref()?.open(at)
    }

    #[inline]
    pub(crate) fn causes(&self) -> Causes {
        self.doubts.as_ref().map_or(Causes::NONE, |doubts| doubts.causes())
    }

    /// How many requests are being timed.
    #[inline]
    pub(crate) fn timed(&self) -> u32 {
        self.certain() + self.doubts.as_ref().map_or(0, |doubts| doubts.shaken.len())
    }

    #[inline]
    pub(crate) fn certain(&self) -> u32 {
        self.certain.len() + u32::from(self.sole.get().is_some())
    }

    /// Bounds on the number of requests in flight.
    #[inline]
    pub(crate) fn in_flight(&self) -> (Wide, Wide) {
        let certain = self.certain();
        let Some(doubts) = &self.doubts else { return (certain.into(), certain.into()) };
        let most = at_most(sum([certain.into(), doubts.most_in_flight()]));
        let most = if self.keyless && !Self::QUEUE { most.min(1) } else { most };
        ((certain + doubts.shaken.fewest()).into(), most)
    }
}
