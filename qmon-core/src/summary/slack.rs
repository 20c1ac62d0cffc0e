//! How far an aggregate is from a threshold, in a form that each sample updates in constant time.
//!
//! Whether a bound is on one side of a limit is the sign of a sum over the samples. For an average,
//! each sample adds its distance from the limit. For a quantile, it adds a weight that depends only
//! on which side of the limit it is on. A `Slack` keeps that sum. It may be too small, which costs
//! a needless check, but it is never too large, which would miss an alert.

use core::ops::Bound;

use super::quantile::QuantileRank;
use super::{Average, Count, CountRatio, Estimate, Last, Max, Mean, Min, Quantile, Shortest};
use super::{SampleValue, Sum, Summaries, Summary, Total};
use crate::value::wide::{INFINITY, NEG_INFINITY, Ratio, Round, Wide};
use crate::value::{Bounds, Datum, ordinal};

/// The largest slack and limit that are trusted. An `f64` holds every integer up to twice this.
const MAX_EXACT: f64 = (1u64 << 52) as f64;
/// The fraction of a sum that is set aside for rounding errors. It is enough for [`MAX_SAMPLES`].
const ROUNDING_MARGIN: f64 = 1.0 / (1u64 << 30) as f64;
/// After this many samples, a slack is worked out afresh from the summaries.
pub(super) const MAX_SAMPLES: i64 = 1 << 16;

/// The direction in which a bound must not pass its limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    /// The aggregate's lower bound must stay at or below the limit.
    Up,
    /// The aggregate's upper bound must stay at or above the limit.
    Down,
}

/// The furthest value that a bound may reach in this direction, without passing `limit`.
fn last_allowed(limit: Bound<Datum>, direction: Direction) -> SampleValue {
    // An excluded limit is replaced by its neighbour on the allowed side.
    let (limit, offset) = match (limit, direction) {
        (Bound::Included(limit), _) => (limit, 0),
        (Bound::Excluded(limit), Direction::Up) => (limit, -1),
        (Bound::Excluded(limit), Direction::Down) => (limit, 1),
        (Bound::Unbounded, Direction::Up) => (Datum::Infinity, 0),
        (Bound::Unbounded, Direction::Down) => (Datum::NegInfinity, 0),
    };
    let of_integer = |integer: Wide| (integer + offset, (integer + offset) as f64);
    let (rank, amount) = match limit {
        Datum::Integer(integer) => of_integer(integer),
        Datum::Time(time) => of_integer(time.as_nanos() as Wide),
        Datum::Real(real) => {
            let neighbours = [real.next_down(), real, real.next_up()];
            (ordinal::of_float(real) + offset, neighbours[(offset + 1) as usize])
        }
        Datum::NegInfinity => (NEG_INFINITY, f64::NEG_INFINITY),
        _ => (INFINITY, f64::INFINITY),
    };
    SampleValue { rank, amount, weight: 1.0 }
}

/// How a sample affects an aggregate's slack to a limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SampleEffect {
    /// All that matters is which side of the limit the sample is on, as for a maximum or a
    /// quantile.
    Ranked,
    /// The sample counts with its whole amount, as for a sum.
    Summed,
    /// The sample counts with its distance from the limit, as for an average.
    Averaged,
}

/// A slack, and what a sample takes from it if the aggregate is [ranked](SampleEffect::Ranked).
///
/// A negative cost adds to the slack. For any other aggregate, the two costs are unused.
#[derive(Clone, Copy, Debug, Default)]
pub struct SlackBalance {
    /// How much slack is left.
    remaining: f64,
    /// The cost of a sample that is past the limit.
    cost_beyond: f64,
    /// The cost of a sample that is not past the limit.
    cost_within: f64,
}

/// A summary whose distance from a threshold can be tracked by a `Slack`.
pub trait HasSlack: Summary {
    /// How a sample affects the slack.
    const SAMPLE_EFFECT: SampleEffect;

    /// The direction in which no sample can move the aggregate, if it is a maximum or a minimum.
    const CANNOT_MOVE: Option<Direction> = None;

    /// Converts one bound of an estimate to the amount that it stands for. Only an aggregate that
    /// is summed or averaged is asked.
    fn amount(bound: Ratio, _: Round) -> f64 {
        match bound.numerator {
            INFINITY => f64::INFINITY,
            NEG_INFINITY => f64::NEG_INFINITY,
            _ => bound.nearest(),
        }
    }

    /// The slack of the aggregate of `summaries` to `limit`. Only a ranked aggregate is asked.
    ///
    /// The default suits an aggregate that a single sample can take past the limit. If no sample
    /// can move the aggregate in this direction, samples cost nothing, and one within the limit
    /// adds slack.
    fn ranked_slack(summaries: Summaries<Self>, direction: Direction, limit: Wide) -> SlackBalance {
        let Estimate { lower, upper, .. } = summaries.bounds();
        let is_within = match direction {
            Direction::Up => lower.floor() <= limit,
            Direction::Down => upper.floor() >= limit,
        };
        let remaining = if is_within { 0.0 } else { -1.0 };
        if Self::CANNOT_MOVE == Some(direction) {
            SlackBalance { remaining, cost_beyond: 0.0, cost_within: -1.0 }
        } else {
            SlackBalance { remaining, cost_beyond: 1.0, cost_within: 0.0 }
        }
    }
}

/// Converts a bound that is an ordinal to its float.
fn ordinal_amount(bound: Ratio, round: Round) -> f64 {
    ordinal::to_float(bound.floor(), round).to_f64()
}

impl HasSlack for Count {
    const SAMPLE_EFFECT: SampleEffect = SampleEffect::Summed;
}

impl HasSlack for Total {
    const SAMPLE_EFFECT: SampleEffect = SampleEffect::Summed;
}

impl HasSlack for Sum {
    const SAMPLE_EFFECT: SampleEffect = SampleEffect::Summed;

    fn amount(bound: Ratio, round: Round) -> f64 {
        ordinal_amount(bound, round)
    }
}

impl HasSlack for Mean {
    const SAMPLE_EFFECT: SampleEffect = SampleEffect::Averaged;
}

impl HasSlack for Average {
    const SAMPLE_EFFECT: SampleEffect = SampleEffect::Averaged;

    fn amount(bound: Ratio, round: Round) -> f64 {
        ordinal_amount(bound, round)
    }
}

impl<const EMPTY: u8> HasSlack for CountRatio<EMPTY> {
    const SAMPLE_EFFECT: SampleEffect = SampleEffect::Averaged;
}

impl HasSlack for Max {
    const SAMPLE_EFFECT: SampleEffect = SampleEffect::Ranked;
    const CANNOT_MOVE: Option<Direction> = Some(Direction::Down);
}

impl HasSlack for Min {
    const SAMPLE_EFFECT: SampleEffect = SampleEffect::Ranked;
    const CANNOT_MOVE: Option<Direction> = Some(Direction::Up);
}

impl HasSlack for Shortest {
    const SAMPLE_EFFECT: SampleEffect = SampleEffect::Ranked;
    const CANNOT_MOVE: Option<Direction> = Some(Direction::Up);
}

impl HasSlack for Last {
    const SAMPLE_EFFECT: SampleEffect = SampleEffect::Ranked;
}

impl<const PENDING: bool> HasSlack for Quantile<PENDING> {
    const SAMPLE_EFFECT: SampleEffect = SampleEffect::Ranked;

    fn ranked_slack(summaries: Summaries<Self>, direction: Direction, limit: Wide) -> SlackBalance {
        // For the rank 99/100, it takes 99 low samples to make up for one high sample.
        let QuantileRank { numerator, denominator } = summaries.first.rank();
        let high_weight = numerator as f64;
        let low_weight = (denominator - numerator) as f64;
        let (slack, cost_beyond, cost_within) = match direction {
            Direction::Up => (Self::slack_up(summaries, limit), high_weight, -low_weight),
            Direction::Down => (Self::slack_down(summaries, limit), low_weight, -high_weight),
        };
        let slack = if slack < -(MAX_EXACT as Wide) { f64::NEG_INFINITY } else { slack as f64 };
        SlackBalance { remaining: slack.min(MAX_EXACT), cost_beyond, cost_within }
    }
}

/// The slack of one bound of an aggregate to a limit. While it is not negative, the bound has not
/// passed the limit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slack {
    /// The furthest value that the bound may reach.
    pub(crate) limit: SampleValue,
    balance: SlackBalance,
    /// The slack never grows past this, so that its rounding errors stay bounded too.
    cap: f64,
}

impl Slack {
    /// Works out the slack of the aggregate of `summaries` to `limit`.
    pub(super) fn new<S: HasSlack>(
        summaries: Summaries<S>,
        direction: Direction,
        limit: Bound<Datum>,
    ) -> Slack {
        let limit = last_allowed(limit, direction);
        if S::SAMPLE_EFFECT == SampleEffect::Ranked {
            let balance = S::ranked_slack(summaries, direction, limit.rank);
            return Slack { limit, balance, cap: MAX_EXACT };
        }

        let Estimate { lower, upper, tally, .. } = summaries.bounds();
        let lower = S::amount(lower, Round::Down);
        let upper = S::amount(upper, Round::Up);
        // The distances to the limit from the bound that must not pass it, and from the other
        // bound.
        let (distance, other_distance) = match direction {
            Direction::Up => (limit.amount - lower, limit.amount - upper),
            Direction::Down => (upper - limit.amount, lower - limit.amount),
        };
        // The slack of an average is that distance times the number of samples.
        let average = tally.filter(|_| S::SAMPLE_EFFECT == SampleEffect::Averaged);
        let count = average.map_or(Bounds::point(1.0), |average| average.count);
        // If there may be no sample, the bounds may be those of an empty summary, which say nothing
        // of the sum.
        let bounds_reflect_sum =
            count.lower > 0.0 || average.is_none_or(|average| average.sum == Bounds::point(0.0));
        let margin = |count: f64| ROUNDING_MARGIN * limit.amount.abs() * count;
        let remaining = if !bounds_reflect_sum || limit.amount.abs() >= MAX_EXACT {
            f64::NEG_INFINITY
        } else if distance >= 0.0 {
            (distance * count.lower * (1.0 - ROUNDING_MARGIN) - margin(count.lower)).max(0.0)
        } else {
            other_distance * count.upper * (1.0 + ROUNDING_MARGIN) - margin(count.upper) - 1.0
        };
        let balance = SlackBalance { remaining, ..SlackBalance::default() };
        Slack { limit, balance, cap: remaining.max(0.0) }
    }

    /// How much slack is left. If it is negative or NaN, the bound may have passed the limit.
    #[inline]
    pub(crate) fn remaining(&self) -> f64 {
        self.balance.remaining
    }

    /// How much of the slack a sample would take. It is negative if the sample would add to it.
    #[inline]
    pub(crate) fn cost<S: HasSlack>(&self, direction: Direction, sample: SampleValue) -> f64 {
        let limit = self.limit;
        let (is_beyond, sign) = match direction {
            Direction::Up => (sample.rank > limit.rank, 1.0),
            Direction::Down => (sample.rank < limit.rank, -1.0),
        };
        match S::SAMPLE_EFFECT {
            SampleEffect::Ranked => {
                [self.balance.cost_within, self.balance.cost_beyond][usize::from(is_beyond)]
            }
            SampleEffect::Summed => sign * sample.amount,
            SampleEffect::Averaged => sign * (sample.amount - limit.amount * sample.weight),
        }
    }

    /// Takes the cost of a new sample from the slack.
    #[inline]
    pub(super) fn take<S: HasSlack>(&mut self, direction: Direction, sample: SampleValue) {
        let remaining = self.balance.remaining - self.cost::<S>(direction, sample);
        // Unlike `f64::min`, this keeps a NaN, which counts as having no slack.
        self.balance.remaining = if remaining > self.cap { self.cap } else { remaining };
    }
}
