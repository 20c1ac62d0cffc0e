//! Follows which requests are open, by every event that a live collector hears, in time or late.
//!
//! A run that has been told of a gap doubts every request that the gap may have answered, and
//! allows for requests that it has never seen. The ledger knows better, since it also sees the
//! events that came too late for the run. It resolves those doubts: a request has either ended or
//! still waits.
//!
//! All times here are on the run's clock. They are signed, because a late event can be older than
//! the run's start.

use std::cmp::Reverse;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use qmon_core::event::gap::{GapReport, Keys, Missing, OwnedGap, Resolution};
use qmon_core::event::key_set::{KeySet, SharedKeys};
use qmon_core::event::skew::ClockId;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;
use qmon_replay::merge::open_requests::{AnswerEffect, OpenRequests, RequestId, UnmatchedAnswers};
use qmon_replay::message::{
    GapNotice, MissingAnswers, ResolvedRequest, TraceEvent, TraceMessage, TraceNotice, TraceSink,
};
use qmon_replay::record::{EventTexts, Time};

use crate::collector::router::Router;

/// The size of the table of the latest answers.
const ANSWER_SLOTS: usize = 1 << 16;

/// Whether an event was heard before the trace had passed its time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Timeliness {
    /// The run is given the event.
    InTime,
    /// The run is told only of a gap that holds the event.
    Late,
}

/// What the ledger knows of the open requests of one id.
pub(super) struct RequestDetails {
    /// The time of the latest of the requests.
    pub(super) time: i64,
    /// The clock of the requests, or `ClockId::ANY` if they have several.
    pub(super) clock: ClockId,
    /// Whether one of the requests was late, and the run has not been told since that it waits.
    pub(super) is_unseen: bool,
    /// Whether the request surely waits, unless events were lost. That is so if it is the only one
    /// of its id, and no answer of that id is stamped after it or within the skew before it.
    is_unambiguous: bool,
    /// The letter of the request that was heard last.
    letter: u16,
    /// The texts of the request that was heard last. The run finds the group by their labels.
    texts: Option<Arc<EventTexts>>,
}

impl RequestDetails {
    /// Makes the message that tells the run, at `time`, what has become of these requests.
    fn resolve(&self, id: RequestId, time: u64, resolution: Resolution) -> TraceMessage {
        let request = TraceEvent {
            time,
            letter: self.letter,
            key: id.key,
            value: Reading::None,
            is_lost: true,
            clock: self.clock,
            group: id.group,
            texts: self.texts.clone(),
        };
        let resolved = ResolvedRequest { request, pair: Some(id.pair), resolution };
        TraceMessage::Resolved(Box::new(resolved))
    }
}

/// A sink that follows the open requests, and passes every message on to the router.
///
/// A request that finds the table full is not followed, so the ledger cannot resolve it. If that
/// request was late, the run is never settled again.
pub(super) struct RequestLedger {
    pub(super) router: Router,
    spec: &'static Spec,
    skew: Time,
    open: OpenRequests<RequestId, RequestDetails>,
    unmatched: UnmatchedAnswers,
    /// The number of entries of `open` that are unseen, plus the late requests that found no room.
    unseen: usize,
    /// The requests that have ended without the run seeing an answer, until it has been told so.
    ended: Vec<(RequestId, RequestDetails)>,
    /// The time of the latest answer, by a hash of its id. A collision can only make a request look
    /// ambiguous, which leaves it in doubt.
    latest_answers: Box<[i64]>,
    hasher: RandomState,
    /// No event after this time has been lost for good.
    lost_until: i64,
}

impl RequestLedger {
    /// Makes an empty ledger, for clocks that differ by up to `skew` nanoseconds.
    pub(super) fn new(router: Router, spec: &'static Spec, skew: Time) -> RequestLedger {
        RequestLedger {
            router,
            spec,
            skew,
            open: OpenRequests::default(),
            unmatched: UnmatchedAnswers::default(),
            unseen: 0,
            ended: Vec::new(),
            latest_answers: vec![i64::MIN; ANSWER_SLOTS].into(),
            hasher: RandomState::default(),
            lost_until: i64::MIN,
        }
    }

    /// Whether a request may be open that the run knows of only as part of a gap.
    pub(super) fn has_unseen_requests(&self) -> bool {
        self.unseen > 0
    }

    /// Notes that events up to the time `until` have been lost for good, so that no request before
    /// then can be known to wait.
    pub(super) fn note_loss(&mut self, until: i64) {
        self.lost_until = self.lost_until.max(until);
    }

    /// Takes in an event that happened at `time`, and returns whether it answers an unseen request.
    #[inline]
    pub(super) fn note_event(
        &mut self,
        event: &TraceEvent,
        time: i64,
        timeliness: Timeliness,
    ) -> bool {
        let is_late = timeliness == Timeliness::Late;
        // A call's own key is used once and by one process, so its events are never out of order.
        let is_reusable_key = Keys::of(event.key) != Keys::Call;
        let mut answers_unseen = false;
        for (index, pair) in (0..).zip(self.spec.pairs) {
            let id = RequestId { pair: index, group: event.group, key: event.key };
            let is_request = pair.requests.contains(&event.letter);
            let is_answer = pair.answers.contains(&event.letter);

            let mut has_nearby_answer = false;
            if is_reusable_key {
                let slot = self.hasher.hash_one(id) as usize % ANSWER_SLOTS;
                let latest = &mut self.latest_answers[slot];
                has_nearby_answer = Time::from(*latest) + self.skew >= time.into();
                if is_answer {
                    *latest = time.max(*latest);
                }
            }

            if is_answer {
                // A late answer can be older than the open request, and is then for an earlier one.
                let latest_request = Time::from(time) + self.skew;
                match self.open.answer(id, |request| Time::from(request.time) <= latest_request) {
                    AnswerEffect::OneOfSeveral(requests) => answers_unseen |= requests.is_unseen,
                    AnswerEffect::Last(request) => {
                        self.unseen -= usize::from(request.is_unseen);
                        answers_unseen |= request.is_unseen;
                        if is_late && !is_request {
                            self.ended.push((id, request));
                        }
                    }
                    AnswerEffect::Nothing if is_reusable_key && !is_request => {
                        self.unmatched.add(id, time.into());
                    }
                    AnswerEffect::Nothing => {}
                }
            }
            if !is_request || self.unmatched.claim(id, Time::from(time) - self.skew) {
                continue;
            }

            let first = || RequestDetails {
                time,
                clock: event.clock,
                is_unseen: false,
                is_unambiguous: true,
                letter: event.letter,
                texts: None,
            };
            let Some(entry) = self.open.open(id, first) else {
                self.unseen = self.unseen.saturating_add(is_late.into());
                continue;
            };
            let known = &entry.details;
            self.unseen += usize::from(is_late && !known.is_unseen);
            entry.details = RequestDetails {
                time: known.time.max(time),
                clock: if known.clock == event.clock { event.clock } else { ClockId::ANY },
                is_unseen: known.is_unseen || is_late,
                is_unambiguous: entry.count == 1 && !has_nearby_answer,
                letter: event.letter,
                texts: event.texts.clone(),
            };
        }
        answers_unseen
    }

    /// The keys of the open calls of the processes that have these `clocks`.
    pub(super) fn open_calls(&self, clocks: &[ClockId]) -> SharedKeys {
        let calls = self.open.iter().filter(|(id, request)| {
            Keys::of(id.key) == Keys::Call && clocks.contains(&request.clock)
        });
        KeySet::from_iter(calls.map(|(id, _)| id.key)).into()
    }

    /// Closes the requests for which `has_ended` is true, although no answer has been heard.
    /// Returns the answers that the run lacks for them.
    pub(super) fn end_requests(
        &mut self,
        has_ended: impl FnMut(&RequestId, &RequestDetails) -> bool,
    ) -> Vec<MissingAnswers> {
        let mut answers = Vec::new();
        for (id, entry) in self.open.extract_if(has_ended) {
            self.unseen -= usize::from(entry.details.is_unseen);
            answers.push(MissingAnswers { pair: id.pair, key: Some(id.key), count: entry.count });
            self.ended.push((id, entry.details));
        }
        answers
    }

    /// Tells the run, at `now`, of the requests that have ended without it seeing an answer, unless
    /// their ids are in use again. The run must already have had the gaps that hold those answers.
    pub(super) fn resolve_ended(&mut self, now: u64) {
        for (id, request) in std::mem::take(&mut self.ended) {
            if !self.open.contains(&id) {
                self.router.send(request.resolve(id, now, Resolution::Ended));
            }
        }
    }

    /// Tells the run, at `now`, of the requests up to the time `latest` that surely wait.
    ///
    /// Every process must have been heard up to `now`. And no gap that could hold their answers may
    /// be still to come, since the run would then doubt them again.
    pub(super) fn resolve_waiting(&mut self, latest: i64, now: u64) {
        let earliest = (Time::from(self.lost_until) + self.skew + 1).max(0);
        let surely_waits = |request: &RequestDetails| {
            request.is_unambiguous && (earliest..=latest.into()).contains(&request.time.into())
        };
        let mut waiting: Vec<_> =
            self.open.iter_mut().filter(|(_, request)| surely_waits(request)).collect();
        // A run searches for each request's place from its oldest one on, so the newest go first.
        waiting.sort_unstable_by_key(|(_, request)| Reverse(request.time));
        for (&id, request) in waiting {
            let is_unseen = std::mem::take(&mut request.is_unseen);
            self.unseen -= usize::from(is_unseen);
            let resolution =
                Resolution::Waits { since: request.time as u64, clock: request.clock, is_unseen };
            self.router.send(request.resolve(id, now, resolution));
        }
    }

    /// Reports the `answer` to an unseen call as a gap too, which counts no event as lost.
    ///
    /// The run assumes that a call whose entry was lost has lost its answer as well. Without this
    /// gap it would not allow for the sample that the call gives now.
    fn report_unseen_call(&mut self, answer: &TraceEvent) {
        let missing =
            Missing::new([answer.letter], Keys::Call, 1).reported_as(GapReport::CountedElsewhere);
        let gap = Arc::new(OwnedGap { total: 1, missing: vec![missing], ..OwnedGap::default() });
        let notice = TraceNotice::Gap(GapNotice { gap, until: Some(answer.time) });
        self.router.send(TraceMessage::Notice(answer.time, notice));
    }
}

impl TraceSink for RequestLedger {
    #[inline]
    fn send(&mut self, message: TraceMessage) {
        if let TraceMessage::Event(event) = &message {
            let answers_unseen = self.note_event(event, event.time as i64, Timeliness::InTime);
            if answers_unseen && Keys::of(event.key) == Keys::Call {
                self.report_unseen_call(event);
            }
        }
        self.router.send(message);
    }
}
