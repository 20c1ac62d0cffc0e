//! Where each wanted column is in a table's rows. A *position* is the index of a cell in its row.

use super::header::TableHeader;
use super::split::SPACES;
use crate::fault::Fault;
use crate::format::log::cells::RowParser;
use crate::format::log::columns::ColumnMap;
use crate::format::names;
use crate::format::span::{CellForm, CellSpan};
use crate::settings::Column;

/// A slot, and the position of the column that fills it.
#[derive(Clone, Copy, Debug)]
pub(super) struct ColumnBinding {
    pub(super) slot: usize,
    pub(super) position: usize,
}

/// A table's header, matched with the slots.
pub(super) struct TableSchema {
    pub(super) header: TableHeader,
    /// The position of each slot's column, or `None` if the table has no column for that slot.
    positions: Vec<Option<usize>>,
    /// The slots that have a column, in the order of the slots.
    pub(super) bindings: Vec<ColumnBinding>,
}

impl TableSchema {
    /// Adds the headings to `columns`. It is an error if a required column is missing, or if a column
    /// that the monitor reads is there twice.
    pub(super) fn new(header: TableHeader, columns: &mut ColumnMap) -> Result<TableSchema, Fault> {
        let mut positions = Vec::new();
        for (position, heading) in header.headings.iter().enumerate() {
            // Between spaces, a repeated heading is one column of several words.
            if header.delimiter == SPACES && header.headings[..position].last() == Some(heading) {
                continue;
            }
            for slot in columns.add_heading(heading) {
                positions.resize(columns.slots.len(), None);
                let first_position = *positions[slot].get_or_insert(position);
                if first_position != position && columns.slots[slot].is_read() {
                    let cause = format!("there are two columns `{}`", columns.slots[slot].heading);
                    return Err(Fault::Line(header.line.max(1), cause));
                }
            }
        }
        columns.check_required()?;
        positions.resize(columns.slots.len(), None);
        let bindings = positions
            .iter()
            .enumerate()
            .filter_map(|(slot, &position)| Some(ColumnBinding { slot, position: position? }))
            .collect();
        Ok(TableSchema { header, positions, bindings })
    }

    /// How many headings the table has.
    #[inline]
    pub(super) fn width(&self) -> usize {
        self.header.headings.len()
    }

    /// The position of a standard column, or `None` if the table does not have it.
    #[inline]
    pub(super) fn position(&self, column: Column) -> Option<usize> {
        self.positions[column.index()]
    }

    /// Joins the words that belong to one cell, in a table that is separated by spaces. Those are the
    /// words of a message in the last column, and the words under a repeated heading.
    pub(super) fn join_words(&self, line: &[u8], cells: &mut Vec<CellSpan>, parser: &RowParser) {
        debug_assert_eq!(self.header.delimiter, SPACES);
        let headings = &self.header.headings;
        let last = headings.len().saturating_sub(1);
        // The extra words are no message if the monitor parses the last column, or if an event's name
        // is out of place, as it is where two rows have run together.
        let is_parsed_last_column = |binding: &ColumnBinding| {
            binding.position == last
                && binding.slot != Column::Event.index()
                && parser.columns.slots[binding.slot].is_read()
        };
        let is_misplaced_event = |(position, cell): (usize, &CellSpan)| {
            Some(position) != self.position(Column::Event)
                && names::find_letter(parser.spec, cell.bytes(line)).is_some()
        };
        if cells.len() > headings.len()
            && !self.bindings.iter().any(is_parsed_last_column)
            && !cells.iter().enumerate().any(is_misplaced_event)
        {
            cells[last] = CellSpan::new(cells[last].start as usize, line.len(), CellForm::Text);
            cells.truncate(last + 1);
        }
        // The first cell under a repeated heading grows to cover the others, which keep their positions.
        for position in (1..cells.len().min(headings.len())).rev() {
            if headings[position] == headings[position - 1] {
                cells[position - 1].end = cells[position].end;
            }
        }
    }
}
