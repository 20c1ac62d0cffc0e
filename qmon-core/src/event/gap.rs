//! What is known of lost events.
//!
//! A [`Gap`] stands at the place in a trace where events are missing. It lists the kinds of event
//! that it can hold, each as a [`Missing`], with upper bounds on their numbers. A run is given gaps
//! of letters, and gives each property the same gap in terms of that property's roles.
//!
//! A gap borrows its parts, so that it is cheap to pass on. [`OwnedGap`] is the form that can be
//! kept, sent and merged with others.

use alloc::vec::Vec;

use super::key::{Key, KeyKind};
use super::key_set::{KeySet, SharedKeys};
use super::role::Role;
use super::skew::ClockId;

/// The kind of key that some lost events can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub enum Keys {
    /// The events have no key.
    None,
    /// Each call has a key of its own, which no other call has.
    Call,
    /// The events have keys that the program gave them, which may repeat.
    Given,
    /// Nothing is known of the keys.
    Any,
}

impl Keys {
    pub(crate) const ALL: [Keys; 4] = [Keys::None, Keys::Call, Keys::Given, Keys::Any];

    /// The narrowest kind that admits `key`.
    pub fn of(key: Key) -> Keys {
        match key.kind {
            KeyKind::None => Keys::None,
            KeyKind::Call => Keys::Call,
            _ => Keys::Given,
        }
    }

    /// Whether an event of this kind can have `key`.
    pub(crate) fn admit(self, key: Key) -> bool {
        self == Keys::Any || self == Keys::of(key)
    }
}

/// How a gap reports some lost events.
///
/// One loss can reach a run more than once, since under skew it may lie on either side of an event.
/// It is always safe to take each report as new, and a property that depends on order must. A
/// property that only counts can use the kind of report to count each loss once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub enum GapReport {
    /// This gap is the one that counts the events.
    First,
    /// The events are counted elsewhere, as by another shard, but may still bear on this run's keys.
    CountedElsewhere,
    /// An earlier gap has counted the events, and this one only says where else they may lie.
    Repeated,
    /// An earlier gap has counted the events, but they may be later than that gap's `until` said.
    Extended,
    /// The events cannot be counted yet. By this gap's `until`, another gap will count them or
    /// renew this report.
    Provisional,
}

/// The longest sequence in a [`Missing`]: a call has an entry, an outcome and an exit.
const LONGEST_CALL: usize = 3;

/// Lost events of one kind, or lost calls of one kind. `E` is a letter for a run, and a role for a
/// property.
///
/// A call's events come in the order given and share a key. They may be spread over several gaps,
/// each of which lists the call, and all lie before the next `Message::Settled`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub struct Missing<E = u16> {
    /// The one event, or the events of the call. Only the first `len` count.
    events: [E; LONGEST_CALL],
    /// The events as they were first given, before a run turned letters into roles.
    letters: [u64; LONGEST_CALL],
    len: usize,
    pub(crate) keys: Keys,
    /// The event or the call is missing at most this many times.
    pub(crate) count: u64,
    pub(crate) report: GapReport,
    /// Whether each request among the events is answered by the next `Message::Settled`.
    pub(crate) settles: bool,
}

impl Missing {
    /// The most events that one lost call has.
    pub const LONGEST: usize = LONGEST_CALL;
}

impl<E: Copy + Default + PartialEq + Into<u64>> Missing<E> {
    /// One event or one call, which is missing up to `count` times.
    pub fn new(sequence: impl IntoIterator<Item = E>, keys: Keys, count: u64) -> Self {
        let mut events = [E::default(); LONGEST_CALL];
        let mut len = 0;
        for (place, event) in events.iter_mut().zip(sequence) {
            *place = event;
            len += 1;
        }
        let letters = events.map(E::into);
        Missing { events, letters, len, keys, count, report: GapReport::First, settles: false }
    }

    /// Changes how the events are reported. Events that are provisional or repeated stay so, and an
    /// extended report can only become a repeated one.
    #[must_use]
    pub fn reported_as(self, report: GapReport) -> Self {
        match self.report {
            GapReport::Provisional | GapReport::Repeated => self,
            GapReport::Extended if report != GapReport::Repeated => self,
            GapReport::First | GapReport::CountedElsewhere | GapReport::Extended => {
                Missing { report, ..self }
            }
        }
    }

    /// The events as they are reported once their gap, which had no `until`, is given one.
    #[must_use]
    pub fn dated(self) -> Self {
        if self.report == GapReport::Repeated {
            Missing { report: GapReport::Extended, ..self }
        } else {
            self
        }
    }

    /// Whether the next `Message::Settled` ends some doubt about these events.
    pub fn is_settled_later(&self) -> bool {
        self.settles || self.len > 1
    }

    /// Promises that each request among the events is answered by the next `Message::Settled`.
    #[must_use]
    pub fn settling(self) -> Self {
        Missing { settles: true, ..self }
    }

    /// Whether these are whole calls with keys of their own, which bear on no event that was seen.
    pub fn are_independent_calls(&self) -> bool {
        self.keys == Keys::Call && self.len > 1
    }

    /// Adds these events to a list that has each kind once.
    pub fn add_to(self, list: &mut Vec<Self>) {
        match list.iter_mut().find(|known| Missing { count: self.count, ..**known } == self) {
            Some(known) => known.count = known.count.saturating_add(self.count),
            None => list.push(self),
        }
    }
}

impl Missing<Role> {
    /// One event of this `letter`, which has this `role`.
    pub(crate) fn one(letter: u16, role: Role, keys: Keys) -> Self {
        Missing::new([letter], keys, 1).map(|_| role)
    }
}

impl<E: Copy> Missing<E> {
    /// The one event, or the events of the call in their order.
    pub(crate) fn events(&self) -> impl Iterator<Item = E> + Clone {
        self.events[..self.len].iter().copied()
    }

    /// Each event's letter, with the event.
    pub(crate) fn lettered(&self) -> impl Iterator<Item = (u64, E)> {
        self.letters.into_iter().zip(self.events())
    }

    fn map<T: Copy + Default>(&self, convert: impl Fn(E) -> T) -> Missing<T> {
        let Missing { letters, len, keys, count, report, settles, .. } = *self;
        let mut events = [T::default(); LONGEST_CALL];
        for (place, event) in events.iter_mut().zip(self.events()) {
            *place = convert(event);
        }
        Missing { events, letters, len, keys, count, report, settles }
    }
}

/// Events that are missing at one place in a trace. `E` is a letter for a run, and a role for a
/// property.
#[derive(Clone, Copy, Debug)]
pub struct Gap<'a, E = u16> {
    /// At most this many events are missing in all.
    pub(crate) total: u64,
    pub(crate) missing: &'a [Missing<E>],
    /// The lost keys that an event outside the gaps can have too. `None` is every key.
    pub(crate) keys: Option<&'a KeySet>,
    /// No lost event is later than this time. With `None` the gap is *undated*: its events lie
    /// anywhere up to the next time that the run is given.
    pub(crate) until: Option<u64>,
    /// The lost requests may have started as early as this time, which may be before the run's
    /// start. With `None`, they started no earlier than the run's time.
    pub(crate) since: Option<i64>,
}

impl<'a, E: Copy> Gap<'a, E> {
    /// An undated gap of up to `total` of the events that `missing` lists, with any keys.
    pub fn new(total: u64, missing: &'a [Missing<E>]) -> Self {
        let gap = Gap { total, missing, keys: None, until: None, since: None };
        Gap { total: gap.count(|_| true), ..gap }
    }

    /// Says which keys the lost events can have. `None` is every key.
    #[must_use]
    pub fn with_keys(self, keys: Option<&'a KeySet>) -> Self {
        Gap { keys, ..self }
    }

    /// Says how late the lost events can be, in nanoseconds.
    #[must_use]
    pub fn until(self, until: Option<u64>) -> Self {
        Gap { until, ..self }
    }

    /// Says how early the lost requests can have started, if that is before the run's time.
    #[must_use]
    pub fn since(self, since: Option<i64>) -> Self {
        Gap { since, ..self }
    }

    /// Says that no more than `total` events are missing.
    #[must_use]
    pub(crate) fn at_most(self, total: u64) -> Self {
        Gap { total: self.total.min(total), ..self }
    }

    /// At most how many events the gap holds.
    pub fn total(&self) -> u64 {
        self.total
    }

    /// Each kind of event that the gap can hold, and at most how many of it. A kind may come twice.
    pub(crate) fn events(&self) -> impl Iterator<Item = (E, u64)> {
        let each = |missing: &'a Missing<E>| missing.events().map(|event| (event, missing.count));
        self.missing.iter().filter(|missing| missing.count > 0).flat_map(each)
    }

    /// At most how many of the gap's events are `wanted`.
    pub(crate) fn count(&self, wanted: impl Fn(E) -> bool) -> u64 {
        self.count_except(&[], wanted)
    }

    /// At most how many of the gap's events are `wanted`, leaving out the `skipped` kinds of report.
    pub(crate) fn count_except(&self, skipped: &[GapReport], wanted: impl Fn(E) -> bool) -> u64 {
        let mut count: u64 = 0;
        for missing in self.missing.iter().filter(|missing| !skipped.contains(&missing.report)) {
            let in_each = missing.events().filter(|&event| wanted(event)).count() as u64;
            count = count.saturating_add(missing.count.saturating_mul(in_each));
        }
        count.min(self.total)
    }

    /// At most how many of the gap's events are `wanted`, and have not been reported to this run
    /// before.
    pub(crate) fn count_new(&self, wanted: impl Fn(E) -> bool) -> u64 {
        self.count_except(&[GapReport::Repeated, GapReport::Extended], wanted)
    }

    /// The kinds of event that the gap can hold, each once and in order.
    pub(crate) fn kinds(&self) -> Vec<E>
    where
        E: Ord,
    {
        let mut kinds: Vec<_> = self.events().map(|(event, _)| event).collect();
        kinds.sort_unstable();
        kinds.dedup();
        kinds
    }

    /// A copy of this gap with each event converted. The copy borrows `buffer`, which is
    /// overwritten.
    pub(crate) fn map<'b, T: Copy + Default>(
        &self,
        buffer: &'b mut Vec<Missing<T>>,
        convert: &dyn Fn(E) -> T,
    ) -> Gap<'b, T>
    where
        'a: 'b,
    {
        buffer.clear();
        buffer.extend(self.missing.iter().map(|missing| missing.map(convert)));
        let Gap { total, keys, until, since, .. } = *self;
        Gap { total, missing: buffer, keys, until, since }
    }
}

/// A [`Gap`] of letters that owns its parts. It may stand for several gaps together.
///
/// The default holds nothing, has no key, and is undated.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub struct OwnedGap {
    /// At most this many events are missing in all.
    pub total: u64,
    /// The kinds of event and of call that are missing.
    pub missing: Vec<Missing>,
    /// The lost keys that an event outside the gaps can have too.
    pub keys: SharedKeys,
    /// No lost event is later than this time; see [`Gap::until`].
    pub until: Option<u64>,
    /// The lost requests may have started as early as this time; see [`Gap::since`].
    pub since: Option<i64>,
}

impl OwnedGap {
    /// The form that a run takes.
    pub fn as_gap(&self) -> Gap<'_> {
        Gap::new(self.total, &self.missing)
            .with_keys(Some(&self.keys))
            .until(self.until)
            .since(self.since)
    }

    /// Changes how all of the gap's events are reported; see [`Missing::reported_as`].
    #[must_use]
    pub fn reported_as(mut self, report: GapReport) -> OwnedGap {
        for missing in &mut self.missing {
            *missing = missing.reported_as(report);
        }
        self
    }

    /// Widens this gap to cover the events and the times of `other` too. The result is undated if
    /// either is. The caller adds the keys, since that is costly and often known to be needless.
    pub fn add_events(&mut self, other: &Gap) {
        self.total = self.total.saturating_add(other.total);
        self.until = self.until.zip(other.until).map(|(own, other)| own.max(other));
        self.since = self.since.into_iter().chain(other.since).min();
        for missing in other.missing {
            Missing { count: missing.count.min(other.total), ..*missing }.add_to(&mut self.missing);
        }
    }
}

/// What is known, from outside a run, of a request that gaps have left in doubt.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "split", derive(serde::Serialize, serde::Deserialize))]
pub enum Resolution {
    /// The request's answer lay in the gaps so far, and no request of its key waits any more.
    Ended,
    /// The request is the only one of its key, and nothing has answered or repeated it.
    Waits {
        /// The request's time, in nanoseconds.
        since: u64,
        /// The clock that has stamped the request.
        clock: ClockId,
        /// Whether the request lay in a gap itself. The next `Message::Settled` then leaves it
        /// waiting.
        is_unseen: bool,
    },
}
