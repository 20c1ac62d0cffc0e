//! The two ways to measure along a trace.

use core::time::Duration;

use crate::event::Now;
use crate::value::Number;

/// A way to measure along a trace: in steps or in time. A *position* is a number of those units.
pub trait Unit: Copy + Send + 'static {
    /// Whether the unit is time.
    const TIMED: bool;
    /// The least distance between two events.
    const LEAST: u64;
    /// The type of a distance.
    type Span: Number;
    /// The type of an average distance.
    type Mean: Number;

    /// Converts a distance to the type of an average.
    fn as_mean(span: Self::Span) -> Self::Mean;

    /// The position of `now` in this unit.
    fn at(now: Now) -> u64;

    /// How far `lost` unseen events may have moved the position. The time is known whatever is lost.
    #[inline]
    fn lost_distance(lost: u64) -> u64 {
        if Self::TIMED { 0 } else { lost }
    }
}

/// The unit that counts the events of the monitor's alphabet.
#[derive(Clone, Copy, Debug)]
pub struct Steps;

impl Unit for Steps {
    const TIMED: bool = false;
    const LEAST: u64 = 1;
    type Span = u64;
    type Mean = f64;

    fn as_mean(span: u64) -> f64 {
        span as f64
    }

    #[inline]
    fn at(now: Now) -> u64 {
        now.steps
    }
}

/// The unit that counts nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Time;

impl Unit for Time {
    const TIMED: bool = true;
    const LEAST: u64 = 0;
    type Span = Duration;
    type Mean = Duration;

    fn as_mean(span: Duration) -> Duration {
        span
    }

    #[inline]
    fn at(now: Now) -> u64 {
        now.time
    }
}
