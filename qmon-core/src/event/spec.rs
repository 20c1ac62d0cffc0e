//! What the derive says about a monitor, as data.

/// A monitor's name and alphabet.
#[derive(Debug)]
pub struct Spec {
    /// The struct's name.
    pub name: &'static str,
    /// The monitor's events. An event's index here is its *letter*.
    pub alphabet: &'static [Letter],
    /// The events that the properties pair by key.
    pub pairs: &'static [Pair],
    /// Whether any field has a threshold or a formula.
    pub alarmed: bool,
    /// Whether the monitor needs the order of events on different threads. If not, it needs only the
    /// order of a request and its answer.
    pub is_ordered: bool,
    /// Whether any field tells events apart by their keys.
    pub reads_keys: bool,
    /// Whether some property, as `custom` is, is shown the value of every event but requires none.
    pub sees_values: bool,
    /// The names of the labels that tell groups apart.
    pub by: &'static [&'static str],
    /// How many groups are kept, without the rest.
    pub groups: usize,
    /// Whether the monitor is split into groups, as `Groups<M>` is and `M` is not.
    pub is_split: bool,
    /// How the trace can be split among several runs.
    pub sharding: Sharding,
}

/// Where a monitor's [`Spec`] is found.
#[derive(Clone, Copy, Debug)]
pub enum SpecSource {
    /// The derive has written it.
    Constant(&'static Spec),
    /// The monitor is built at run time.
    AtRunTime {
        /// Returns the monitor's spec.
        own: fn() -> &'static Spec,
        /// Returns that spec [`in_groups`](Spec::in_groups).
        in_groups: fn() -> &'static Spec,
    },
}

impl SpecSource {
    /// The spec.
    #[inline(always)]
    pub fn get(self) -> &'static Spec {
        match self {
            SpecSource::Constant(spec) => spec,
            SpecSource::AtRunTime { own, .. } => own(),
        }
    }
}

/// How a trace can be split into shards, so that each field's shards can be merged and each alert
/// needs only one shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharding {
    /// One run must take the whole trace.
    None,
    /// Each shard has the events of some keys. The panes of a window must then lie on a grid.
    ByKey,
    /// Each shard has the events of some groups.
    ByGroup,
}

/// One event of an alphabet.
#[derive(Debug)]
pub struct Letter {
    /// The event's name.
    pub name: &'static str,
    /// Whether some property needs the event's time.
    pub timed: bool,
    /// Whether some property reads the event's value.
    pub valued: bool,
    /// Whether some property that reads the value takes only integers.
    pub whole: bool,
    /// Whether the event may have no site in the program, because it comes from elsewhere.
    pub external: bool,
}

/// Requests and the answers to them, as letters.
#[derive(Debug, PartialEq, Eq)]
pub struct Pair {
    /// The events that start a wait.
    pub requests: &'static [u16],
    /// The events that end a wait.
    pub answers: &'static [u16],
}

/// A place in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    /// The file, as `file!()` gives it.
    pub file: &'static str,
    /// The line, as `line!()` gives it.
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
    /// The spec of `Groups` of this monitor.
    pub const fn in_groups(&self) -> Spec {
        let sharding = if self.is_split { Sharding::None } else { Sharding::ByGroup };
        Spec { is_split: true, sharding, ..*self }
    }

    /// Whether any field has a threshold or a formula.
    pub const fn can_alert(&self) -> bool {
        self.alarmed
    }

    /// The letter of the event called `name`.
    pub fn letter(&self, name: &str) -> Option<u16> {
        self.alphabet.iter().position(|letter| letter.name == name).map(|index| index as u16)
    }

    /// The labels that each of the monitor's events must have.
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

    /// Whether any property reads a value.
    pub const fn reads_values(&self) -> bool {
        any_letter!(self, valued)
    }

    /// Whether the value of a letter's events can bear on a verdict.
    pub const fn minds_value(&self, letter: u16) -> bool {
        self.sees_values || self.alphabet[letter as usize].valued
    }
}
