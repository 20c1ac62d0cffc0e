//! JSON objects: one to a line, in an array, or spread over lines.

mod paths;

use paths::Paths;

use super::columns::{Columns, Layout, Role};
use super::names;
use super::row::Row;
use super::rows::Rows;
use super::scan::{self, DEEPEST, Scanner, Stop};
use crate::fault::Fault;
use crate::input::{Input, LONGEST_LINE, Line, is_blank, lines};

/// Where a Chrome trace that is an object has its array.
const WRAPPER: &[u8] = b"\"traceEvents\"";

/// How the objects are set apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Framing {
    /// A broken one costs only its line.
    Lines,
    /// Line ends mean nothing.
    Free,
    /// They are in an array that starts here, and nothing outside it counts.
    Wrapped(usize),
}

/// `text` after any white space and `first`.
fn after(text: &[u8], first: u8) -> Option<&[u8]> {
    Some(text.trim_ascii_start().strip_prefix(&[first])?.trim_ascii_start())
}

fn starts_array(text: &[u8]) -> bool {
    after(text, b'[').is_some_and(|inner| matches!(inner, [b'{' | b']', ..] | []))
}

/// The number of the first line of `head` that starts some JSON, and how that is framed.
pub(super) fn find(head: &[u8]) -> Option<(u64, Framing)> {
    (1..).zip(lines(head)).filter(|(_, (_, line))| !is_blank(line)).find_map(
        |(number, (start, line))| {
            let text = &head[start..];
            if starts_array(text) {
                return Some((number, Framing::Free));
            }
            after(text, b'{').filter(|inner| matches!(inner, [b'"' | b'}', ..] | []))?;
            let (mut scanner, mut array) = (Scanner::new(text), None);
            let scanned = scanner.members(|scanner, name| {
                if name.is_some_and(|it| *it.of(text) == WRAPPER[1..WRAPPER.len() - 1])
                    && scanner.peek()? == b'['
                {
                    array = Some(start + scanner.at);
                    return Err(Stop::Unfinished);
                }
                scanner.value().map(drop)
            });
            let is_spread = line.trim_ascii() == b"{" || scanned.is_ok() && scanner.at > line.len();
            Some((
                number,
                array.map_or(
                    if is_spread { Framing::Free } else { Framing::Lines },
                    Framing::Wrapped,
                ),
            ))
        },
    )
}

/// Whether `head` has a member that says what happened in this layout.
pub(super) fn fits(head: &[u8], columns: &Columns) -> bool {
    let head = head.to_ascii_lowercase();
    let has = |heading: &str| {
        let name = format!("\"{}\"", heading.to_ascii_lowercase());
        let mut rests = memchr::memmem::find_iter(&head, &name).map(|at| &head[at + name.len()..]);
        rests.any(|rest| after(rest, b':').is_some_and(|value| !value.starts_with(b"{")))
    };
    let tells = |role: &Role| match role {
        Role::Column(column) => columns.layout == Layout::Events && column.name() == "event",
        Role::Signal(_) => true,
        Role::Label(_) => false,
    };
    columns.slots.iter().any(|slot| tells(&slot.role) && has(&slot.heading))
}

fn too_deep(line: u64) -> Fault {
    Fault::Line(line, format!("this object is nested more than {DEEPEST} deep"))
}

pub(super) struct Objects {
    framing: Framing,
    /// The line on which they start.
    first: u64,
    is_in_array: bool,
    /// Whether each so far has been on one line; `None` before the first.
    are_lines: Option<bool>,
    paths: Paths,
    room: Vec<u8>,
}

impl Objects {
    pub(super) fn new((first, framing): (u64, Framing), input: &mut Input) -> Objects {
        if let Framing::Wrapped(array) = framing {
            input.pass(array);
        }
        Objects {
            framing,
            first,
            is_in_array: false,
            are_lines: None,
            paths: Paths::new(),
            room: Vec::new(),
        }
    }

    pub(super) fn kind(&self) -> &'static str {
        if self.framing == Framing::Lines { "JSON Lines" } else { "JSON" }
    }

    /// Gives `rows` the object that `text` starts with, and returns its length.
    #[inline]
    fn object(
        &mut self,
        text: &[u8],
        line: u64,
        rows: &mut Rows,
    ) -> Result<Result<usize, (Stop, usize)>, Fault> {
        let mut scanner = Scanner::new(text);
        match self.paths.read(&mut scanner, &mut rows.cells.columns) {
            Err(Stop::TooDeep) => Err(too_deep(line)),
            Err(stop) => Ok(Err((stop, scanner.at.min(text.len())))),
            Ok(()) => {
                let room = (&mut self.room, scan::unescape);
                rows.take(&Row::new(line, &text[..scanner.at], &mut self.paths.spans, room), None)?;
                Ok(Ok(scanner.at))
            }
        }
    }

    /// Takes in what is left of a line from `start` on, which is no object.
    #[cold]
    fn remnant(
        input: &mut Input,
        (line, start): (Line, usize),
        stop: Option<(Stop, usize)>,
        rows: &mut Rows,
    ) -> Result<(), Fault> {
        let is_last = input.is_last(line)?;
        let (number, text) = (input.number, &input.rest()[start..line.len]);
        let count = |part: &[u8]| memchr::memmem::find_iter(text, part).count() as u64;
        // The end of an object may be all that is left of it.
        let is_tail = text.trim_ascii_end().ends_with(b"}")
            && !text.contains(&b'{')
            && text.trim_ascii().len() > 1;
        if stop.is_none() && count(b"\":") == 0 && !is_tail {
            rows.skip(number, text);
            return Ok(());
        }
        let cause = match stop {
            Some((Stop::Unfinished, _)) => "it ends too soon".into(),
            _ => format!("it goes wrong at column {}", start + stop.map_or(0, |(_, at)| at) + 1),
        };
        let cause = format!("this is not one JSON object on one line: {cause}");
        let is_cut =
            stop.is_some_and(|(stop, at)| stop == Stop::Unfinished || is_blank(&text[at..]));
        if is_last && is_cut {
            rows.torn = Some((number, cause));
        } else {
            let starts = count(b"{\"") - count(b":{\"");
            rows.lose(number, names::mentions(rows.cells.spec, text).max(starts).max(1), cause);
        }
        Ok(())
    }

    #[inline]
    fn next_line(&mut self, input: &mut Input, rows: &mut Rows) -> Result<bool, Fault> {
        let Some(line) = input.line()? else { return Ok(false) };
        let mut start = 0;
        while let Some(text @ [first, ..]) = input.rest().get(start..line.len) {
            let stop = match first {
                b'{' => match self.object(text, input.number, rows)? {
                    Ok(len) => {
                        start += len;
                        continue;
                    }
                    Err(stop) => Some(stop),
                },
                // The last comes before each record of a JSON text sequence.
                b' ' | b'\t' | b',' | 0 | 0x1a | 0x1e => {
                    start += 1;
                    continue;
                }
                _ => None,
            };
            Objects::remnant(input, (line, start), stop, rows)?;
            break;
        }
        input.pass_line(line);
        Ok(true)
    }

    fn next_free(&mut self, input: &mut Input, rows: &mut Rows) -> Result<bool, Fault> {
        let is_between = |byte: &&u8| **byte == b',' || is_blank(&[**byte]);
        let len = input.rest().iter().take_while(is_between).count();
        // A CR at the end may yet get its LF.
        if len == input.rest().len() {
            input.pass(len.saturating_sub(1));
            if input.fill()? {
                return Ok(true);
            }
            if self.is_in_array {
                rows.torn = Some((input.number + 1, "the array has no end".into()));
            }
            return Ok(false);
        }
        input.pass(len);
        match (input.rest()[0], self.is_in_array) {
            (b'{', _) if input.number >= self.first => return self.spread_object(input, rows),
            (b']', true) if self.framing != Framing::Free => return Ok(false),
            (b']', true) => self.is_in_array = false,
            (b'[', false) if input.number >= self.first && starts_array(input.rest()) => {
                self.is_in_array = true
            }
            (b'/' | b'"', true) | (_, false) => {
                let Some(line) = input.line()? else { return Ok(false) };
                Objects::remnant(input, (line, 0), None, rows)?;
                input.pass_line(line);
                return Ok(true);
            }
            _ => {
                return Err(Fault::Line(
                    input.number,
                    "this array has something that is not an object".into(),
                ));
            }
        }
        input.pass(1);
        Ok(true)
    }

    fn spread_object(&mut self, input: &mut Input, rows: &mut Rows) -> Result<bool, Fault> {
        loop {
            let len = input.rest().len();
            match self.object(&input.rest()[..len.min(LONGEST_LINE)], input.number, rows)? {
                Ok(len) => {
                    let first = input.number;
                    input.pass(len);
                    self.are_lines = Some(first == input.number && self.are_lines != Some(false));
                    return Ok(true);
                }
                Err((Stop::Unfinished, _)) if len >= LONGEST_LINE => {
                    return Err(Fault::Line(
                        input.number,
                        "this object is longer than 1 MiB".into(),
                    ));
                }
                Err((Stop::Unfinished, _)) => {
                    input.fill_to(2 * len)?;
                    if input.rest().len() == len {
                        rows.torn = Some((input.number, "this object ends too soon".into()));
                        return Ok(false);
                    }
                }
                Err(stop) if self.are_lines == Some(true) => {
                    let Some(line) = input.line()? else { return Ok(false) };
                    Objects::remnant(input, (line, 0), Some((stop.0, stop.1.min(line.len))), rows)?;
                    input.pass_line(line);
                    return Ok(true);
                }
                // Where the next object starts is anybody's guess.
                Err((_, at)) => {
                    input.pass(at);
                    return Err(Fault::Line(input.number, "this is not JSON".into()));
                }
            }
        }
    }

    /// Gives `rows` the next object or line, and returns false at the end of the file.
    #[inline]
    pub(super) fn next(&mut self, input: &mut Input, rows: &mut Rows) -> Result<bool, Fault> {
        match self.framing {
            Framing::Lines => self.next_line(input, rows),
            _ => self.next_free(input, rows),
        }
    }
}
