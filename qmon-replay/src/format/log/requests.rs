//! Logs with a row for each whole request, such as access logs: which events a row stands for, and
//! when they happened.

use qmon_core::event::spec::{Pair, Spec};

use super::cells::{CellError, CellResult, RowParser};
use super::columns::RequestTimeColumns;
use super::row::LogRow;
use crate::fault::{Fault, shown};
use crate::record::{DAY, Time};
use crate::settings::{Column, Settings};

/// The events that each row stands for. A monitor with no pairs may have only one of the two.
#[derive(Clone, Copy, Debug)]
pub(super) struct RequestEvents {
    /// The letter of the event at the request's start.
    pub(super) request: Option<u16>,
    /// The letter of the event at the request's end.
    pub(super) answer: Option<u16>,
    /// Whether each row gets a key of its own, as a call does. If not, the key is in the key column.
    pub(super) has_own_key: bool,
}

/// The only letter that every pair of the monitor has on the given side. `None` if there is no such
/// letter, or more than one.
fn sole_common_letter(spec: &Spec, side: fn(&Pair) -> &'static [u16]) -> Option<u16> {
    let is_common = |letter: &u16| spec.pairs.iter().all(|pair| side(pair).contains(letter));
    let mut common = side(spec.pairs.first()?).iter().copied().filter(is_common);
    let first = common.next()?;
    common.next().is_none().then_some(first)
}

impl RequestEvents {
    /// The events that the user has named, or else those that the monitor's pairs leave no choice about.
    pub(super) fn new(spec: &Spec, settings: &Settings) -> Result<RequestEvents, Fault> {
        let (request, answer) = match &settings.request_events {
            Some([request, answer]) => (spec.letter(request), spec.letter(answer)),
            None => (
                sole_common_letter(spec, |pair| pair.requests),
                sole_common_letter(spec, |pair| pair.answers),
            ),
        };
        let is_enough = if spec.pairs.is_empty() {
            request.is_some() || answer.is_some()
        } else {
            request.is_some() && answer.is_some()
        };
        if !is_enough {
            return Err(Fault::File(format!(
                "say which two events of `{}` start and end a row's request, with `Replay::request_events`",
                spec.name
            )));
        }
        Ok(RequestEvents { request, answer, has_own_key: !settings.is_named(Column::Key) })
    }
}

/// When a row's request started and ended.
#[derive(Clone, Copy, Debug)]
pub(super) struct RequestTimes {
    pub(super) start: Time,
    /// `None` if the end column is empty, which means that the request was never answered.
    pub(super) end: Option<Time>,
}

impl RequestTimes {
    /// Parses a row's times. The result is `Ok(None)` if its first time or its duration is empty.
    pub(super) fn parse(
        parser: &mut RowParser,
        row: &LogRow,
        columns: RequestTimeColumns,
    ) -> CellResult<Option<RequestTimes>> {
        let Some(time) = parser.time(row, columns.first)? else { return Ok(None) };
        if columns.second == Column::Duration {
            let Some(duration) = parser.duration(row)? else { return Ok(None) };
            return Ok(Some(if columns.first == Column::End {
                RequestTimes { start: time - duration, end: Some(time) }
            } else {
                RequestTimes { start: time, end: Some(time + duration) }
            }));
        }
        let start = time;
        let end = match parser.time(row, columns.second)? {
            // The row has one date, which is that of its start, and the request ran past midnight.
            Some(end) if parser.times.has_used_date_column && start - end > DAY / 2 => {
                Some(end + DAY)
            }
            Some(end) if end < start => {
                let cause = format!("this request ends {} before it starts", shown(start - end));
                return Err(CellError::new(columns.second.index(), cause));
            }
            end => end,
        };
        Ok(Some(RequestTimes { start, end }))
    }
}
