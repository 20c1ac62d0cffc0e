//! Finds the wanted cells in a JSON object.
//!
//! A member's heading is its dotted path, such as `span.id`, and an array's elements are named by their
//! indices. Matching a path with the slots is slow, so the result is cached for each name.

use crate::cell::text::decode_leniently;
use crate::format::json_scanner::{JsonScanner, ScanError, unescape};
use crate::format::log::columns::{ColumnMap, MAX_HEADINGS, normalised};
use crate::format::span::{CellForm, CellSpan};

/// A member with a longer name is skipped, and is not cached.
const MAX_NAME_BYTES: usize = 1_024;
/// The index of the node for the top-level objects.
const ROOT: usize = 0;

/// What to do with the members that have one name, at one path.
#[derive(Debug)]
struct CachedMember {
    /// The name as the file has it, with any escapes.
    name: Box<[u8]>,
    /// The slots that take the member's value.
    slots: Box<[usize]>,
    /// The index of the node for the member's own members, if any of those is wanted.
    child: Option<usize>,
}

/// The members that have been seen in the objects or arrays at one path.
#[derive(Debug, Default)]
struct PathNode {
    /// The dotted path, which is empty for the root.
    path: String,
    /// The members, in the order in which they were first seen.
    members: Vec<CachedMember>,
}

/// A trie of the member names that a file has had, which maps each to its slots.
///
/// Most objects of a log have the same members in the same order. So after each member, the next one
/// in the cache is tried first, and a lookup usually takes one comparison. Otherwise it is a linear
/// search of at most 257 names. Only the paths that lead to a wanted member have a node.
#[derive(Debug)]
pub(super) struct MemberTrie {
    nodes: Vec<PathNode>,
    /// The cells of the last object that was scanned, by slot.
    pub(super) spans: Vec<CellSpan>,
}

impl MemberTrie {
    pub(super) fn new() -> MemberTrie {
        MemberTrie { nodes: vec![PathNode::default()], spans: Vec::new() }
    }

    /// The index of the node for `path`, which is added if there is none.
    fn node_for(&mut self, path: &str) -> usize {
        let wanted = normalised(path);
        if let Some(index) = self.nodes.iter().position(|node| normalised(&node.path) == wanted) {
            return index;
        }
        self.nodes.push(PathNode { path: path.into(), members: Vec::new() });
        self.nodes.len() - 1
    }

    /// The index of `name` among the members of `node`. A new name is matched with `columns` and cached.
    #[cold]
    fn find_or_insert(&mut self, node: usize, name: &[u8], columns: &mut ColumnMap) -> usize {
        if let Some(index) =
            self.nodes[node].members.iter().position(|member| *member.name == *name)
        {
            return index;
        }
        let mut unescaped = Vec::new();
        unescape(name, &mut unescaped);
        let dot = if node == ROOT { "" } else { "." };
        let path = format!("{}{dot}{}", self.nodes[node].path, decode_leniently(&unescaped));
        let child = columns.wants_within(&normalised(&path)).then(|| self.node_for(&path));
        // A member that only leads to a wanted one is no column, and is not listed as ignored.
        let only_leads_on = child.is_some() && columns.slots_wanting(&path).is_empty();
        let slots = if only_leads_on { Vec::new() } else { columns.add_heading(&path) };
        self.spans.resize(columns.slots.len(), CellSpan::default());
        let members = &mut self.nodes[node].members;
        // In a full node, each new name replaces the last one.
        members.truncate(MAX_HEADINGS);
        members.push(CachedMember { name: name.into(), slots: slots.into(), child });
        members.len() - 1
    }

    /// Consumes the object or array at the path of `node`, and stores its wanted cells in `spans`.
    fn scan_node(
        &mut self,
        node: usize,
        scanner: &mut JsonScanner,
        columns: &mut ColumnMap,
    ) -> Result<(), ScanError> {
        let mut predicted = 0;
        let mut array_index = 0usize;
        scanner.for_each_member(|scanner, name_span| {
            let index_as_name;
            let name = match name_span {
                Some(span) => span.bytes(scanner.text),
                None => {
                    index_as_name = array_index.to_string();
                    array_index += 1;
                    index_as_name.as_bytes()
                }
            };
            let member = match self.nodes[node].members.get(predicted) {
                Some(candidate) if *candidate.name == *name => predicted,
                _ if name.len() > MAX_NAME_BYTES => return scanner.scan_value().map(drop),
                _ => self.find_or_insert(node, name, columns),
            };
            predicted = member + 1;
            let value = match self.nodes[node].members[member].child {
                Some(child) if matches!(scanner.peek()?, b'{' | b'[') => {
                    let start = scanner.offset;
                    self.scan_node(child, scanner, columns)?;
                    CellSpan::new(start, scanner.offset, CellForm::Nested)
                }
                _ => scanner.scan_value()?,
            };
            for &slot in &self.nodes[node].members[member].slots {
                self.spans[slot] = if self.spans[slot].is_present() {
                    CellSpan { form: CellForm::Duplicate, ..name_span.unwrap_or_default() }
                } else {
                    value
                };
            }
            Ok(())
        })
    }

    /// Consumes a top-level object, and leaves its cells in `spans`.
    #[inline]
    pub(super) fn scan_object(
        &mut self,
        scanner: &mut JsonScanner,
        columns: &mut ColumnMap,
    ) -> Result<(), ScanError> {
        self.spans.fill(CellSpan::default());
        self.scan_node(ROOT, scanner, columns)
    }
}
