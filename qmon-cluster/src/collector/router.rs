//! Divides the merged trace into shards, one for each worker.
//!
//! An event goes to the one shard that has its key or its group. A notice goes to every shard, in a
//! version for each, since time passes for all and a lost event may belong to any.

use std::sync::Arc;

use qmon_core::event::gap::{GapReport, OwnedGap};
use qmon_core::event::key::Key;
use qmon_core::event::spec::{Sharding, Spec};
use qmon_replay::message::{GapNotice, MissingAnswers, TraceMessage, TraceNotice, TraceSink};

use super::shard::{ReportRequest, RunSetup, ShardBatch};

/// A sink that sorts the messages of the present round by their shards.
pub(super) struct Router {
    /// How the trace is divided. With `Sharding::None` there is one shard.
    sharding: Sharding,
    /// The worker that has shard 0. A single shard goes to the last worker, because the first is
    /// busy with coordinating.
    first_worker: usize,
    /// The messages of the present round, by shard.
    messages: Vec<Vec<TraceMessage>>,
    /// The shard of the events that find no room among the groups.
    rest_shard: usize,
    /// What the shards set their runs up with. It is sent with the first round, and is `None`
    /// after.
    setup: Option<RunSetup>,
}

impl Router {
    /// Makes the router of a new trace, for this many `workers` over all hosts. `has_windows` says
    /// whether any of the monitor's fields has a window.
    pub(super) fn new(
        spec: &Spec,
        has_windows: &dyn Fn() -> bool,
        workers: usize,
        setup: RunSetup,
    ) -> Router {
        // With no skew, a window's pane starts at its first sample. Each shard would then have
        // other panes, and those could not be merged.
        let has_unaligned_panes = || setup.skew == 0 && has_windows();
        let sharding = match spec.sharding {
            _ if workers == 1 => Sharding::None,
            Sharding::ByKey if has_unaligned_panes() => Sharding::None,
            sharding => sharding,
        };
        let shards = if sharding == Sharding::None { 1 } else { workers };
        Router {
            sharding,
            first_worker: workers - shards,
            messages: vec![Vec::new(); shards],
            rest_shard: spec.groups % shards,
            setup: Some(setup),
        }
    }

    /// Ends the present round, and returns a batch for each shard with the number of its worker.
    pub(super) fn take_batches(&mut self, request: ReportRequest) -> Vec<(usize, ShardBatch)> {
        let setup = self.setup.take();
        let is_only_shard = self.sharding == Sharding::None;
        let batches = self.messages.iter_mut().map(|messages| {
            let next_round = Vec::with_capacity(messages.len() + messages.len() / 8);
            let messages = std::mem::replace(messages, next_round);
            ShardBatch { setup, messages, request, is_only_shard }
        });
        (self.first_worker..).zip(batches).collect()
    }

    /// The shard of `key`, by Fibonacci hashing, which spreads consecutive integers evenly.
    #[inline]
    fn shard_of(&self, key: Key) -> usize {
        let hash = key.into_parts().1.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        ((hash * self.messages.len() as u64) >> 32) as usize
    }

    /// The version of `notice` that `shard` gets, or `None` if it does not concern that shard.
    fn notice_for(&self, notice: &TraceNotice, shard: usize) -> Option<TraceNotice> {
        match (notice, self.sharding) {
            (TraceNotice::GroupsFull { .. }, _) => {
                Some(TraceNotice::GroupsFull { keeps_rest: shard == self.rest_shard })
            }
            // Shard 0 counts the lost events. The others need only allow for them among their own
            // keys, which calls that were lost whole cannot have.
            (TraceNotice::Gap(GapNotice { gap, until }), Sharding::ByKey) if shard > 0 => {
                let mut gap = OwnedGap::clone(gap).reported_as(GapReport::CountedElsewhere);
                gap.missing.retain(|missing| !missing.are_independent_calls());
                Some(TraceNotice::Gap(GapNotice { gap: Arc::new(gap), until: *until }))
            }
            (TraceNotice::MissingAnswers(answers), Sharding::ByKey) => {
                let concerns_shard = |answers: &MissingAnswers| {
                    answers.key.is_none_or(|key| self.shard_of(key) == shard)
                };
                let answers: Vec<_> = answers.iter().copied().filter(concerns_shard).collect();
                (!answers.is_empty()).then_some(TraceNotice::MissingAnswers(answers))
            }
            _ => Some(notice.clone()),
        }
    }
}

impl TraceSink for Router {
    #[inline(always)]
    fn send(&mut self, message: TraceMessage) {
        if self.sharding == Sharding::None {
            self.messages[0].push(message);
            return;
        }
        let event = match &message {
            TraceMessage::Event(event) => event,
            TraceMessage::Resolved(resolved) => &resolved.request,
            TraceMessage::Notice(time, notice) => {
                for shard in 0..self.messages.len() {
                    if let Some(notice) = self.notice_for(notice, shard) {
                        self.messages[shard].push(TraceMessage::Notice(*time, notice));
                    }
                }
                return;
            }
        };
        let shard = match self.sharding {
            Sharding::ByGroup => event.group as usize % self.messages.len(),
            _ => self.shard_of(event.key),
        };
        self.messages[shard].push(message);
    }
}
