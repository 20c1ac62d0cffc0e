//! What a gap means to one pair of requests and answers.

use crate::event::gap::{Gap, Keys, Missing};
use crate::event::key::{Key, KeyKind};
use crate::event::role::Role;

/// A count for each kind of [`Keys`].
pub(super) type ByKeys = [u64; Keys::ALL.len()];

/// A set of letters, as far as it matters.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Letters {
    #[default]
    None,
    One(u64),
    Several,
}

impl Letters {
    pub(super) fn and(self, other: Letters) -> Letters {
        match (self, other) {
            (Letters::None, it) | (it, Letters::None) => it,
            _ if self == other => self,
            _ => Letters::Several,
        }
    }
}

/// At most how many of each thing a gap holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Loss {
    /// Calls that were lost whole: a request, and then its answer.
    pub(super) calls: ByKeys,
    /// Other requests, whose answers may come at any time or never.
    pub(super) requests: ByKeys,
    /// Other answers, which may be to any request.
    pub(super) answers: ByKeys,
    /// The letters of those that can have a call's own key.
    pub(super) letters: Letters,
}

pub(super) fn sum(counts: impl IntoIterator<Item = u64>) -> u64 {
    counts.into_iter().fold(0, u64::saturating_add)
}

/// Whether these are one request, and after it only answers.
fn is_whole(missing: &Missing<Role>) -> bool {
    let mut roles = missing.events().filter(|&role| role.is_named()).peekable();
    roles.next() == Some(Role::REQUEST)
        && roles.peek().is_some()
        && roles.all(|role| role.is_answer() && !role.is_request())
}

impl Loss {
    /// Of the events that are `wanted`. With `keyless`, requests of which nothing is known have no key.
    pub(super) fn of(
        gap: &Gap<Role>,
        keyless: bool,
        wanted: impl Fn(&Missing<Role>) -> bool,
    ) -> Loss {
        let mut loss = Loss::default();
        for missing in gap.missing.iter().filter(|it| wanted(it)) {
            let keys = if keyless && missing.keys == Keys::Any { Keys::None } else { missing.keys };
            let add = |counts: &mut ByKeys, times: usize| {
                let count = &mut counts[keys as usize];
                *count = sum([*count, missing.count.saturating_mul(times as u64)]).min(gap.total);
            };
            let requests = missing.events().filter(|role| role.is_request()).count();
            let answers = missing.events().filter(|role| role.is_answer()).count();
            if is_whole(missing) {
                add(&mut loss.calls, 1);
                // A second answer finds its own call answered, but perhaps another with its key.
                add(&mut loss.answers, if keys == Keys::Own { 0 } else { answers - 1 });
            } else {
                add(if missing.settles { &mut loss.calls } else { &mut loss.requests }, requests);
                add(&mut loss.answers, answers);
                let answers = missing.lettered().filter(|(_, role)| role.is_answer());
                let own = answers.filter(|_| matches!(keys, Keys::Own | Keys::Any));
                loss.letters = own.fold(loss.letters, |all, (it, _)| all.and(Letters::One(it)));
            }
        }
        loss
    }

    /// The calls whose keys can be another request's too.
    pub(super) fn shared_calls(&self) -> ByKeys {
        let mut calls = self.calls;
        calls[Keys::Own as usize] = 0;
        calls
    }

    /// Whether a lost request can have come on a pending key.
    pub(super) fn may_repeat(&self) -> bool {
        let repeats = |keys: Keys| self.requests[keys as usize] > 0 && keys != Keys::Own;
        sum(self.shared_calls()) > 0 || Keys::ALL.into_iter().any(repeats)
    }
}

/// The lost events that can end or restart the wait of a request that was seen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Threat {
    /// How many waits they can end or restart.
    pub(super) disturbs: u64,
    /// How many fewer requests can be pending for them.
    pub(super) removes: u64,
    /// The kinds of key that single events have, and that calls have.
    pub(super) keys: [[bool; Keys::ALL.len()]; 2],
}

impl Threat {
    pub(super) fn reaches(&self, key: Key) -> bool {
        let [events, calls] = self
            .keys
            .map(|has| Keys::ALL.into_iter().any(|keys| has[keys as usize] && keys.admit(key)));
        events || calls && key.kind != KeyKind::Call
    }
}
