//! Spares a field with a threshold its verdict at each event, and still alerts at the same one.

use core::ops::Bound;

use super::Point;
use super::leeway::{Leeway, MOST_SAMPLES, Parts, Steady, Way};
use crate::alert::alarm::Calm;
use crate::value::Datum;

/// Knows that an alarm need not be checked, from the samples that have come since it was.
#[derive(Clone, Debug)]
pub struct Guard {
    /// Nothing need be looked at before this position.
    pub(crate) until: u64,
    /// The same of this step, where requests that wait are samples.
    pub(crate) steps: u64,
    /// While no event comes, nothing need be before this one.
    pub(crate) due: u64,
    /// How many more samples it can take. If that is negative, it knows nothing.
    pub(crate) samples: i64,
    /// Whether requests that wait count against those.
    pub(crate) counts: bool,
    pub(crate) up: Option<Leeway>,
    pub(crate) down: Option<Leeway>,
    /// The part of the room upwards that requests may take while they wait.
    pub(crate) reserved: f64,
}

impl Guard {
    pub(super) const UNSET: Guard = Guard {
        until: 0,
        steps: u64::MAX,
        due: 0,
        samples: -1,
        counts: false,
        up: None,
        down: None,
        reserved: 0.0,
    };

    /// For a memory of these `parts`, which has at least `samples`.
    pub(super) fn new<S: Steady, O: Into<Datum>>(
        parts: Parts<S>,
        samples: u64,
        calm: Calm<O>,
    ) -> Guard {
        let set = Guard { until: u64::MAX, samples: MOST_SAMPLES, ..Guard::UNSET };
        let leeway = |way, limit: Bound<O>| Leeway::new(parts, way, limit.map(Into::into));
        match calm {
            Calm::Bounds { lower, upper } => Guard {
                up: lower.map(|limit| leeway(Way::Up, limit)),
                down: upper.map(|limit| leeway(Way::Down, limit)),
                ..set
            },
            Calm::FewerSamples(enough) => {
                let lacking = enough.saturating_sub(samples).min(MOST_SAMPLES as u64);
                Guard { samples: lacking as i64 - 1, counts: true, ..set }
            }
            Calm::Unchanged => Guard { samples: -1, ..set },
        }
    }

    #[inline]
    pub(crate) fn unset(&mut self) {
        (self.until, self.due, self.samples) = (0, 0, -1);
    }

    #[inline(always)]
    pub(super) fn take<S: Steady>(&mut self, sample: Point) {
        self.samples -= 1;
        let mut holds = self.samples >= 0;
        if let Some(up) = &mut self.up {
            up.take::<S>(Way::Up, sample);
            holds &= up.room() >= self.reserved;
        }
        if let Some(down) = &mut self.down {
            down.take::<S>(Way::Down, sample);
            holds &= down.room() >= 0.0;
        }
        if !holds {
            self.until = 0;
        }
    }
}
