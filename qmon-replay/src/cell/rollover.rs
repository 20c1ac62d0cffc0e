//! Carries times that have no date past midnight, and dates that have no year past New Year.

use super::dates::ParsedDate;
use crate::record::{DAY, Epoch, SECOND, Time};

/// The index of 29 February among the days of a leap year, counting from 0.
pub(super) const LEAP_DAY: Time = 59;

/// Turns times that wrap around into times that keep rising, as in phase unwrapping. The *period* is a
/// day or a year, and a time that goes back by more than half of it is taken to be in the next period.
#[derive(Debug, Default)]
pub(super) struct Rollover {
    /// When the present period began, counted from the start of the first.
    period_start: Time,
    /// How many midnights or New Years have passed.
    pub(super) count: u64,
    /// Whether the present year has had a time on 29 February. If not, it is taken to have 365 days.
    pub(super) has_leap_day: bool,
}

impl Rollover {
    /// The time of `date`, counted from the start of the first period. `previous` is the result for
    /// the time before, and with `None` no rollover is looked for.
    pub(super) fn unwrap_time(&mut self, date: ParsedDate, previous: Option<Time>) -> Time {
        debug_assert!(matches!(date.epoch, Epoch::Day | Epoch::Year));
        let mut time = self.period_start + date.time;
        let mut period = DAY;
        if date.epoch == Epoch::Year {
            // The date was parsed in a leap year, which has one day too many for any other.
            let day = date.time.div_euclid(DAY);
            self.has_leap_day |= day == LEAP_DAY;
            let surplus = if self.has_leap_day { 0 } else { DAY };
            period = 366 * DAY - surplus;
            if day > LEAP_DAY {
                time -= surplus;
            }
        }
        let jump = previous.map_or(0, |previous| time - previous);
        if jump < -period / 2 {
            self.period_start += period;
            self.count += 1;
            self.has_leap_day = false;
            time + period
        } else if jump > period - 60 * SECOND {
            // A line from just before the rollover was written just after it.
            time - period
        } else {
            time
        }
    }
}
