//! The last few minutes of some verdicts, in fixed memory.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use qmon_core::alert::Alert;
use qmon_core::event::nanos;
use qmon_core::monitor::row::RawRow;

use crate::column::{Cell, Column};
use crate::name::Name;
use crate::words::Standing;

pub(super) const SPAN: Duration = Duration::from_secs(300);
/// The readings of so long make one column, which keeps their extremes.
const WIDTH: Duration = Duration::from_secs(5);
/// So many verdicts have a history, first those that do not hold.
const MOST: usize = 2_048;

#[derive(Debug)]
struct Slot {
    from: u64,
    to: u64,
    has_gap: bool,
    cell: Cell,
}

/// Its times count from when it was made.
#[derive(Debug, Default)]
pub(super) struct Recent {
    courses: HashMap<Name, VecDeque<Slot>>,
    /// The lost events at the last reading.
    lost: u64,
}

impl Recent {
    pub(super) fn add(&mut self, now: Duration, rows: &[RawRow], lost: u64) {
        let (has_gap, now) = (lost > std::mem::replace(&mut self.lost, lost), nanos(now));
        let mut rows: Vec<_> = rows.iter().collect();
        if rows.len() > MOST {
            rows.sort_by_key(|row| Standing::of(row).min(Standing::Holds));
            rows.truncate(MOST);
        }
        let mut earlier = std::mem::take(&mut self.courses);
        for row in rows {
            let (name, cell) = (Name::of(row), Cell::of(row));
            let mut course = earlier.remove(&name).unwrap_or_default();
            while course.front().is_some_and(|oldest| oldest.to.saturating_add(nanos(SPAN)) < now) {
                course.pop_front();
            }
            match course.back_mut().filter(|last| now.saturating_sub(last.from) < nanos(WIDTH)) {
                Some(last) => {
                    (last.to, last.has_gap) = (now, last.has_gap || has_gap);
                    last.cell.extend(&cell);
                }
                None => course.push_back(Slot { from: now, to: now, has_gap, cell }),
            }
            self.courses.insert(name, course);
        }
    }

    pub(super) fn mark(&mut self, alert: &Alert) {
        let subjects = self.courses.iter_mut().filter(|(name, _)| name.is_subject_of(alert));
        subjects
            .filter_map(|(_, course)| course.back_mut())
            .for_each(|last| last.cell.alerted = true);
    }

    /// A row's columns, each with the one cell.
    pub(super) fn of(&self, row: &RawRow) -> Vec<Column> {
        let slots = self.courses.get(&Name::of(row)).into_iter().flatten();
        slots
            .map(|&Slot { from, to, has_gap, cell }| Column {
                from,
                to,
                has_gap,
                cells: vec![cell],
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use qmon_core::monitor::row::{Field, Slice};
    use qmon_core::value::{Bounds, Datum, Scale, Truth};
    use qmon_core::verdict::guarantee::{Guarantee, Modality, Monotonicity, Side};

    use super::*;

    fn row(group: usize, value: u64, status: Truth) -> RawRow {
        let value = Datum::from(value);
        RawRow {
            field: Field { name: "field", doc: "", pairs: &[], events: None },
            slice: Slice::Group(vec![("group", group.to_string())]),
            lane: None,
            scale: Scale::Number,
            value,
            bounds: Bounds { lower: value, upper: value },
            limit: Bounds { lower: value, upper: value },
            threshold: Bounds { lower: None, upper: None },
            status: Some(status),
            guarantee: Guarantee::new(Modality::Universal, Side::Below, Monotonicity::Unrestricted),
            causes: Default::default(),
            tally: None,
            instances: 0,
            key: None,
            sampling: None,
            mistake: None,
        }
    }

    #[test]
    fn it_keeps_five_minutes_of_the_worst_verdicts() {
        let mut recent = Recent::default();
        for second in 0..1_000 {
            recent.add(Duration::from_secs(second), &[row(0, second, Truth::True)], 0);
        }
        let course = recent.of(&row(0, 0, Truth::True));
        assert_eq!(
            (course.len(), course[0].cells[0].least, course[60].cells[0].greatest),
            (61, 695.0, 999.0)
        );

        let status = |group| if group == 2 * MOST { Truth::False } else { Truth::True };
        let rows = Vec::from_iter((0..=2 * MOST).map(|group| row(group, 0, status(group))));
        recent.add(Duration::from_secs(1_000), &rows, 0);
        assert_eq!((recent.courses.len(), recent.of(&rows[2 * MOST]).len()), (MOST, 1));
    }
}
