//! Where a cell is in its line. The readers pass spans around, so that a cell is copied or decoded
//! only if the monitor needs it.

/// What kind of content a [`CellSpan`] has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum CellForm {
    /// The line has no such cell.
    #[default]
    Absent,
    /// A table's cell, or a JSON number or literal. White space at its ends does not count.
    Text,
    /// The content of a JSON string. White space at its ends counts if the string is a label.
    String,
    /// The content of a quoted cell or a JSON string, with escapes that have yet to be undone.
    Escaped,
    /// A table's cell that starts with a quote which is never closed. The span includes the quote.
    UnclosedQuote,
    /// A JSON object or array, with its brackets.
    Nested,
    /// A JSON member that its object has more than once. The span is that of the member's name.
    Duplicate,
}

/// The range of bytes that a cell takes in its line. The default is an absent cell.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct CellSpan {
    pub(super) start: u32,
    pub(super) end: u32,
    pub(super) form: CellForm,
}

impl CellSpan {
    /// The offsets are stored in 32 bits, which is ample, since the length of a line is limited.
    #[inline]
    pub(super) fn new(start: usize, end: usize, form: CellForm) -> CellSpan {
        CellSpan { start: start as u32, end: end as u32, form }
    }

    /// The cell's bytes in `line`. They are empty if the cell is absent.
    #[inline]
    pub(super) fn bytes(self, line: &[u8]) -> &[u8] {
        line.get(self.start as usize..self.end as usize).unwrap_or_default()
    }

    #[inline]
    pub(super) fn is_present(self) -> bool {
        self.form != CellForm::Absent
    }
}
