//! Summarises the events that come while a recording's writer is too far behind to take them.
//!
//! Most such events are only counted, as in the channel, and become a gap. But a call that is in flight
//! at the start or at the end of the overflow has events on both sides of that edge. Its events within
//! the overflow are kept whole, so that a replay can still pair them with the others.

use std::collections::{BTreeMap, HashMap};
use std::ptr;
use std::sync::Arc;

use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::labels::Labels;
use qmon_runtime::channel::Message;
use qmon_runtime::site::losses::{Catalogue, Counts, Losses};
use qmon_runtime::site::{Part, Site};

use super::line::Line;

/// Once this many events are kept, the entries and ends of further calls are only counted.
const MAX_KEPT_EVENTS: usize = 1 << 16;

/// An event that is kept whole, with its labels if those are not interned.
#[derive(Debug)]
struct BacklogEvent {
    message: Message,
    labels: Option<Arc<Labels>>,
}

/// What the events of one call have in common. Calls that are given the same key share it too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct CallId {
    /// The address of the call's entry site, which identifies its `#[emit]`.
    entry_site: usize,
    key: Key,
}

/// A call that began during the overflow and has not ended, as the positions of its kept events.
#[derive(Clone, Copy, Debug)]
struct BacklogCall {
    entry: u64,
    /// The call's `ok`, `err` or `abort`, if that has come and its `exit` has not.
    outcome: Option<u64>,
}

/// A summary of a run of events in bounded memory: counts by site, a set of keys, and the events of the
/// calls that cross an edge of the run.
///
/// A call's entry is kept when it comes. If the call then ends within the run, its events are dropped
/// again, and it is counted as one lost call.
#[derive(Debug, Default)]
pub struct Backlog {
    /// How many events the run has had, kept or not. An event's *position* is the count before it.
    len: u64,
    /// The events that are kept whole, by position.
    kept: BTreeMap<u64, BacklogEvent>,
    /// The calls whose entries are kept. Those with the same id are a stack, with the latest on top.
    open_calls: HashMap<CallId, Vec<BacklogCall>>,
    /// The single events and the whole calls that have been dropped, by the index of their site.
    counts: BTreeMap<u32, Counts>,
    /// The keys of the dropped events, and all that the channel's gaps within the run can hold.
    losses: Losses,
    /// How many events have been dropped here, not counting those that were lost already.
    pub(super) dropped: u64,
}

impl Backlog {
    /// Takes in the next event, with its labels if those are not interned. `catalogue` is updated if it
    /// does not know the event's site yet.
    pub fn event(
        &mut self,
        (message, labels): (Message, Option<Arc<Labels>>),
        catalogue: &mut Catalogue,
    ) {
        if message.site() as usize >= catalogue.sites.len() {
            catalogue.update();
        }
        let Some(&site) = catalogue.sites.get(message.site() as usize) else { return };
        let position = self.len;
        self.len += 1;
        let id = CallId { entry_site: ptr::from_ref(site.first()).addr(), key: message.key() };
        let has_room = self.kept.len() < MAX_KEPT_EVENTS;
        let open_call = self.open_calls.get_mut(&id).and_then(|calls| calls.last_mut());
        match (site.description().part, open_call) {
            (Part::Outcome, Some(call @ BacklogCall { outcome: None, .. })) => {
                if catalogue.exit(site).is_none() {
                    return self.drop_call(id, message, site);
                }
                call.outcome = Some(position);
            }
            (Part::Exit, Some(_)) => return self.drop_call(id, message, site),
            (Part::Entry, _) if has_room => {
                self.open_calls
                    .entry(id)
                    .or_default()
                    .push(BacklogCall { entry: position, outcome: None });
            }
            // This is the end of a call whose entry is not kept, most likely since it came before the run.
            (Part::Outcome | Part::Exit, _) if has_room => {}
            _ => {
                self.counts.entry(message.site()).or_default().single += 1;
                self.dropped += u64::from(!message.is_lost());
                self.losses.keys.add(message.key());
                return;
            }
        }
        self.kept.insert(position, BacklogEvent { message, labels });
    }

    /// Drops the latest open call with this `id`, and counts it as a whole. `last` is the event that ends
    /// the call, and `site` is that event's.
    fn drop_call(&mut self, id: CallId, last: Message, site: &Site) {
        let Some(calls) = self.open_calls.get_mut(&id) else { return };
        let Some(call) = calls.pop() else { return };
        if calls.is_empty() {
            self.open_calls.remove(&id);
        }
        let mut take_kept = |position| self.kept.remove(&position).map(|kept| kept.message);
        let entry = take_kept(call.entry);
        let outcome = call.outcome.and_then(take_kept);
        debug_assert!(entry.is_some(), "the entry of an open call is kept");

        // A lost call is counted at the site of its outcome, or at that of its entry if it has none.
        let is_outcome = site.description().part == Part::Outcome;
        let counted_at = if is_outcome { last } else { outcome.or(entry).unwrap_or(last) };
        self.counts.entry(counted_at.site()).or_default().calls += 1;
        for message in [entry, outcome, Some(last)].into_iter().flatten() {
            self.dropped += u64::from(!message.is_lost());
        }
        // No other event can have a call's own key, so that need not be remembered.
        let (key_kind, _) = id.key.into_parts();
        if key_kind != KeyKind::Call {
            self.losses.keys.add(id.key);
        }
    }

    /// Takes in a gap of up to `lost` events that the channel has reported. `losses` is what the gap can
    /// hold, or `None` if that has been given already with an earlier gap.
    pub fn gap(&mut self, lost: u64, losses: Option<&Losses>) {
        self.len += lost;
        if let Some(losses) = losses {
            self.losses.add_all(losses);
        }
    }

    /// Appends the summary to `lines`: each kept event in its place, with a gap wherever events were
    /// dropped between them. No event of the run may be later than `until`.
    pub fn write(mut self, catalogue: &Catalogue, until: u64, lines: &mut impl Extend<Line>) {
        for (&site, &counts) in &self.counts {
            catalogue.add(&mut self.losses, catalogue.sites[site as usize], counts);
        }
        // Nothing says which of the gaps holds which events, so each of them lists all the losses.
        let losses = Arc::new(self.losses);
        let gap_between = |from: u64, to: u64| {
            (to > from).then(|| Line::Gap { lost: to - from, until, losses: losses.clone() })
        };
        let mut next_position = 0;
        for (position, BacklogEvent { message, labels }) in self.kept {
            lines.extend(gap_between(next_position, position));
            lines.extend([Line::Event(message, labels)]);
            next_position = position + 1;
        }
        lines.extend(gap_between(next_position, self.len));
    }
}
