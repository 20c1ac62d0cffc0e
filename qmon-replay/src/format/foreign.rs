//! Somebody else's file: which format it has, and reading it in that.

use std::collections::VecDeque;

use qmon_core::event::spec::Spec;

use super::columns::{Columns, Layout};
use super::json::{self, Objects};
use super::rows::Rows;
use super::table::Table;
use super::table::header::Header;
use super::{BATCH, Findings, notes};
use crate::cell::number::Marks;
use crate::cell::text::lenient;
use crate::fault::{Fault, quoted};
use crate::input::{Input, is_blank, lines};
use crate::record::{Epoch, Record};
use crate::settings::{Column, Settings};

enum Syntax {
    Table(Table),
    Json(Objects),
}

pub struct Foreign<'a> {
    input: Input<'a>,
    syntax: Syntax,
    rows: Rows,
    is_read: bool,
}

fn no_header(head: &[u8], columns: &Columns) -> Fault {
    let first = (1..).zip(lines(head)).find(|(_, (_, line))| !is_blank(line));
    let Some((number, (_, line))) = first else { return Fault::File("the file is empty".into()) };
    let column =
        if let Layout::Requests(_, second) = columns.layout { second } else { Column::Event };
    let advice = format!("name the column with `Replay::{}_column`", column.name());
    let (wanted, advice) = match columns.layout {
        Layout::Signals => ("for a signal".into(), "name one with `Replay::signal_column`".into()),
        _ => (format!("`{}`", columns.slots[column as usize].heading), advice),
    };
    Fault::Line(
        number,
        format!(
            "no header with a column {wanted} is in {} or soon after; {advice}, or if the file has no \
             header, give one with `Replay::header`",
            quoted(&lenient(line))
        ),
    )
}

impl<'a> Foreign<'a> {
    pub(super) fn open(
        mut input: Input<'a>,
        (spec, settings): (&'static Spec, &Settings),
        needs_time: Option<String>,
    ) -> Result<Foreign<'a>, Fault> {
        let layouts =
            Layout::of(settings).map_or(vec![Layout::Events, Layout::Signals], |it| vec![it]);
        let candidates =
            layouts.into_iter().map(|it| Columns::new(spec, settings, it, needs_time.is_some()));
        let mut candidates = candidates.collect::<Result<Vec<_>, _>>()?;
        let head = input.head()?;
        let json = json::find(head);
        // A header comes before any JSON in a table's cells.
        let before = json.and_then(|(line, _)| lines(head).nth(line as usize - 1));
        let header = match &settings.header {
            Some(given) => Some(Header::given(head, given, &candidates)).filter(|_| json.is_none()),
            None if json.is_some() => {
                let found = Header::find(&head[..before.map_or(0, |it| it.0)], &candidates);
                found.filter(Header::is_clear)
            }
            None => Header::find(head, &candidates),
        };
        let (syntax, columns, marks) = match (header, json) {
            (Some(header), _) => {
                let mut columns = candidates.swap_remove(header.columns);
                let table = Table::new(header, &mut columns, settings)?;
                let marks =
                    Marks { known: settings.decimal_mark, likely: Some(table.likely_mark()) };
                (Syntax::Table(table), columns, marks)
            }
            (None, Some(start)) => {
                let fitting = candidates.iter().position(|it| json::fits(head, it)).unwrap_or(0);
                let marks = Marks { known: settings.decimal_mark.or(Some('.')), likely: None };
                (
                    Syntax::Json(Objects::new(start, &mut input)),
                    candidates.swap_remove(fitting),
                    marks,
                )
            }
            (None, None) => {
                let fault = no_header(head, &candidates[0]);
                return input.line().and(Err(fault));
            }
        };
        let rows = Rows::new((spec, settings), columns, marks, needs_time)?;
        Ok(Foreign { input, syntax, rows, is_read: false })
    }

    /// See [`Reader::read`](super::Reader::read).
    pub(super) fn read(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        let Foreign { input, syntax, rows, is_read } = self;
        for _ in 0..if *is_read { 0 } else { BATCH } {
            *is_read = !match syntax {
                Syntax::Table(table) => table.next(input, rows)?,
                Syntax::Json(objects) => objects.next(input, rows)?,
            };
            if *is_read {
                self.check()?;
                break;
            }
            if rows.order.is_heavy() {
                break;
            }
        }
        self.rows.order.release(records, self.is_read).map_err(Fault::Io)
    }

    pub(super) fn clock(&self) -> Option<Epoch> {
        self.rows.cells.times.clock()
    }

    /// What only the whole file can show to be wrong.
    fn check(&self) -> Result<(), Fault> {
        let Rows { cells, events, others, broken, torn, needs_time, .. } = &self.rows;
        let flawed = broken.first.as_ref().or(torn.as_ref().filter(|_| others.count == 0));
        if let (0, Some((line, cause))) = (events, flawed) {
            return Err(Fault::Line(*line, cause.clone()));
        }
        if *events > 0 || others.count == 0 {
            cells.columns.require()?;
        }
        if !matches!(cells.columns.layout, Layout::Requests(..) | Layout::Signals) {
            self.rows.order.finish().map_err(Fault::File)?;
        }
        if needs_time.is_some() {
            cells.times.finish().map_err(Fault::File)?;
        }
        if cells.spec.reads_keys && matches!(self.syntax, Syntax::Table(_)) {
            cells.keys.finish().map_err(Fault::File)?;
        }
        Ok(())
    }

    pub(super) fn findings(&self) -> Findings {
        let kind = match &self.syntax {
            Syntax::Table(table) => table.kind(),
            Syntax::Json(objects) => objects.kind().into(),
        };
        notes::findings(&self.rows, &kind, self.input.is_truncated.then_some(self.input.number))
    }
}
