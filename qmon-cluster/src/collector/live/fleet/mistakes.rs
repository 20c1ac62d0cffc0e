//! What the fleet notes of names that look wrong. A process may still come that puts them right.

use qmon_replay::fault::quoted;

use super::Fleet;
use crate::collector::live::door::SLACK;

impl Fleet {
    /// Notes a process that may be an expected one under another name, or else the events that no
    /// process has a site for.
    pub(super) fn note_misspellings(&mut self) {
        let sites = || self.processes.values().flat_map(|process| &process.sites);
        self.unemitted.retain(|&letter| sites().all(|site| site.letter != letter));
        if self.time.is_none() {
            return;
        }
        if let Some(unheard) = self.expected.first() {
            if let Some(other) = self.processes.values().find(|it| !self.listed.contains(&it.name))
            {
                let (unheard, other) = (quoted(unheard), quoted(&other.name));
                self.board.note(format!("{unheard} was expected and had not been heard, while {other} had been heard and was not expected"));
            }
        } else if !self.unemitted.is_empty() {
            let name = |&letter: &u16| self.spec.alphabet[usize::from(letter)].name;
            let names = Vec::from_iter(self.unemitted.iter().map(name)).join("` or `");
            self.board.note(format!("no process that had been heard could emit `{names}`"));
        }
    }

    /// Notes that a process goes on, though another of its name has started.
    pub(super) fn note_namesake(&self, number: usize) {
        if let Some(process) = self.processes.get(&number)
            && process.succeeded.is_some_and(|start| process.heard > start + self.skew + SLACK)
        {
            let name = quoted(&process.name);
            self.board.note(format!(
                "two running processes are called {name}; give each a name of its own"
            ));
        }
    }
}
