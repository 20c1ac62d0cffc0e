//! Whether a line of a table is a row, a remark, or broken.

use super::header::Header;
use super::split::SPACES;
use crate::cell::text::{is_nothing, lenient};
use crate::format::cells::Cells;
use crate::format::columns::{Layout, Need};
use crate::format::names;
use crate::format::row::{Form, Span};
use crate::format::rows::Rows;
use crate::input::is_blank;
use crate::settings::Column;

pub(super) enum Shape {
    Row,
    /// It is blank, or the header.
    Nothing,
    Remark,
    /// It starts as a row of sums does, and no time says whether it is one.
    Total,
    /// It is a header that has the columns elsewhere.
    Header,
    /// It may have been so many rows.
    Broken(u64, String),
}

/// Where a table's columns are.
pub(super) struct Plan {
    pub(super) header: Header,
    /// By slot.
    places: Vec<Option<usize>>,
    /// The same, as slots and places, for those that have one.
    pub(super) taken: Vec<(usize, usize)>,
}

impl Plan {
    /// Between spaces, makes one cell of those under one heading, and of a message at the end.
    pub(super) fn gather(&self, text: &[u8], cells: &mut Vec<Span>, reader: &Cells) {
        let (headings, last) =
            (&self.header.headings, self.header.headings.len().saturating_sub(1));
        let is_read = |&(slot, place): &(usize, usize)| {
            place == last
                && slot != Column::Event as usize
                && reader.columns.slots[slot].need > Need::Shown
        };
        let is_astray = |(place, cell): (usize, &Span)| {
            Some(place) != self.places[Column::Event as usize]
                && names::letter(reader.spec, cell.of(text)).is_some()
        };
        if cells.len() > headings.len()
            && !self.taken.iter().any(is_read)
            && !cells.iter().enumerate().any(is_astray)
        {
            cells[last] = Span::new(cells[last].start as usize, text.len(), Form::Text);
            cells.truncate(last + 1);
        }
        for place in (1..cells.len().min(headings.len()))
            .rev()
            .filter(|&it| headings[it] == headings[it - 1])
        {
            cells[place - 1].end = cells[place].end;
        }
    }

    pub(super) fn new(header: Header, places: Vec<Option<usize>>) -> Plan {
        let taken = places.iter().enumerate().filter_map(|(slot, it)| Some((slot, (*it)?)));
        Plan { header, taken: taken.collect(), places }
    }
}

/// A line with its cells.
pub(super) struct Split<'a> {
    plan: &'a Plan,
    text: &'a [u8],
    cells: &'a [Span],
    reader: &'a Cells,
    /// Whether the file ends within it.
    pub(super) is_open: bool,
    /// Whether every row before it has had a cell for each heading.
    pub(super) follows_full_rows: bool,
}

impl<'a> Split<'a> {
    #[inline]
    pub(super) fn new(plan: &'a Plan, text: &'a [u8], cells: &'a [Span], rows: &'a Rows) -> Self {
        Split { plan, text, cells, reader: &rows.cells, is_open: false, follows_full_rows: false }
    }

    #[inline]
    fn cell(&self, column: Column) -> Option<&'a [u8]> {
        Some(self.cells.get(self.plan.places[column as usize]?)?.of(self.text))
    }

    fn each(&self) -> impl Iterator<Item = &'a [u8]> {
        self.cells.iter().map(|cell| cell.of(self.text))
    }

    fn layout(&self) -> Layout {
        self.reader.columns.layout
    }

    fn width(&self) -> usize {
        self.plan.header.headings.len()
    }

    /// The places of the cells that the monitor reads, each with its slot.
    fn read(&self) -> impl Iterator<Item = (usize, usize)> {
        let is_read =
            |&(slot, _): &(usize, usize)| self.reader.columns.slots[slot].need > Need::Shown;
        self.plan.taken.iter().copied().filter(is_read)
    }

    #[inline]
    fn letter(&self) -> Option<u16> {
        let (spec, name) = (self.reader.spec, self.cell(Column::Event)?);
        names::letter(spec, name).or_else(|| spec.letter(&lenient(name)))
    }

    /// Whether it would give the monitor an event.
    #[inline]
    pub(super) fn is_event(&self) -> bool {
        match self.layout() {
            Layout::Events => self.letter().is_some(),
            _ => self.cells.len() == self.width() && self.text.iter().any(u8::is_ascii_digit),
        }
    }

    fn time(&self) -> Option<&'a [u8]> {
        self.cell(if let Layout::Requests(first, _) = self.layout() { first } else { Column::Time })
    }

    fn is_stamped(&self) -> bool {
        self.time().is_some_and(|time| time.trim_ascii().first().is_some_and(u8::is_ascii_digit))
    }

    fn is_comment(&self) -> bool {
        let rest = self.text.strip_prefix(b"#").or_else(|| self.text.strip_prefix(b"//"));
        // Elsewhere `#12` can be a key, and `#N/A` is a cell.
        let is_first = |column: Column| self.plan.places[column as usize] == Some(0);
        rest.is_some_and(|rest| match rest.first() {
            None | Some(b' ') => true,
            Some(next) => {
                is_first(Column::Event) || is_first(Column::Time) && next.is_ascii_digit()
            }
        })
    }

    /// Whether it could be what is left of a row, or of several.
    fn may_have_been_event(&self) -> bool {
        let (spec, is_short) = (self.reader.spec, self.cells.len() < self.width());
        match self.layout() {
            Layout::Events => {
                let is_start = |name: &[u8]| {
                    spec.alphabet.iter().any(|it| it.name.as_bytes().starts_with(name))
                };
                let is_last =
                    self.plan.places[Column::Event as usize] == Some(self.cells.len() - 1);
                // With no time in sight, one word or a delimiter is all that sets it apart from prose.
                let is_word = self.text.iter().all(u8::is_ascii_graphic)
                    && self
                        .text
                        .first()
                        .is_some_and(|it| it.is_ascii_alphanumeric() || *it == b'"');
                let starts_well =
                    self.is_stamped() || self.time().is_none() && (is_word || self.cells.len() > 1);
                let ends_early = match self.cell(Column::Event).map(<[u8]>::trim_ascii) {
                    Some([] | b"\"") => is_last && starts_well,
                    Some(name) => is_last && is_start(name.strip_prefix(b"\"").unwrap_or(name)),
                    None => starts_well,
                };
                let is_name = |cell: &[u8]| {
                    let cell = cell.trim_ascii();
                    names::letter(spec, cell.strip_prefix(b"\"").unwrap_or(cell)).is_some()
                };
                let is_joined = self.cells.len() > self.width() && self.is_stamped();
                self.is_event()
                    || self.each().any(is_name)
                    || (is_short || self.is_open) && ends_early
                    || is_joined && names::mentions(spec, self.text) > 0
            }
            Layout::Signals => self.is_stamped() || self.time().is_none(),
            Layout::Requests(..) => self.is_stamped() || self.cells.len() > self.width() / 2,
        }
    }

    /// Why its cells cannot be told, if they cannot.
    fn damage(&self) -> Option<String> {
        let counted = || format!("{} cells under {} headings", self.cells.len(), self.width());
        let is_stray =
            |(_, place)| self.cells.get(place).is_some_and(|it: &Span| it.form == Form::Stray);
        // Blank cells may be left off a row's end, but spaces do not show which cell is blank.
        let is_cut = || match self.layout() {
            _ if self.plan.header.delimiter == SPACES => true,
            _ if self.follows_full_rows && self.lacks_what_is_read() => true,
            Layout::Events => !self.is_event(),
            Layout::Signals => false,
            Layout::Requests(_, second) => self.cell(second).is_none(),
        };
        if self.each().skip(self.width()).any(|cell| !is_blank(cell)) {
            Some(format!("{}; quote a cell that holds the delimiter", counted()))
        } else if !self.may_have_been_event() {
            None
        } else if self.read().any(is_stray) {
            Some("a quote is never closed".into())
        } else {
            let is_nameless = self.is_open && self.layout() == Layout::Events && !self.is_event();
            (self.cells.len() < self.width() && is_cut() || is_nameless).then(counted)
        }
    }

    /// The shape of the line with this number.
    pub(super) fn shape(&self, number: u64) -> Shape {
        let Header { line: header, headings, .. } = &self.plan.header;
        // Files that were joined repeat their header.
        let is_header =
            number == *header || self.each().map(lenient).eq(headings.iter().map(String::as_str));
        let Some(first) = self.each().find(|cell| !is_blank(cell)).filter(|_| !is_header) else {
            return Shape::Nothing;
        };
        let is_named = self.layout() == Layout::Events && self.is_event();
        let is_sum = names::is_total(first) && !self.is_stamped();
        let is_heading = |(_, place): (usize, usize)| {
            self.each().any(|it| lenient(it).eq_ignore_ascii_case(&headings[place]))
        };
        let is_in_place = |(_, place): (usize, usize)| {
            self.each()
                .nth(place)
                .is_some_and(|it| lenient(it).eq_ignore_ascii_case(&headings[place]))
        };
        if !is_named && number > *header && self.read().count() > 1 && self.read().all(is_heading) {
            return if self.read().all(is_in_place) { Shape::Nothing } else { Shape::Header };
        } else if is_sum && self.time().is_none() && self.layout() != Layout::Events {
            return Shape::Total;
        } else if self.is_comment() || !is_named && (is_sum || number < *header) {
            return Shape::Remark;
        }
        match self.damage() {
            Some(cause) if self.may_have_been_event() => {
                let is_events = self.layout() == Layout::Events;
                let named =
                    if is_events { names::mentions(self.reader.spec, self.text) } else { 0 };
                let joined = self.cells.len().div_ceil(self.width().max(1));
                Shape::Broken(named.max(joined as u64).max(1), cause)
            }
            Some(_) => Shape::Remark,
            None => {
                let is_worded =
                    !self.is_stamped() && self.time().is_some_and(|it| !is_nothing(&lenient(it)));
                let is_prose = is_worded && !is_named && self.cells.len() < self.width();
                if is_prose && self.layout() == Layout::Events { Shape::Remark } else { Shape::Row }
            }
        }
    }

    /// Whether it ends before a cell that the monitor would read.
    fn lacks_what_is_read(&self) -> bool {
        let is_unvalued = self.letter().is_some_and(|it| !self.reader.spec.minds_value(it));
        let pairs = self.reader.spec.pairs;
        let is_paired = |letter| {
            pairs.iter().any(|it| it.requests.contains(&letter) || it.answers.contains(&letter))
        };
        let is_unkeyed = !pairs.is_empty() && self.letter().is_some_and(|it| !is_paired(it));
        let is_spare = |slot| {
            slot == Column::Value as usize && is_unvalued
                || slot == Column::Key as usize && is_unkeyed
        };
        self.read().any(|(slot, place)| place >= self.cells.len() && !is_spare(slot))
    }
}
