//! From the rows of somebody else's file to records in order.

use std::sync::Arc;

use qmon_core::event::gap::Keys as Keying;
use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;
use qmon_runtime::site::losses::{LossKind, Losses};

use super::cells::{Cells, Checked, Flaw, flaw};
use super::columns::{Columns, Layout, Need, Role};
use super::names::{self, Others};
use super::requests::Call;
use super::row::{Form, Row};
use super::signals::Switch;
use crate::cell::key::Keys;
use crate::cell::number::Marks;
use crate::cell::text::{Decoder, is_nothing, lenient};
use crate::cell::time::Times;
use crate::fault::{Fault, quoted};
use crate::order::{Order, Place, Strictness};
use crate::record::{EventTexts, Item, Record, Time};
use crate::settings::{Column, Settings};

/// Some lines of one kind.
#[derive(Debug, Default)]
pub(super) struct Lines {
    pub(super) count: u64,
    /// The number of the first, and what is to be said of it.
    pub(super) first: Option<(u64, String)>,
}

impl Lines {
    fn add(&mut self, line: u64, remark: impl FnOnce() -> String) {
        self.count += 1;
        self.first.get_or_insert_with(|| (line, remark()));
    }
}

pub(super) struct Rows {
    pub(super) cells: Cells,
    pub(super) order: Order,
    /// Why each event must have a time, if it must.
    pub(super) needs_time: Option<String>,
    call: Option<Call>,
    /// By letter.
    switches: Vec<Switch>,
    pub(super) events: u64,
    pub(super) others: Others,
    pub(super) skipped: Lines,
    pub(super) broken: Lines,
    /// Events whose times nobody needs, and which could not be read.
    pub(super) timeless: Lines,
    /// The line that the file ends within.
    pub(super) torn: Option<(u64, String)>,
    /// Whether it ends with a cell that is read, and that may have gone on.
    pub(super) is_unended: bool,
}

impl Rows {
    pub(super) fn new(
        (spec, settings): (&'static Spec, &Settings),
        columns: Columns,
        marks: Marks,
        needs_time: Option<String>,
    ) -> Result<Rows, Fault> {
        let is_whole = matches!(columns.layout, Layout::Requests(..));
        let call = is_whole.then(|| Call::new(spec, settings)).transpose()?;
        let strictness = match needs_time {
            Some(_) => Strictness::Times,
            None if spec.is_ordered || !spec.pairs.is_empty() => Strictness::Sequence,
            None => Strictness::None,
        };
        let (decoder, times, keys) = (Decoder::default(), Times::new(settings), Keys::default());
        Ok(Rows {
            cells: Cells { spec, columns, marks, decoder, times, keys },
            // A request may have begun any time before its row was written.
            order: Order::new(settings.sort || is_whole, strictness),
            needs_time,
            call,
            switches: vec![Switch::default(); spec.alphabet.len()],
            events: 0,
            others: Others::default(),
            skipped: Lines::default(),
            broken: Lines::default(),
            timeless: Lines::default(),
            torn: None,
            is_unended: false,
        })
    }

    /// Takes in a line that is no event.
    pub(super) fn skip(&mut self, line: u64, text: &[u8]) {
        self.skipped.add(line, || quoted(&lenient(text)));
    }

    /// Takes in a line that cannot be read, and may have been so many rows.
    pub(super) fn lose(&mut self, line: u64, rows: u64, cause: String) {
        self.broken.add(line, || cause);
        let (spec, mut losses) = (self.cells.spec, Losses::default());
        let name = |letter: u16| spec.alphabet[usize::from(letter)].name.into();
        let has_names = self.call.is_none() || self.cells.columns.need(Column::Event) > Need::None;
        for letter in (0..spec.alphabet.len() as u16).filter(|_| has_names) {
            losses.add(LossKind { events: vec![name(letter)], keys: Keying::Any }, rows);
        }
        if let Some(Call { events, has_own_key }) = self.call {
            let keys = if has_own_key { Keying::Own } else { Keying::Any };
            losses.add(
                LossKind { events: events.into_iter().flatten().map(name).collect(), keys },
                rows,
            );
        }
        losses.keys.add_all(None);
        let each = match self.cells.columns.layout {
            Layout::Events => 1,
            Layout::Signals => spec.alphabet.len() as u64,
            Layout::Requests(..) => 2 + u64::from(has_names),
        };
        let place = match self.call {
            None => Place::Here,
            Some(call) if call.has_own_key && !spec.is_ordered => Place::AnyTime,
            Some(_) => Place::AnyStep,
        };
        self.order.lose(rows * each, losses, place);
    }

    /// Takes in a row. If `may_be_torn` is the slot of a flawed cell, the file ends within that.
    #[inline]
    pub(super) fn take(&mut self, row: &Row, may_be_torn: Option<usize>) -> Result<(), Fault> {
        if may_be_torn.is_some_and(|slot| self.is_torn(row, slot)) {
            return Ok(());
        }
        let taken = match self.cells.columns.layout {
            Layout::Events => self.event(row),
            Layout::Signals => self.signals(row),
            Layout::Requests(first, second) => self.request(row, first, second),
        };
        taken.or_else(|flaw| self.refuse(row.line, *flaw, may_be_torn))
    }

    /// Whether a file that ends with this slot's cell has surely lost some of it.
    #[cold]
    fn is_torn(&mut self, row: &Row, slot: usize) -> bool {
        // A number that has lost a digit is a tenth at most.
        let column = [Column::Time, Column::End].into_iter().find(|&it| it as usize == slot);
        let time = column.and_then(|column| self.cells.time(row, column).ok().flatten());
        let is_torn = time
            .zip(self.order.earliest())
            .is_some_and(|(time, first)| time < first / 5 && first > 0);
        self.torn = is_torn.then(|| (row.line, "the last time is too small to be whole".into()));
        self.is_unended = !is_torn
            && self.cells.columns.slots[slot].need > Need::Shown
            && !row.cell(slot).is_empty();
        is_torn
    }

    #[cold]
    fn refuse(&mut self, line: u64, flaw: Flaw, may_be_torn: Option<usize>) -> Result<(), Fault> {
        if !self.cells.columns.slots[flaw.slot].is_found {
            Err(self.cells.columns.missing(flaw.slot))
        } else if may_be_torn == Some(flaw.slot) && self.events > 0 {
            self.torn = Some((line, flaw.cause));
            Ok(())
        } else {
            Err(Fault::Line(line, flaw.cause))
        }
    }

    /// The time of a row that has events.
    #[inline(always)]
    fn time(&mut self, row: &Row) -> Checked<Option<Time>> {
        match (self.cells.time(row, Column::Time), &self.needs_time) {
            (Ok(None), Some(who)) => Err(flaw(Column::Time as usize)(format!(
                "this event has no time, which {who} needs"
            ))),
            (Err(flaw), None) => {
                self.timeless.add(row.line, || flaw.cause);
                Ok(None)
            }
            (Ok(None), None) if self.order.span().is_some() => {
                self.timeless.add(row.line, || "it has none".into());
                Ok(None)
            }
            (time, _) => time,
        }
    }

    #[inline(always)]
    fn push(
        &mut self,
        time: Option<Time>,
        item: Item,
        texts: Option<Arc<EventTexts>>,
    ) -> Checked<()> {
        self.events += 1;
        self.order.push(Record { time, item, texts }).map_err(flaw(Column::Event as usize))
    }

    /// The letter in the row's `event`. Any other name is counted.
    #[inline]
    fn letter(&mut self, row: &Row) -> Checked<Option<u16>> {
        let slot = Column::Event as usize;
        match names::letter(self.cells.spec, row.cell(slot)) {
            Some(letter) if row.form(slot) != Form::Twice => Ok(Some(letter)),
            _ if row.form(slot) == Form::Nested => Ok(None),
            _ => {
                let name = lenient(self.cells.scalar(row, slot)?);
                let letter = self.cells.spec.letter(&name);
                if letter.is_none() && !self.others.names.contains_key(&*name) {
                    names::refuse_near(self.cells.spec, &name).map_err(flaw(slot))?;
                }
                Ok(letter)
            }
        }
    }

    #[inline]
    fn event(&mut self, row: &Row) -> Checked<()> {
        let Some(letter) = self.letter(row)? else {
            self.other(row);
            return Ok(());
        };
        // The time goes first, since it is what shows the decimal mark.
        let (time, (key, key_text)) = (self.time(row)?, self.cells.key(row)?);
        let value = self.cells.value(row, Column::Value as usize, letter)?;
        let texts = EventTexts::shared(self.cells.labels(row)?, key_text);
        self.push(time, Item::Event { letter, key, value }, texts)
    }

    /// Takes in a row whose event is not the monitor's.
    fn other(&mut self, row: &Row) {
        let (slot, stamp) = (Column::Event as usize, row.cell(Column::Time as usize));
        let name = lenient(row.cell(slot));
        let is_worded = !stamp.iter().any(u8::is_ascii_digit) && !is_nothing(&lenient(stamp));
        if is_nothing(&name)
            || is_worded
            || row.form(slot) == Form::Nested
            || names::is_total(row.cell(slot))
        {
            self.skip(row.line, row.text);
            // In a table, that could be a row of sums.
            if row.form(slot) != Form::Absent {
                return;
            }
        } else {
            self.others.add(&name, 1);
        }
        if let Ok(Some(time)) = self.cells.time(row, Column::Time) {
            self.order.tick(time);
        }
    }

    fn signals(&mut self, row: &Row) -> Checked<()> {
        let first = Column::ALL.len();
        let slots = first..first + self.cells.spec.alphabet.len();
        if !slots.clone().any(|slot| Switch::is_reading(row.cell(slot))) {
            let Ok(Some(_)) = self.cells.time(row, Column::Time) else {
                self.skip(row.line, row.text);
                return Ok(());
            };
        }
        let (time, (key, key_text)) = (self.time(row)?, self.cells.key(row)?);
        let texts = EventTexts::shared(self.cells.labels(row)?, key_text);
        let mut events = Vec::new();
        for slot in slots {
            let Role::Signal(letter) = self.cells.columns.slots[slot].role else { continue };
            let value =
                self.switches[usize::from(letter)].read(&mut self.cells, row, slot, letter)?;
            events.extend(value.map(|value| Item::Event { letter, key, value }));
        }
        time.filter(|_| events.is_empty()).into_iter().for_each(|time| self.order.tick(time));
        events.into_iter().try_for_each(|item| self.push(time, item, texts.clone()))
    }

    fn request(&mut self, row: &Row, first: Column, second: Column) -> Checked<()> {
        let has_digits = |column: Column| row.cell(column as usize).iter().any(u8::is_ascii_digit);
        let is_absent = row.form(second as usize) == Form::Absent;
        let is_one =
            (!is_absent || second == Column::End) && (has_digits(first) || has_digits(second));
        let Some(Call { events: [request, answer], has_own_key }) = self.call.filter(|_| is_one)
        else {
            self.skip(row.line, row.text);
            return Ok(());
        };
        let Some((start, end)) =
            Call::times(&mut self.cells, row, first, second)?.filter(|_| !is_absent)
        else {
            self.lose(row.line, 1, "this request lacks one of its times".into());
            return Ok(());
        };
        let (key, key_text) = match has_own_key {
            true => (Key::from_parts(KeyKind::Call, self.events), None),
            false => self.cells.key(row)?,
        };
        let texts = EventTexts::shared(self.cells.labels(row)?, key_text);
        let outcome = self.letter(row)?.filter(|&it| ![request, answer].contains(&Some(it)));
        let mut events =
            [(request, Some(start)), (outcome, end), (answer, end)].map(|(letter, time)| {
                letter.zip(time).map(|(letter, time)| (letter, time, Reading::None))
            });
        for (letter, _, value) in events.iter_mut().flatten() {
            *value = self.cells.value(row, Column::Value as usize, *letter)?;
        }
        events.into_iter().flatten().try_for_each(|(letter, time, value)| {
            // One request may start on a key just as another ends.
            self.order.yields = end != Some(start) && time == start;
            self.push(Some(time), Item::Event { letter, key, value }, texts.clone())
        })
    }
}
