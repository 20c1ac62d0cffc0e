//! Prepares a trace from several clocks, so that a run's bounds hold however the clocks are off.
//!
//! # The problem
//!
//! Each source stamps its events with its own clock, and the merge orders the events by those
//! stamps. If the clocks disagree, that is not the true order: an answer can come before its
//! request, and a wait from one process to another can look longer or shorter than it was. A run
//! that trusted the stamps would give verdicts that are exact and wrong.
//!
//! # Terms
//!
//! - Each clock is taken to be off by an unknown constant. The *skew* is the user's bound on the
//!   difference between any two clocks.
//! - Two events are *nearby* if they are of one group and their stamps differ by at most the skew.
//! - They are *concurrent* if they are nearby and have different clocks. Either may have come
//!   first. Any other two events of a group truly came in the order of their stamps.
//! - An event's [`Concurrency`] describes the events around it: which letters are nearby, which
//!   events have the same key, and which of those are concurrent with it.
//!
//! # The stages
//!
//! A run takes one event at a time and never goes back, so it must learn of everything that is
//! concurrent with an event when it takes that event. Some of that is stamped later. The
//! [`Lookahead`] sits between the merge and the run to supply it:
//!
//! 1. It gives each source's gap an end. A gap that has none lasts until the run's next time, but the stages
//!    below add times of their own. So the gap is held until the trace's next time is known.
//! 2. It delays every message, until one arrives that is stamped more than the skew later. By then
//!    all that is nearby has arrived. Messages are *released* in the order in which they came.
//! 3. As it releases an event, [`concurrency`] computes the event's `Concurrency` from a sliding
//!    window over the events, and a [`letter_window`] for each letter.
//! 4. Lost events can be concurrent too. [`nearby_gaps`] reports each gap before the first event
//!    that is within the skew of it, and again after every such event.
//! 5. It holds `Settled` back until no gap can be reported again, and drops it if a further gap
//!    lists calls meanwhile. That gap has a `Settled` of its own to come.
//! 6. For three skews after an event, it has the run stop at each check that falls due. Within
//!    that time the event has happened by every clock, and its sample is no longer held back.
//!    Without the stops, a breach could be proven and leave its window before the next event.
//!
//! The run does the rest, property by property. It widens a wait between two clocks by the skew on
//! either side, and allows an event near a window's edge to be on either side of it. If concurrent
//! events commute for a property, as they do for a count, the property takes them as they come.
//! Otherwise they are in an order conflict, and in place of each the property takes any one of the
//! nearby events, with any of their values. A timed property that does not set `ALLOWS_FOR_SKEW` has an
//! unknown verdict.
//!
//! # Why the bounds hold
//!
//! Choose any offsets for the clocks within the skew. The true trace then differs from the stamped
//! one only in the order of concurrent events, and in times by at most the skew. In particular, the
//! nth event of the true order is stamped within the skew of the nth event of the stamped order. So
//! the event that truly stands at each place is among the nearby ones that the run was told of, and
//! each lost event lies at one of the places where its gap was reported. A run's bounds hold for
//! every way of filling its gaps, and the true trace is one of those ways. Pairing assumes one
//! thing more: an answer that is concurrent with the only request of its key answers that request.
//!
//! Memory is bounded, and each limit errs on the same side. Where too many messages wait, too many
//! events share a key or too many gaps are nearby, the run is told of more concurrency or of larger
//! gaps than there are. That widens the bounds and keeps them true.

mod concurrency;
mod letter_window;
mod nearby_gaps;

use std::collections::VecDeque;
use std::sync::Arc;

use concurrency::ConcurrencyWindow;
use nearby_gaps::NearbyGaps;
use qmon_core::event::gap::Missing;
use qmon_core::event::skew::Concurrency;
use qmon_core::event::spec::Spec;

use crate::message::{
    GapNotice, ResolvedRequest, TraceEvent, TraceMessage, TraceNotice, gap_of_answers,
};

/// At most this many messages are delayed. Beyond that the oldest is released early, and events are
/// taken to be concurrent with every letter.
const MAX_DELAYED: usize = 1 << 20;

/// Takes the messages that a [`Lookahead`] releases. The lookahead calls it as a trait object, so
/// that the lookahead is not compiled again for each monitor.
pub(crate) trait LookaheadSink {
    /// Takes an event. `concurrency` is `None` if all events are stamped by one clock.
    fn event(&mut self, event: TraceEvent, concurrency: Option<&Concurrency>);

    /// Takes news of a request that gaps have left in doubt.
    fn resolved(&mut self, resolved: ResolvedRequest);

    /// Takes a notice that has this `time`.
    fn notice(&mut self, time: u64, notice: TraceNotice);

    /// Moves through a silence towards the time `until`, and stops wherever an alert may fall due.
    /// It makes about four stops in the length of one skew at most.
    fn stop_at_checks(&mut self, until: u64);
}

/// A `Settled` that is being held back.
#[derive(Clone, Copy)]
struct HeldSettlement {
    /// The time by which the lost calls had ended.
    until: u64,
    /// The notice is released after all messages up to this time.
    due: u64,
}

/// A delay line that holds each message back by the skew. The module's documentation explains it.
pub(crate) struct Lookahead {
    spec: &'static Spec,
    /// The most by which two clocks differ, in nanoseconds.
    skew: u64,
    /// A gap that has no end yet, and the messages after it, until the trace's next time is known.
    awaiting_next_time: Vec<TraceMessage>,
    /// The messages that have not been released, oldest first.
    delayed: VecDeque<TraceMessage>,
    window: ConcurrencyWindow,
    nearby_gaps: NearbyGaps,
    settlement: Option<HeldSettlement>,
    /// The time of the last event that was released.
    last_event_time: u64,
}

fn is_end(message: &TraceMessage) -> bool {
    matches!(message, TraceMessage::Notice(_, TraceNotice::End(_)))
}

impl Lookahead {
    pub(crate) fn new(spec: &'static Spec, skew: u64) -> Lookahead {
        debug_assert!(skew > 0, "one clock needs no lookahead");
        Lookahead {
            spec,
            skew,
            awaiting_next_time: Vec::new(),
            delayed: VecDeque::new(),
            window: ConcurrencyWindow::new(spec.alphabet, skew),
            nearby_gaps: NearbyGaps::default(),
            settlement: None,
            last_event_time: 0,
        }
    }

    /// Takes in the trace's next message, and releases to `sink` those that need wait no longer.
    /// The end of the trace releases them all.
    #[inline(never)]
    pub(crate) fn push(&mut self, message: TraceMessage, sink: &mut dyn LookaheadSink) {
        if let Some(gap) = self.awaiting_next_time.first() {
            if message.time() > gap.time() || is_end(&message) {
                self.end_gaps_at(message.time(), sink);
            } else if self.awaiting_next_time.len() == MAX_DELAYED {
                self.end_gaps_at(u64::MAX, sink);
            }
        }
        let needs_next_time = matches!(
            message,
            TraceMessage::Notice(_, TraceNotice::Gap(GapNotice { until: None, .. }))
        );
        if self.awaiting_next_time.is_empty() && !needs_next_time {
            self.delay(message, sink);
        } else {
            self.awaiting_next_time.push(message);
        }
    }

    /// Passes on the messages that waited for the next time, and has their gaps end at `next_time`.
    /// The run will stop at times in between, and must not take one of those for the gaps' end.
    fn end_gaps_at(&mut self, next_time: u64, sink: &mut dyn LookaheadSink) {
        for mut message in std::mem::take(&mut self.awaiting_next_time) {
            if let TraceMessage::Notice(_, TraceNotice::Gap(notice)) = &mut message
                && notice.until.is_none()
            {
                for missing in &mut Arc::make_mut(&mut notice.gap).missing {
                    *missing = missing.dated();
                }
                notice.until = Some(next_time);
            }
            self.delay(message, sink);
        }
    }

    /// Releases the messages that are stamped more than the skew before `message`, and queues it.
    #[inline]
    fn delay(&mut self, mut message: TraceMessage, sink: &mut dyn LookaheadSink) {
        let time = message.time();
        let is_end = is_end(&message);
        while let Some(oldest) = self.delayed.front() {
            if !is_end && time - oldest.time() <= self.skew {
                if self.delayed.len() < MAX_DELAYED {
                    break;
                }
                self.window.note_overflow(time);
            }
            self.release_oldest(sink);
        }
        if is_end {
            self.settle_before(u64::MAX, time, sink);
        } else {
            self.settle_before(time.saturating_sub(self.skew), time, sink);
        }
        if let TraceMessage::Notice(_, notice) = &mut message {
            if let TraceNotice::Settled(until) = *notice {
                let until = self.settlement.map_or(until, |held| held.until.max(until));
                self.settlement =
                    Some(HeldSettlement { until, due: time.max(self.nearby_gaps.last_report()) });
                *notice = TraceNotice::Time;
            }
            if let TraceNotice::MissingAnswers(answers) = notice {
                let gap = Arc::new(gap_of_answers(self.spec, answers));
                *notice = TraceNotice::Gap(GapNotice { gap, until: None });
            }
            if let TraceNotice::Gap(notice) = notice {
                if notice.gap.missing.iter().any(Missing::is_settled_later) {
                    self.settlement = None;
                }
                let nearby_until = time.max(notice.until.unwrap_or(0)).saturating_add(self.skew);
                self.nearby_gaps.add(notice, nearby_until, self.window.has_unreleased());
            }
        } else if let TraceMessage::Event(event) = &message {
            self.window.add(event);
        }
        self.delayed.push_back(message);
        debug_assert!(self.delayed.len() <= MAX_DELAYED);
        if is_end {
            self.release_oldest(sink);
        }
    }

    /// The time up to which every message has been released, or `None` if there is no such time
    /// yet.
    #[cfg(feature = "cluster")]
    pub(crate) fn released_until(&self) -> Option<u64> {
        self.delayed.back()?.time().checked_sub(self.skew.checked_add(1)?)
    }

    /// Has the run stop at the checks that fall due soon after the last event, on its way to `time`.
    #[inline(always)]
    fn stop_at_checks(&self, time: u64, sink: &mut dyn LookaheadSink) {
        if time - self.last_event_time > self.skew {
            let horizon = self.last_event_time.saturating_add(self.skew.saturating_mul(3));
            sink.stop_at_checks(horizon.min(time));
        }
    }

    /// Releases the held `Settled` if it is due before the time `limit`. It gets the time `latest`
    /// if it is due later than that.
    #[inline(always)]
    fn settle_before(&mut self, limit: u64, latest: u64, sink: &mut dyn LookaheadSink) {
        if let Some(HeldSettlement { until, due }) =
            self.settlement.take_if(|held| held.due < limit)
        {
            self.stop_at_checks(due.min(latest), sink);
            sink.notice(due.min(latest), TraceNotice::Settled(until));
        }
    }

    /// Gives the oldest message to `sink`, with the reports of nearby gaps that belong around it.
    #[inline(always)]
    fn release_oldest(&mut self, sink: &mut dyn LookaheadSink) {
        let Some(message) = self.delayed.pop_front() else { return };
        self.settle_before(message.time(), message.time(), sink);
        self.stop_at_checks(message.time(), sink);
        match message {
            TraceMessage::Event(event) => {
                let time = event.time;
                self.nearby_gaps.before_event(time, &mut |notice| sink.notice(time, notice));
                let concurrency = self.window.release_next(event.is_lost);
                sink.event(event, concurrency.as_ref());
                self.nearby_gaps.after_event(&mut |notice| sink.notice(time, notice));
                self.last_event_time = time;
            }
            TraceMessage::Resolved(resolved) => sink.resolved(*resolved),
            // Once the groups are full, a gap creates the rest. The shard that keeps the rest may
            // have had no event nearby, so the gaps are reported around this notice as well.
            TraceMessage::Notice(time, full @ TraceNotice::GroupsFull { .. }) => {
                sink.notice(time, full);
                self.nearby_gaps.before_event(time, &mut |notice| sink.notice(time, notice));
                self.nearby_gaps.after_event(&mut |notice| sink.notice(time, notice));
            }
            TraceMessage::Notice(time, notice) => {
                let is_gap = matches!(notice, TraceNotice::Gap(_));
                sink.notice(time, notice);
                if is_gap {
                    self.nearby_gaps.after_gap(time, &mut |notice| sink.notice(time, notice));
                }
            }
        }
    }
}
