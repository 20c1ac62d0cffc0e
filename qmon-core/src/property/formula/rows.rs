//! The steps at which a plan's outputs wait for its operators.

use alloc::collections::VecDeque;

use super::level::{Holds, Level};
use super::plan::{Plan, Term};

/// A bit for each operator of a plan.
pub(super) type Operators = u64;

/// The outputs at one step, and the operators whose answers may yet change them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outputs<V> {
    pub(super) values: [Holds<V>; 2],
    pub(super) needs: Operators,
}

/// The value of an output so far, from the cells of so many `parts` and of the answers not `owed`.
#[inline(always)]
fn connect<V: Level>(
    term: &Term,
    cell: &impl Fn(usize) -> Holds<V>,
    (parts, owed): (usize, Operators),
) -> (Holds<V>, Operators) {
    let (term, is_negated) =
        if let Term::Not(operand) = *term { (operand, true) } else { (term, false) };
    let (value, needs) = match *term {
        Term::Part(number) => (cell(number), 0),
        Term::Answer(number) if owed >> number & 1 != 0 => (Holds::UNKNOWN, 1 << number),
        Term::Answer(number) => (cell(parts + number), 0),
        _ => connect_within(term, cell, (parts, owed)),
    };
    (if is_negated { value.not() } else { value }, needs)
}

fn connect_within<V: Level>(
    term: &Term,
    cell: &impl Fn(usize) -> Holds<V>,
    shape: (usize, Operators),
) -> (Holds<V>, Operators) {
    let of = |term| connect(term, cell, shape);
    match *term {
        Term::Not(_) => of(term),
        Term::And([a, b]) => {
            let ((a, for_a), (b, for_b)) = (of(a), of(b));
            let unless_above = |own: Holds<V>, other: Holds<V>, needs| {
                if own.must < other.may { needs } else { 0 }
            };
            (a.and(b), unless_above(a, b, for_a) | unless_above(b, a, for_b))
        }
        Term::Iff([a, b]) => {
            let ((a, for_a), (b, for_b)) = (of(a), of(b));
            (a.iff(b), for_a | for_b)
        }
        _ => (Holds::UNKNOWN, 0),
    }
}

#[derive(Clone, Debug)]
pub(super) struct Row<V, T> {
    pub(super) tag: T,
    pub(super) outputs: Outputs<V>,
    /// The operators that were asked and have not answered.
    owed: Operators,
}

/// Where an operator's next answer goes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cursor {
    /// It is for no row before the one of this number.
    row: u64,
    /// But so many come first, whose rows have left.
    stale: u64,
}

/// Rows are numbered from 0 as they come, and leave in that order.
#[derive(Clone, Debug)]
pub(super) struct Rows<V, T> {
    plan: &'static Plan,
    rows: VecDeque<Row<V, T>>,
    /// For each row: the parts' values, and then the answers.
    cells: VecDeque<Holds<V>>,
    first: u64,
}

impl<V: Level, T> Rows<V, T> {
    pub(super) fn new(plan: &'static Plan) -> Self {
        Rows { plan, rows: VecDeque::new(), cells: VecDeque::new(), first: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    /// The number that the next row will have.
    #[inline]
    pub(super) fn end(&self) -> u64 {
        self.first + self.rows.len() as u64
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<&Row<V, T>> {
        self.rows.front()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Row<V, T>> {
        self.rows.iter()
    }

    /// How many there are before the first that is not `early`.
    pub(super) fn count_while(&self, early: impl FnMut(&Row<V, T>) -> bool) -> usize {
        self.rows.partition_point(early)
    }

    #[inline]
    fn width(&self) -> usize {
        self.plan.parts.len() + self.plan.operators.len()
    }

    #[inline(always)]
    fn outputs(plan: &Plan, cell: impl Fn(usize) -> Holds<V>, owed: Operators) -> Outputs<V> {
        let mut outputs = Outputs { values: [Holds::UNKNOWN; 2], needs: 0 };
        for (value, term) in outputs.values.iter_mut().zip(plan.outputs) {
            let (own, needs) = connect(term, &cell, (plan.parts.len(), owed));
            (*value, outputs.needs) = (own, outputs.needs | needs);
        }
        outputs
    }

    /// The outputs at a step with these `parts`, before any operator has answered.
    #[inline(always)]
    pub(super) fn draft(&self, parts: &[Holds<V>]) -> Outputs<V> {
        Self::outputs(self.plan, |number| parts[number], Operators::MAX)
    }

    /// Adds a row. The operators that its `outputs` need must be asked.
    #[inline]
    pub(super) fn push(&mut self, tag: T, parts: &[Holds<V>], outputs: Outputs<V>) {
        for number in 0..self.width() {
            self.cells.push_back(parts.get(number).copied().unwrap_or(Holds::UNKNOWN));
        }
        self.rows.push_back(Row { tag, outputs, owed: outputs.needs });
    }

    /// Takes the next answer of operator `number`, and gives its row if that decides it.
    #[inline]
    pub(super) fn answer(
        &mut self,
        (number, cursor): (usize, &mut Cursor),
        value: Holds<V>,
    ) -> Option<(u64, &Row<V, T>)> {
        if cursor.stale > 0 {
            cursor.stale -= 1;
            return None;
        }
        let mut index = cursor.row.saturating_sub(self.first) as usize;
        while self.rows.get(index)?.owed >> number & 1 == 0 {
            index += 1;
        }
        cursor.row = self.first + index as u64 + 1;
        let (start, row) = (index * self.width(), &mut self.rows[index]);
        row.owed &= !(1 << number);
        if row.outputs.needs == 0 {
            return None;
        }
        self.cells[start + self.plan.parts.len() + number] = value;
        row.outputs = Self::outputs(self.plan, |number| self.cells[start + number], row.owed);
        (row.outputs.needs == 0).then_some((cursor.row - 1, row))
    }

    /// Removes the oldest row. `cursors` are the operators', in order.
    #[inline]
    pub(super) fn pop<'a>(
        &mut self,
        cursors: impl Iterator<Item = &'a mut Cursor>,
    ) -> Option<Row<V, T>> {
        let row = self.rows.pop_front()?;
        (0..self.width()).for_each(|_| _ = self.cells.pop_front());
        self.first += 1;
        if row.owed != 0 {
            cursors.zip(0..).for_each(|(cursor, number)| cursor.stale += row.owed >> number & 1);
        }
        Some(row)
    }
}
