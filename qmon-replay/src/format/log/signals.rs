//! Logs with a column for each event, such as a data logger's. Such a column is a *signal*: each filled
//! cell is an event, with the cell as its value.

use qmon_core::event::value::Reading;

use super::cells::{CellError, CellResult, RowParser};
use super::row::LogRow;
use crate::cell::number::ExpectedValue;
use crate::cell::value::parse_value;

/// Parses `true`, `t`, `false` or `f`, in any case.
fn parse_bool(cell: &[u8]) -> Option<bool> {
    let is = |word: &str| cell.trim_ascii().eq_ignore_ascii_case(word.as_bytes());
    if is("true") || is("t") {
        Some(true)
    } else if is("false") || is("f") {
        Some(false)
    } else {
        None
    }
}

/// Whether `cell` looks like a number or a Boolean, and not like a heading, a unit or a remark.
pub(super) fn looks_like_data(cell: &[u8]) -> bool {
    let is_numeric = |byte: &u8| byte.is_ascii_digit() || b"+-.,eE ".contains(byte);
    cell.iter().any(u8::is_ascii_digit) && cell.iter().all(is_numeric) || parse_bool(cell).is_some()
}

/// What a signal's cells have shown it to be, which decides what a 0 means.
///
/// This matters only if the monitor does not read the signal's values. In a column of ones and zeros,
/// a 0 then says that the event did not happen. In a column of measurements, a 0 is one more event.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum SignalKind {
    /// Every cell so far has been empty or 1.
    #[default]
    Undecided,
    /// A 0 has been taken to mean that the event did not happen.
    Flag,
    /// The column has had a number other than 0 and 1, before any 0.
    Measurement,
}

impl SignalKind {
    /// Parses the signal's cell in `slot`, and updates the kind. The result is the value of the event
    /// `letter`, or `Ok(None)` if the row does not have that event.
    pub(super) fn parse(
        &mut self,
        parser: &mut RowParser,
        row: &LogRow,
        slot: usize,
        letter: u16,
    ) -> CellResult<Option<Reading>> {
        let cell = parser.scalar(row, slot)?;
        let value = match parse_bool(cell) {
            Some(flag) => Reading::Integer(flag.into()),
            None => {
                let expected = ExpectedValue::of(&parser.spec.alphabet[usize::from(letter)]);
                parse_value(cell, expected, &mut parser.numbers, &mut parser.decoder)
                    .map_err(CellError::in_slot(slot))?
            }
        };
        match (value, *self) {
            (Reading::None, _) => return Ok(None),
            _ if parser.spec.minds_value(letter) => {}
            (Reading::Integer(1), _) | (_, SignalKind::Measurement) => {}
            (Reading::Integer(0), _) => {
                *self = SignalKind::Flag;
                return Ok(None);
            }
            (_, SignalKind::Undecided) => *self = SignalKind::Measurement,
            (_, SignalKind::Flag) => {
                let cause = format!(
                    "a 0 under `{}` was taken to say that the event did not happen, but the column has \
                     other numbers too; leave such cells empty, or declare a property of its values",
                    parser.columns.slots[slot].heading
                );
                return Err(CellError::new(slot, cause));
            }
        }
        Ok(Some(value))
    }
}
