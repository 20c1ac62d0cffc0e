//! Tells the user of names and settings that look wrong.
//!
//! These are faults and not errors, since a process may still connect that puts them right.

use qmon_replay::fault::quoted;
use qmon_replay::record::Time;

use super::Fleet;
use crate::collector::live::listener::CLOCK_TOLERANCE;
use crate::collector::live::process::ShippingProcess;

impl Fleet {
    /// Notes a process that may be an expected one under another name. If every expected process
    /// has been heard, it notes the monitor's events that no process can emit instead.
    pub(super) fn note_misspellings(&mut self) {
        let sites = || self.processes.values().flat_map(|process| &process.sites);
        self.unannounced_letters.retain(|&letter| sites().all(|site| site.letter != letter));
        // Until the trace begins, the processes are still connecting.
        if self.merged_until.is_none() {
            return;
        }
        if let Some(unheard) = self.unheard_names.first() {
            let mut names = self.processes.values().map(|process| &process.name);
            if let Some(unexpected) = names.find(|name| !self.expected_names.contains(name)) {
                self.status.note_fault(format!(
                    "{} was expected and had not been heard, while {} had been heard and was not expected",
                    quoted(unheard),
                    quoted(unexpected)
                ));
            }
        } else if !self.unannounced_letters.is_empty() {
            let name = |&letter: &u16| self.spec.alphabet[usize::from(letter)].name;
            let names: Vec<_> = self.unannounced_letters.iter().map(name).collect();
            let names = names.join("` or `");
            self.status.note_fault(format!("no process that had been heard could emit `{names}`"));
        }
    }

    /// Notes a process that nobody waited for, if it was running before `merged_until` and can
    /// answer the others' requests. No gap has allowed for its answers, so the verdicts may have
    /// been wrong.
    pub(super) fn note_late_answerer(&self, process: &ShippingProcess, merged_until: Time) {
        if process.started < merged_until
            && process.sites.iter().any(|site| site.may_answer_others(self.spec))
        {
            self.status.note_fault(format!(
                "{} was first heard late, so requests that it had answered have seemed to wait; see `Collector::expect`",
                quoted(&process.name)
            ));
        }
    }

    /// Notes it if the process of `source` goes on running after another of its name has started.
    pub(super) fn note_duplicate_name(&self, source: usize) {
        if let Some(process) = self.processes.get(&source)
            && let Some(successor_started) = process.successor_started
            && process.heard_until > successor_started + self.skew + CLOCK_TOLERANCE
        {
            self.status.note_fault(format!(
                "two running processes are called {}; give each a name of its own",
                quoted(&process.name)
            ));
        }
    }
}
