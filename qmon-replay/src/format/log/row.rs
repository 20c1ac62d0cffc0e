//! One row of a log, in the form that is common to tables and JSON.

use crate::format::span::{CellForm, CellSpan};

/// The cells of one line or JSON object, indexed by the slots of the file's
/// [`ColumnMap`](super::columns::ColumnMap). No cell has escapes any more.
#[derive(Clone, Copy, Debug)]
pub(super) struct LogRow<'a> {
    /// The number of the line on which the row starts.
    pub(super) line: u64,
    /// The row as it is written, followed by the unescaped copies of any cells that had escapes.
    pub(super) text: &'a [u8],
    /// Where each slot's cell is in `text`. A slot that is past the end has no cell.
    pub(super) spans: &'a [CellSpan],
}

impl<'a> LogRow<'a> {
    /// Borrows `text`, unless a cell has escapes. In that case `text` is copied to `scratch`, `unescape`
    /// appends each such cell there and returns its new form, and `spans` is updated to match.
    #[inline]
    pub(super) fn new(
        line: u64,
        text: &'a [u8],
        spans: &'a mut [CellSpan],
        scratch: &'a mut Vec<u8>,
        unescape: impl Fn(&[u8], &mut Vec<u8>) -> CellForm,
    ) -> LogRow<'a> {
        if spans.iter().all(|span| span.form != CellForm::Escaped) {
            return LogRow { line, text, spans };
        }
        scratch.clear();
        scratch.extend(text);
        for span in spans.iter_mut().filter(|span| span.form == CellForm::Escaped) {
            let start = scratch.len();
            let form = unescape(span.bytes(text), scratch);
            debug_assert_ne!(form, CellForm::Escaped);
            *span = CellSpan::new(start, scratch.len(), form);
        }
        LogRow { line, text: scratch, spans }
    }

    #[inline]
    pub(super) fn form(&self, slot: usize) -> CellForm {
        self.spans.get(slot).map_or(CellForm::Absent, |span| span.form)
    }

    /// The bytes of the cell in `slot`, which are empty if the row has no such cell.
    #[inline]
    pub(super) fn cell(&self, slot: usize) -> &'a [u8] {
        self.spans.get(slot).map_or(&[], |span| span.bytes(self.text))
    }
}
