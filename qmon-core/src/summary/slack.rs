//! How far a summary is from a threshold, in a form that each sample updates in O(1).
//!
//! Whether a bound is on one side of a threshold is the sign of a sum over the samples. For an
//! average, each adds its distance from the threshold; for a quantile, a weight that depends on its
//! side. A leeway keeps that sum, and errs only towards too little.

use core::ops::Bound;

use super::{Average, Count, Estimate, Last, Max, Mean, Min, Quantile, Share, Shortest};
use super::{Point, Sum, Summary, Total};
use crate::value::wide::{INFINITY, NEG_INFINITY, Ratio, Round, Wide};
use crate::value::{Bounds, Datum, ordinal};

/// Floats are exact up to twice this.
const EXACT: f64 = (1u64 << 52) as f64;
/// The share of a sum that is set aside for rounding, which is enough for [`MOST_SAMPLES`].
const SAFETY: f64 = 1.0 / (1u64 << 30) as f64;
/// A leeway is worked out afresh after so many samples.
pub(super) const MOST_SAMPLES: i64 = 1 << 16;

/// The way that a bound must not go.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    /// The lower bound must stay at or below a mark.
    Up,
    /// The upper bound must stay at or above one.
    Down,
}

impl Point {
    #[inline]
    pub(crate) fn wait(wait: u64) -> Point {
        Point { rank: wait.into(), amount: wait as f64, weight: 1.0 }
    }

    /// The furthest that a bound may go `way`.
    fn mark(limit: Bound<Datum>, way: Direction) -> Point {
        let (limit, inwards) = match (limit, way) {
            (Bound::Included(limit), _) => (limit, 0),
            (Bound::Excluded(limit), Direction::Up) => (limit, -1),
            (Bound::Excluded(limit), Direction::Down) => (limit, 1),
            (Bound::Unbounded, Direction::Up) => (Datum::Infinity, 0),
            (Bound::Unbounded, Direction::Down) => (Datum::NegInfinity, 0),
        };
        let whole = |integer: Wide| (integer + inwards, (integer + inwards) as f64);
        let (rank, amount) = match limit {
            Datum::Integer(integer) => whole(integer),
            Datum::Time(time) => whole(time.as_nanos() as Wide),
            Datum::Real(real) => {
                let beside = [real.next_down(), real, real.next_up()];
                (ordinal::of_float(real) + inwards, beside[(inwards + 1) as usize])
            }
            Datum::NegInfinity => (NEG_INFINITY, f64::NEG_INFINITY),
            _ => (INFINITY, f64::INFINITY),
        };
        Point { rank, amount, weight: 1.0 }
    }
}

/// How samples move a summary's bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Motion {
    /// Only by the side of the mark that each is on.
    Ranked,
    /// By their amounts.
    Summed,
    /// Towards their amounts.
    Averaged,
}

/// For a ranked summary: its room, and what a sample takes from that on either side of the mark.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ranks {
    pub(super) room: f64,
    pub(super) beyond: f64,
    pub(super) within: f64,
}

/// A memory's summaries: one, more that are sure, and one of a window's edge.
pub type Parts<'a, S> = (&'a S, &'a [&'a S], Option<&'a S>);

/// A summary that can have a `Slack`.
pub trait HasSlack: Summary {
    /// How samples move it.
    const MOTION: Motion;
    /// The way that no sample can move it, if it is an extreme.
    const NEVER: Option<Direction> = None;

    /// Whether the order of its samples can decide if it passes a threshold on the way.
    const WAVERS: bool = Self::NEVER.is_none();

    /// One of its estimate's bounds, as an amount.
    fn amount(bound: Ratio, _: Round) -> f64 {
        match bound.numerator {
            INFINITY => f64::INFINITY,
            NEG_INFINITY => f64::NEG_INFINITY,
            _ => bound.nearest(),
        }
    }

    /// Where it is ranked. By default one sample decides.
    fn ranks((first, sure, unsure): Parts<Self>, way: Direction, mark: Wide) -> Ranks {
        let Estimate { lower, upper, .. } = first.bounds_with(sure, unsure);
        let holds =
            if way == Direction::Up { lower.floor() <= mark } else { upper.floor() >= mark };
        let (beyond, within) = if Self::NEVER == Some(way) { (0.0, -1.0) } else { (1.0, 0.0) };
        Ranks { room: if holds { 0.0 } else { -1.0 }, beyond, within }
    }
}

macro_rules! steady {
    ($([$($generics:tt)*] $summary:ty: $motion:ident $({ $($items:tt)* })?),*) => {$(
        impl<$($generics)*> HasSlack for $summary {
            const MOTION: Motion = Motion::$motion;
            $($($items)*)?
        }
    )*};
}

fn of_ordinal(bound: Ratio, round: Round) -> f64 {
    ordinal::to_float(bound.floor(), round).to_f64()
}

steady!(
    [] Count: Summed { const WAVERS: bool = false; },
    [] Total: Summed,
    [] Sum: Summed { fn amount(bound: Ratio, round: Round) -> f64 { of_ordinal(bound, round) } },
    [] Mean: Averaged,
    [] Average: Averaged { fn amount(bound: Ratio, round: Round) -> f64 { of_ordinal(bound, round) } },
    [const EMPTY: u8] Share<EMPTY>: Averaged,
    [] Max: Ranked { const NEVER: Option<Direction> = Some(Direction::Down); },
    [] Min: Ranked { const NEVER: Option<Direction> = Some(Direction::Up); },
    [] Shortest: Ranked { const NEVER: Option<Direction> = Some(Direction::Up); },
    [] Last: Ranked { const WAVERS: bool = false; }
);

impl<const PENDING: bool> HasSlack for Quantile<PENDING> {
    const MOTION: Motion = Motion::Ranked;

    fn ranks((first, sure, unsure): Parts<Self>, way: Direction, mark: Wide) -> Ranks {
        let (share, all) = first.share();
        let (high, low) = (share as f64, (all - share) as f64);
        let (room, beyond, within) = match way {
            Direction::Up => (first.room_below(sure, unsure, mark), high, -low),
            Direction::Down => (first.room_above(sure, unsure, mark), low, -high),
        };
        let room = if room < -(EXACT as Wide) { f64::NEG_INFINITY } else { room as f64 };
        Ranks { room: room.min(EXACT), beyond, within }
    }
}

/// While its room is not negative, a bound has not gone past its mark.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slack {
    pub(crate) mark: Point,
    pub(crate) ranks: Ranks,
    /// The room never grows past this, so that rounding cannot either.
    most: f64,
}

impl Slack {
    pub(super) fn new<S: HasSlack>(parts: Parts<S>, way: Direction, limit: Bound<Datum>) -> Slack {
        let mark = Point::mark(limit, way);
        if S::MOTION == Motion::Ranked {
            return Slack { mark, ranks: S::ranks(parts, way, mark.rank), most: EXACT };
        }
        let Estimate { lower, upper, tally, .. } = parts.0.bounds_with(parts.1, parts.2);
        let [lower, upper] =
            [(lower, Round::Down), (upper, Round::Up)].map(|it| S::amount(it.0, it.1));
        let (gap, worst) = match way {
            Direction::Up => (mark.amount - lower, mark.amount - upper),
            Direction::Down => (upper - mark.amount, lower - mark.amount),
        };
        let averaged = tally.filter(|_| S::MOTION == Motion::Averaged);
        let count = averaged.map_or(Bounds::point(1.0), |tally| tally.count);
        // With no sample for sure, the bounds may be those of none, which say nothing of the sum.
        let is_told = count.lower > 0.0 || averaged.is_none_or(|it| it.sum == Bounds::point(0.0));
        let safety = |count: f64| SAFETY * mark.amount.abs() * count;
        let room = match () {
            () if !is_told || mark.amount.abs() >= EXACT => f64::NEG_INFINITY,
            () if gap >= 0.0 => (gap * count.lower * (1.0 - SAFETY) - safety(count.lower)).max(0.0),
            () => worst * count.upper * (1.0 + SAFETY) - safety(count.upper) - 1.0,
        };
        Slack { mark, ranks: Ranks { room, ..Ranks::default() }, most: room.max(0.0) }
    }

    #[inline]
    pub(crate) fn room(&self) -> f64 {
        self.ranks.room
    }

    /// How much of the room a sample takes.
    #[inline]
    pub(crate) fn pull<S: HasSlack>(&self, way: Direction, sample: Point) -> f64 {
        let mark = self.mark;
        let (is_beyond, sign) = match way {
            Direction::Up => (sample.rank > mark.rank, 1.0),
            Direction::Down => (sample.rank < mark.rank, -1.0),
        };
        match S::MOTION {
            Motion::Ranked => [self.ranks.within, self.ranks.beyond][usize::from(is_beyond)],
            Motion::Summed => sign * sample.amount,
            Motion::Averaged => sign * (sample.amount - mark.amount * sample.weight),
        }
    }

    #[inline]
    pub(super) fn take<S: HasSlack>(&mut self, way: Direction, sample: Point) {
        let room = self.ranks.room - self.pull::<S>(way, sample);
        // Unlike `min`, this keeps a NaN, which is no room.
        self.ranks.room = if room > self.most { self.most } else { room };
    }
}
