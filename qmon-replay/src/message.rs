//! Messages, which are what the merge sends to a monitor, or to the monitors that share its trace.
//!
//! A message is in the monitor's own terms. Events are letters, and times are on the *run's clock*,
//! which counts nanoseconds from the first time in any source. Messages are plain data, so they can
//! be held back under skew and sent to a collector's other processes.

use std::sync::Arc;

use qmon_core::event::gap::{Gap, GapReport, Keys, Missing, OwnedGap, Resolution};
use qmon_core::event::key::Key;
use qmon_core::event::key_set::KeySet;
use qmon_core::event::labels::Labels;
use qmon_core::event::skew::ClockId;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;
use qmon_core::value::Bounds;

use crate::record::EventTexts;

/// One entry of a merged trace.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub enum TraceMessage {
    /// An event, which nearly every message is.
    Event(TraceEvent),
    /// News of a request that gaps have left in doubt. Only a live collector sends it.
    Resolved(Box<ResolvedRequest>),
    /// Anything that is not about one event, with its time.
    Notice(u64, TraceNotice),
}

impl TraceMessage {
    #[inline]
    pub(crate) fn time(&self) -> u64 {
        match self {
            TraceMessage::Event(event) => event.time,
            TraceMessage::Resolved(resolved) => resolved.request.time,
            TraceMessage::Notice(time, _) => *time,
        }
    }
}

/// The next stage after the merge. In a replay that is the player. In a collector it is the router,
/// which a live collector puts behind its ledger of requests.
pub trait TraceSink {
    /// Takes the next message. Messages come in the order of their times.
    fn send(&mut self, message: TraceMessage);
}

impl<S: TraceSink + ?Sized> TraceSink for &mut S {
    #[inline]
    fn send(&mut self, message: TraceMessage) {
        (**self).send(message);
    }
}

/// An event of a merged trace.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct TraceEvent {
    /// The event's stamp, on the run's clock.
    pub time: u64,
    /// The event's index in the monitor's alphabet.
    pub letter: u16,
    /// The event's key. If it is a call's own key, the merge has made it unique among the sources.
    #[cfg_attr(feature = "cluster", serde(with = "crate::wire::key"))]
    pub key: Key,
    /// The event's value, which is `Reading::None` if the event counts as lost.
    #[cfg_attr(feature = "cluster", serde(with = "crate::wire::WireReading"))]
    pub value: Reading,
    /// Whether the event counts as lost, although its name, key and time are known.
    pub is_lost: bool,
    /// The clock that stamped the event, which is that of its source.
    pub clock: ClockId,
    /// The number of the event's group, or 0 if the merge does not number the groups.
    pub group: u32,
    /// The event's labels and the text of its key, if it has either.
    pub texts: Option<Arc<EventTexts>>,
}

impl TraceEvent {
    #[inline]
    pub(crate) fn labels(&self) -> Option<&Labels> {
        self.texts.as_ref()?.labels.as_ref()
    }
}

/// What has become known of a request that gaps have left in doubt.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct ResolvedRequest {
    /// Names the request and its group. Its time is that of this message, and not the request's
    /// own.
    pub request: TraceEvent,
    /// The index of the request's pair in the monitor's spec. With `None` nothing is resolved, and
    /// the message only makes the run create the event's group.
    pub pair: Option<u16>,
    /// Whether the request has ended or still waits.
    pub resolution: Resolution,
}

/// A message that is not about one event.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub enum TraceNotice {
    /// Only the time has moved.
    Time,
    /// Some events may be missing here.
    Gap(GapNotice),
    /// The answers to some requests may be missing here. This becomes a gap only after routing, so
    /// that each shard hears only of its own keys.
    MissingAnswers(Vec<MissingAnswers>),
    /// Every call that a gap has listed had ended by this time.
    Settled(u64),
    /// The trace has as many groups as the monitor keeps, so any further group belongs to the rest.
    /// A shard sees only some of the groups, and could not tell that by itself.
    GroupsFull {
        /// Whether the run that gets this notice is the one that keeps the rest.
        keeps_rest: bool,
    },
    /// Nothing follows. It holds bounds on what each clock reads at the end, by `ClockId`.
    End(Box<[Bounds<u64>]>),
}

/// A gap at one place in the trace.
///
/// The same events are often reported at many places, such as after every event while a process is
/// absent. Only the end differs between those reports, so it is kept beside a gap that they share.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct GapNotice {
    /// The events that may be missing. Its own `until` is not used.
    pub gap: Arc<OwnedGap>,
    /// No missing event is later than this time. With `None`, none is later than the run's next
    /// time.
    pub until: Option<u64>,
}

impl GapNotice {
    /// The gap in the form that a run takes.
    pub(crate) fn as_gap(&self) -> Gap<'_> {
        debug_assert!(self.gap.until.is_none(), "the notice has the gap's end");
        self.gap.as_gap().until(self.until)
    }

    /// Makes one gap that repeats the events of all these `notices`.
    ///
    /// A run takes the events of an earlier gap to come before those of a later one. The combined
    /// gap tells it that they may have come in any order. It has no keys, since each of the gaps
    /// has reported its own.
    pub(crate) fn combined<'a>(notices: impl IntoIterator<Item = &'a GapNotice>) -> GapNotice {
        let mut combined = OwnedGap::default();
        let mut until = Some(0);
        for notice in notices {
            combined.total = combined.total.saturating_add(notice.gap.total);
            for missing in &notice.gap.missing {
                missing.reported_as(GapReport::Repeated).add_to(&mut combined.missing);
            }
            until = later_end(until, notice.until);
        }
        GapNotice { gap: Arc::new(combined), until }
    }
}

/// The end of a gap that covers two others. It is not known if the end of either is not.
pub(crate) fn later_end<T: Ord>(first: Option<T>, second: Option<T>) -> Option<T> {
    Some(first?.max(second?))
}

/// Says that some answers of one of the monitor's pairs may be missing.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct MissingAnswers {
    /// The index of the pair in the monitor's spec.
    pub pair: u16,
    /// The key of the answers, or `None` if they can have any. Answers with no key have
    /// `Some(Key::NONE)`.
    #[cfg_attr(feature = "cluster", serde(with = "crate::wire::optional_key"))]
    pub key: Option<Key>,
    /// At most this many are missing.
    pub count: u64,
}

/// Makes the gap that holds these `answers`. Each can be any of the events that answer its pair.
pub(crate) fn gap_of_answers(spec: &Spec, answers: &[MissingAnswers]) -> OwnedGap {
    let mut gap = OwnedGap::default();
    for &MissingAnswers { pair, key, count } in answers {
        gap.total = gap.total.saturating_add(count);
        gap.keys.add_all(key.map(|key| KeySet::from_iter([key])).as_ref());
        let keys = key.map_or(Keys::Any, Keys::of);
        for &letter in spec.pairs[usize::from(pair)].answers {
            Missing::new([letter], keys, count).add_to(&mut gap.missing);
        }
    }
    gap
}
