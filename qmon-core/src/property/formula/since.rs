//! `P since[from..=to] Q`, of which `once`, `historically` and `previously` are cases.
//!
//! The operator never looks back through the trace. Instead, a step at which Q holds adds a *validity
//! interval*: the positions from `from` to `to` after it, at which the operator will hold thanks to
//! that step. The interval carries Q's value, and each later step caps the value of every interval at
//! P's. The operator's value at a position is the greatest of the intervals that contain it.
//!
//! An interval is added once and dropped once, so a step takes amortised O(1) whatever the range.

use super::input::LostSteps;
use super::lattice::{FormulaValue, Lattice, MustMay};
use super::plan::Range;

/// The end of an interval that has no end, or whose end is not known yet.
pub(super) const FOREVER: u64 = u64::MAX;

/// The positions from `start` to `end`, both included. A position is a time or a number of steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub(super) start: u64,
    pub(super) end: u64,
}

/// A set of validity intervals, each with a value of the type `V`.
///
/// Intervals are added in the order of their starts. The positions that are looked up never go back,
/// so a look-up may drop the intervals that have ended. Where there is no interval, the value is false.
pub trait ValidityIntervals<V>: Clone + Default + PartialEq + core::fmt::Debug + Send {
    /// Whether the set has no interval. It may still have some that have ended.
    fn is_empty(&self) -> bool;

    /// Lowers the value of every interval to at most `limit`.
    fn cap(&mut self, limit: V);

    /// The greatest value of the intervals that contain `position`.
    fn value_at(&mut self, position: u64) -> V;

    /// A lower bound on the value at every one of these `positions`.
    fn value_throughout(&mut self, positions: Interval) -> V;

    /// An upper bound on the value at every one of these `positions`.
    fn value_within(&mut self, positions: Interval) -> V;

    /// Adds an interval, whose `value` is not false. If the set would then have more than `capacity`,
    /// this returns `false` and adds nothing.
    #[must_use]
    fn add(&mut self, interval: Interval, value: V, capacity: u32) -> bool;

    /// Widens one of the set's intervals to cover a new one for which `add` had no room. That can only
    /// raise values, so it is sound only in a set of upper bounds.
    fn widen_to_cover(&mut self, interval: Interval, value: V);

    /// Gives an `end` to the interval of an undated gap, which was added as lasting [`FOREVER`].
    fn set_undated_end(&mut self, end: u64);

    /// Applies `change` to every interval. The change must keep them in order.
    fn adjust(&mut self, change: impl FnMut(&mut Interval));
}

/// A kind of value in which `since` can be evaluated.
pub trait SinceValue: FormulaValue {
    /// The data structure that holds validity intervals with such values.
    type Intervals: ValidityIntervals<Self>;
}

/// What one `since` operator remembers of the past.
#[derive(Clone, Debug)]
pub(super) struct SinceState<V: SinceValue> {
    /// The intervals that give the lower bound on the operator's value.
    must: V::Intervals,
    /// The intervals that give the upper bound on the operator's value.
    may: V::Intervals,
    /// Whether the last interval in `may` comes from an undated gap. Its end is set at the next step,
    /// since no lost event is later than that.
    has_undated_gap: bool,
    /// How many intervals each of the two sets can hold.
    capacity: u32,
    /// By how many nanoseconds the distance between two stamps may be off.
    skew: u64,
}

/// The result of [`SinceState::step`].
pub(super) struct SinceOutput<V> {
    /// The operator's value at the step.
    pub(super) value: MustMay<V>,
    /// Whether there was room for the step's intervals. If not, later values have wider bounds.
    pub(super) had_room: bool,
}

impl<V: SinceValue> SinceState<V> {
    pub(super) fn new(capacity: u32) -> Self {
        SinceState {
            must: V::Intervals::default(),
            may: V::Intervals::default(),
            has_undated_gap: false,
            capacity,
            skew: 0,
        }
    }

    pub(super) fn allow_for_skew(&mut self, skew: u64) {
        self.skew = skew;
    }

    /// Takes in a step at `position`, where the operands have the values `left` and `right`.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        range: Range,
        position: u64,
        [left, right]: [MustMay<V>; 2],
    ) -> SinceOutput<V> {
        let must_range = range.narrowed(self.skew);
        let may_range = range.widened(self.skew);
        let interval_for = |range: Range| Interval {
            start: position.saturating_add(range.from),
            end: position.saturating_add(range.to),
        };
        let may_interval = interval_for(may_range);
        if range.timed && core::mem::take(&mut self.has_undated_gap) {
            self.may.set_undated_end(may_interval.end);
        }
        // Updates one bound. It returns that bound's value at this step, and whether there was room.
        let update = |intervals: &mut V::Intervals, left: V, right: V, ahead: Option<Range>| {
            intervals.cap(left);
            let value =
                intervals.value_at(position).or(if range.from == 0 { right } else { V::FALSE });
            let ahead = ahead.filter(|_| right != V::FALSE);
            (
                value,
                ahead.is_none_or(|ahead| intervals.add(interval_for(ahead), right, self.capacity)),
            )
        };
        let (must, must_had_room) = update(&mut self.must, left.must, right.must, must_range);
        let (may, may_had_room) = update(&mut self.may, left.may, right.may, Some(may_range));
        // A lower bound stays sound if an interval is left out, but an upper bound does not.
        if !may_had_room {
            self.may.widen_to_cover(may_interval, right.may);
        }
        SinceOutput { value: MustMay { must, may }, had_room: must_had_room && may_had_room }
    }

    /// Takes in a gap, given bounds on the operands at any step within it.
    ///
    /// It returns bounds on the value that the steps before a lost step give the operator there.
    /// [`value_at_lost_step`] adds the effect of the lost step itself.
    pub(super) fn gap(
        &mut self,
        range: Range,
        gap: LostSteps,
        [left, right]: [MustMay<V>; 2],
    ) -> MustMay<V> {
        let range = range.widened(self.skew);
        let position = range.position(gap.after);
        // Positions in steps go on counting seen steps only, and so fall behind by up to this many.
        let drift = if range.timed { 0 } else { gap.count };
        let lost_positions = if range.timed {
            Interval { start: position, end: FOREVER }
        } else {
            Interval { start: position + 1, end: position.saturating_add(drift) }
        };
        self.must.cap(left.must);
        let must = self.must.value_throughout(lost_positions);
        let reaches_within_gap = range.from <= lost_positions.end - lost_positions.start;
        let from_lost_steps = if reaches_within_gap { right.may } else { V::FALSE };
        let may = self.may.value_within(lost_positions).or(from_lost_steps);

        // Each interval now comes up to `drift` positions sooner than it says.
        self.must.adjust(|interval| {
            if interval.end != FOREVER {
                interval.end = interval.end.saturating_sub(drift);
            }
        });
        self.may.adjust(|interval| interval.start = interval.start.saturating_sub(drift));
        // One interval covers those of all lost steps at which the right operand may have held.
        if right.may != V::FALSE {
            let latest = if range.timed {
                gap.until.map_or(FOREVER, |until| until.max(position))
            } else {
                position
            };
            let interval = Interval {
                start: lost_positions.start.saturating_add(range.from).saturating_sub(drift),
                end: latest.saturating_add(range.to),
            };
            if !self.may.add(interval, right.may, self.capacity) {
                self.may.widen_to_cover(interval, right.may);
            }
            self.has_undated_gap |= range.timed && gap.until.is_none();
        }
        MustMay { must, may }
    }

    /// Allows for the formula's instance having started anew, after which no earlier step is sure to
    /// count.
    pub(super) fn allow_for_restart(&mut self) {
        self.must.cap(V::FALSE);
    }

    /// Whether no earlier step can make the operator hold.
    pub(super) fn is_fresh(&self) -> bool {
        self.may.is_empty()
    }

    /// Whether the two bounds agree on all that is remembered.
    pub(super) fn is_exact(&self) -> bool {
        self.must == self.may
    }
}

/// The operator's value at a lost step. `from_earlier_steps` is what [`SinceState::gap`] has returned,
/// and `left` and `right` are the operands' values at the lost step.
pub(super) fn value_at_lost_step<V: Lattice>(
    range: Range,
    from_earlier_steps: MustMay<V>,
    [left, right]: [MustMay<V>; 2],
) -> MustMay<V> {
    // The lower bound has already been capped at the left operand's, for the whole gap.
    let capped = MustMay { may: from_earlier_steps.may.and(left.may), ..from_earlier_steps };
    if range.from == 0 { capped.or(right) } else { capped }
}
