//! From an object's members, by their dotted paths, to slots.
//!
//! Most lines have the same members in the same order, so it remembers what each name was, and
//! tries the one that came next last time.

use crate::cell::text::lenient;
use crate::format::columns::{Columns, MOST_HEADINGS, folded};
use crate::format::row::{Form, Span};
use crate::format::scan::{Scanner, Stop, unescape};

/// A longer name is nothing that anybody wants.
const LONGEST_NAME: usize = 1_024;

#[derive(Debug)]
struct Member {
    /// As it is written.
    name: Box<[u8]>,
    slots: Box<[usize]>,
    /// Its node, if something within it is wanted.
    within: Option<usize>,
}

/// The objects at one path.
#[derive(Debug, Default)]
struct Node {
    path: String,
    members: Vec<Member>,
}

#[derive(Debug)]
pub(super) struct Paths {
    nodes: Vec<Node>,
    /// The last object's cells, by slot.
    pub(super) spans: Vec<Span>,
}

impl Paths {
    pub(super) fn new() -> Paths {
        Paths { nodes: vec![Node::default()], spans: Vec::new() }
    }

    /// The place of `name` among the members of `node`.
    #[cold]
    fn place(&mut self, node: usize, name: &[u8], columns: &mut Columns) -> usize {
        if let Some(known) = self.nodes[node].members.iter().position(|it| *it.name == *name) {
            return known;
        }
        let mut text = Vec::new();
        unescape(name, &mut text);
        let dot = if node == 0 { "" } else { "." };
        let path = format!("{}{dot}{}", self.nodes[node].path, lenient(&text));
        let within = columns.wants_within(&folded(&path)).then(|| {
            let known = self.nodes.iter().position(|it| folded(&it.path) == folded(&path));
            known.unwrap_or_else(|| {
                self.nodes.push(Node { path: path.clone(), members: Vec::new() });
                self.nodes.len() - 1
            })
        });
        let is_passed = within.is_some() && columns.wanting(&path).is_empty();
        let slots = if is_passed { Vec::new() } else { columns.claim(&path) };
        self.spans.resize(columns.slots.len(), Span::default());
        let members = &mut self.nodes[node].members;
        members.truncate(MOST_HEADINGS);
        members.push(Member { name: name.into(), slots: slots.into(), within });
        members.len() - 1
    }

    fn walk(
        &mut self,
        node: usize,
        scanner: &mut Scanner,
        columns: &mut Columns,
    ) -> Result<(), Stop> {
        let (mut next, mut index) = (0, 0usize);
        scanner.members(|scanner, written| {
            let number;
            let name = match written {
                Some(name) => name.of(scanner.text),
                None => {
                    (number, index) = (index.to_string(), index + 1);
                    number.as_bytes()
                }
            };
            let place = match self.nodes[node].members.get(next) {
                Some(guess) if *guess.name == *name => next,
                _ if name.len() > LONGEST_NAME => return scanner.value().map(drop),
                _ => self.place(node, name, columns),
            };
            next = place + 1;
            let span = match self.nodes[node].members[place].within {
                Some(inner) if matches!(scanner.peek()?, b'{' | b'[') => {
                    let start = scanner.at;
                    self.walk(inner, scanner, columns)?;
                    Span::new(start, scanner.at, Form::Nested)
                }
                _ => scanner.value()?,
            };
            for &slot in &self.nodes[node].members[place].slots {
                self.spans[slot] = match self.spans[slot].form {
                    Form::Absent => span,
                    _ => Span { form: Form::Twice, ..written.unwrap_or_default() },
                };
            }
            Ok(())
        })
    }

    /// Passes an object, and leaves its cells in `spans`.
    #[inline]
    pub(super) fn read(
        &mut self,
        scanner: &mut Scanner,
        columns: &mut Columns,
    ) -> Result<(), Stop> {
        self.spans.fill(Span::default());
        self.walk(0, scanner, columns)
    }
}
