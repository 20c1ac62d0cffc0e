//! Requests that may be in flight although the table does not vouch for them.

use crate::event::hasher::KeyHasher;
use crate::event::key::{Key, KeyKind};
use crate::value::wide::{INFINITY, Wide};

/// Some requests of which little is known.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Doubt {
    /// At most this many have an unknown response time. It saturates.
    pub(super) unsettled: u64,
    /// At most this many of them are in flight outside the table. It saturates.
    pub(super) hidden: u64,
    /// None of them started before this.
    pub(super) since: u64,
    /// How far lost events may have moved the position since then. It saturates.
    pub(super) slack: u64,
}

impl Doubt {
    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.unsettled > 0
    }

    pub(super) fn new(unsettled: u64, hidden: u64, since: u64) -> Doubt {
        Doubt { unsettled, hidden, since, slack: 0 }
    }

    /// The doubt about the requests of both.
    pub(super) fn and(self, other: Doubt) -> Doubt {
        match (self.is_open(), other.is_open()) {
            (_, false) => self,
            (false, true) => other,
            (true, true) => Doubt {
                unsettled: self.unsettled.saturating_add(other.unsettled),
                hidden: self.hidden.saturating_add(other.hidden),
                since: self.since.min(other.since),
                slack: self.slack.max(other.slack),
            },
        }
    }

    pub(super) fn loosen(&mut self, slack: u64) {
        self.slack = self.slack.saturating_add(slack);
    }

    /// The longest that any of them can have waited at position `at`.
    pub(super) fn longest(&self, at: u64) -> Wide {
        match self.slack {
            u64::MAX => INFINITY,
            slack => Wide::from(at - self.since) + Wide::from(slack),
        }
    }
}

/// The requests that found the table full, as a fingerprint that shows when all were answered.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spill {
    pub(super) doubt: Doubt,
    /// The requests less the stray answers: in number, and in the sum of their keys' hashes. Two
    /// different sets of keys agree in both with a chance of 2⁻⁶⁴.
    balance: (i64, u64),
    /// The least and greatest key of the stray answers.
    answered: Option<(u64, u64)>,
    /// A stray answer may have come *before* its key's request, so a balance proves nothing.
    spoilt: bool,
}

impl Spill {
    pub(super) fn request(&mut self, key: Key, at: u64, hasher: KeyHasher) {
        self.doubt = self.doubt.and(Doubt::new(1, 1, at));
        self.balance = (self.balance.0 + 1, self.balance.1.wrapping_add(hasher.hash(key)));
        self.spoilt |= key.kind != KeyKind::Call
            && self
                .answered
                .is_some_and(|(least, greatest)| (least..=greatest).contains(&key.bits));
    }

    /// Takes in an answer that the table has no request for. If that settles the last of the
    /// spilt requests, it returns the doubt that is now closed.
    pub(super) fn answer(&mut self, key: Key, hasher: KeyHasher) -> Option<Doubt> {
        if !self.doubt.is_open() {
            return None;
        }
        self.balance = (self.balance.0 - 1, self.balance.1.wrapping_sub(hasher.hash(key)));
        let (least, greatest) = self.answered.unwrap_or((key.bits, key.bits));
        self.answered = Some((least.min(key.bits), greatest.max(key.bits)));
        (self.balance == (0, 0) && !self.spoilt).then(|| core::mem::take(self).doubt)
    }
}
