//! The processes of a live collector, and the one order of their records.
//!
//! The documentation of the parent module explains the frontier, absence and the ending of doubts.
//! This file has the [`Fleet`]'s state, and each of the others has one of its jobs:
//!
//! - `advance` merges the records up to the frontier, and ends the doubts that are over.
//! - `membership` follows the processes as they join, fall absent, come back and end.
//! - `absence` makes the gaps for the processes that are not heard.
//! - `diagnostics` tells the user of names that look wrong.
//!
//! All times here are in nanoseconds since 1970, unless they are converted for the merger or the
//! ledger.

mod absence;
mod advance;
mod diagnostics;
mod membership;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use qmon_core::event::gap::OwnedGap;
use qmon_core::event::nanos;
use qmon_core::event::spec::Spec;
use qmon_replay::merge::{GroupNumbering, Merger, SourceSet};
use qmon_replay::record::Time;

use super::ledger::RequestLedger;
use super::process::ShippingProcess;
use super::status::CollectorStatus;
use crate::collector::block::LineBlock;
use crate::collector::router::Router;
use crate::collector::settings::CollectorSettings;

/// The frontier stays this far behind the collector's clock, besides the skew, so that a process
/// which has just started has the time to connect.
const CONNECT_ALLOWANCE: Time = 200_000_000;
/// The source under which the fleet gives the merger its own ticks and doubts. No stream has it.
const FLEET_SOURCE: usize = usize::MAX;

/// All processes that a live collector knows, and the merge of their records.
pub(super) struct Fleet {
    spec: &'static Spec,
    skew: Time,
    patience: Time,
    give_up_after: Option<Time>,
    status: Arc<CollectorStatus>,

    /// By the numbers of their streams, which are their sources in the merge.
    processes: BTreeMap<usize, ShippingProcess>,
    /// The names that were given to `Collector::expect`.
    expected_names: Vec<String>,
    /// The expected names under which no process has been heard yet.
    unheard_names: Vec<String>,
    /// The letters for which no process has announced a site, but for external ones.
    unannounced_letters: Vec<u16>,
    /// The blocks that wait for a worker, oldest first.
    pub(super) unparsed_blocks: VecDeque<LineBlock>,

    collector_started: Time,
    /// Since when the fleet has waited for processes to connect. That is from its first round if
    /// any is expected, and otherwise from when the first one joins.
    waiting_since: Option<Time>,
    /// When the processes' presence was last checked.
    last_presence_check: Option<Time>,
    /// The time of the trace's first record. It means nothing until the trace has begun.
    trace_start: Time,
    /// The time up to which the trace has been merged, or `None` if it has not begun.
    merged_until: Option<Time>,
    merger: Merger,
    /// The sink of the merger's messages.
    ledger: RequestLedger,

    /// The provisional gaps that are reported before each record, for all that are not being heard.
    absence_gaps: Vec<Arc<OwnedGap>>,
    /// `absence_gaps` must be made anew for a record of this time or later.
    absence_gaps_expire: Time,
    /// The late events that have not been reported yet, counted exactly.
    late_events: OwnedGap,
    /// The time of the first merged event or gap that is older than the collector, if there is one.
    /// The trace then reaches back to when no collector ran.
    before_collector: Option<Time>,

    /// The time of the last gap that stood for absent or late events, until the ledger has told the
    /// run which requests still wait after it.
    unresolved_gap: Option<Time>,
    /// The latest time at which a request or an answer may have been lost for good. It is kept only
    /// with `give_up_after`, until that much later.
    lost_for_good_until: Option<Time>,
    /// Whether the fleet keeps the merger from sending `Settled`, since it has doubts of its own.
    is_unsettled: bool,
}

/// Makes the merger of a new trace.
fn new_merger(spec: &'static Spec, give_up_after: Option<Time>) -> Merger {
    let sources = SourceSet::Live { lost_requests_settle: give_up_after.is_some() };
    Merger::new(spec, sources, GroupNumbering::On)
}

impl Fleet {
    /// Makes a fleet with no processes, for a collector that starts at the time `now`.
    pub(super) fn new(
        spec: &'static Spec,
        settings: &CollectorSettings,
        router: Router,
        status: Arc<CollectorStatus>,
        now: Time,
    ) -> Fleet {
        let to_time = |duration: Duration| Time::from(nanos(duration));
        let skew = to_time(settings.skew);
        let give_up_after = settings.give_up_after.map(to_time);
        let needs_site = (0..).zip(spec.alphabet).filter(|(_, letter)| !letter.external);
        Fleet {
            spec,
            skew,
            patience: to_time(settings.patience),
            give_up_after,
            status,
            processes: BTreeMap::new(),
            expected_names: settings.expected.clone(),
            unheard_names: settings.expected.clone(),
            unannounced_letters: needs_site.map(|(index, _)| index).collect(),
            unparsed_blocks: VecDeque::new(),
            collector_started: now,
            waiting_since: None,
            last_presence_check: None,
            trace_start: 0,
            merged_until: None,
            merger: new_merger(spec, give_up_after),
            ledger: RequestLedger::new(router, spec, skew),
            absence_gaps: Vec::new(),
            absence_gaps_expire: Time::MIN,
            late_events: OwnedGap::default(),
            before_collector: None,
            unresolved_gap: None,
            lost_for_good_until: None,
            is_unsettled: false,
        }
    }

    /// The router, which has the messages that have been merged since the last round.
    pub(super) fn router(&mut self) -> &mut Router {
        &mut self.ledger.router
    }

    /// Whether the trace is long enough for the runs to have had a message, although they hold each
    /// back by the skew.
    pub(super) fn has_begun(&self) -> bool {
        self.merged_until.is_some_and(|time| time > self.trace_start + self.skew)
    }

    /// Whether every record up to `time` has been merged, or there is no process to wait for.
    pub(super) fn is_past(&self, time: Time) -> bool {
        match self.merged_until {
            Some(merged_until) => merged_until > time && self.has_begun(),
            None => self.waiting_since.is_none() && self.expected_names.is_empty(),
        }
    }

    /// The number of events that the processes have lost, or that came too late.
    pub(super) fn lost_events(&self) -> u64 {
        self.merger.lost_events
    }

    /// The number of records that have been parsed and wait to be merged.
    pub(super) fn backlog(&self) -> u64 {
        self.processes.values().map(|process| process.queue.len() as u64).sum()
    }

    /// The names of the processes that are absent or have yet to be heard, sorted and each once.
    pub(super) fn absent_names(&self) -> Vec<String> {
        let absent = self.processes.values().filter(|process| process.is_absent());
        let mut names: Vec<_> =
            absent.map(|process| &process.name).chain(&self.unheard_names).cloned().collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// Has the gaps of the absent processes made anew before the next record.
    fn invalidate_absence_gaps(&mut self) {
        self.absence_gaps_expire = Time::MIN;
    }

    /// Tells the ledger that events up to the time `until` have been lost for good.
    fn note_loss(&mut self, until: Time) {
        let until = self.merger.signed_run_time(until);
        self.ledger.note_loss(until);
    }

    /// Keeps the merger from sending `Settled` until the fleet's own doubts are over.
    fn unsettle(&mut self) {
        if !self.is_unsettled {
            self.is_unsettled = true;
            self.merger.unsettle_source(FLEET_SOURCE);
        }
    }
}
