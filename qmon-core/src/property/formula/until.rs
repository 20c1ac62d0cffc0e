//! `P until[from..=to] Q`, of which `eventually`, `always` and `next` are cases.
//!
//! The operator is *queried* for its value at some steps, and answers those queries in order. All that
//! a query needs of the steps since its own is a summary of constant size, a [`Segment`], and the
//! summaries of consecutive steps can be joined. So the operator keeps one segment for the steps
//! between each query and the next. It takes memory only for open queries, and a step takes amortised
//! O(1) however many of them there are.

use alloc::boxed::Box;
use alloc::collections::VecDeque;

use super::input::LostSteps;
use super::lattice::{FormulaValue, MustMay};
use super::plan::Range;

/// The summary of some consecutive steps. Segments form a monoid under [`then`](Self::then).
#[derive(Clone, Copy, Debug, PartialEq)]
struct Segment<V> {
    /// The value of "P holds at all of the steps".
    left: MustMay<V>,
    /// The value of "Q holds at one of the steps, and P at those before it". This is the answer to a
    /// query whose range ends with the segment.
    reached: MustMay<V>,
}

impl<V: FormulaValue> Segment<V> {
    /// The segment of no steps.
    const EMPTY: Self = Segment { left: MustMay::TRUE, reached: MustMay::FALSE };

    /// The segment of these steps followed by those of `next`.
    #[inline]
    fn then(self, next: Self) -> Self {
        Segment {
            left: self.left.and(next.left),
            reached: self.reached.or(self.left.and(next.reached)),
        }
    }

    /// Whether no later step can change `reached`. For exact truths, Q has held or P has failed.
    #[inline]
    fn is_final(self) -> bool {
        self.left.must <= self.reached.must && self.left.may <= self.reached.may
    }

    /// Bounds on what `reached` can become, whatever steps follow.
    fn bounds_on_answer(self) -> MustMay<V> {
        MustMay { must: self.reached.must, may: self.reached.may.or(self.left.may) }
    }
}

/// A query that has not been answered.
#[derive(Clone, Copy, Debug)]
struct OpenQuery<V> {
    /// The position of the step at which the operator's value is wanted.
    position: u64,
    /// The steps from that one until the query joined its present queue.
    before_joining: Segment<V>,
    /// The steps from then until the next query joined. If the query is one of its queue's
    /// `aggregated` ones, this is instead all steps from then until the last aggregation.
    after_joining: Segment<V>,
}

/// A queue of open queries that gives the whole segment of its oldest query in O(1).
///
/// This is the two-stacks algorithm for sliding-window aggregation, in one deque. A step changes only
/// the newest query and a running total. When the last aggregated query leaves, the segments of those
/// that remain are aggregated from the newest back. That happens once to each query.
#[derive(Clone, Debug)]
struct QueryQueue<V> {
    /// The queries, oldest first.
    queries: VecDeque<OpenQuery<V>>,
    /// How many queries at the front were there at the last aggregation.
    aggregated: usize,
    /// The steps since the last aggregation, apart from those at which the queue was empty.
    since_aggregation: Segment<V>,
}

impl<V: FormulaValue> QueryQueue<V> {
    const EMPTY: Self =
        QueryQueue { queries: VecDeque::new(), aggregated: 0, since_aggregation: Segment::EMPTY };

    #[inline]
    fn push(&mut self, position: u64, before_joining: Segment<V>) {
        self.queries.push_back(OpenQuery {
            position,
            before_joining,
            after_joining: Segment::EMPTY,
        });
    }

    /// Appends `steps` to the segment of every query in the queue.
    #[inline]
    fn append_steps(&mut self, steps: Segment<V>) {
        debug_assert!(self.aggregated <= self.queries.len(), "aggregated queries are in the queue");
        let is_newest_aggregated = self.aggregated == self.queries.len();
        if let Some(newest) = self.queries.back_mut() {
            let so_far = newest.after_joining;
            newest.after_joining = if is_newest_aggregated { so_far } else { so_far.then(steps) };
            self.since_aggregation = self.since_aggregation.then(steps);
        }
    }

    /// The position of the oldest query, and the segment of all steps from there on.
    #[inline]
    fn oldest(&self) -> Option<(u64, Segment<V>)> {
        let oldest = self.queries.front()?;
        let aggregated = if self.aggregated > 0 { oldest.after_joining } else { Segment::EMPTY };
        Some((oldest.position, oldest.before_joining.then(aggregated).then(self.since_aggregation)))
    }

    /// Moves the queries that lie at least `age` before `position` to the queue `next`.
    #[inline]
    fn move_aged(&mut self, next: &mut Self, position: u64, age: u64) {
        while let Some((start, segment)) =
            self.oldest().filter(|(start, _)| position - start >= age)
        {
            self.pop();
            next.push(start, segment);
        }
    }

    /// Removes the oldest query.
    #[inline]
    fn pop(&mut self) {
        self.queries.pop_front();
        self.aggregated = self.aggregated.saturating_sub(1);
        if self.aggregated == 0 {
            let mut suffix = Segment::EMPTY;
            for query in self.queries.iter_mut().rev() {
                suffix = query.after_joining.then(suffix);
                query.after_joining = suffix;
            }
            self.aggregated = self.queries.len();
            self.since_aggregation = Segment::EMPTY;
        }
    }
}

/// The open queries of one `until` operator.
///
/// Q counts for a query only within the query's range, so the queries are kept in a queue for each
/// phase. As a query ages it moves from `before_range` to `in_range`, and under skew also through the
/// two [`SkewQueues`].
///
/// The methods that can decide a query take a callback `answer`. They call it with the value of each
/// query that they close, oldest first.
#[derive(Clone, Debug)]
pub(super) struct UntilState<V> {
    /// The operator's range. Under skew, it is the widened one.
    range: Range,
    /// The queries whose range has started.
    in_range: QueryQueue<V>,
    /// The queries whose range has not started.
    before_range: QueryQueue<V>,
    /// The further queues that a range in time needs under skew.
    skew_queues: Option<Box<SkewQueues<V>>>,
}

/// The queries for which skew leaves it open whether the present step is within their range. For
/// them, Q raises only the upper bound.
#[derive(Clone, Debug)]
struct SkewQueues<V> {
    /// The queries whose range may or may not have started.
    maybe_started: QueryQueue<V>,
    /// The queries whose range may or may not have ended.
    maybe_ended: QueryQueue<V>,
    /// The age, in nanoseconds, from which a query's range has surely started.
    surely_started_age: u64,
    /// The age, in nanoseconds, from which a query's range may have ended.
    maybe_ended_age: u64,
}

impl<V: FormulaValue> UntilState<V> {
    pub(super) fn new(range: Range) -> Self {
        UntilState {
            range,
            in_range: QueryQueue::EMPTY,
            before_range: QueryQueue::EMPTY,
            skew_queues: None,
        }
    }

    /// Allows for distances in time being off by `skew` nanoseconds. Call it once, before any step.
    pub(super) fn allow_for_skew(&mut self, skew: u64) {
        let Range { timed: true, from, to } = self.range else { return };
        self.skew_queues = Some(Box::new(SkewQueues {
            maybe_started: QueryQueue::EMPTY,
            maybe_ended: QueryQueue::EMPTY,
            surely_started_age: if from == 0 { 0 } else { from.saturating_add(skew) },
            maybe_ended_age: to.saturating_add(1).saturating_sub(skew),
        }));
        self.range = self.range.widened(skew);
    }

    /// All queues, starting with that of the oldest queries.
    fn queues(&self) -> impl Iterator<Item = &QueryQueue<V>> {
        let (maybe_started, maybe_ended) = self
            .skew_queues
            .as_ref()
            .map(|queues| (&queues.maybe_started, &queues.maybe_ended))
            .unzip();
        [maybe_ended, Some(&self.in_range), maybe_started, Some(&self.before_range)]
            .into_iter()
            .flatten()
    }

    /// How many queries are open.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.queues().map(|queue| queue.queries.len()).sum()
    }

    /// The last position in the range of the oldest open query, if there is one.
    #[inline]
    pub(super) fn deadline(&self) -> Option<u64> {
        let oldest = self.queues().find_map(|queue| queue.queries.front())?;
        Some(oldest.position.saturating_add(self.range.to))
    }

    /// Answers queries from the oldest on, for as long as `decide` gives a value for a query's
    /// position and segment.
    #[inline(always)]
    fn answer_while(
        &mut self,
        answer: &mut impl FnMut(MustMay<V>),
        mut decide: impl FnMut(u64, Segment<V>) -> Option<MustMay<V>>,
    ) {
        loop {
            let queue = match self.skew_queues.as_deref_mut() {
                Some(SkewQueues { maybe_ended, .. }) if !maybe_ended.queries.is_empty() => {
                    maybe_ended
                }
                _ if !self.in_range.queries.is_empty() => &mut self.in_range,
                Some(SkewQueues { maybe_started, .. }) if !maybe_started.queries.is_empty() => {
                    maybe_started
                }
                _ => &mut self.before_range,
            };
            let Some(value) =
                queue.oldest().and_then(|(position, segment)| decide(position, segment))
            else {
                return;
            };
            queue.pop();
            answer(value);
        }
    }

    /// Answers the oldest queries, as far as no step at `next_position` or later can change them.
    #[inline(always)]
    pub(super) fn answer_decided(
        &mut self,
        next_position: u64,
        answer: &mut impl FnMut(MustMay<V>),
    ) {
        let to = self.range.to;
        self.answer_while(answer, |position, segment| {
            (position.saturating_add(to) < next_position || segment.is_final())
                .then_some(segment.reached)
        });
    }

    /// Takes in a step at `position`, where the operands have the values `left` and `right`. If the
    /// operator `is_queried`, this opens a query for the step.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        position: u64,
        is_queried: bool,
        [left, right]: [MustMay<V>; 2],
        answer: &mut impl FnMut(MustMay<V>),
    ) {
        // The step must not count for a query whose deadline it has missed.
        if self.range.timed && self.deadline().is_some_and(|deadline| deadline < position) {
            self.answer_decided(position, answer);
        }
        let starts_later = match self.skew_queues.as_deref_mut() {
            None if self.range.from == 0 => false,
            None => {
                self.before_range.move_aged(&mut self.in_range, position, self.range.from);
                true
            }
            Some(SkewQueues {
                maybe_started,
                maybe_ended,
                surely_started_age,
                maybe_ended_age,
            }) => {
                self.before_range.move_aged(maybe_started, position, self.range.from);
                maybe_started.move_aged(&mut self.in_range, position, *surely_started_age);
                self.in_range.move_aged(maybe_ended, position, *maybe_ended_age);
                let maybe_in_range = Segment { left, reached: MustMay { must: V::FALSE, ..right } };
                for queue in [maybe_started, maybe_ended] {
                    queue.append_steps(maybe_in_range);
                }
                *surely_started_age > 0
            }
        };
        if is_queried {
            let queue = if starts_later { &mut self.before_range } else { &mut self.in_range };
            queue.push(position, Segment::EMPTY);
        }
        self.in_range.append_steps(Segment { left, reached: right });
        self.before_range.append_steps(Segment { left, reached: MustMay::FALSE });
        // The next step can have the same time as this one, but not the same number.
        self.answer_decided(if self.range.timed { position } else { position + 1 }, answer);
    }

    /// Whether lost steps at which the operands have these values can change any answer. With a range
    /// in steps they always can, since they move the deadlines.
    pub(super) fn is_affected_by_gap(&self, [left, right]: [MustMay<V>; 2]) -> bool {
        !self.range.timed || left.must != V::TRUE || right.may != V::FALSE
    }

    /// Takes in a gap, given bounds on the operands at any step within it.
    pub(super) fn gap(
        &mut self,
        gap: LostSteps,
        [left, right]: [MustMay<V>; 2],
        answer: &mut impl FnMut(MustMay<V>),
    ) {
        if !self.range.timed {
            // Each query's age in steps is no longer known.
            return self.answer_early(usize::MAX, answer);
        }
        self.answer_decided(gap.after.time, answer);
        // The gap may be empty, so P need not have failed in it and Q need not have held.
        let steps = Segment {
            left: MustMay { may: V::TRUE, ..left },
            reached: MustMay { must: V::FALSE, ..right },
        };
        let next_start = self
            .before_range
            .oldest()
            .map_or(0, |(position, _)| position.saturating_add(self.range.from));
        let ends_before_start =
            gap.until.is_some_and(|until| until.max(gap.after.time) < next_start);
        self.in_range.append_steps(steps);
        if let Some(queues) = self.skew_queues.as_deref_mut() {
            queues.maybe_started.append_steps(steps);
            queues.maybe_ended.append_steps(steps);
        }
        self.before_range.append_steps(if ends_before_start {
            Segment { reached: MustMay::FALSE, ..steps }
        } else {
            steps
        });
    }

    /// Answers the oldest `count` queries at once, with bounds that hold whatever steps follow.
    pub(super) fn answer_early(&mut self, count: usize, answer: &mut impl FnMut(MustMay<V>)) {
        let mut remaining = 0..count;
        self.answer_while(answer, |_, segment| {
            remaining.next().map(|_| segment.bounds_on_answer())
        });
    }

    /// Answers every query, given that no step will follow.
    pub(super) fn end(&mut self, answer: &mut impl FnMut(MustMay<V>)) {
        self.answer_while(answer, |_, segment| Some(segment.reached));
    }
}
