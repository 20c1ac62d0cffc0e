//! `P until[from..=to] Q`, of which `eventually`, `always` and `next` are cases.
//!
//! It is asked for its value at some steps, and answers those *questions* in order. All that one needs
//! of the steps since is their [`Stretch`], and stretches join. So it keeps one for the steps between
//! each question and the next, and takes memory only for questions that are open.

use alloc::boxed::Box;
use alloc::collections::VecDeque;

use super::level::{Holds, Level, LostSteps};
use super::plan::Range;

/// Some steps in a row.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Stretch<V> {
    /// P at all of them.
    left: Holds<V>,
    /// Q at one of them, and P at those before it.
    reached: Holds<V>,
}

impl<V: Level> Stretch<V> {
    const EMPTY: Self = Stretch { left: Holds::TRUE, reached: Holds::FALSE };

    #[inline]
    fn then(self, next: Self) -> Self {
        Stretch {
            left: self.left.and(next.left),
            reached: self.reached.or(self.left.and(next.reached)),
        }
    }

    /// Whether no later step can change what is reached.
    #[inline]
    fn is_final(self) -> bool {
        self.left.must <= self.reached.must && self.left.may <= self.reached.may
    }

    /// What will be reached, whatever follows.
    fn at_best(self) -> Holds<V> {
        Holds { must: self.reached.must, may: self.reached.may.or(self.left.may) }
    }
}

#[derive(Clone, Copy, Debug)]
struct Question<V> {
    at: u64,
    /// From its step until it joined its queue.
    before: Stretch<V>,
    /// From then until the next one did; or if it is summed, until the summing.
    after: Stretch<V>,
}

/// Questions, with the stretch of the oldest at hand. When the summed ones have left, the rest are
/// summed from the newest back, which is once for each.
#[derive(Clone, Debug)]
struct Queue<V> {
    questions: VecDeque<Question<V>>,
    summed: usize,
    /// The steps since the summing.
    since: Stretch<V>,
}

impl<V: Level> Queue<V> {
    const EMPTY: Self = Queue { questions: VecDeque::new(), summed: 0, since: Stretch::EMPTY };

    #[inline]
    fn push(&mut self, at: u64, before: Stretch<V>) {
        self.questions.push_back(Question { at, before, after: Stretch::EMPTY });
    }

    #[inline]
    fn extend(&mut self, steps: Stretch<V>) {
        let is_summed = self.summed == self.questions.len();
        if let Some(newest) = self.questions.back_mut() {
            newest.after = if is_summed { newest.after } else { newest.after.then(steps) };
            self.since = self.since.then(steps);
        }
    }

    /// The position of the oldest, and its stretch.
    #[inline]
    fn oldest(&self) -> Option<(u64, Stretch<V>)> {
        let oldest = self.questions.front()?;
        let summed = if self.summed > 0 { oldest.after } else { Stretch::EMPTY };
        Some((oldest.at, oldest.before.then(summed).then(self.since)))
    }

    /// Moves the questions that are `age` old at the position `at` to the `next` queue.
    #[inline]
    fn pass_on(&mut self, next: &mut Self, at: u64, age: u64) {
        while let Some((start, stretch)) = self.oldest().filter(|(start, _)| at - start >= age) {
            self.pop();
            next.push(start, stretch);
        }
    }

    #[inline]
    fn pop(&mut self) {
        self.questions.pop_front();
        self.summed = self.summed.saturating_sub(1);
        if self.summed == 0 {
            let mut sum = Stretch::EMPTY;
            for question in self.questions.iter_mut().rev() {
                sum = question.after.then(sum);
                question.after = sum;
            }
            (self.summed, self.since) = (self.questions.len(), Stretch::EMPTY);
        }
    }
}

/// The open questions.
#[derive(Clone, Debug)]
pub(super) struct Until<V> {
    range: Range,
    /// Those whose range has begun, and the newer ones.
    within: Queue<V>,
    early: Queue<V>,
    twilight: Option<Box<Twilight<V>>>,
}

/// Under skew, the questions whose range may have begun, and those whose range may have ended. The
/// operator's own range is then the widened one.
#[derive(Clone, Debug)]
struct Twilight<V> {
    dawn: Queue<V>,
    dusk: Queue<V>,
    /// From how long after its step a question is surely within its range, and may be past it.
    begun: u64,
    ending: u64,
}

impl<V: Level> Until<V> {
    pub(super) fn new(range: Range) -> Self {
        Until { range, within: Queue::EMPTY, early: Queue::EMPTY, twilight: None }
    }

    pub(super) fn allow_for_skew(&mut self, skew: u64) {
        let Range { timed: true, from, to } = self.range else { return };
        let begun = if from == 0 { 0 } else { from.saturating_add(skew) };
        let (dawn, dusk, ending) =
            (Queue::EMPTY, Queue::EMPTY, to.saturating_add(1).saturating_sub(skew));
        self.twilight = Some(Box::new(Twilight { dawn, dusk, begun, ending }));
        self.range = self.range.widened(skew);
    }

    /// Its queues, from that of the oldest questions.
    fn queues(&self) -> impl Iterator<Item = &Queue<V>> {
        let (dawn, dusk) = self.twilight.as_ref().map(|it| (&it.dawn, &it.dusk)).unzip();
        [dusk, Some(&self.within), dawn, Some(&self.early)].into_iter().flatten()
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.queues().map(|queue| queue.questions.len()).sum()
    }

    /// The last position in the range of the oldest.
    #[inline]
    pub(super) fn deadline(&self) -> Option<u64> {
        let oldest = self.queues().find_map(|queue| queue.questions.front())?;
        Some(oldest.at.saturating_add(self.range.to))
    }

    /// Answers from the oldest on, while `answer` gives a value.
    #[inline(always)]
    fn answer_while(
        &mut self,
        answer: &mut impl FnMut(Holds<V>),
        mut value: impl FnMut(u64, Stretch<V>) -> Option<Holds<V>>,
    ) {
        loop {
            let queue = match self.twilight.as_deref_mut() {
                Some(Twilight { dusk, .. }) if !dusk.questions.is_empty() => dusk,
                _ if !self.within.questions.is_empty() => &mut self.within,
                Some(Twilight { dawn, .. }) if !dawn.questions.is_empty() => dawn,
                _ => &mut self.early,
            };
            let Some(value) = queue.oldest().and_then(|(at, stretch)| value(at, stretch)) else {
                return;
            };
            queue.pop();
            answer(value);
        }
    }

    /// Answers those that no step from the position `next` on can change.
    #[inline(always)]
    pub(super) fn settle(&mut self, next: u64, answer: &mut impl FnMut(Holds<V>)) {
        let to = self.range.to;
        self.answer_while(answer, |at, stretch| {
            (at.saturating_add(to) < next || stretch.is_final()).then_some(stretch.reached)
        });
    }

    /// Takes a step at the position `at`, with the operands' values, and perhaps a question.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        (at, is_asked): (u64, bool),
        [left, right]: [Holds<V>; 2],
        answer: &mut impl FnMut(Holds<V>),
    ) {
        if self.range.timed && self.deadline().is_some_and(|deadline| deadline < at) {
            self.settle(at, answer);
        }
        let is_early = match self.twilight.as_deref_mut() {
            None if self.range.from == 0 => false,
            None => {
                self.early.pass_on(&mut self.within, at, self.range.from);
                true
            }
            Some(Twilight { dawn, dusk, begun, ending }) => {
                self.early.pass_on(dawn, at, self.range.from);
                dawn.pass_on(&mut self.within, at, *begun);
                self.within.pass_on(dusk, at, *ending);
                let perhaps = Stretch { left, reached: Holds { must: V::FALSE, ..right } };
                [dawn, dusk].into_iter().for_each(|queue| queue.extend(perhaps));
                *begun > 0
            }
        };
        if is_asked {
            let queue = if is_early { &mut self.early } else { &mut self.within };
            queue.push(at, Stretch::EMPTY);
        }
        self.within.extend(Stretch { left, reached: right });
        self.early.extend(Stretch { left, reached: Holds::FALSE });
        self.settle(if self.range.timed { at } else { at + 1 }, answer);
    }

    /// Whether lost steps with these operands can change any answer.
    pub(super) fn minds(&self, [left, right]: [Holds<V>; 2]) -> bool {
        !self.range.timed || left.must != V::TRUE || right.may != V::FALSE
    }

    /// Takes a gap, with what is known of the operands at any step of it.
    pub(super) fn gap(
        &mut self,
        gap: LostSteps,
        [left, right]: [Holds<V>; 2],
        answer: &mut impl FnMut(Holds<V>),
    ) {
        if !self.range.timed {
            return self.give_up(usize::MAX, answer);
        }
        self.settle(gap.after.time, answer);
        let steps = Stretch {
            left: Holds { may: V::TRUE, ..left },
            reached: Holds { must: V::FALSE, ..right },
        };
        let begins = self.early.oldest().map_or(0, |(at, _)| at.saturating_add(self.range.from));
        let is_too_soon = gap.until.is_some_and(|until| until.max(gap.after.time) < begins);
        self.within.extend(steps);
        if let Some(Twilight { dawn, dusk, .. }) = self.twilight.as_deref_mut() {
            [dawn, dusk].into_iter().for_each(|queue| queue.extend(steps));
        }
        self.early.extend(if is_too_soon {
            Stretch { reached: Holds::FALSE, ..steps }
        } else {
            steps
        });
    }

    /// Answers the oldest `count` with what is known so far.
    pub(super) fn give_up(&mut self, count: usize, answer: &mut impl FnMut(Holds<V>)) {
        let mut left = 0..count;
        self.answer_while(answer, |_, stretch| left.next().map(|_| stretch.at_best()));
    }

    /// Answers all, since no step will follow.
    pub(super) fn end(&mut self, answer: &mut impl FnMut(Holds<V>)) {
        self.answer_while(answer, |_, stretch| Some(stretch.reached));
    }
}
