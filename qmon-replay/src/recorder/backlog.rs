//! What a recording keeps of the events that come while its writer is behind.
//!
//! As in the channel, most are only counted. Those of calls that are in flight at either end of the
//! spell are held back whole, so that a replay knows which calls those are.

use std::collections::{BTreeMap, HashMap};
use std::ptr;
use std::sync::Arc;

use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::labels::Labels;
use qmon_runtime::channel::Message;
use qmon_runtime::site::Part;
use qmon_runtime::site::losses::{Catalogue, Counts, Losses};

use super::line::Line;

/// Past this many held events, calls' events are counted like any others.
const MOST_HELD: usize = 1 << 16;

type Labelled = (Message, Option<Arc<Labels>>);

/// The places of a held entry, and of its outcome while its exit is awaited.
type Open = (u64, Option<u64>);

#[derive(Debug, Default)]
pub struct Backlog {
    /// The events so far, held or not. Each held one has the count before it as its place.
    len: u64,
    held: BTreeMap<u64, Labelled>,
    /// By the address of the entry's site, and the key.
    open: HashMap<(usize, Key), Vec<Open>>,
    counts: BTreeMap<u32, Counts>,
    losses: Losses,
    /// The events that were lost here, and not before.
    pub(super) dropped: u64,
}

impl Backlog {
    pub fn event(&mut self, (message, labels): Labelled, catalogue: &mut Catalogue) {
        if message.site() as usize >= catalogue.sites.len() {
            catalogue.update();
        }
        let Some(&site) = catalogue.sites.get(message.site() as usize) else { return };
        let (place, call) = (self.len, (ptr::from_ref(site.first()).addr(), message.key()));
        self.len += 1;
        let has_room = self.held.len() < MOST_HELD;
        let open = self.open.get_mut(&call).and_then(|open| open.last_mut());
        match (site.description().part, open) {
            (Part::Outcome, Some((_, outcome @ None))) if catalogue.exit(site).is_some() => {
                *outcome = Some(place);
            }
            (Part::Outcome | Part::Exit, Some(&mut (entry, outcome)))
                if site.description().part == Part::Exit || outcome.is_none() =>
            {
                if self
                    .open
                    .get_mut(&call)
                    .is_some_and(|open| open.pop().is_some() && open.is_empty())
                {
                    self.open.remove(&call);
                }
                let [entry, outcome] =
                    [Some(entry), outcome].map(|it| Some(self.held.remove(&it?)?.0));
                let last = Some(message).filter(|_| site.description().part == Part::Outcome);
                let way = last.or(outcome).or(entry).unwrap_or(message);
                self.counts.entry(way.site()).or_default().calls += 1;
                let is_own = message.key().into_parts().0 == KeyKind::Call;
                return [entry, outcome, Some(message)].into_iter().flatten().for_each(|message| {
                    self.drop_event(message, !is_own);
                });
            }
            (Part::Entry, _) if has_room => self.open.entry(call).or_default().push((place, None)),
            (Part::Outcome | Part::Exit, _) if has_room => {}
            _ => {
                self.counts.entry(message.site()).or_default().single += 1;
                return self.drop_event(message, true);
            }
        }
        self.held.insert(place, (message, labels));
    }

    fn drop_event(&mut self, message: Message, keep_key: bool) {
        self.dropped += u64::from(!message.is_lost());
        if keep_key {
            self.losses.keys.add(message.key());
        }
    }

    /// Takes in a gap of the channel. `losses` is what it can hold, unless that has been given.
    pub fn gap(&mut self, lost: u64, losses: Option<&Losses>) {
        self.len += lost;
        losses.into_iter().for_each(|losses| self.losses.add_all(losses));
    }

    /// Adds its lines to `lines`. None of its events is later than `until`.
    pub fn write(mut self, catalogue: &Catalogue, until: u64, lines: &mut impl Extend<Line>) {
        for (&site, &counts) in &self.counts {
            catalogue.add(&mut self.losses, catalogue.sites[site as usize], counts);
        }
        let (losses, mut placed) = (Arc::new(self.losses), 0);
        let held = self.held.into_iter().map(|(place, message)| (place, Some(message)));
        for (place, message) in held.chain([(self.len, None)]) {
            lines.extend((place > placed).then(|| Line::Gap {
                lost: place - placed,
                until,
                losses: losses.clone(),
            }));
            lines.extend(message.map(|(message, labels)| Line::Event(message, labels)));
            placed = place + 1;
        }
    }
}
