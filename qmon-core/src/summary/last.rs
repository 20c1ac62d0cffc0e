//! The latest sample.

use super::{CopySummary, Estimate};
use crate::value::Bounds;
use crate::value::wide::Wide;

/// Bounds on one sample, or on whichever of several samples is the latest.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
struct Candidate {
    /// The sequence number of the latest of the samples.
    sequence: u64,
    bounds: Bounds<Wide>,
}

/// The latest sample, or 0 if there is none.
///
/// Each sample has a sequence number that orders it within the run, so that summaries can be merged
/// in any order.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Last {
    /// The sequence number of the samples that are added next.
    pub(crate) sequence: u64,
    /// The latest sample that surely exists.
    sure: Option<Candidate>,
    /// The samples that may have come after `sure`, taken together.
    unsure: Option<Candidate>,
}

impl CopySummary for Last {
    #[inline]
    fn add_exact(&mut self, sample: Wide) {
        self.add_between(sample, sample);
    }

    #[inline]
    fn add_between(&mut self, lower: Wide, upper: Wide) {
        self.sure = Some(Candidate { sequence: self.sequence, bounds: Bounds { lower, upper } });
        self.unsure = None;
    }

    fn add_possible(&mut self, _: u64, lower: Wide, upper: Wide) {
        let unsure = Some(Candidate { sequence: self.sequence, bounds: Bounds { lower, upper } });
        self.merge(&Last { unsure, ..Last::default() });
    }

    fn merge(&mut self, other: &Self) {
        self.sure = self.sure.into_iter().chain(other.sure).max_by_key(|sure| sure.sequence);
        let is_later =
            |unsure: &Candidate| self.sure.is_none_or(|sure| unsure.sequence > sure.sequence);
        let later = self.unsure.into_iter().chain(other.unsure).filter(is_later);
        self.unsure = later.reduce(|a, b| Candidate {
            sequence: a.sequence.max(b.sequence),
            bounds: a.bounds.hull(b.bounds),
        });
    }

    /// A window forgets its oldest samples first. So if the latest sample is gone then all the
    /// earlier ones are too, and none of those can become the latest.
    fn any_subset(&self) -> Self {
        let mut subset = Last { unsure: self.sure, ..Last::default() };
        subset.merge(&Last { sure: None, ..*self });
        subset
    }

    fn bounds(&self) -> Estimate {
        let sure = self.sure.map_or(Bounds::point(0), |sure| sure.bounds);
        let Bounds { lower, upper } = self.unsure.map_or(sure, |unsure| unsure.bounds.hull(sure));
        Estimate::integers(lower, upper)
    }
}
