//! The cached threshold check, which spares a field from building a verdict after each sample.
//!
//! Building a verdict can mean reading every summary of a window, or walking a histogram. So after
//! each real check, the alarm says what must stay true for it to stay quiet, and that is turned
//! into a `Slack` to each limit. A sample then only has to be taken from the slacks. The next real
//! check comes when a slack runs out, so the field alerts at the same event as it would without the
//! cache.

use core::ops::Bound;

use super::slack::{Direction, HasSlack, MAX_SAMPLES, Slack};
use super::{SampleValue, Summaries};
use crate::alert::alarm::QuietRange;
use crate::value::Datum;

/// A proof that checking the alarm would do nothing, which is kept up to date as samples come.
///
/// A *position* is a time in nanoseconds or a count of steps, whichever the property measures waits
/// in. For a property whose pending requests count as samples, `PendingSlack` works out the
/// positions here.
#[derive(Clone, Debug)]
pub struct CachedCheck {
    /// The alarm need not be checked before this position. It is 0 if a check is needed now, and
    /// `u64::MAX` if only a change to the memory can make one needed.
    pub(crate) until: u64,
    /// The count of steps at which the alarm must be checked again. It is `u64::MAX` unless pending
    /// requests count as samples.
    pub(crate) until_step: u64,
    /// If no event comes, the alarm need not be checked before this position. It is used only if
    /// pending requests count as samples.
    pub(crate) due: u64,
    /// How many more samples can come before a real check is needed. If it is negative, the slacks
    /// prove nothing.
    pub(crate) samples_left: i64,
    /// Whether the field is still waiting for its `min_samples`, so that pending requests use up
    /// `samples_left` too.
    pub(crate) awaits_min_samples: bool,
    /// The slack of the verdict's lower bound to the limit above it, if there is one.
    pub(crate) up: Option<Slack>,
    /// The slack of the verdict's upper bound to the limit below it, if there is one.
    pub(crate) down: Option<Slack>,
    /// The part of the slack in `up` that is set aside for pending requests, whose waits grow.
    pub(crate) reserved: f64,
}

impl CachedCheck {
    /// A cache that proves nothing, so that the alarm must be checked.
    pub(super) const UNSET: CachedCheck = CachedCheck {
        until: 0,
        until_step: u64::MAX,
        due: 0,
        samples_left: -1,
        awaits_min_samples: false,
        up: None,
        down: None,
        reserved: 0.0,
    };

    /// The cache for an alarm that has just been checked, and stays quiet within `quiet_range`. The
    /// memory consists of `summaries`, and surely has `samples` samples.
    pub(super) fn new<S: HasSlack, O: Into<Datum>>(
        summaries: Summaries<S>,
        samples: u64,
        quiet_range: QuietRange<O>,
    ) -> CachedCheck {
        let valid =
            CachedCheck { until: u64::MAX, samples_left: MAX_SAMPLES, ..CachedCheck::UNSET };
        let slack =
            |direction, limit: Bound<O>| Slack::new(summaries, direction, limit.map(Into::into));
        match quiet_range {
            QuietRange::Bounds { lower_at_most, upper_at_least } => CachedCheck {
                up: lower_at_most.map(|limit| slack(Direction::Up, limit)),
                down: upper_at_least.map(|limit| slack(Direction::Down, limit)),
                ..valid
            },
            QuietRange::FewerSamples(min_samples) => {
                let lacking = min_samples.saturating_sub(samples).min(MAX_SAMPLES as u64);
                CachedCheck { samples_left: lacking as i64 - 1, awaits_min_samples: true, ..valid }
            }
            QuietRange::Unchanged => CachedCheck { samples_left: -1, ..valid },
        }
    }

    /// Discards the proof, so that the alarm is checked at the next chance.
    #[inline]
    pub(crate) fn unset(&mut self) {
        self.until = 0;
        self.due = 0;
        self.samples_left = -1;
    }

    /// Accounts for one new sample, and asks for a real check if a slack or the count of samples
    /// has run out.
    #[inline(always)]
    pub(super) fn take<S: HasSlack>(&mut self, sample: SampleValue) {
        self.samples_left -= 1;
        let mut holds = self.samples_left >= 0;
        if let Some(up) = &mut self.up {
            up.take::<S>(Direction::Up, sample);
            holds &= up.remaining() >= self.reserved;
        }
        if let Some(down) = &mut self.down {
            down.take::<S>(Direction::Down, sample);
            holds &= down.remaining() >= 0.0;
        }
        if !holds {
            self.until = 0;
        }
    }
}
