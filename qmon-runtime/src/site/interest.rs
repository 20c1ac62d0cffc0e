//! The word in each site that says who wants its events, and what they need.

use std::ops::{BitOr, BitOrAssign};

use super::MAX_SITES;

/// Who wants a site's events, and the site's index: all that an emitter needs, in one load.
///
/// The low eight bits are flags, and the index is above them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Interest(u32);

impl Interest {
    /// Nobody wants the events.
    pub(super) const NONE: Interest = Interest(0);
    /// The events go into the channel.
    pub(super) const WATCHED: Interest = Interest(1);
    /// The events need a time stamp.
    pub(super) const TIMED: Interest = Interest(1 << 1);
    /// The events end a timed wait, so they are stamped before any wait for room in the ring.
    pub(super) const ANSWER: Interest = Interest(1 << 2);
    /// The events go to the observations of the emitting thread.
    pub(super) const OBSERVED: Interest = Interest(1 << 3);
    /// Some site of the attribute is wanted. Only an attribute's first site has this flag.
    pub(super) const ARMED: Interest = Interest(1 << 4);
    /// The events may be requests or answers, so a lost event of a call gets a loss record.
    pub(super) const PAIRED: Interest = Interest(1 << 5);
    /// The events are ordered against those of all other threads, so each takes a ticket.
    pub(super) const ORDERED: Interest = Interest(1 << 6);
    /// Events with the same key must stay in order. That implies [`ORDERED`](Self::ORDERED), unless
    /// each call has a key of its own: then only a call's own events must.
    pub(super) const ORDERED_BY_KEY: Interest = Interest(1 << 7);
    const INDEX_SHIFT: u32 = 8;

    #[inline]
    pub(super) fn from_bits(bits: u32) -> Interest {
        Interest(bits)
    }

    pub(super) fn bits(self) -> u32 {
        self.0
    }

    /// Keeps the flags if `condition` holds, and otherwise clears them.
    pub(super) fn only_if(self, condition: bool) -> Interest {
        if condition { self } else { Interest::NONE }
    }

    /// Adds the `index` of a site to flags that have none yet.
    pub(super) fn with_index(self, index: usize) -> Interest {
        debug_assert!(self.index() == 0 && index < MAX_SITES);
        Interest((index as u32) << Interest::INDEX_SHIFT | self.0)
    }

    /// The site's index.
    #[inline]
    pub(crate) fn index(self) -> u32 {
        self.0 >> Interest::INDEX_SHIFT
    }

    #[inline]
    fn has_any(self, flags: Interest) -> bool {
        self.0 & flags.0 != 0
    }

    /// Whether the events go anywhere: into the channel, or to observations.
    #[inline]
    pub(crate) fn is_wanted(self) -> bool {
        self.has_any(Interest(Interest::WATCHED.0 | Interest::OBSERVED.0))
    }

    #[inline]
    pub(crate) fn is_watched(self) -> bool {
        self.has_any(Interest::WATCHED)
    }

    #[inline]
    pub(crate) fn is_timed(self) -> bool {
        self.has_any(Interest::TIMED)
    }

    #[inline]
    pub(crate) fn is_answer(self) -> bool {
        self.has_any(Interest::ANSWER)
    }

    #[inline]
    pub(crate) fn is_observed(self) -> bool {
        self.has_any(Interest::OBSERVED)
    }

    #[inline]
    pub(crate) fn is_armed(self) -> bool {
        self.has_any(Interest::ARMED)
    }

    #[inline]
    pub(crate) fn is_paired(self) -> bool {
        self.has_any(Interest::PAIRED)
    }

    #[inline]
    pub(crate) fn is_ordered(self) -> bool {
        self.has_any(Interest::ORDERED)
    }

    #[inline]
    pub(crate) fn is_ordered_by_key(self) -> bool {
        self.has_any(Interest::ORDERED_BY_KEY)
    }
}

impl BitOr for Interest {
    type Output = Interest;

    fn bitor(self, other: Interest) -> Interest {
        Interest(self.0 | other.0)
    }
}

impl BitOrAssign for Interest {
    fn bitor_assign(&mut self, other: Interest) {
        self.0 |= other.0;
    }
}
