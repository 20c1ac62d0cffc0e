//! Matches the event names in a file with the monitor's alphabet, and counts the names outside it.

use std::collections::BTreeMap;

use qmon_core::event::spec::Spec;

use crate::fault::quoted;

/// At most this many names outside the alphabet are counted one by one.
const MAX_COUNTED_NAMES: usize = 32;

/// Counts the events that a replay skips because they are outside the monitor's alphabet.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Others {
    /// How many such events there were in all.
    pub count: u64,
    /// How many had each name, for the first 32 names that came.
    pub names: BTreeMap<String, u64>,
}

impl Others {
    /// Counts `count` more events called `name`.
    pub fn add(&mut self, name: &str, count: u64) {
        self.count += count;
        if let Some(name_count) = self.names.get_mut(name) {
            *name_count += count;
        } else if self.names.len() < MAX_COUNTED_NAMES {
            self.names.insert(name.into(), count);
        }
    }

    /// Adds the counts of another file, or of another part of the same file.
    pub fn add_all(&mut self, more: &Others) {
        // The total includes the events whose names `more` did not keep.
        let total = self.count + more.count;
        for (name, &count) in &more.names {
            self.add(name, count);
        }
        self.count = total;
    }
}

/// The letter of the event whose name is exactly these bytes, if the monitor has that event.
#[inline]
pub(super) fn find_letter(spec: &Spec, name: &[u8]) -> Option<u16> {
    // Names are short, so a loop over their bytes is quicker than a call to `memcmp`.
    let is_match = |candidate: &[u8]| {
        candidate.len() == name.len() && candidate.iter().zip(name).all(|(a, b)| a == b)
    };
    spec.alphabet.iter().position(|event| is_match(event.name.as_bytes())).map(|index| index as u16)
}

/// How often the name of any of the monitor's events stands in `text` as a whole word. For a broken
/// line, this estimates how many events it held.
pub(super) fn count_mentions(spec: &Spec, text: &[u8]) -> u64 {
    let is_boundary = |index: usize| text.get(index).is_none_or(|byte| !byte.is_ascii_alphabetic());
    let count = |name: &str| {
        let is_word =
            |&start: &usize| is_boundary(start.wrapping_sub(1)) && is_boundary(start + name.len());
        memchr::memmem::find_iter(text, name).filter(is_word).count() as u64
    };
    spec.alphabet.iter().map(|event| count(event.name)).sum()
}

/// `name` without a terminal's colour codes, and without the punctuation that typing and pasting leave
/// around a word.
fn strip_decoration(mut name: &str) -> &str {
    while let Some((_, rest)) = name.strip_prefix("\x1b[").and_then(|rest| rest.split_once('m')) {
        name = rest;
    }
    let name = name.split_once('\x1b').map_or(name, |(name, _)| name);
    name.trim_matches(['.', ',', ';', '*', '`', '"', '\'', '“', '”', '‘', '’'])
}

/// Maps a full-width character to its ASCII form, and an ASCII letter to lower case.
fn fold_width_and_case(character: char) -> char {
    match character {
        '！'..='～' => char::from((character as u32 - 0xfee0) as u8).to_ascii_lowercase(),
        _ => character.to_ascii_lowercase(),
    }
}

/// Refuses a name outside the alphabet that differs from one within it only in case, width or
/// decoration. It is almost surely meant as that event, and skipping it would give wrong verdicts.
pub(super) fn refuse_near_miss(spec: &Spec, name: &str) -> Result<(), String> {
    let folded = strip_decoration(name).chars().map(fold_width_and_case);
    let is_near = |candidate: &str| candidate.chars().map(fold_width_and_case).eq(folded.clone());
    let Some(meant) = spec.alphabet.iter().find(|event| is_near(event.name)) else {
        return Ok(());
    };
    let difference = if meant.name.eq_ignore_ascii_case(name) {
        "case"
    } else {
        "marks or the form of its letters"
    };
    Err(format!(
        "the event {} differs from the monitor's `{}` only in {difference}",
        quoted(name),
        meant.name
    ))
}

/// Whether `cell` is a word with which a spreadsheet's row of totals starts.
pub(super) fn is_totals_label(cell: &[u8]) -> bool {
    const LABELS: [&str; 5] = ["total", "totals", "subtotal", "grand total", "sum"];
    let word = cell.trim_ascii();
    let word = word.strip_suffix(b":").unwrap_or(word);
    LABELS.iter().any(|label| label.as_bytes().eq_ignore_ascii_case(word))
}
