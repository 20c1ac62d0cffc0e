//! The parts of an event, from a row's cells. Only what the monitor reads can be an error.

use qmon_core::event::key::Key;
use qmon_core::event::labels::Labels;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;

use super::columns::{Columns, Need, Role};
use super::row::{Form, Row};
use crate::cell::key::Keys;
use crate::cell::number::Marks;
use crate::cell::text::{Decoder, is_nothing, lenient};
use crate::cell::time::Times;
use crate::cell::value;
use crate::fault::quoted;
use crate::record::Time;
use crate::settings::Column;

/// What is wrong with the cell in a slot.
#[derive(Debug)]
pub(super) struct Flaw {
    pub(super) slot: usize,
    pub(super) cause: String,
}

/// Boxed, so that the usual result stays small.
pub(super) type Checked<T> = Result<T, Box<Flaw>>;

pub(super) fn flaw(slot: usize) -> impl FnOnce(String) -> Box<Flaw> {
    move |cause| Box::new(Flaw { slot, cause })
}

pub(super) struct Cells {
    pub(super) spec: &'static Spec,
    pub(super) columns: Columns,
    pub(super) marks: Marks,
    pub(super) decoder: Decoder,
    pub(super) times: Times,
    pub(super) keys: Keys,
}

impl Cells {
    /// A cell that must be one string or number.
    #[inline]
    pub(super) fn scalar<'a>(&self, row: &Row<'a>, slot: usize) -> Checked<&'a [u8]> {
        match row.form(slot) {
            Form::Nested | Form::Twice => Err(self.misshapen(row, slot)),
            _ => Ok(row.cell(slot)),
        }
    }

    #[cold]
    fn misshapen(&self, row: &Row, slot: usize) -> Box<Flaw> {
        let (heading, found) =
            (&self.columns.slots[slot].heading, quoted(&lenient(row.cell(slot))));
        flaw(slot)(match row.form(slot) {
            Form::Twice => format!("`{}` is there twice", lenient(row.cell(slot))),
            _ => format!(
                "`{heading}`: expected a string or a number, found {found}; name a member of it, as in `{heading}.id`"
            ),
        })
    }

    #[inline(always)]
    pub(super) fn time(&mut self, row: &Row, column: Column) -> Checked<Option<Time>> {
        let cells = (self.scalar(row, column as usize)?, row.cell(Column::Date as usize));
        self.times.read(cells, &mut self.marks, &mut self.decoder).map_err(flaw(column as usize))
    }

    pub(super) fn duration(&mut self, row: &Row) -> Checked<Option<Time>> {
        let slot = Column::Duration as usize;
        let cell = self.scalar(row, slot)?;
        self.times.duration(cell, &mut self.marks, &mut self.decoder).map_err(flaw(slot))
    }

    /// The key, and its text if it is a hash of that.
    #[inline(always)]
    pub(super) fn key(&mut self, row: &Row) -> Checked<(Key, Option<Box<str>>)> {
        let slot = Column::Key as usize;
        let cell = self.scalar(row, slot);
        if self.spec.reads_keys {
            return self.keys.read(cell?, &mut self.decoder).map_err(flaw(slot));
        }
        let shown = cell.ok().and_then(|cell| self.keys.read(cell, &mut Decoder::default()).ok());
        Ok(shown.unwrap_or((Key::NONE, None)))
    }

    /// The value of the event `letter`, which is in `slot`.
    #[inline(always)]
    pub(super) fn value(&mut self, row: &Row, slot: usize, letter: u16) -> Checked<Reading> {
        if row.cell(slot).is_empty() {
            return Ok(Reading::None);
        }
        self.some_value(row, slot, letter)
    }

    fn some_value(&mut self, row: &Row, slot: usize, letter: u16) -> Checked<Reading> {
        let (cell, whole) = (self.scalar(row, slot), self.spec.alphabet[usize::from(letter)].whole);
        if self.spec.minds_value(letter) {
            return value::read(cell?, whole, &mut self.marks, &mut self.decoder)
                .map_err(flaw(slot));
        }
        let shown =
            |cell| value::read(cell, false, &mut { self.marks }, &mut Decoder::default()).ok();
        Ok(cell.ok().and_then(shown).unwrap_or(Reading::None))
    }

    #[inline]
    pub(super) fn labels(&mut self, row: &Row) -> Checked<Option<Labels>> {
        if row.spans.len() > Column::ALL.len() { self.some_labels(row) } else { Ok(None) }
    }

    fn some_labels(&mut self, row: &Row) -> Checked<Option<Labels>> {
        let mut labels = None;
        for (index, slot) in self.columns.slots.iter().enumerate().skip(Column::ALL.len()) {
            let Role::Label(name) = &slot.role else { continue };
            let is_read = slot.need > Need::Shown && self.spec.needed_labels().contains(&&**name);
            let decoder = if is_read { &mut self.decoder } else { &mut Decoder::default() };
            let text = match row.form(index) {
                Form::Nested | Form::Twice if is_read => return Err(self.misshapen(row, index)),
                Form::Absent | Form::Nested | Form::Twice => continue,
                Form::String => decoder.untrimmed(row.cell(index)),
                _ => decoder.text(row.cell(index)).map(Option::unwrap_or_default),
            };
            let text = text.map_err(flaw(index))?;
            let text = if is_nothing(&text) { "" } else { &text };
            labels = Some(labels.unwrap_or(Labels::NONE).with(name, text));
        }
        Ok(labels)
    }
}
