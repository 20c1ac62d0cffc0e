//! The latest sample.

use super::{Estimate, Small, whole};
use crate::value::Bounds;
use crate::value::wide::Wide;

/// Bounds on one sample, or on any of several, and the place of the latest in the run.
type Placed = Option<(u128, Bounds<Wide>)>;

/// The latest sample; 0 of none.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Last {
    /// The place in the run of the samples that are added next. Summaries merge in any order.
    pub(crate) place: u128,
    sure: Placed,
    /// Those that may have come after it.
    unsure: Placed,
}

impl Small for Last {
    #[inline]
    fn exact(&mut self, sample: Wide) {
        self.between(sample, sample);
    }

    #[inline]
    fn between(&mut self, lower: Wide, upper: Wide) {
        (self.sure, self.unsure) = (Some((self.place, Bounds { lower, upper })), None);
    }

    fn maybe(&mut self, _: u64, lower: Wide, upper: Wide) {
        let unsure = Some((self.place, Bounds { lower, upper }));
        self.merge(&Last { unsure, ..Last::default() });
    }

    fn merge(&mut self, other: &Self) {
        self.sure = self.sure.into_iter().chain(other.sure).max_by_key(|&(place, _)| place);
        let is_later = |&(place, _): &(u128, _)| self.sure.is_none_or(|(sure, _)| place > sure);
        let later = self.unsure.into_iter().chain(other.unsure).filter(is_later);
        self.unsure = later.reduce(|a, b| (a.0.max(b.0), a.1.hull(b.1)));
    }

    /// Samples go in the order in which they came, so no earlier one can be left by itself.
    fn doubted(&self) -> Self {
        let mut doubted = Last { unsure: self.sure, ..Last::default() };
        doubted.merge(&Last { sure: None, ..*self });
        doubted
    }

    fn bounds(&self) -> Estimate {
        let sure = self.sure.map_or(Bounds::point(0), |(_, bounds)| bounds);
        let Bounds { lower, upper } = self.unsure.map_or(sure, |(_, bounds)| bounds.hull(sure));
        whole(lower, upper)
    }
}
