//! What the derive says about a monitor, as data.

/// A monitor's name and alphabet.
#[derive(Debug)]
pub struct Spec {
    /// The struct's name.
    pub name: &'static str,
    /// Its events. An event's index here is its *letter*.
    pub alphabet: &'static [Letter],
    /// The events that its properties pair by key.
    pub pairs: &'static [Pair],
    /// Whether any field has a threshold or a formula.
    pub alarmed: bool,
    /// Whether it needs the order of events on different threads. If not, it needs only that of a
    /// request and its answer.
    pub is_ordered: bool,
    /// Whether any field tells events apart by their keys.
    pub reads_keys: bool,
    /// Whether some property is shown every value, and needs none.
    pub sees_values: bool,
    /// The labels that its groups go by, and how many groups are kept.
    pub by: &'static [&'static str],
    /// See `by`.
    pub groups: usize,
    /// Whether it is split into those.
    pub is_split: bool,
    /// How several runs can share its trace.
    pub sharding: Sharding,
}

/// How a trace can be shared out, so that each field's shares merge and each alert needs only one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharding {
    /// It cannot.
    None,
    /// By key. Windows then need their panes on a grid.
    ByKey,
    /// By group.
    ByGroup,
}

/// One event of an alphabet.
#[derive(Debug)]
pub struct Letter {
    /// The event's name.
    pub name: &'static str,
    /// Whether some property needs its time.
    pub timed: bool,
    /// Whether some property reads its value.
    pub valued: bool,
    /// Whether one of those takes only integers.
    pub whole: bool,
    /// Whether it may have no site.
    pub external: bool,
}

/// Requests and the answers to them, as letters.
#[derive(Debug, PartialEq, Eq)]
pub struct Pair {
    /// The events that start a wait.
    pub requests: &'static [u16],
    /// The events that end one.
    pub answers: &'static [u16],
}

/// A place in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    /// As `file!()` gives it.
    pub file: &'static str,
    /// As `line!()` gives it.
    pub line: u32,
    /// The label `function` of an `#[emit]`.
    pub function: Option<&'static str>,
}

/// Whether a flag is set for some letter, in a form that a constant can evaluate.
macro_rules! any_letter {
    ($spec:ident, $flag:ident) => {{
        let mut index = 0;
        while index < $spec.alphabet.len() && !$spec.alphabet[index].$flag {
            index += 1;
        }
        index < $spec.alphabet.len()
    }};
}

impl Spec {
    /// The letter of the event called `name`.
    pub fn letter(&self, name: &str) -> Option<u16> {
        self.alphabet.iter().position(|letter| letter.name == name).map(|index| index as u16)
    }

    /// The labels that each of its events must have.
    pub fn needed_labels(&self) -> &'static [&'static str] {
        if self.is_split { self.by } else { &[] }
    }

    /// Whether an event starts a wait.
    pub fn asks(&self, letter: u16) -> bool {
        self.pairs.iter().any(|pair| pair.requests.contains(&letter))
    }

    /// Whether any property needs the time.
    pub const fn is_timed(&self) -> bool {
        any_letter!(self, timed)
    }

    /// Whether any reads a value.
    pub const fn reads_values(&self) -> bool {
        any_letter!(self, valued)
    }

    /// Whether the value of a letter's events can bear on a verdict.
    pub const fn minds_value(&self, letter: u16) -> bool {
        self.sees_values || self.alphabet[letter as usize].valued
    }
}
