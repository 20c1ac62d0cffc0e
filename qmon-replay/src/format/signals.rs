//! Rows that have a column for each event.

use qmon_core::event::value::Reading;

use super::cells::{Cells, Checked, flaw};
use super::row::Row;
use crate::cell::value;

fn truth(cell: &[u8]) -> Option<bool> {
    let is = |word: &str| cell.trim_ascii().eq_ignore_ascii_case(word.as_bytes());
    [("true", true), ("t", true), ("false", false), ("f", false)]
        .into_iter()
        .find(|it| is(it.0))
        .map(|it| it.1)
}

/// What one column has shown itself to be. That matters where the monitor reads no value of it:
/// among ones and zeros, 0 says that nothing happened, and among measurements it is one more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Switch {
    #[default]
    Unknown,
    HasBeenOff,
    IsMeasured,
}

impl Switch {
    /// Whether a cell looks like data, and not like a unit or a remark.
    pub(super) fn is_reading(cell: &[u8]) -> bool {
        let is_numeric = |byte: &u8| byte.is_ascii_digit() || b"+-.,eE ".contains(byte);
        cell.iter().any(u8::is_ascii_digit) && cell.iter().all(is_numeric) || truth(cell).is_some()
    }

    /// The value of the column's event, if this row has that.
    pub(super) fn read(
        &mut self,
        cells: &mut Cells,
        row: &Row,
        slot: usize,
        letter: u16,
    ) -> Checked<Option<Reading>> {
        let (cell, event) = (cells.scalar(row, slot)?, &cells.spec.alphabet[usize::from(letter)]);
        let value = match truth(cell) {
            Some(truth) => Reading::Integer(truth.into()),
            None => value::read(cell, event.whole, &mut cells.marks, &mut cells.decoder)
                .map_err(flaw(slot))?,
        };
        match (value, *self) {
            (Reading::None, _) => return Ok(None),
            _ if cells.spec.minds_value(letter) => {}
            (Reading::Integer(1), _) | (_, Switch::IsMeasured) => {}
            (Reading::Integer(0), _) => {
                *self = Switch::HasBeenOff;
                return Ok(None);
            }
            (_, Switch::Unknown) => *self = Switch::IsMeasured,
            (_, Switch::HasBeenOff) => {
                return Err(flaw(slot)(format!(
                    "a 0 under `{}` was taken to say that the event did not happen, but the column has \
                     other numbers too; leave such cells empty, or declare a property of its values",
                    cells.columns.slots[slot].heading
                )));
            }
        }
        Ok(Some(value))
    }
}
