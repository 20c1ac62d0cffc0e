//! The names of events: the monitor's own, and a count of the others.

use std::collections::BTreeMap;

use qmon_core::event::spec::Spec;

use crate::fault::quoted;

const LISTED: usize = 32;

/// The events that were outside the alphabet.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Others {
    pub count: u64,
    /// The first few names.
    pub names: BTreeMap<String, u64>,
}

impl Others {
    pub fn add(&mut self, name: &str, count: u64) {
        self.count += count;
        if let Some(known) = self.names.get_mut(name) {
            *known += count;
        } else if self.names.len() < LISTED {
            self.names.insert(name.into(), count);
        }
    }

    pub fn add_all(&mut self, more: &Others) {
        let count = self.count + more.count;
        more.names.iter().for_each(|(name, &count)| self.add(name, count));
        self.count = count;
    }
}

#[inline]
pub(super) fn letter(spec: &Spec, name: &[u8]) -> Option<u16> {
    // Names are short, and this is quicker than a call that compares them.
    let is_same = |own: &[u8]| own.len() == name.len() && own.iter().zip(name).all(|(a, b)| a == b);
    spec.alphabet.iter().position(|letter| is_same(letter.name.as_bytes())).map(|it| it as u16)
}

/// How often one of the monitor's names stands in `text` as a word.
pub(super) fn mentions(spec: &Spec, text: &[u8]) -> u64 {
    let is_edge = |at: usize| text.get(at).is_none_or(|byte| !byte.is_ascii_alphabetic());
    let count = |name: &str| {
        let places = memchr::memmem::find_iter(text, name);
        places.filter(|&at| is_edge(at.wrapping_sub(1)) && is_edge(at + name.len())).count() as u64
    };
    spec.alphabet.iter().map(|letter| count(letter.name)).sum()
}

/// Without colour codes, and without the marks that typing and pasting leave around a word.
fn undressed(mut name: &str) -> &str {
    while let Some((_, rest)) = name.strip_prefix("\x1b[").and_then(|rest| rest.split_once('m')) {
        name = rest;
    }
    let name = name.split_once('\x1b').map_or(name, |(name, _)| name);
    name.trim_matches(['.', ',', ';', '*', '`', '"', '\'', '“', '”', '‘', '’'])
}

/// Refuses a name that is almost surely one of the monitor's.
pub(super) fn refuse_near(spec: &Spec, name: &str) -> Result<(), String> {
    let narrow = |letter: char| match letter {
        '！'..='～' => char::from((letter as u32 - 0xfee0) as u8).to_ascii_lowercase(),
        _ => letter.to_ascii_lowercase(),
    };
    let bare = undressed(name);
    let is_near = |own: &str| own.chars().map(narrow).eq(bare.chars().map(narrow));
    let Some(near) = spec.alphabet.iter().find(|letter| is_near(letter.name)) else {
        return Ok(());
    };
    let how = if near.name.eq_ignore_ascii_case(name) {
        "case"
    } else {
        "marks or the form of its letters"
    };
    Err(format!(
        "the event {} differs from the monitor's `{}` only in {how}",
        quoted(name),
        near.name
    ))
}

/// Whether a spreadsheet's row of sums starts so.
pub(super) fn is_total(cell: &[u8]) -> bool {
    let word = cell.trim_ascii();
    let word = word.strip_suffix(b":").unwrap_or(word);
    let words = ["total", "totals", "subtotal", "grand total", "sum"];
    words.iter().any(|total| total.as_bytes().eq_ignore_ascii_case(word))
}
