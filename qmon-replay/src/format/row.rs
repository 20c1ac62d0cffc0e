//! A line's cells, as a format's reader has found them.

/// What is at a place in a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Form {
    /// The line has no such cell.
    #[default]
    Absent,
    Text,
    /// A JSON string, whose spaces count in a label.
    String,
    /// Text whose escapes have yet to be undone.
    Escaped,
    /// Text that starts with a quote which is never closed.
    Stray,
    /// A JSON object or array.
    Nested,
    /// A JSON member that is there twice.
    Twice,
}

/// Where a cell is.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span {
    pub(super) start: u32,
    pub(super) end: u32,
    pub(super) form: Form,
}

impl Span {
    /// Lines are short enough for this.
    #[inline]
    pub(super) fn new(start: usize, end: usize, form: Form) -> Span {
        Span { start: start as u32, end: end as u32, form }
    }

    #[inline]
    pub(super) fn of(self, text: &[u8]) -> &[u8] {
        text.get(self.start as usize..self.end as usize).unwrap_or_default()
    }
}

/// The cells of one line, by slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row<'a> {
    pub(super) line: u64,
    pub(super) text: &'a [u8],
    pub(super) spans: &'a [Span],
}

impl<'a> Row<'a> {
    /// Undoes any escapes with `undo`, which appends a cell's text to `room`.
    #[inline]
    pub(super) fn new(
        line: u64,
        text: &'a [u8],
        spans: &'a mut [Span],
        (room, undo): (&'a mut Vec<u8>, impl Fn(&[u8], &mut Vec<u8>) -> Form),
    ) -> Row<'a> {
        if spans.iter().all(|span| span.form != Form::Escaped) {
            return Row { line, text, spans };
        }
        room.clear();
        room.extend(text);
        for span in spans.iter_mut().filter(|span| span.form == Form::Escaped) {
            let start = room.len();
            let form = undo(span.of(text), room);
            *span = Span::new(start, room.len(), form);
        }
        Row { line, text: room, spans }
    }

    #[inline]
    pub(super) fn form(&self, slot: usize) -> Form {
        self.spans.get(slot).map_or(Form::Absent, |span| span.form)
    }

    #[inline]
    pub(super) fn cell(&self, slot: usize) -> &'a [u8] {
        self.spans.get(slot).map_or(&[], |span| span.of(self.text))
    }
}
