//! Sums up the records that lie outside the section of a trace that is replayed.
//!
//! The verdicts on a section are those on its events alone, but leaving the others out must prove
//! nothing false:
//!
//! - A request that is open at the start is not timed, and its answer is unmatched. If its key is
//!   requested again first, the answer could pass for the new request's. It then counts as lost,
//!   unless the new request restarts the wait.
//! - A monitor that looks back, as `ack -> once(req)` does, gets a gap for all earlier events.
//! - Under skew, an event near either end of the section may be on either side, so it counts as lost.
//! - A file's own gap is kept if its events may lie within the section.

use foldhash::HashMap;
use qmon_core::event::gap::{Keys, Missing, OwnedGap};
use qmon_core::event::key::Key;
use qmon_core::event::spec::Spec;

use crate::merge::group_numbers::GroupNumbers;
use crate::merge::open_requests::RequestId;
use crate::message::later_end;
use crate::record::{DatedLosses, Item, Record, Time};

/// The most keys whose requests from before the start are tracked. With more, all earlier events
/// count as lost.
const MAX_OPEN_REQUESTS: usize = 1 << 18;

/// How the fields of one pair treat a request whose key is already pending. If they differ, the
/// last of their variants applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Repeats {
    /// The later request takes the earlier one's place.
    Restarted,
    /// The later request is ignored, so the next answer is the earlier one's.
    Ignored,
    /// It is left open which request an answer ends.
    Ambiguous,
    /// An answer ends the oldest request.
    Queued,
}

impl Repeats {
    /// Whether a key has at most one request open, which its next answer ends.
    fn keeps_one_request(self) -> bool {
        matches!(self, Repeats::Restarted | Repeats::Ignored)
    }
}

/// How a monitor's verdicts depend on earlier events.
#[derive(Clone, Debug, Default)]
pub struct HistoryDependence {
    /// Whether a field can fail only because it has not seen some earlier event.
    pub looks_back: bool,
    /// By the index of the pair in the monitor's spec.
    pub repeats: Vec<Repeats>,
}

/// Adds the events that `record` of `source` has or may have to `gap`.
pub(super) fn add_to_gap(gap: &mut OwnedGap, spec: &Spec, source: usize, record: &Record) {
    match &record.item {
        &Item::Event { letter, key, .. } | &Item::LostEvent { letter, key } => {
            gap.total = gap.total.saturating_add(1);
            gap.keys.add(key.of_source(source));
            Missing::new([letter], Keys::of(key), 1).add_to(&mut gap.missing);
        }
        Item::Gap(dated) => {
            gap.total = gap.total.saturating_add(dated.total);
            gap.keys.add_all(None);
            for missing in dated.losses.of(spec) {
                missing.add_to(&mut gap.missing);
            }
        }
        Item::Settled(_) | Item::Tick => {}
    }
}

/// The requests with one key that were open at the start.
#[derive(Default)]
struct OpenRequest {
    count: u64,
    /// Whether the section has had a request with the key too.
    is_asked_again: bool,
}

/// The gaps of one source that may reach into the section.
#[derive(Default)]
struct ReachingGaps {
    /// The gaps that end by the source's next time, which has not come yet.
    undated: Option<DatedLosses>,
    /// The gaps whose end is not known to precede the section.
    lasting: Option<DatedLosses>,
}

fn join(slot: &mut Option<DatedLosses>, gap: &DatedLosses) {
    let Some(joined) = slot else { return *slot = Some(gap.clone()) };
    joined.until = later_end(joined.until, gap.until);
    joined.total = joined.total.saturating_add(gap.total);
    joined.overlaps_later_events |= gap.overlaps_later_events;
    joined.losses.add_all(&gap.losses);
}

/// What is kept of the records before a section's start.
pub(super) struct Earlier {
    spec: &'static Spec,
    history: HistoryDependence,
    /// A record that is stamped before this time is before the start by every clock.
    surely_before: Time,
    has_skew: bool,
    /// The number of events that have been left out.
    pub(super) events: u64,
    /// A gap that holds every earlier event.
    all: OwnedGap,
    /// A gap that holds the events within the skew of the start.
    nearby: OwnedGap,
    /// By the number of the source.
    reaching: Vec<ReachingGaps>,
    open: HashMap<RequestId, OpenRequest>,
    /// Whether a request that matters may be open and yet not be in `open`.
    has_unknown_requests: bool,
    groups: Option<GroupNumbers>,
}

impl Earlier {
    pub(super) fn new(
        spec: &'static Spec,
        history: HistoryDependence,
        sources: usize,
        start: Time,
        skew: u64,
    ) -> Earlier {
        Earlier {
            spec,
            history,
            surely_before: start - Time::from(skew),
            has_skew: skew > 0,
            events: 0,
            all: OwnedGap::default(),
            nearby: OwnedGap::default(),
            reaching: (0..sources).map(|_| ReachingGaps::default()).collect(),
            open: HashMap::default(),
            has_unknown_requests: false,
            groups: spec.is_split.then(|| GroupNumbers::new(spec)),
        }
    }

    fn group(&mut self, record: &Record) -> u32 {
        let labels = record.texts.as_ref().and_then(|texts| texts.labels.as_ref());
        self.groups.as_mut().map_or(0, |groups| groups.number(labels).0)
    }

    /// Matches an answer to an earlier request of `id`. Returns whether the monitor could mismatch
    /// it with a request of the section.
    fn answer(&mut self, id: RequestId) -> bool {
        let Some(open) = self.open.get_mut(&id) else { return false };
        let repeats = self.history.repeats[usize::from(id.pair)];
        // Under skew an answer is also taken for that of a request which is stamped just after it.
        let is_ambiguous = open.is_asked_again || self.has_skew && Keys::of(id.key) != Keys::Call;
        open.count -= 1;
        if repeats.keeps_one_request() || open.count == 0 {
            self.open.remove(&id);
        }
        is_ambiguous && repeats != Repeats::Restarted
    }

    fn note_earlier_event(&mut self, letter: u16, key: Key, group: u32) {
        for (pair, events) in (0..).zip(self.spec.pairs) {
            let id = RequestId { pair, group, key };
            if events.answers.contains(&letter) {
                self.answer(id);
            }
            if !events.requests.contains(&letter) {
                continue;
            }
            if self.open.len() < MAX_OPEN_REQUESTS {
                self.open.entry(id).or_default().count += 1;
            } else {
                self.has_unknown_requests = true;
            }
        }
    }

    /// Takes in a record of `source` from before the start.
    pub(super) fn add(&mut self, source: usize, record: &Record) {
        add_to_gap(&mut self.all, self.spec, source, record);
        match record.time {
            Some(time) if time < self.surely_before => self.reaching[source].undated = None,
            Some(_) if !matches!(record.item, Item::Gap(_)) => {
                add_to_gap(&mut self.nearby, self.spec, source, record)
            }
            _ => {}
        }
        match &record.item {
            &Item::Event { letter, key, .. } | &Item::LostEvent { letter, key } => {
                self.events += 1;
                let group = self.group(record);
                self.note_earlier_event(letter, key.of_source(source), group);
            }
            Item::Gap(gap) => {
                self.has_unknown_requests |= self.history.repeats.contains(&Repeats::Queued);
                let ReachingGaps { undated, lasting } = &mut self.reaching[source];
                match gap.until {
                    Some(until) if until < self.surely_before => {}
                    None if !gap.overlaps_later_events => join(undated, gap),
                    _ => join(lasting, gap),
                }
            }
            Item::Settled(_) | Item::Tick => {}
        }
    }

    /// Whether all earlier events have to count as lost.
    pub(super) fn counts_as_lost(&self) -> bool {
        (self.history.looks_back || self.has_unknown_requests) && self.all.total > 0
    }

    /// The number of requests that are open, for the pair that has the most.
    pub(super) fn open_requests(&self) -> u64 {
        let mut by_pair = vec![0; self.spec.pairs.len()];
        for (id, open) in &self.open {
            let pair = usize::from(id.pair);
            by_pair[pair] +=
                if self.history.repeats[pair].keeps_one_request() { 1 } else { open.count };
        }
        by_pair.into_iter().max().unwrap_or(0)
    }

    /// Takes the gap with which the section starts.
    pub(super) fn take_first_gap(&mut self) -> OwnedGap {
        if !self.counts_as_lost() {
            return std::mem::take(&mut self.nearby);
        }
        // The gap allows for the open requests.
        self.open.clear();
        self.all.clone()
    }

    /// Takes the gaps of `source` that may reach into the section, as records.
    pub(super) fn take_reaching_gaps(
        &mut self,
        source: usize,
    ) -> impl Iterator<Item = Record> + use<> {
        let ReachingGaps { undated, lasting } = std::mem::take(&mut self.reaching[source]);
        [lasting, undated].into_iter().flatten().map(|gap| Record::new(None, Item::Gap(gap.into())))
    }

    /// Takes in a record of the section. Returns whether it is an answer that may be an earlier
    /// request's, and that the monitor could give to a request of the section.
    #[inline]
    pub(super) fn track_and_find_ambiguity(&mut self, source: usize, record: &Record) -> bool {
        if self.open.is_empty() {
            return false;
        }
        let (Item::Event { letter, key, .. } | Item::LostEvent { letter, key }) = record.item
        else {
            return false;
        };
        let group = self.group(record);
        let mut is_ambiguous = false;
        for (pair, events) in (0..).zip(self.spec.pairs) {
            let id = RequestId { pair, group, key: key.of_source(source) };
            if events.answers.contains(&letter) {
                is_ambiguous |= self.answer(id);
            }
            if events.requests.contains(&letter)
                && let Some(open) = self.open.get_mut(&id)
            {
                open.is_asked_again = true;
            }
        }
        is_ambiguous
    }
}
