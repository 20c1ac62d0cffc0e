//! Lists the members that the first objects of a JSON log have, for a description of the file.

use super::detect::{Framing, JsonStart};
use crate::cell::text::decode_leniently;
use crate::format::json_scanner::{JsonScanner, ScanError, unescape};
use crate::format::log::columns::MAX_HEADINGS;
use crate::input::lines;

/// An object that is nested more deeply than this is listed as one member.
const MAX_DEPTH: usize = 4;

/// Consumes a value at `path`, which is `depth` objects deep, and adds its leaves to `paths`.
fn add_leaves(
    scanner: &mut JsonScanner,
    path: &str,
    depth: usize,
    paths: &mut Vec<String>,
) -> Result<(), ScanError> {
    if scanner.peek()? != b'{' || depth == MAX_DEPTH {
        if depth > 0 && paths.len() < MAX_HEADINGS && paths.iter().all(|known| known != path) {
            paths.push(path.into());
        }
        return scanner.scan_value().map(drop);
    }
    scanner.for_each_member(|scanner, name| {
        let mut unescaped = Vec::new();
        unescape(name.unwrap_or_default().bytes(scanner.text), &mut unescaped);
        let dot = if depth == 0 { "" } else { "." };
        add_leaves(
            scanner,
            &format!("{path}{dot}{}", decode_leniently(&unescaped)),
            depth + 1,
            paths,
        )
    })
}

/// Adds the leaves of the objects in `text`, up to its end or its first fault.
fn add_objects(text: &[u8], paths: &mut Vec<String>) {
    let mut scanner = JsonScanner::new(text);
    loop {
        let scanned = match scanner.peek() {
            Ok(b'[') => scanner.for_each_member(|scanner, _| add_leaves(scanner, "", 0, paths)),
            Ok(b'{') => add_leaves(&mut scanner, "", 0, paths),
            _ => return,
        };
        if scanned.is_err() {
            return;
        }
    }
}

/// The dotted paths of the members in `head`, in the order in which they first come.
pub(in crate::format::log) fn member_paths(head: &[u8], start: JsonStart) -> Vec<String> {
    let mut paths = Vec::new();
    match start.framing {
        Framing::Lines => {
            for (_, line) in lines(&head[start.line_offset..]) {
                add_objects(line, &mut paths);
            }
        }
        Framing::Stream => add_objects(&head[start.line_offset..], &mut paths),
        Framing::ChromeTrace { array_offset } => add_objects(&head[array_offset..], &mut paths),
    }
    paths
}
