//! Under skew, the bounds that an operand of a combination has had lately.
//!
//! A combination's threshold must be judged on values that its operands had at one and the same
//! instant. An operand that follows the order of its own events knows which values it has passed
//! through, but knows when only to within the skew. So one may seem to rise before another falls,
//! although that truly fell first.
//!
//! The instant that serves all operands is the watermark of `summary::watermark`. An operand's value
//! there is one that it has had within the last skew, and so the combination is judged on the hull of
//! each operand's bounds over that time.

use alloc::boxed::Box;
use core::any::Any;

use super::fields::Query;
use crate::value::{Bounds, Value, greatest, least};
use crate::verdict::Verdict;

/// The hulls of an operand's bounds in two periods, each of which is longer than the skew.
struct History<T: Value> {
    /// The number of the present period, which is the time divided by the length of one.
    period: u64,
    previous: Bounds<T::Out>,
    present: Bounds<T::Out>,
    /// The bounds at the last check, which have lasted since.
    latest: Bounds<T::Out>,
}

fn hull<T: Value>(a: &Bounds<T::Out>, b: &Bounds<T::Out>) -> Bounds<T::Out> {
    let element = |value, index: usize| T::elements(value)[index];
    Bounds {
        lower: T::from_elements(|index| least(element(&a.lower, index), element(&b.lower, index))),
        upper: T::from_elements(|index| {
            greatest(element(&a.upper, index), element(&b.upper, index))
        }),
    }
}

/// The recent bounds of one operand, of any type. It takes no memory unless the clocks differ.
#[derive(Default)]
pub struct RecentBounds {
    /// A [`History`] of the operand's type.
    history: Option<Box<dyn Any + Send>>,
    next_change: Option<u64>,
}

impl RecentBounds {
    /// Takes in the operand's present `verdict`, and widens it to allow for its recent ones. It must
    /// be called after every change to the operand.
    #[inline(always)]
    pub fn widen<T: Value>(&mut self, verdict: Verdict<T>, query: Query) -> Verdict<T> {
        if query.skew_now == 0 { verdict } else { self.widen_under_skew(verdict, query) }
    }

    #[cold]
    fn widen_under_skew<T: Value>(&mut self, verdict: Verdict<T>, query: Query) -> Verdict<T> {
        let length = query.skew_now.saturating_add(1);
        let (period, bounds) = (query.now.time / length, verdict.bounds);
        let history = self.history.get_or_insert_with(|| {
            Box::new(History::<T> { period, previous: bounds, present: bounds, latest: bounds })
        });
        let Some(history) = history.downcast_mut::<History<T>>() else { return verdict };
        if period > history.period {
            history.previous =
                if period == history.period + 1 { history.present } else { history.latest };
            history.present = history.latest;
            history.period = period;
        }
        history.present = hull::<T>(&history.present, &bounds);
        history.latest = bounds;
        let recent = hull::<T>(&history.previous, &history.present);
        self.next_change = (recent != bounds).then(|| (period + 1).saturating_mul(length));
        Verdict { bounds: recent, ..verdict }
    }

    /// The time at which the widened bounds may narrow although the operand stays as it is.
    #[inline]
    pub fn next_change(&self) -> Option<u64> {
        self.next_change
    }
}
