//! Turns a log's rows into records, and keeps count of the lines that gave none.
//!
//! The reader of a syntax hands each line to the [`RecordBuilder`] in one of four ways:
//!
//! | The line | Goes to | And becomes |
//! |---|---|---|
//! | has cells | `add_row` | events, or only a tick if the monitor has none of them |
//! | is no event, as a title or a comment is not | `skip_line` | nothing |
//! | cannot be read, and may have been events | `add_broken_line` | a gap |
//! | is cut short by the end of the file | `set_torn_line` | nothing, and the file counts as cut off |

use std::sync::Arc;

use qmon_core::event::gap::Keys;
use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;
use qmon_runtime::site::losses::{LossKind, Losses};

use super::cells::{CellError, CellResult, RowParser};
use super::columns::{ColumnMap, RequestTimeColumns, RowLayout, SlotRole};
use super::requests::{RequestEvents, RequestTimes};
use super::row::LogRow;
use super::signals::{SignalKind, looks_like_data};
use crate::cell::key::ParsedKey;
use crate::cell::number::NumberParser;
use crate::cell::text::{decode_leniently, is_null};
use crate::fault::{Fault, quoted};
use crate::format::names::{self, Others};
use crate::format::span::CellForm;
use crate::order::{GapPlacement, OrderRequirement, ReorderMethod, Reorderer};
use crate::record::{EventTexts, Item, Record, Time};
use crate::settings::{Column, Settings};

/// Something that the user is told about one line.
#[derive(Debug)]
pub(super) struct LineRemark {
    pub(super) line: u64,
    /// What is wrong with the line, or an excerpt from it.
    pub(super) text: String,
}

/// Counts the lines of one kind, and keeps the first as an example.
#[derive(Debug, Default)]
pub(super) struct LineTally {
    pub(super) count: u64,
    pub(super) first: Option<LineRemark>,
}

impl LineTally {
    fn add(&mut self, line: u64, remark: impl FnOnce() -> String) {
        self.count += 1;
        self.first.get_or_insert_with(|| LineRemark { line, text: remark() });
    }
}

/// Makes records of one log's rows, and pushes them into a [`Reorderer`].
pub(super) struct RecordBuilder {
    pub(super) parser: RowParser,
    pub(super) reorderer: Reorderer,
    /// What needs each event to have a time, or `None` if nothing does.
    pub(super) time_needed_by: Option<String>,
    /// The events of a row, in the layout `Requests`. It is `None` in the other layouts.
    request_events: Option<RequestEvents>,
    /// The kind of each letter's column, in the layout `Signals`.
    signal_kinds: Vec<SignalKind>,
    /// How many events have been made for the monitor.
    pub(super) event_count: u64,
    /// The events that were outside the monitor's alphabet.
    pub(super) skipped_events: Others,
    /// The lines that were no events.
    pub(super) skipped_lines: LineTally,
    /// The lines that could not be read, and became gaps.
    pub(super) broken_lines: LineTally,
    /// The lines whose time was missing or malformed, in a replay that needs no times.
    pub(super) untimed_lines: LineTally,
    /// The line within which the file ends, if the file was cut off.
    pub(super) torn_line: Option<LineRemark>,
    /// Whether the file ends in a cell that the monitor reads, with no line ending after it. The cell
    /// looked whole and was used, but it may have been cut.
    pub(super) last_cell_may_be_cut: bool,
}

impl RecordBuilder {
    pub(super) fn new(
        spec: &'static Spec,
        settings: &Settings,
        columns: ColumnMap,
        numbers: NumberParser,
        time_needed_by: Option<String>,
    ) -> Result<RecordBuilder, Fault> {
        let has_request_rows = columns.layout.is_requests();
        let request_events =
            if has_request_rows { Some(RequestEvents::new(spec, settings)?) } else { None };
        // A request may have begun at any time before its row was written, so no window would do.
        let method = if settings.sort || has_request_rows {
            ReorderMethod::FullSort
        } else {
            ReorderMethod::Window
        };
        let requirement = if time_needed_by.is_some() {
            OrderRequirement::Times
        } else if spec.is_ordered || !spec.pairs.is_empty() {
            OrderRequirement::Sequence
        } else {
            OrderRequirement::None
        };
        Ok(RecordBuilder {
            parser: RowParser::new(spec, settings, columns, numbers),
            reorderer: Reorderer::new(method, requirement),
            time_needed_by,
            request_events,
            signal_kinds: vec![SignalKind::default(); spec.alphabet.len()],
            event_count: 0,
            skipped_events: Others::default(),
            skipped_lines: LineTally::default(),
            broken_lines: LineTally::default(),
            untimed_lines: LineTally::default(),
            torn_line: None,
            last_cell_may_be_cut: false,
        })
    }

    /// Counts a line that is no event.
    pub(super) fn skip_line(&mut self, line: u64, text: &[u8]) {
        self.skipped_lines.add(line, || quoted(&decode_leniently(text)));
    }

    /// Records that the file ends within this line, which is left out.
    pub(super) fn set_torn_line(&mut self, line: u64, cause: String) {
        self.torn_line = Some(LineRemark { line, text: cause });
    }

    /// Adds a gap for a line that cannot be read, and that may have been up to `max_rows` rows. The gap
    /// allows every event and key that such rows could have had.
    pub(super) fn add_broken_line(&mut self, line: u64, max_rows: u64, cause: String) {
        self.broken_lines.add(line, || cause);
        let RowParser { spec, columns, .. } = &self.parser;
        let name = |letter: u16| spec.alphabet[usize::from(letter)].name.into();
        let mut losses = Losses::default();
        // A row for a request can have a further event only if the user has named a column for that.
        let may_have_any_event =
            !columns.layout.is_requests() || columns.slot(Column::Event).is_used();
        if may_have_any_event {
            for letter in 0..spec.alphabet.len() as u16 {
                losses.add(LossKind { events: vec![name(letter)], keys: Keys::Any }, max_rows);
            }
        }
        if let Some(RequestEvents { request, answer, has_own_key }) = self.request_events {
            let events = [request, answer].into_iter().flatten().map(name).collect();
            let keys = if has_own_key { Keys::Call } else { Keys::Any };
            losses.add(LossKind { events, keys }, max_rows);
        }
        losses.keys.add_all(None);

        let events_per_row = match columns.layout {
            RowLayout::Events => 1,
            RowLayout::Signals => spec.alphabet.len() as u64,
            RowLayout::Requests(_) => 2 + u64::from(may_have_any_event),
        };
        let placement = match self.request_events {
            None => GapPlacement::NearItsLine,
            Some(events) if events.has_own_key && !spec.is_ordered => GapPlacement::AnyTime,
            Some(_) => GapPlacement::BetweenAnyEvents,
        };
        self.reorderer.push_gap(max_rows * events_per_row, losses, placement);
    }

    /// Makes the events of a row.
    ///
    /// If the file ends in this row with no line ending, `final_slot` is the slot of its last cell.
    /// That cell may have been cut, so a fault in it tears the line and is no error.
    #[inline]
    pub(super) fn add_row(&mut self, row: &LogRow, final_slot: Option<usize>) -> Result<(), Fault> {
        if final_slot.is_some_and(|slot| self.check_final_cell(row, slot)) {
            return Ok(());
        }
        let result = match self.parser.columns.layout {
            RowLayout::Events => self.add_event_row(row),
            RowLayout::Signals => self.add_signal_row(row),
            RowLayout::Requests(time_columns) => self.add_request_row(row, time_columns),
        };
        result.or_else(|error| self.handle_cell_error(row.line, *error, final_slot))
    }

    /// Examines the cell in which the file ends, and returns whether it has surely been cut. The row is
    /// then torn. If it only may have been, the user gets a warning.
    #[cold]
    fn check_final_cell(&mut self, row: &LogRow, slot: usize) -> bool {
        let column = [Column::Time, Column::End].into_iter().find(|column| column.index() == slot);
        let time = column.and_then(|column| self.parser.time(row, column).ok().flatten());
        // A number that has lost a digit is at most a tenth of what it was.
        let is_cut = time
            .zip(self.reorderer.earliest())
            .is_some_and(|(time, earliest)| time < earliest / 5 && earliest > 0);
        if is_cut {
            self.set_torn_line(row.line, "the last time is too small to be whole".into());
        } else {
            self.last_cell_may_be_cut =
                self.parser.columns.slots[slot].is_read() && !row.cell(slot).is_empty();
        }
        is_cut
    }

    /// Turns a cell's error into that of the replay, unless the end of the file explains it.
    #[cold]
    fn handle_cell_error(
        &mut self,
        line: u64,
        error: CellError,
        final_slot: Option<usize>,
    ) -> Result<(), Fault> {
        if !self.parser.columns.slots[error.slot].is_found {
            Err(self.parser.columns.missing_column_error(error.slot))
        } else if final_slot == Some(error.slot) && self.event_count > 0 {
            self.set_torn_line(line, error.cause);
            Ok(())
        } else {
            Err(Fault::Line(line, error.cause))
        }
    }

    /// The time of a row that has events. A missing or malformed time is an error only if the replay
    /// needs times. Otherwise the line is counted, and the result is `Ok(None)`.
    #[inline(always)]
    fn event_time(&mut self, row: &LogRow) -> CellResult<Option<Time>> {
        match (self.parser.time(row, Column::Time), &self.time_needed_by) {
            (Ok(None), Some(needed_by)) => Err(CellError::new(
                Column::Time.index(),
                format!("this event has no time, which {needed_by} needs"),
            )),
            (Err(error), None) => {
                self.untimed_lines.add(row.line, || error.cause);
                Ok(None)
            }
            // A missing time is worth a remark only in a file that has had times.
            (Ok(None), None) if self.reorderer.span().is_some() => {
                self.untimed_lines.add(row.line, || "it has none".into());
                Ok(None)
            }
            (time, _) => time,
        }
    }

    #[inline(always)]
    fn push_event(
        &mut self,
        time: Option<Time>,
        item: Item,
        texts: Option<Arc<EventTexts>>,
    ) -> CellResult<()> {
        self.event_count += 1;
        let pushed = self.reorderer.push(Record { time, item, texts });
        pushed.map_err(CellError::in_slot(Column::Event.index()))
    }

    /// The letter of the name in the row's `event` column, or `Ok(None)` if that is outside the
    /// alphabet. A name that is nearly one of the alphabet's is an error.
    #[inline]
    fn letter(&mut self, row: &LogRow) -> CellResult<Option<u16>> {
        let slot = Column::Event.index();
        match names::find_letter(self.parser.spec, row.cell(slot)) {
            Some(letter) if row.form(slot) != CellForm::Duplicate => Ok(Some(letter)),
            _ if row.form(slot) == CellForm::Nested => Ok(None),
            _ => {
                let name = decode_leniently(self.parser.scalar(row, slot)?);
                let letter = self.parser.spec.letter(&name);
                // A name that has been counted has passed this check already.
                if letter.is_none() && !self.skipped_events.names.contains_key(&*name) {
                    names::refuse_near_miss(self.parser.spec, &name)
                        .map_err(CellError::in_slot(slot))?;
                }
                Ok(letter)
            }
        }
    }

    /// Makes the event of a row in the layout `Events`.
    #[inline]
    fn add_event_row(&mut self, row: &LogRow) -> CellResult<()> {
        let Some(letter) = self.letter(row)? else {
            self.add_row_outside_alphabet(row);
            return Ok(());
        };
        // The time is parsed before the value, since it is what usually shows the decimal mark.
        let time = self.event_time(row)?;
        let ParsedKey { key, text: key_text } = self.parser.key(row)?;
        let value = self.parser.value(row, Column::Value.index(), letter)?;
        let texts = EventTexts::shared(self.parser.labels(row)?, key_text);
        self.push_event(time, Item::Event { letter, key, value }, texts)
    }

    /// Counts a row that has no event of the monitor's, either as another event or as a line that is
    /// none. The time of another event still moves the trace's clock.
    fn add_row_outside_alphabet(&mut self, row: &LogRow) {
        let slot = Column::Event.index();
        let name = decode_leniently(row.cell(slot));
        let time_cell = row.cell(Column::Time.index());
        let has_words_for_time =
            !time_cell.iter().any(u8::is_ascii_digit) && !is_null(&decode_leniently(time_cell));
        if is_null(&name)
            || has_words_for_time
            || row.form(slot) == CellForm::Nested
            || names::is_totals_label(row.cell(slot))
        {
            self.skip_line(row.line, row.text);
            // In a table this could be a row of totals, whose time is a sum. Only the time of a row
            // that has no event cell at all is trusted.
            if row.form(slot) != CellForm::Absent {
                return;
            }
        } else {
            self.skipped_events.add(&name, 1);
        }
        if let Ok(Some(time)) = self.parser.time(row, Column::Time) {
            self.reorderer.push_tick(time);
        }
    }

    /// Makes the events of a row in the layout `Signals`, in the order of the alphabet.
    fn add_signal_row(&mut self, row: &LogRow) -> CellResult<()> {
        let signal_slots = Column::ALL.len()..Column::ALL.len() + self.parser.spec.alphabet.len();
        let has_data = signal_slots.clone().any(|slot| looks_like_data(row.cell(slot)));
        if !has_data && !matches!(self.parser.time(row, Column::Time), Ok(Some(_))) {
            self.skip_line(row.line, row.text);
            return Ok(());
        }
        let time = self.event_time(row)?;
        let ParsedKey { key, text: key_text } = self.parser.key(row)?;
        let texts = EventTexts::shared(self.parser.labels(row)?, key_text);
        // Every cell is parsed before any event is pushed, so that a torn row gives none.
        let mut events = Vec::new();
        for slot in signal_slots {
            let SlotRole::Signal(letter) = self.parser.columns.slots[slot].role else { continue };
            let kind = &mut self.signal_kinds[usize::from(letter)];
            if let Some(value) = kind.parse(&mut self.parser, row, slot, letter)? {
                events.push(Item::Event { letter, key, value });
            }
        }
        if events.is_empty()
            && let Some(time) = time
        {
            self.reorderer.push_tick(time);
        }
        for item in events {
            self.push_event(time, item, texts.clone())?;
        }
        Ok(())
    }

    /// Makes the events of a row in the layout `Requests`: the request at its start, and at its end any
    /// outcome from the `event` column and then the answer.
    fn add_request_row(
        &mut self,
        row: &LogRow,
        time_columns: RequestTimeColumns,
    ) -> CellResult<()> {
        let RequestTimeColumns { first, second } = time_columns;
        let has_digits = |column: Column| row.cell(column.index()).iter().any(u8::is_ascii_digit);
        let lacks_second_cell = row.form(second.index()) == CellForm::Absent;
        // A row with no cell for its duration is of another kind, as a Chrome trace's metadata is.
        let is_request = (!lacks_second_cell || second == Column::End)
            && (has_digits(first) || has_digits(second));
        let Some(RequestEvents { request, answer, has_own_key }) =
            self.request_events.filter(|_| is_request)
        else {
            self.skip_line(row.line, row.text);
            return Ok(());
        };
        let times = RequestTimes::parse(&mut self.parser, row, time_columns)?;
        let Some(RequestTimes { start, end }) = times.filter(|_| !lacks_second_cell) else {
            self.add_broken_line(row.line, 1, "this request lacks one of its times".into());
            return Ok(());
        };
        let ParsedKey { key, text: key_text } = if has_own_key {
            ParsedKey::unhashed(Key::from_parts(KeyKind::Call, self.event_count))
        } else {
            self.parser.key(row)?
        };
        let texts = EventTexts::shared(self.parser.labels(row)?, key_text);
        let outcome =
            self.letter(row)?.filter(|&letter| ![request, answer].contains(&Some(letter)));

        // Every value is parsed before any event is pushed, so that a torn row gives none.
        let mut events = [(request, Some(start)), (outcome, end), (answer, end)]
            .map(|(letter, time)| Some((letter?, time?, Reading::None)));
        for (letter, _, value) in events.iter_mut().flatten() {
            *value = self.parser.value(row, Column::Value.index(), *letter)?;
        }
        for (letter, time, value) in events.into_iter().flatten() {
            // One request may start on a key just as another ends, and the answer must then come first.
            self.reorderer.defers_ties = end != Some(start) && time == start;
            self.push_event(Some(time), Item::Event { letter, key, value }, texts.clone())?;
        }
        Ok(())
    }
}
