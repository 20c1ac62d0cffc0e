//! Somebody else's file: which format it has, and at its end what is to be said of it.

use std::collections::VecDeque;

use qmon_core::event::spec::Spec;

use super::columns::{Columns, Layout, Need};
use super::json::{self, Objects};
use super::rows::{Lines, Rows};
use super::table::Table;
use super::table::header::Header;
use super::{BATCH, Findings};
use crate::files::replay::cell::number::Marks;
use crate::files::replay::cell::text::lenient;
use crate::files::replay::input::{Input, is_blank, lines};
use crate::files::replay::record::{Clock, Fault, Record, quoted, shown};
use crate::files::replay::settings::{Column, Settings};

const LISTED_COLUMNS: usize = 20;

enum Syntax {
    Table(Table),
    Json(Objects),
}

pub(crate) struct Foreign<'a> {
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

fn listed(items: &[String]) -> String {
    let list = items[..items.len().min(LISTED_COLUMNS)].join(", ");
    match items.len().saturating_sub(LISTED_COLUMNS) {
        0 => list,
        more => format!("{list} and {more} more"),
    }
}

/// `1 line was` or `2 lines were`.
fn lines_were(count: u64) -> String {
    if count == 1 { "1 line was".into() } else { format!("{count} lines were") }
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

    pub(super) fn clock(&self) -> Option<Clock> {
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

    /// How the columns were read. It also returns those that were not.
    fn columns(&self, notes: &mut Vec<String>) -> Vec<String> {
        let Rows { cells, order, .. } = &self.rows;
        let idle = [
            (Column::Time, order.span().is_none()),
            (Column::Date, !cells.times.has_used_date),
            (Column::Value, !cells.spec.reads_values()),
        ];
        let idle: Vec<_> = idle.into_iter().filter(|it| it.1).map(|it| it.0).collect();
        let [used, ignored] = cells.columns.usage(&idle);
        let kind = match &self.syntax {
            Syntax::Table(table) => table.kind(),
            Syntax::Json(objects) => objects.kind().into(),
        };
        let rows = match cells.columns.layout {
            Layout::Events => "",
            Layout::Signals => " with a column for each signal",
            Layout::Requests(..) => " with a row for each request",
        };
        notes.push(format!("It was read as {kind}{rows}, using {}.", listed(&used)));
        if !ignored.is_empty() {
            let names: Vec<_> = ignored.iter().map(|it| quoted(it)).collect();
            let cut = if cells.columns.is_cut() { ", and others that are not counted" } else { "" };
            notes.push(format!("These were ignored: {}{cut}.", listed(&names)));
        }
        let key = &cells.columns.slots[Column::Key as usize];
        if key.need == Need::Read && !key.is_found {
            let advice =
                "if one tells requests or instances apart, name it with `Replay::key_column`";
            notes.push(format!("No key column was used; {advice}."));
        }
        if cells.decoder.is_legacy == Some(true) {
            let advice = "name another code page with `Replay::encoding`";
            notes.push(format!("Its text is not UTF-8, and was read as Windows-1252; {advice}."));
        }
        ignored
    }

    pub(super) fn findings(&self) -> Findings {
        let Rows { cells, order, others, skipped, broken, timeless, torn, .. } = &self.rows;
        let mut notes = Vec::new();
        let ignored_columns = self.columns(&mut notes);
        if let Some(span) = order.span() {
            notes.push(format!(
                "Its times span {}, and are {}.",
                shown(span),
                cells.times.manner()
            ));
        }
        let doubt = cells.times.finish().unwrap_or_else(Some);
        notes.extend(doubt.map(|doubt| format!("Beware: {doubt}.")));
        let heading = |column: Column| &*cells.columns.slots[column as usize].heading;
        notes.extend(cells.times.unheeded_unit(heading).map(|doubt| format!("Beware: {doubt}.")));
        if self.rows.is_unended {
            notes.push("Its last line has no end, so if it is still being written, its last cell may be cut.".into());
        }
        let (reordered, furthest) = order.disorder();
        let reordered =
            if matches!(cells.columns.layout, Layout::Requests(..)) { 0 } else { reordered };
        if reordered > 0 {
            notes.push(format!(
                "{} put in order, from up to {} late.",
                lines_were(reordered),
                shown(furthest)
            ));
        }
        let kinds = [
            (skipped, "skipped, for being no event"),
            (broken, "broken, and counted as lost"),
            (timeless, "read without a time"),
        ];
        for (Lines { count, first }, what) in kinds {
            let which = if *count == 1 { "line" } else { "the first is line" };
            let note = |(line, remark): &(u64, String)| {
                format!("{} {what} ({which} {line}: {remark}).", lines_were(*count))
            };
            notes.extend(first.as_ref().map(note));
        }
        let end = self.input.is_truncated.then_some(self.input.number);
        Findings {
            notes,
            ignored_columns,
            span: order.span(),
            skipped_lines: skipped.count,
            broken_lines: broken.count,
            reordered_lines: reordered,
            others: others.clone(),
            cut_off: torn.as_ref().map(|(line, _)| *line).or(end).map(|line| line - 1),
            outside: order.outside(),
        }
    }
}
