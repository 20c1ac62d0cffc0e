//! CSV, TSV and their like: which lines are rows, which are remarks, and which are broken.

pub(super) mod header;
mod shape;
mod split;

use header::Header;
use shape::{Plan, Shape, Split};
use split::SPACES;

use super::columns::{Columns, Layout, Need};
use super::row::{Row, Span};
use super::rows::Rows;
use crate::fault::Fault;
use crate::input::{Input, LONGEST_LINE, Line, lines};
use crate::settings::{Column, Settings};

pub(super) struct Table {
    plan: Plan,
    multiline_cells: Option<bool>,
    /// Whether every row so far has had a cell for each heading; `None` before the first.
    are_rows_full: Option<bool>,
    cells: Vec<Span>,
    spans: Vec<Span>,
    room: Vec<u8>,
}

impl Table {
    pub(super) fn new(
        header: Header,
        columns: &mut Columns,
        settings: &Settings,
    ) -> Result<Table, Fault> {
        let mut places = Vec::new();
        for (place, heading) in header.headings.iter().enumerate() {
            if header.delimiter == SPACES && header.headings[..place].last() == Some(heading) {
                continue;
            }
            for slot in columns.claim(heading) {
                places.resize(columns.slots.len(), None);
                if *places[slot].get_or_insert(place) != place
                    && columns.slots[slot].need > Need::Shown
                {
                    let cause = format!("there are two columns `{}`", columns.slots[slot].heading);
                    return Err(Fault::Line(header.line.max(1), cause));
                }
            }
        }
        columns.require()?;
        places.resize(columns.slots.len(), None);
        Ok(Table {
            spans: vec![Span::default(); places.len()],
            plan: Plan::new(header, places),
            multiline_cells: settings.multiline_cells,
            are_rows_full: None,
            cells: Vec::new(),
            room: Vec::new(),
        })
    }

    /// The decimal mark that goes with it. Spreadsheets write semicolons where that is the comma.
    pub(super) fn likely_mark(&self) -> char {
        if self.plan.header.delimiter == b';' { ',' } else { '.' }
    }

    pub(super) fn kind(&self) -> String {
        match self.plan.header.delimiter {
            b',' => "CSV".into(),
            b'\t' => "TSV".into(),
            SPACES => "a table with spaces between its cells".into(),
            other => format!("a table with `{}` between its cells", char::from(other)),
        }
    }

    /// Takes in the lines that a cell of this one runs over, if its quote is not just a stray.
    #[cold]
    fn join(&mut self, input: &mut Input, line: Line, rows: &Rows) -> Result<Line, Fault> {
        let delimiter = self.plan.header.delimiter;
        if delimiter == SPACES || self.multiline_cells == Some(false) {
            return Ok(line);
        }
        input.fill_to(LONGEST_LINE + 3)?;
        let (rest, mut cells) = (input.rest(), Vec::new());
        let len = split::row(&rest[..rest.len().min(LONGEST_LINE + 1)], delimiter, &mut cells);
        if len <= line.len || len > LONGEST_LINE {
            return Ok(line);
        }
        let is_event = |(_, line): &(usize, &[u8])| {
            let mut cells = Vec::new();
            split::line(line, delimiter, &mut cells);
            Split::new(&self.plan, line, &cells, rows).is_event()
        };
        let apart = lines(&rest[..len]).filter(is_event).count();
        if apart > Split::new(&self.plan, rest, &cells, rows).is_event().into()
            && self.multiline_cells.is_none()
        {
            // Most programs that write tabs quote nothing.
            if delimiter == b'\t' {
                return Ok(line);
            }
            let cause = "a quoted cell runs over several lines that look like rows; if they are rows, \
                         set `Replay::multiline_cells` to false, and if not, to true";
            return Err(Fault::Line(input.number, cause.into()));
        }
        self.cells = cells;
        Ok(Line::of(rest, len))
    }

    /// Gives `rows` the next line, and returns false at the end of the file.
    #[inline]
    pub(super) fn next(&mut self, input: &mut Input, rows: &mut Rows) -> Result<bool, Fault> {
        let Some(mut line) = input.line()? else { return Ok(false) };
        let (number, delimiter, first_len) = (input.number, self.plan.header.delimiter, line.len);
        let has_stray = split::line(&input.rest()[..line.len], delimiter, &mut self.cells);
        if has_stray && number > self.plan.header.line {
            line = self.join(input, line, rows)?;
        }
        let text = &input.rest()[..line.len];
        if delimiter == SPACES {
            self.plan.gather(text, &mut self.cells, &rows.cells);
        }
        let mut split = Split::new(&self.plan, text, &self.cells, rows);
        (split.is_open, split.follows_full_rows) =
            (!line.is_ended(), self.are_rows_full == Some(true));
        let is_full = self.cells.len() == self.plan.header.headings.len();
        let is_plain = is_full && !has_stray && number > self.plan.header.line && line.is_ended();
        let is_usual = is_plain
            && text.first().is_some_and(|first| match rows.cells.columns.layout {
                _ if first.is_ascii_digit() => true,
                Layout::Events => !b"#/".contains(first) && split.is_event(),
                _ => false,
            });
        let shape = if is_usual { Shape::Row } else { split.shape(number) };
        let is_open = !line.is_ended();
        match shape {
            Shape::Nothing => {}
            _ if is_open && input.is_truncated => {
                rows.torn = Some((number, "the line has no end".into()))
            }
            Shape::Remark => rows.skip(number, text),
            Shape::Header => {
                let advice = "keep each table in its own file, and use `Replay::merge`";
                return Err(Fault::Line(
                    number,
                    format!("this header has its columns in another order; {advice}"),
                ));
            }
            Shape::Total => match input.is_last(line)? {
                true => rows.skip(number, &input.rest()[..line.len]),
                false => rows.lose(number, 1, "this may be a row of totals".into()),
            },
            Shape::Broken(_, cause) if is_open => rows.torn = Some((number, cause)),
            Shape::Broken(count, cause) => rows.lose(number, count, cause),
            Shape::Row => {
                self.are_rows_full = Some(is_full && self.are_rows_full != Some(false));
                for &(slot, place) in &self.plan.taken {
                    self.spans[slot] = self.cells.get(place).copied().unwrap_or_default();
                }
                let is_last = |it: &&(usize, usize)| {
                    is_open && it.1 + 1 == self.cells.len() && it.0 != Column::Event as usize
                };
                let last = is_open.then(|| self.plan.taken.iter().find(is_last)).flatten();
                let row = Row::new(
                    number,
                    text,
                    &mut self.spans,
                    (&mut self.room, split::unescape(delimiter)),
                );
                rows.take(&row, last.map(|&(slot, _)| slot))?;
            }
        }
        if line.len == first_len {
            input.pass_line(line)
        } else {
            input.pass(line.next)
        }
        Ok(true)
    }
}
