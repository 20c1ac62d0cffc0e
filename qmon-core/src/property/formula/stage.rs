//! Runs a plan: its terms, its operators, and their plans in turn.
//!
//! An operator is asked only at the steps where its answer can matter, and asks its own operands only
//! while it owes one. So `req -> eventually[..=1h](ack)` keeps a row for each `req`, and for no other step.

use alloc::vec::Vec;

use super::level::{Holds, LostSteps};
use super::plan::{Operator, Plan, Range};
use super::rows::{Cursor, Operators, Outputs, Row, Rows};
use super::since::Recall;
use super::terms::{Runnable, Seen, Terms};
use super::until::Until;
use crate::event::Now;
use crate::property::earlier;
use crate::property::per_key::Ending;

/// The parts of a plan, at most.
const PARTS: usize = 64;

/// What happens next.
#[derive(Clone, Copy, Debug)]
pub(super) enum Input {
    Step(Seen),
    Gap(LostSteps),
    Time(Now),
    End(Ending),
}

/// What an input has done besides.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trouble {
    pub(super) had_room: bool,
    /// Whether lost steps may bear on a value that is awaited.
    pub(super) is_disturbed: bool,
}

/// What a row of an operator's operands stands for.
#[derive(Clone, Copy, Debug)]
enum Place {
    Step { now: Now, is_asked: bool },
    Gap(LostSteps),
}

impl Place {
    #[inline]
    fn time(&self) -> u64 {
        match self {
            Place::Step { now, .. } | Place::Gap(LostSteps { after: now, .. }) => now.time,
        }
    }
}

#[derive(Clone, Debug)]
enum Memory<V: Runnable> {
    Until(Until<V>),
    /// With the number of the first row of its operands that nothing lost can have touched.
    Since(Recall<V>, u64),
}

#[derive(Clone, Debug)]
struct Running<V: Runnable> {
    cursor: Cursor,
    range: Range,
    operands: Stage<V, Place>,
    memory: Memory<V>,
    /// How many answers it owes.
    owes: usize,
}

/// A plan at work. Its rows have tags of the type `T`.
#[derive(Clone, Debug)]
pub(super) struct Stage<V: Runnable, T> {
    plan: &'static Plan,
    terms: Terms<V>,
    operators: Vec<Running<V>>,
    pub(super) rows: Rows<V, T>,
    pub(super) capacity: usize,
}

impl<V: Runnable, T> Stage<V, T> {
    pub(super) fn new(plan: &'static Plan, capacity: u32) -> Self {
        let start = |operator: &'static Operator| {
            let (range, plan) = operator.parts();
            let memory = match operator {
                Operator::Until(..) => Memory::Until(Until::new(range)),
                Operator::Since(..) => Memory::Since(Recall::new(capacity), 0),
            };
            Running {
                cursor: Cursor::default(),
                range,
                operands: Stage::new(plan, capacity),
                memory,
                owes: 0,
            }
        };
        let (terms, operators) =
            (Terms::new(plan, capacity), plan.operators.iter().map(start).collect());
        Stage { plan, terms, operators, rows: Rows::new(plan), capacity: capacity as usize }
    }

    pub(super) fn allow_for_skew(&mut self, skew: u64) {
        self.terms.allow_for_skew(skew);
        for Running { operands, memory, .. } in &mut self.operators {
            operands.allow_for_skew(skew);
            match memory {
                Memory::Until(until) => until.allow_for_skew(skew),
                Memory::Since(recall, _) => recall.allow_for_skew(skew),
            }
        }
    }

    /// Whether its value at a step is a matter of that step alone.
    pub(super) fn is_timeless(&self) -> bool {
        self.operators.is_empty() && self.terms.are_forgetful()
    }

    /// Gives the terms a step. If `keep` gives a tag for the outputs there, they get a row. It returns
    /// the operators to ask.
    #[inline(always)]
    pub(super) fn look(
        &mut self,
        seen: &Seen,
        trouble: &mut Trouble,
        keep: impl FnOnce(&Outputs<V>, usize) -> Option<T>,
    ) -> Operators {
        let (mut few, mut many) = ([Holds::UNKNOWN; 4], None);
        let is_flat = self.operators.is_empty();
        let terms = if is_flat { self.plan.outputs } else { self.plan.parts };
        let parts = if terms.len() <= few.len() {
            &mut few[..]
        } else {
            many.insert([Holds::UNKNOWN; PARTS])
        };
        for (part, term) in parts.iter_mut().zip(terms) {
            *part = self.terms.step(term, seen, &mut trouble.had_room);
        }
        let outputs = match is_flat {
            true => Outputs { values: [parts[0], parts[1]], needs: 0 },
            false => self.rows.draft(parts),
        };
        let Some(tag) = keep(&outputs, self.rows.len()) else { return 0 };
        self.rows.push(tag, &parts[..self.plan.parts.len()], outputs);
        outputs.needs
    }

    /// Gives the terms a gap.
    pub(super) fn lose(&mut self, gap: LostSteps) {
        self.terms.gap(self.plan, gap);
    }

    /// After that: what is known of an output at a lost step of this `column`.
    pub(super) fn at_lost_step(&self, output: usize, column: u64) -> Holds<V> {
        self.terms.at_lost_step(self.plan, &self.plan.outputs[output], column)
    }

    /// Gives the operators an input, with a question to those that are `asked`. It shows each row that
    /// their answers decide, with its number.
    #[inline(always)]
    pub(super) fn pass(
        &mut self,
        (input, asked): (&Input, Operators),
        trouble: &mut Trouble,
        mut decided: impl FnMut(u64, &Row<V, T>),
    ) {
        for (number, operator) in self.operators.iter_mut().enumerate() {
            let is_asked = asked >> number & 1 != 0;
            if is_asked || !operator.is_idle() {
                let mut cursor = operator.cursor;
                operator.take((input, is_asked), trouble, &mut |value| {
                    let row = self.rows.answer((number, &mut cursor), value);
                    row.into_iter().for_each(|(number, row)| decided(number, row));
                });
                operator.cursor = cursor;
            }
        }
    }

    /// Removes the oldest row if `is_due`.
    #[inline(always)]
    pub(super) fn pop_if(&mut self, is_due: impl FnOnce(&Row<V, T>) -> bool) -> Option<Row<V, T>> {
        self.rows.oldest().filter(|row| is_due(row))?;
        self.rows.pop(self.operators.iter_mut().map(|operator| &mut operator.cursor))
    }

    /// The first time at which an operator will answer with no further step.
    #[inline]
    pub(super) fn due(&self) -> Option<u64> {
        self.operators.iter().map(Running::due).fold(None, earlier)
    }

    /// A bit for each column whose steps hold and change nothing, but for moving the position.
    pub(super) fn idle_columns(&self) -> u64 {
        let is_simple = |it: &Running<V>| it.operands.is_timeless();
        if !self.terms.are_forgetful() || !self.operators.iter().all(is_simple) {
            return 0;
        }
        let is_idle = |&column: &u64| {
            let operands =
                |it: &Running<V>| [0, 1].map(|output| it.operands.at_lost_step(output, column));
            self.at_lost_step(0, column) == Holds::TRUE
                && self.operators.iter().all(|it| operands(it) == [Holds::TRUE, Holds::FALSE])
        };
        (0..u64::BITS.into()).filter(is_idle).map(|column| 1 << column).sum()
    }

    /// If it has such columns: the first step that an operator must see, whatever its column.
    #[inline]
    pub(super) fn due_step(&self) -> u64 {
        let of = |operator: &Running<V>| match &operator.memory {
            Memory::Until(until) if !operator.range.timed => until.deadline(),
            _ => None,
        };
        self.operators.iter().filter_map(of).min().unwrap_or(u64::MAX)
    }

    /// Allows for its having started again. It must have [ended](Input::End).
    pub(super) fn reopen(&mut self) {
        self.terms.reopen();
        for operator in &mut self.operators {
            operator.operands.reopen();
            if let Memory::Since(recall, _) = &mut operator.memory {
                recall.reopen();
            }
        }
    }

    pub(super) fn is_fresh(&self) -> bool {
        let is_fresh = |operator: &Running<V>| match &operator.memory {
            Memory::Since(recall, _) if !recall.is_fresh() => false,
            _ => operator.operands.is_fresh(),
        };
        self.rows.len() == 0 && self.terms.are_fresh() && self.operators.iter().all(is_fresh)
    }

    /// Whether the doubt that there has been so far cannot bear on the steps to come. Once there is
    /// any, it must be asked after each input until it says so.
    pub(super) fn has_recovered(&mut self, is_doubt_new: bool) -> bool {
        let mut has_recovered = self.terms.are_certain();
        for Running { operands, memory, .. } in &mut self.operators {
            let is_clear = operands.has_recovered(is_doubt_new);
            has_recovered &= is_clear;
            if let Memory::Since(recall, clean) = memory {
                *clean = if is_clear && !is_doubt_new { *clean } else { operands.rows.end() };
                has_recovered &= recall.is_certain()
                    && *clean + operands.rows.len() as u64 <= operands.rows.end();
            }
        }
        has_recovered
    }
}

impl<V: Runnable> Running<V> {
    /// Whether an input with no question would change nothing.
    #[inline]
    fn is_idle(&self) -> bool {
        self.owes == 0 && matches!(self.memory, Memory::Until(_)) && self.operands.is_timeless()
    }

    fn due(&self) -> Option<u64> {
        match &self.memory {
            // It waits for its operands, if they have rows.
            Memory::Until(until) if self.range.timed && self.operands.rows.len() == 0 => {
                earlier(until.deadline().and_then(|it| it.checked_add(1)), self.operands.due())
            }
            _ => self.operands.due(),
        }
    }

    fn take(
        &mut self,
        (input, is_asked): (&Input, bool),
        trouble: &mut Trouble,
        answer: &mut dyn FnMut(Holds<V>),
    ) {
        let Running { range, operands, memory, owes, .. } = self;
        *owes += usize::from(is_asked);
        let is_wanted = *owes > 0 || matches!(memory, Memory::Since(..));
        let answer = &mut |value| {
            *owes -= 1;
            answer(value);
        };
        let (mut asked, mut ready) = (0, None);
        match *input {
            Input::Step(ref seen) => {
                let place = Place::Step { now: seen.now, is_asked };
                asked = operands.look(seen, trouble, |outputs, rows| {
                    let is_ready = outputs.needs == 0 && rows == 0;
                    ready = (is_wanted && is_ready).then_some((place, outputs.values));
                    (is_wanted && !is_ready).then_some(place)
                });
            }
            Input::Gap(gap) => {
                operands.lose(gap);
                let values =
                    [0, 1].map(|output| gap.any(|column| operands.at_lost_step(output, column)));
                if is_wanted {
                    trouble.is_disturbed |=
                        !matches!(memory, Memory::Until(it) if !it.minds(values));
                    operands.rows.push(Place::Gap(gap), &[], Outputs { values, needs: 0 });
                }
            }
            Input::Time(_) | Input::End(_) => {}
        }
        if let Some((place, values)) = ready {
            memory.take((*range, place), values, trouble, answer);
        }
        if !operands.operators.is_empty() || operands.rows.len() > 0 {
            memory.catch_up((*range, operands), (input, asked), trouble, answer);
        }

        let Memory::Until(until) = memory else { return };
        match (*input, operands.rows.oldest()) {
            (Input::End(Ending::Certain), _) => until.end(answer),
            (Input::End(Ending::Possible), _) => until.give_up(usize::MAX, answer),
            _ if !range.timed || ready.is_some() => {}
            (_, Some(row)) => until.settle(row.tag.time(), answer),
            (Input::Step(Seen { now, .. }) | Input::Time(now), _) => until.settle(now.time, answer),
            (Input::Gap(_), None) => {}
        }
        if until.len() > operands.capacity {
            trouble.had_room = false;
            until.give_up(until.len() - operands.capacity, answer);
        }
    }
}

impl<V: Runnable> Memory<V> {
    /// Passes an input on to operands that answer later, and takes their values as far as they go.
    #[inline(never)]
    fn catch_up(
        &mut self,
        (range, operands): (Range, &mut Stage<V, Place>),
        input: (&Input, Operators),
        trouble: &mut Trouble,
        answer: &mut impl FnMut(Holds<V>),
    ) {
        operands.pass(input, trouble, |_, _| {});
        loop {
            let is_full = operands.rows.len() > operands.capacity;
            let Some(row) = operands.pop_if(|row| row.outputs.needs == 0 || is_full) else { break };
            trouble.had_room &= row.outputs.needs == 0;
            self.take((range, row.tag), row.outputs.values, trouble, answer);
        }
    }

    /// Takes the operands' values at the next place.
    #[inline(always)]
    fn take(
        &mut self,
        (range, place): (Range, Place),
        values: [Holds<V>; 2],
        trouble: &mut Trouble,
        answer: &mut impl FnMut(Holds<V>),
    ) {
        match (self, place) {
            (Memory::Until(until), Place::Step { now, is_asked }) => {
                until.step((range.at(now), is_asked), values, answer)
            }
            (Memory::Until(until), Place::Gap(gap)) => until.gap(gap, values, answer),
            (Memory::Since(recall, _), Place::Step { now, is_asked }) => {
                let (value, had_room) = recall.step(range, range.at(now), values);
                trouble.had_room &= had_room;
                if is_asked {
                    answer(value);
                }
            }
            (Memory::Since(recall, _), Place::Gap(gap)) => _ = recall.gap(range, gap, values),
        }
    }
}
