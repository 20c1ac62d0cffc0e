//! One count over another.

use super::{Count, Estimate, Point, Small};
use crate::value::Bounds;
use crate::value::wide::{Ratio, Wide};
use crate::verdict::Tally;

/// Which of the two counts a sample is in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    Whole,
    Both,
    Part,
}

impl Side {
    #[inline]
    pub(crate) fn point(self) -> Point {
        let [amount, weight] =
            [Side::Whole, Side::Part].map(|not| f64::from(u8::from(self != not)));
        Point { rank: self as Wide, amount, weight }
    }
}

/// The count of the part over that of the whole; `EMPTY` while there is no whole. A sample is a side.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Share<const EMPTY: u8> {
    counts: [Count; 3],
    /// Samples of which at most `exceptions` in the whole run did not happen.
    suspects: [u64; 3],
    exceptions: u64,
}

impl<const EMPTY: u8> Share<EMPTY> {
    /// Adds a sample, unless it is one of at most `exceptions` such samples in the whole run.
    pub(crate) fn suspect(&mut self, side: Side, exceptions: u64) {
        self.suspects[side as usize] += 1;
        self.exceptions = self.exceptions.max(exceptions);
    }

    /// The fewest and the most samples on one side. Far more than a `u64` holds are as good as any more.
    #[inline]
    fn range(&self, side: Side) -> Bounds<u128> {
        let (count, suspects) = (self.counts[side as usize], self.suspects[side as usize]);
        Bounds {
            lower: u128::from(count.sure) + u128::from(suspects.saturating_sub(self.exceptions)),
            upper: count.greatest().min(1 << 100) + u128::from(suspects),
        }
    }
}

impl<const EMPTY: u8> Small for Share<EMPTY> {
    #[inline]
    fn exact(&mut self, side: Wide) {
        self.counts[side as usize].exact(0);
    }

    fn between(&mut self, lower: Wide, upper: Wide) {
        self.maybe(1, lower, upper);
    }

    fn maybe(&mut self, count: u64, lower: Wide, upper: Wide) {
        self.counts[lower as usize..=upper as usize]
            .iter_mut()
            .for_each(|it| it.maybe(count, 0, 0));
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        for side in 0..3 {
            self.counts[side].merge(&other.counts[side]);
            self.suspects[side] += other.suspects[side];
        }
        self.exceptions = self.exceptions.max(other.exceptions);
    }

    #[inline]
    fn doubted(&self) -> Self {
        let mut counts = self.counts.map(|count| count.doubted());
        counts.iter_mut().zip(self.suspects).for_each(|(count, more)| count.maybe(more, 0, 0));
        Share { counts, ..Share::default() }
    }

    fn bounds(&self) -> Estimate {
        let [whole, both, part] = [Side::Whole, Side::Both, Side::Part].map(|it| self.range(it));
        let share = |part: u128, both: u128, whole: u128| match both + whole {
            0 => Ratio::from(Wide::from(EMPTY)),
            denominator => Ratio { numerator: (part + both) as Wide, denominator },
        };
        // It is monotone in each count, but for the step from no whole to one.
        let corners = |of: Bounds<u128>| [of.lower, of.lower.max(1).min(of.upper), of.upper];
        let order = |a: &Ratio, b: &Ratio| a.nearest().total_cmp(&b.nearest());
        let each = |part: u128, wholes: [u128; 2]| {
            let boths = corners(both).into_iter();
            boths.flat_map(move |both| wholes.map(|whole| share(part, both, whole)))
        };
        let [fewest, few, most] = corners(whole);
        let first = share(part.lower, both.lower, fewest);
        let (mut lower, mut upper) = (first, first);
        if [whole, both, part].iter().any(|range| range.lower < range.upper) {
            lower = each(part.lower, [fewest, most]).min_by(order).unwrap_or(first);
            upper = each(part.upper, [fewest, few]).max_by(order).unwrap_or(first);
        }
        let with_both = |of: Bounds<u128>| Bounds {
            lower: of.lower + both.lower,
            upper: of.upper + both.upper,
        };
        let (sum, count) = (with_both(part), with_both(whole));
        let samples = Count { sure: count.lower as u64, maybe: count.upper - count.lower };
        let tally = Tally { sum: sum.map(|it| it as f64), count: count.map(|it| it as f64) };
        Estimate { lower, upper, tally: Some(tally), samples: Some(samples) }
    }
}
