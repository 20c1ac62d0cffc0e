//! Where to stop between two events.

/// A stretch of time in which no event comes.
///
/// Verdicts can change in a silence: a wait grows, a deadline passes, a window forgets. Whoever must
/// see those changes moves the run's time through the silence in *stops*. The engine stops to judge
/// windows, a replay under skew stops to judge every field, and a report stops to draw. Each has its
/// own reason to stop, and its own least stride, which bounds the work in a long silence.
#[derive(Clone, Copy, Debug)]
pub struct Silence {
    /// The time at which the silence ends, in nanoseconds.
    pub end: u64,
}

impl Silence {
    /// The stop that follows the time `now`, or `None` if the silence is over.
    ///
    /// The stop is at `due`, but no sooner than `least_stride` after `now`, and no later than the
    /// end. All three are in nanoseconds.
    #[inline]
    pub fn next_stop(self, now: u64, due: u64, least_stride: u64) -> Option<u64> {
        (now < self.end).then(|| due.max(now.saturating_add(least_stride)).min(self.end))
    }
}
