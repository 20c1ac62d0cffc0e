//! Parses the parts of an event from a row: its time, key, value and labels.
//!
//! Only a cell that the monitor reads can be an error. A key, value or label that only alerts would
//! show is dropped if it is malformed, and it does not decide the file's decimal mark or encoding.

use qmon_core::event::labels::Labels;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;

use super::columns::{ColumnMap, SlotRole};
use super::row::LogRow;
use crate::cell::duration::DurationParser;
use crate::cell::key::{KeyParser, ParsedKey};
use crate::cell::number::{ExpectedValue, NumberParser};
use crate::cell::text::{TextDecoder, decode_leniently, is_null};
use crate::cell::time::TimeParser;
use crate::cell::value::parse_value;
use crate::fault::quoted;
use crate::format::span::CellForm;
use crate::record::Time;
use crate::settings::{Column, Settings};

/// What is wrong with one cell of a row.
#[derive(Debug)]
pub(super) struct CellError {
    pub(super) slot: usize,
    /// A sentence for the user.
    pub(super) cause: String,
}

/// The error is boxed, so that the usual result stays small.
pub(super) type CellResult<T> = Result<T, Box<CellError>>;

impl CellError {
    pub(super) fn new(slot: usize, cause: String) -> Box<CellError> {
        Box::new(CellError { slot, cause })
    }

    /// A function for `map_err` that attributes a cause to the cell in `slot`.
    pub(super) fn in_slot(slot: usize) -> impl FnOnce(String) -> Box<CellError> {
        move |cause| CellError::new(slot, cause)
    }
}

/// The columns of one log, with a parser for each kind of cell.
pub(super) struct RowParser {
    pub(super) spec: &'static Spec,
    pub(super) columns: ColumnMap,
    pub(super) numbers: NumberParser,
    pub(super) decoder: TextDecoder,
    pub(super) times: TimeParser,
    durations: DurationParser,
    pub(super) keys: KeyParser,
}

impl RowParser {
    pub(super) fn new(
        spec: &'static Spec,
        settings: &Settings,
        columns: ColumnMap,
        numbers: NumberParser,
    ) -> RowParser {
        RowParser {
            spec,
            columns,
            numbers,
            decoder: TextDecoder::default(),
            times: TimeParser::new(settings),
            durations: DurationParser::new(settings),
            keys: KeyParser::default(),
        }
    }

    /// The bytes of the cell in `slot`. It is an error if that is a nested or duplicate JSON member.
    #[inline]
    pub(super) fn scalar<'a>(&self, row: &LogRow<'a>, slot: usize) -> CellResult<&'a [u8]> {
        match row.form(slot) {
            CellForm::Nested | CellForm::Duplicate => Err(self.not_scalar_error(row, slot)),
            _ => Ok(row.cell(slot)),
        }
    }

    #[cold]
    fn not_scalar_error(&self, row: &LogRow, slot: usize) -> Box<CellError> {
        let text = decode_leniently(row.cell(slot));
        if row.form(slot) == CellForm::Duplicate {
            return CellError::new(slot, format!("`{text}` is there twice"));
        }
        let heading = &self.columns.slots[slot].heading;
        let found = quoted(&text);
        CellError::new(
            slot,
            format!(
                "`{heading}`: expected a string or a number, found {found}; name a member of it, as in `{heading}.id`"
            ),
        )
    }

    /// The time in `column`, which is `Time` or `End`. The result is `Ok(None)` if the cell is empty.
    #[inline(always)]
    pub(super) fn time(&mut self, row: &LogRow, column: Column) -> CellResult<Option<Time>> {
        debug_assert!(matches!(column, Column::Time | Column::End));
        let cell = self.scalar(row, column.index())?;
        let date_cell = row.cell(Column::Date.index());
        let time = self.times.parse(cell, date_cell, &mut self.numbers, &mut self.decoder);
        time.map_err(CellError::in_slot(column.index()))
    }

    /// The duration of the row's request, in nanoseconds. The result is `Ok(None)` if the cell is empty.
    pub(super) fn duration(&mut self, row: &LogRow) -> CellResult<Option<Time>> {
        let slot = Column::Duration.index();
        let cell = self.scalar(row, slot)?;
        self.durations
            .parse(cell, &mut self.numbers, &mut self.decoder)
            .map_err(CellError::in_slot(slot))
    }

    #[inline(always)]
    pub(super) fn key(&mut self, row: &LogRow) -> CellResult<ParsedKey> {
        let slot = Column::Key.index();
        let cell = self.scalar(row, slot);
        if self.spec.reads_keys {
            return self.keys.parse(cell?, &mut self.decoder).map_err(CellError::in_slot(slot));
        }
        let key =
            cell.ok().and_then(|cell| self.keys.parse(cell, &mut TextDecoder::default()).ok());
        Ok(key.unwrap_or(ParsedKey::NONE))
    }

    /// The value in `slot`, for an event with this `letter`.
    #[inline(always)]
    pub(super) fn value(&mut self, row: &LogRow, slot: usize, letter: u16) -> CellResult<Reading> {
        if row.cell(slot).is_empty() {
            return Ok(Reading::None);
        }
        self.non_empty_value(row, slot, letter)
    }

    fn non_empty_value(&mut self, row: &LogRow, slot: usize, letter: u16) -> CellResult<Reading> {
        let cell = self.scalar(row, slot);
        if self.spec.minds_value(letter) {
            let expected = ExpectedValue::of(&self.spec.alphabet[usize::from(letter)]);
            return parse_value(cell?, expected, &mut self.numbers, &mut self.decoder)
                .map_err(CellError::in_slot(slot));
        }
        let Ok(cell) = cell else { return Ok(Reading::None) };
        let mut numbers = self.numbers;
        let value =
            parse_value(cell, ExpectedValue::AnyNumber, &mut numbers, &mut TextDecoder::default());
        Ok(value.unwrap_or(Reading::None))
    }

    /// The row's labels, or `Ok(None)` if it has a cell for none.
    #[inline]
    pub(super) fn labels(&mut self, row: &LogRow) -> CellResult<Option<Labels>> {
        if row.spans.len() > Column::ALL.len() { self.collect_labels(row) } else { Ok(None) }
    }

    fn collect_labels(&mut self, row: &LogRow) -> CellResult<Option<Labels>> {
        let mut labels = None;
        for (index, slot) in self.columns.slots.iter().enumerate().skip(Column::ALL.len()) {
            let SlotRole::Label(name) = &slot.role else { continue };
            let selects_group =
                slot.is_read() && self.spec.needed_labels().contains(&name.as_str());
            let decoder =
                if selects_group { &mut self.decoder } else { &mut TextDecoder::default() };
            let text = match row.form(index) {
                CellForm::Nested | CellForm::Duplicate if selects_group => {
                    return Err(self.not_scalar_error(row, index));
                }
                CellForm::Absent | CellForm::Nested | CellForm::Duplicate => continue,
                CellForm::String => decoder.decode(row.cell(index)),
                _ => decoder.decode_non_null(row.cell(index)).map(Option::unwrap_or_default),
            };
            let text = text.map_err(CellError::in_slot(index))?;
            let text = if is_null(&text) { "" } else { &text };
            labels = Some(labels.unwrap_or(Labels::NONE).with(name, text));
        }
        Ok(labels)
    }
}
