//! Whether an edge's guard can ever be the first to hold.

use std::cmp::Ordering;

use crate::plan::{Guard, MachineTerm};

/// The most comparisons whose outcomes are enumerated. Each has three, so the cost is exponential.
const MAX_COMPARISONS: usize = 6;

/// Whether `guard` can hold while all of the `earlier` guards fail.
///
/// This tries every combination of outcomes of the guards' comparisons. It takes comparisons of
/// different terms to be independent, so it may say yes wrongly, but never no.
pub(super) fn can_fire(guard: &Guard, earlier: &[&Guard]) -> bool {
    let mut comparisons = Vec::new();
    for (a, b) in earlier.iter().chain([&guard]).flat_map(|guard| guard.comparisons()) {
        if !comparisons.contains(&(a, b)) && !comparisons.contains(&(b, a)) {
            comparisons.push((a, b));
        }
        if comparisons.len() > MAX_COMPARISONS {
            return !earlier.iter().any(|&other| *other == Guard::Always || other == guard);
        }
    }
    (0..3usize.pow(comparisons.len() as u32)).any(|outcomes| {
        let scenario = Scenario { comparisons: &comparisons, outcomes };
        scenario.satisfies(guard) && !earlier.iter().any(|other| scenario.satisfies(other))
    })
}

/// An assumed outcome for each of some comparisons.
struct Scenario<'a> {
    /// The two sides of each comparison.
    comparisons: &'a [(&'a MachineTerm, &'a MachineTerm)],
    /// One digit in base 3 for each comparison: 0 for less, 1 for equal and 2 for greater.
    outcomes: usize,
}

impl Scenario<'_> {
    fn satisfies(&self, guard: &Guard) -> bool {
        match guard {
            Guard::Always => true,
            Guard::AtLeast(a, b) => self.compare(a, b).is_ge(),
            Guard::Not(inner) => !self.satisfies(inner),
            Guard::And(a, b) => self.satisfies(a) && self.satisfies(b),
        }
    }

    fn compare(&self, a: &MachineTerm, b: &MachineTerm) -> Ordering {
        let assumed = |a, b| {
            let index = self.comparisons.iter().position(|&sides| sides == (a, b))?;
            Some((self.outcomes / 3usize.pow(index as u32) % 3).cmp(&1))
        };
        match (a, b) {
            (MachineTerm::Constant(a), MachineTerm::Constant(b)) => a.cmp(b),
            _ if a == b => Ordering::Equal,
            _ => assumed(a, b).or(assumed(b, a).map(Ordering::reverse)).unwrap_or(Ordering::Equal),
        }
    }
}
