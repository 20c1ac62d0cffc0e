//! Rows that each hold a whole request.

use qmon_core::event::spec::Spec;

use super::cells::{Cells, Checked, flaw};
use super::row::Row;
use crate::fault::{Fault, shown};
use crate::record::{DAY, Time};
use crate::settings::{Column, Settings};

/// The events that such a row stands for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Call {
    /// The request and the answer, if the monitor has them.
    pub(super) events: [Option<u16>; 2],
    pub(super) has_own_key: bool,
}

impl Call {
    pub(super) fn new(spec: &Spec, settings: &Settings) -> Result<Call, Fault> {
        // Each of the monitor's pairs must take them.
        let common = |of: fn(&qmon_core::event::spec::Pair) -> &'static [u16]| {
            let mut candidates = spec.pairs.first().map(of).into_iter().flatten().copied();
            let is_common = |letter: &u16| spec.pairs.iter().all(|pair| of(pair).contains(letter));
            candidates.find(is_common).filter(|_| !candidates.any(|it| is_common(&it)))
        };
        let events = match &settings.request_events {
            Some(names) => names.each_ref().map(|name| spec.letter(name)),
            None => [common(|pair| pair.requests), common(|pair| pair.answers)],
        };
        let misspelt = !spec.pairs.is_empty() && events.contains(&None);
        if misspelt || events == [None; 2] {
            return Err(Fault::File(format!(
                "say which two events of `{}` start and end a row's request, with `Replay::request_events`",
                spec.name
            )));
        }
        Ok(Call { events, has_own_key: !settings.is_named(Column::Key) })
    }

    /// A row's start, and its end unless it has had no answer. `None` if they are not known.
    pub(super) fn times(
        cells: &mut Cells,
        row: &Row,
        first: Column,
        second: Column,
    ) -> Checked<Option<(Time, Option<Time>)>> {
        let Some(time) = cells.time(row, first)? else { return Ok(None) };
        if second == Column::Duration {
            return Ok(cells.duration(row)?.map(|duration| match first {
                Column::End => (time - duration, Some(time)),
                _ => (time, Some(time + duration)),
            }));
        }
        match cells.time(row, second)? {
            // The row has one date, which is its start's.
            Some(end) if cells.times.has_used_date && time - end > DAY / 2 => {
                Ok(Some((time, Some(end + DAY))))
            }
            Some(end) if end < time => Err(flaw(second as usize)(format!(
                "this request ends {} before it starts",
                shown(time - end)
            ))),
            end => Ok(Some((time, end))),
        }
    }
}
