//! Follows the processes as they join, send their lines, fall absent, come back and end.

use qmon_replay::merge::clock_of;
use qmon_replay::record::Time;

use super::absence::UNKNOWN_START;
use super::{CONNECT_ALLOWANCE, Fleet};
use crate::collector::block::ParsedBlock;
use crate::collector::live::listener::{CLOCK_TOLERANCE, StreamUpdate};
use crate::collector::live::process::{PresenceCheck, ShippingProcess};
use crate::collector::live::sites::ProcessSite;

/// If two checks of presence are further apart than this, the collector itself was held up.
const STALL_THRESHOLD: Time = 2 * CONNECT_ALLOWANCE;

impl Fleet {
    /// Takes in an update from a connection. One for a process that has been retired is ignored.
    pub(in crate::collector::live) fn apply_update(&mut self, update: StreamUpdate, now: Time) {
        match update {
            StreamUpdate::Joined { stream, name, sites, header } => {
                let source = stream.source;
                let sites = ProcessSite::announced(self.spec, &sites);
                let process = ShippingProcess::new(stream, name, sites, header, self.spec, now);
                self.add_process(source, process, now);
            }
            StreamUpdate::Reconnected { source, sites } => {
                if let Some(process) = self.processes.get_mut(&source) {
                    process.is_connected = true;
                    process.sites = ProcessSite::announced(self.spec, &sites);
                    self.invalidate_absence_gaps();
                }
            }
            StreamUpdate::Lines { source, lines_before, bytes } => {
                if let Some(process) = self.processes.get_mut(&source) {
                    self.unparsed_blocks.push_back(process.make_block(bytes, lines_before));
                }
            }
            StreamUpdate::Disconnected { source } => {
                if let Some(process) = self.processes.get_mut(&source) {
                    process.is_connected = false;
                }
            }
        }
    }

    /// Adds a process that has just joined. It is taken for the restart of any other of its name.
    fn add_process(&mut self, source: usize, mut process: ShippingProcess, now: Time) {
        for older in self.processes.values_mut().filter(|older| older.name == process.name) {
            older.successor_started = older.successor_started.max(Some(process.started));
        }
        let was_unheard = self.unheard_names.contains(&process.name);
        self.unheard_names.retain(|name| *name != process.name);
        process.may_have_predecessor = was_unheard;

        if let Some(merged_until) = self.merged_until {
            if was_unheard {
                // The gaps have allowed for it so far, and must go on until it has caught up.
                process.absent_since = Some(Time::MIN);
                self.invalidate_absence_gaps();
            } else {
                self.note_late_answerer(&process, merged_until);
            }
        }
        self.processes.insert(source, process);
        self.waiting_since.get_or_insert(now);
        self.note_misspellings();
    }

    /// Takes back a block that has been parsed.
    pub(in crate::collector::live) fn add_parsed(&mut self, parsed: ParsedBlock, now: Time) {
        let source = parsed.source;
        let time_limit = now + self.skew + CLOCK_TOLERANCE;
        if let Some(process) = self.processes.get_mut(&source)
            && let Some(fault) = process.add_parsed(parsed, self.spec, time_limit)
        {
            self.status.note_fault(fault);
        }
        self.note_duplicate_name(source);
    }

    /// Finds which processes have become absent, and which have caught up. The frontier cannot pass
    /// `frontier_limit` yet.
    pub(super) fn check_presence(&mut self, now: Time, frontier_limit: Time) {
        let previous_check = self.last_presence_check.replace(now);
        let check = PresenceCheck {
            now,
            frontier_limit,
            merged_until: self.merged_until,
            patience: self.patience,
            was_collector_stalled: previous_check.is_some_and(|then| now - then > STALL_THRESHOLD),
        };
        let mut has_changed = false;
        for process in self.processes.values_mut() {
            has_changed |= process.update_presence(&check);
        }
        if has_changed {
            self.invalidate_absence_gaps();
        }
    }

    /// Forgets the processes that have ended or are taken to have, and gives up on the expected
    /// ones that have never been heard.
    pub(super) fn retire_processes(&mut self, now: Time) {
        let Some(time) = self.merged_until else { return };
        let is_given_up =
            |since: Time| self.give_up_after.is_some_and(|after| time - since >= after);
        let gives_up_on_unheard =
            !self.unheard_names.is_empty() && is_given_up(self.waiting_since.unwrap_or(now));
        let is_over = |process: &ShippingProcess| {
            let is_replaced =
                process.successor_started.is_some_and(|start| time >= start + self.skew);
            let is_gone = process.is_absent() && (is_replaced || is_given_up(process.heard_until));
            process.is_drained() && (process.has_ended || is_gone)
        };
        let over = self.processes.iter().filter(|(_, process)| is_over(process));
        let over: Vec<usize> = over.map(|(&source, _)| source).collect();

        if gives_up_on_unheard {
            self.unheard_names.clear();
            self.write_off(&ProcessSite::all_possible(self.spec), UNKNOWN_START, self.trace_start);
        }
        for source in over {
            if let Some(process) = self.processes.remove(&source) {
                self.retire(source, &process, time);
            }
        }
    }

    /// Tells the runs, at `time`, that a process is gone. Its calls in flight end with it, while
    /// its other requests may still be answered elsewhere.
    fn retire(&mut self, source: usize, process: &ShippingProcess, time: Time) {
        let pairs = self.spec.pairs;
        let ends_with_process = |pair: u16| {
            let pair = &pairs[usize::from(pair)];
            process.sites.iter().all(|site| site.requests_end_with_process(pair))
        };
        let clock = clock_of(source);
        let answers = self
            .ledger
            .end_requests(|id, request| request.clock == clock && ends_with_process(id.pair));
        if process.has_ended {
            self.merger.send_missing_answers(answers, &mut self.ledger);
        } else {
            // The gap of all that it may have emitted holds those answers too.
            let until = process.successor_started.unwrap_or(process.heard_until);
            self.write_off(&process.sites, process.heard_until, until);
        }
        self.merger.end_source(source, &mut self.ledger);
        self.merger.settle_source(source, time, &mut self.ledger);
        self.invalidate_absence_gaps();
    }
}
