//! Spares a field with a threshold its verdict at each event, and still alerts at the same one.

use core::ops::Bound;

use super::Point;
use super::slack::{Direction, HasSlack, MOST_SAMPLES, Parts, Slack};
use crate::alert::alarm::QuietRange;
use crate::value::Datum;

/// Knows that an alarm need not be checked, from the samples that have come since it was.
#[derive(Clone, Debug)]
pub struct CachedCheck {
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
    pub(crate) up: Option<Slack>,
    pub(crate) down: Option<Slack>,
    /// The part of the room upwards that requests may take while they wait.
    pub(crate) reserved: f64,
}

impl CachedCheck {
    pub(super) const UNSET: CachedCheck = CachedCheck {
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
    pub(super) fn new<S: HasSlack, O: Into<Datum>>(
        parts: Parts<S>,
        samples: u64,
        calm: QuietRange<O>,
    ) -> CachedCheck {
        let set = CachedCheck { until: u64::MAX, samples: MOST_SAMPLES, ..CachedCheck::UNSET };
        let leeway = |way, limit: Bound<O>| Slack::new(parts, way, limit.map(Into::into));
        match calm {
            QuietRange::Bounds { lower, upper } => CachedCheck {
                up: lower.map(|limit| leeway(Direction::Up, limit)),
                down: upper.map(|limit| leeway(Direction::Down, limit)),
                ..set
            },
            QuietRange::FewerSamples(enough) => {
                let lacking = enough.saturating_sub(samples).min(MOST_SAMPLES as u64);
                CachedCheck { samples: lacking as i64 - 1, counts: true, ..set }
            }
            QuietRange::Unchanged => CachedCheck { samples: -1, ..set },
        }
    }

    #[inline]
    pub(crate) fn unset(&mut self) {
        (self.until, self.due, self.samples) = (0, 0, -1);
    }

    #[inline(always)]
    pub(super) fn take<S: HasSlack>(&mut self, sample: Point) {
        self.samples -= 1;
        let mut holds = self.samples >= 0;
        if let Some(up) = &mut self.up {
            up.take::<S>(Direction::Up, sample);
            holds &= up.room() >= self.reserved;
        }
        if let Some(down) = &mut self.down {
            down.take::<S>(Direction::Down, sample);
            holds &= down.room() >= 0.0;
        }
        if !holds {
            self.until = 0;
        }
    }
}
