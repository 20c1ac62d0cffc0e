//! Reports the gaps that are stamped within the skew of the events being released.
//!
//! The events of such a gap may truly lie on either side of each of those events. So the gap is
//! first reported before the earliest of them, which can be before its own place in the trace, and
//! is repeated after each. The later reports are marked `Repeated`. A property may skip those for
//! tighter bounds, unless it depends on the order or on the count of steps.

use std::sync::Arc;

use qmon_core::event::gap::{GapReport, Missing, OwnedGap};

use crate::message::{GapNotice, TraceNotice, later_end};

/// At most this many gaps are repeated after each event. A gap with yet another set of keys is
/// joined to the last of them.
const MAX_NEARBY_GAPS: usize = 8;

/// The union of the nearby gaps that have one set of keys.
struct NearbyGap {
    /// The report that repeats their events.
    repeated: GapNotice,
    /// An event that is stamped later than this time surely comes after all of their events.
    nearby_until: u64,
    /// Whether it holds the events of several gaps, whose order among themselves is then uncertain.
    is_union: bool,
}

impl NearbyGap {
    /// Adds the events of another gap, but not its keys. `is_new` says whether those events are
    /// reported for the first time.
    fn add_events(&mut self, other: &OwnedGap, is_new: bool) {
        self.is_union |= is_new;
        let union = Arc::make_mut(&mut self.repeated.gap);
        // Events that are only being repeated are here already, unless their entry has expired.
        let is_lacking = |missing: &&Missing| is_new || !union.missing.contains(missing);
        let lacking: Vec<Missing> = other.missing.iter().filter(is_lacking).copied().collect();
        for missing in lacking {
            missing.add_to(&mut union.missing);
        }
        union.total = if is_new {
            union.total.saturating_add(other.total)
        } else {
            union.total.max(other.total)
        };
    }
}

/// The gaps whose events may lie next to the events that are being released.
#[derive(Default)]
pub(super) struct NearbyGaps {
    gaps: Vec<NearbyGap>,
    /// The first reports that must be made before the next event is released.
    unreported: Vec<GapNotice>,
}

impl NearbyGaps {
    /// Takes in a gap as it arrives. It is nearby to the events up to the time `nearby_until`.
    ///
    /// If the lookahead `has_unreleased_events`, those are stamped within the skew before the gap.
    /// The gap's first report is then moved in front of them, and `notice` becomes a repeat of it.
    pub(super) fn add(
        &mut self,
        notice: &mut GapNotice,
        nearby_until: u64,
        has_unreleased_events: bool,
    ) {
        let until = notice.until;
        let repeated = OwnedGap::clone(&notice.gap).reported_as(GapReport::Repeated);
        let is_new = repeated.missing != notice.gap.missing;
        let with_same_keys =
            self.gaps.iter().position(|gap| gap.repeated.gap.keys == repeated.keys);
        let last_if_full = (self.gaps.len() == MAX_NEARBY_GAPS).then_some(MAX_NEARBY_GAPS - 1);
        if let Some(index) = with_same_keys.or(last_if_full) {
            let nearby = &mut self.gaps[index];
            nearby.repeated.until = later_end(nearby.repeated.until, until);
            nearby.nearby_until = nearby.nearby_until.max(nearby_until);
            nearby.add_events(&repeated, is_new);
            if with_same_keys.is_none() {
                Arc::make_mut(&mut nearby.repeated.gap).keys.add_all(Some(&repeated.keys));
            }
        } else {
            let repeated = GapNotice { gap: Arc::new(repeated.clone()), until };
            self.gaps.push(NearbyGap { repeated, nearby_until, is_union: false });
        }
        debug_assert!(self.gaps.len() <= MAX_NEARBY_GAPS);

        if has_unreleased_events && (is_new || self.unreported.len() < MAX_NEARBY_GAPS) {
            let repeated = GapNotice { gap: Arc::new(repeated), until };
            self.unreported.push(std::mem::replace(notice, repeated));
        }
    }

    /// The time after which none of the gaps so far is reported again.
    pub(super) fn last_report(&self) -> u64 {
        self.gaps.iter().map(|gap| gap.nearby_until).max().unwrap_or(0)
    }

    /// Sends the first reports that must come before an event of this `time`.
    #[inline]
    pub(super) fn before_event(&mut self, time: u64, send: &mut impl FnMut(TraceNotice)) {
        if self.gaps.is_empty() {
            return;
        }
        self.expire(time);
        if self.unreported.is_empty() {
            return;
        }
        // Without this, a group that has been idle would date these gaps by an earlier time.
        send(TraceNotice::Time);
        for notice in std::mem::take(&mut self.unreported) {
            send(TraceNotice::Gap(notice));
        }
        self.after_gap(time, send);
    }

    /// Repeats the nearby gaps after an event, since their events may also lie after it.
    #[inline]
    pub(super) fn after_event(&mut self, send: &mut impl FnMut(TraceNotice)) {
        for gap in &self.gaps {
            send(TraceNotice::Gap(gap.repeated.clone()));
        }
        if self.gaps.len() > 1 {
            self.send_combined(send);
        }
    }

    /// Sends what must follow a gap of this `time`: if several gaps are nearby, their events may
    /// have come in any order.
    pub(super) fn after_gap(&mut self, time: u64, send: &mut impl FnMut(TraceNotice)) {
        self.expire(time);
        if self.gaps.len() > 1 || self.gaps.iter().any(|gap| gap.is_union) {
            self.send_combined(send);
        }
    }

    /// Drops the gaps whose events surely come before an event of this `time`.
    #[inline]
    fn expire(&mut self, time: u64) {
        self.gaps.retain(|gap| time <= gap.nearby_until);
    }

    fn send_combined(&self, send: &mut impl FnMut(TraceNotice)) {
        send(TraceNotice::Gap(GapNotice::combined(self.gaps.iter().map(|gap| &gap.repeated))));
    }
}
