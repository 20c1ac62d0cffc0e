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
    /// Whether it may have no site.
    pub external: bool,
}

/// Requests and the answers to them, as letters.
#[derive(Debug)]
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
}

impl Spec {
    /// The letter of the event called `name`.
    pub fn letter(&self, name: &str) -> Option<u16> {
        self.alphabet.iter().position(|letter| letter.name == name).map(|index| index as u16)
    }

    /// Whether any property needs the time.
    pub const fn is_timed(&self) -> bool {
        let mut index = 0;
        while index < self.alphabet.len() {
            if self.alphabet[index].timed {
                return true;
            }
            index += 1;
        }
        false
    }
}
