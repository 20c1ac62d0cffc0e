//! What a gap means to one pair of requests and answers.
//!
//! [`Loss`] sorts a gap's events into calls, requests and answers. [`Interference`] then says what
//! those can have done to the requests that were seen before the gap.

use crate::event::gap::{Gap, Keys, Missing};
use crate::event::key::{Key, KeyKind};
use crate::event::role::Role;
use crate::property::response::Repeat;

/// One `T` for each kind of key, indexed by `Keys as usize`.
pub(super) type ByKeyKind<T> = [T; Keys::ALL.len()];

/// A set of letters, of which it only matters whether it has more than one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum LetterSet {
    #[default]
    Empty,
    One(u64),
    Several,
}

impl LetterSet {
    pub(super) fn union(self, other: LetterSet) -> LetterSet {
        match (self, other) {
            (LetterSet::Empty, set) | (set, LetterSet::Empty) => set,
            _ if self == other => self,
            _ => LetterSet::Several,
        }
    }

    /// Whether the set has no letter other than `letter`.
    pub(super) fn has_only(self, letter: u16) -> bool {
        self == LetterSet::Empty || self == LetterSet::One(letter.into())
    }
}

/// At most how many calls, requests and answers a gap holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Loss {
    /// Requests whose answers come before the run is next settled. Most are calls that were lost
    /// whole.
    pub(super) calls: ByKeyKind<u64>,
    /// Other requests, whose answers may come at any time or never.
    pub(super) requests: ByKeyKind<u64>,
    /// Answers other than those that end `calls`. They may be to any request.
    pub(super) answers: ByKeyKind<u64>,
    /// The letters of those `answers` that can have a call's own key.
    pub(super) call_answers: LetterSet,
}

/// The sum of some upper bounds on counts. It saturates.
pub(super) fn sum(counts: impl IntoIterator<Item = u64>) -> u64 {
    counts.into_iter().fold(0, u64::saturating_add)
}

/// Whether the events that the pair names are one request, and after it one answer or more.
fn is_whole_call(missing: &Missing<Role>) -> bool {
    let mut roles = missing.events().filter(|&role| role.is_named()).peekable();
    roles.next() == Some(Role::REQUEST)
        && roles.peek().is_some()
        && roles.all(|role| role.is_answer() && !role.is_request())
}

impl Loss {
    /// Counts the events of `gap` that are `wanted`. If the pair `is_keyless`, events of whose keys
    /// nothing is known are taken to have none.
    pub(super) fn of(
        gap: &Gap<Role>,
        is_keyless: bool,
        wanted: impl Fn(&Missing<Role>) -> bool,
    ) -> Loss {
        let mut loss = Loss::default();
        for missing in gap.missing.iter().filter(|missing| wanted(missing)) {
            let keys =
                if is_keyless && missing.keys == Keys::Any { Keys::None } else { missing.keys };
            let add = |counts: &mut ByKeyKind<u64>, times: usize| {
                let count = &mut counts[keys as usize];
                *count = sum([*count, missing.count.saturating_mul(times as u64)]).min(gap.total);
            };
            let requests = missing.events().filter(|role| role.is_request()).count();
            let answers = missing.events().filter(|role| role.is_answer()).count();
            if is_whole_call(missing) {
                add(&mut loss.calls, 1);
                // A second answer finds its own call answered, but may find another with its key.
                add(&mut loss.answers, if keys == Keys::Call { 0 } else { answers - 1 });
                continue;
            }
            add(if missing.settles { &mut loss.calls } else { &mut loss.requests }, requests);
            add(&mut loss.answers, answers);
            for (letter, role) in missing.lettered() {
                if role.is_answer() && matches!(keys, Keys::Call | Keys::Any) {
                    loss.call_answers = loss.call_answers.union(LetterSet::One(letter));
                }
            }
        }
        loss
    }

    /// The calls whose keys another request can have too.
    fn calls_with_reusable_keys(&self) -> ByKeyKind<u64> {
        let mut calls = self.calls;
        calls[Keys::Call as usize] = 0;
        calls
    }

    /// Whether a lost request can have come on a pending key.
    pub(super) fn may_repeat(&self) -> bool {
        let repeats = |keys: Keys| self.requests[keys as usize] > 0 && keys != Keys::Call;
        sum(self.calls_with_reusable_keys()) > 0 || Keys::ALL.into_iter().any(repeats)
    }
}

/// What the events of a gap can have done to the requests that were seen before it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Interference {
    /// At most how many waits the events have *disturbed*, which is to end or to restart them.
    pub(super) disturbs: u64,
    /// At most how many fewer requests are pending. A restart disturbs a wait but removes no request.
    pub(super) removes: u64,
    /// Which requests can be the disturbed ones.
    pub(super) reach: KeyReach,
}

impl Interference {
    /// What `loss` can do under this repeat policy. `Outcomes::repeat_is_final` says why lost
    /// calls are harmless if the `repeat_is_final`.
    pub(super) fn of(loss: &Loss, repeat: Repeat, repeat_is_final: bool) -> Interference {
        let mut events = loss.answers;
        if repeat == Repeat::Restart {
            for (count, requests) in events.iter_mut().zip(loss.requests) {
                *count = count.saturating_add(requests);
            }
        }
        // A lost call on a pending key ends the pending wait with its answer.
        let calls =
            if repeat_is_final { ByKeyKind::default() } else { loss.calls_with_reusable_keys() };
        // A call that joins a queue takes the place of the request that it ends.
        let removing_calls = if repeat == Repeat::Queue { 0 } else { sum(calls) };
        Interference {
            disturbs: sum([sum(events), sum(calls)]),
            removes: sum([sum(loss.answers), removing_calls]),
            reach: KeyReach {
                events: events.map(|count| count > 0),
                calls: calls.map(|count| count > 0),
            },
        }
    }
}

/// The kinds of key that the disturbing events of a gap can have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct KeyReach {
    /// The kinds that single lost events have.
    events: ByKeyKind<bool>,
    /// The kinds that lost calls have.
    calls: ByKeyKind<bool>,
}

impl KeyReach {
    /// Whether the events can disturb a request of `key`. No other call has a call's own key.
    pub(super) fn includes(&self, key: Key) -> bool {
        let admits = |kinds: ByKeyKind<bool>| {
            Keys::ALL.into_iter().any(|keys| kinds[keys as usize] && keys.admit(key))
        };
        admits(self.events) || admits(self.calls) && key.kind != KeyKind::Call
    }
}
