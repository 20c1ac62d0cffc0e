//! The requests that are open, by everything that a collector has heard, in time or not.
//!
//! A run that was told of a gap doubts every request that it may have answered, and allows for
//! others that it has never seen. This knows which have ended and which still wait, and rules on them.

use std::collections::hash_map::Entry;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::HashMap;
use qmon_core::event::gap::{GapReport, Keys, Missing, Resolution};
use qmon_core::event::key::Key;
use qmon_core::event::key_set::KeySet;
use qmon_core::event::key_set::SharedKeys;
use qmon_core::event::skew::ClockId;
use qmon_core::event::spec::Spec;
use qmon_core::event::value::Reading;
use qmon_replay::cue::{Audience, Cue, Happening, Hole, Known, Notice, Ruled, Unanswered};
use qmon_replay::record::{EventTexts, Time};
use qmon_replay::strays::Strays;

use crate::collector::router::Router;

/// Further requests are not followed, so a doubt about one never ends.
const MOST_OPEN: usize = 1 << 20;

/// The places in the table of the latest answers.
const ANSWERED: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Id {
    pub(super) pair: u16,
    slice: u32,
    key: Key,
}

/// The requests of one key.
pub(super) struct Open {
    count: u32,
    /// Of the last. The clock is `ANY` if they have several.
    pub(super) time: i64,
    pub(super) clock: ClockId,
    /// Whether one has come too late for the run to see.
    pub(super) is_unseen: bool,
    /// Whether it surely waits, unless events were lost: it is alone, and no answer has come near it.
    is_plain: bool,
    /// Of the last.
    letter: u16,
    texts: Option<Arc<EventTexts>>,
}

impl Open {
    fn ruled(&self, Id { pair, slice, key }: Id, time: u64, ruling: Resolution) -> Cue {
        let (letter, clock, texts) = (self.letter, self.clock, self.texts.clone());
        let request = Happening {
            time,
            letter,
            key,
            value: Reading::None,
            is_lost: true,
            clock,
            slice,
            texts,
        };
        Cue::Ruled(Box::new(Ruled { request, pair: Some(pair), ruling }))
    }
}

pub(super) struct Ledger {
    pub(super) router: Router,
    spec: &'static Spec,
    skew: Time,
    open: HashMap<Id, Open>,
    strays: Strays<Id>,
    /// How many are unseen, counting those that found no room.
    pub(super) unseen: usize,
    /// Those that have ended, and that the run may still doubt.
    ended: Vec<(Id, Open)>,
    /// By a hash of its id: the time of the latest answer.
    answered: Box<[i64]>,
    /// No event is lost for good after this time.
    pub(super) lost_until: i64,
}

impl Ledger {
    pub(super) fn new(router: Router, spec: &'static Spec, skew: u64) -> Ledger {
        let (open, unseen, ended) = Default::default();
        Ledger {
            router,
            spec,
            skew: skew.into(),
            open,
            strays: Strays::new(),
            unseen,
            ended,
            answered: vec![i64::MIN; ANSWERED].into(),
            lost_until: i64::MIN,
        }
    }

    /// Takes in an event of this `time`, and returns whether it answers a request that was unseen.
    #[inline]
    pub(super) fn note(&mut self, event: &Happening, time: i64, is_late: bool) -> bool {
        let (&Happening { letter, key, slice, clock, .. }, mut answers_unseen) = (event, false);
        for (pair, letters) in (0..).zip(self.spec.pairs) {
            let (id, asks) = (Id { pair, slice, key }, letters.requests.contains(&letter));
            // A call's own key comes once, and from one process.
            let answered = (Keys::of(key) != Keys::Own)
                .then(|| &mut self.answered[self.open.hasher().hash_one(id) as usize % ANSWERED]);
            let is_clear =
                answered.as_deref().is_none_or(|&last| Time::from(last) + self.skew < time.into());
            if letters.answers.contains(&letter) {
                answered.into_iter().for_each(|last| *last = time.max(*last));
                match self.open.entry(id) {
                    Entry::Occupied(mut open) if open.get().count > 1 => {
                        open.get_mut().count -= 1;
                        answers_unseen |= open.get().is_unseen;
                    }
                    Entry::Occupied(open)
                        if Time::from(open.get().time) <= Time::from(time) + self.skew =>
                    {
                        let open = open.remove();
                        let is_unseen = open.is_unseen;
                        (self.unseen, answers_unseen) =
                            (self.unseen - usize::from(is_unseen), answers_unseen || is_unseen);
                        self.ended.extend((is_late && !asks).then_some((id, open)));
                    }
                    _ if asks || Keys::of(key) == Keys::Own => {}
                    _ => self.strays.add(id, time.into()),
                }
            }
            if !asks || self.strays.claim(id, Time::from(time) - self.skew) {
                continue;
            }
            let has_room = self.open.len() < MOST_OPEN;
            let open = match self.open.entry(id) {
                Entry::Occupied(open) => open.into_mut(),
                Entry::Vacant(place) if has_room => place.insert(Open {
                    count: 0,
                    time,
                    clock,
                    is_unseen: false,
                    is_plain: true,
                    letter,
                    texts: None,
                }),
                Entry::Vacant(_) => {
                    self.unseen = self.unseen.saturating_add(is_late.into());
                    continue;
                }
            };
            self.unseen += usize::from(is_late && !open.is_unseen);
            let clock = if open.clock == clock { clock } else { ClockId::ANY };
            *open = Open {
                count: open.count.saturating_add(1),
                time: open.time.max(time),
                clock,
                is_unseen: open.is_unseen || is_late,
                is_plain: open.count == 0 && is_clear,
                letter,
                texts: event.texts.clone(),
            };
        }
        answers_unseen
    }

    /// The keys of the open calls of these processes.
    pub(super) fn calls_of(&self, is_wanted: impl Fn(ClockId) -> bool) -> SharedKeys {
        let calls = self
            .open
            .iter()
            .filter(|(id, open)| Keys::of(id.key) == Keys::Own && is_wanted(open.clock));
        KeySet::from_iter(calls.map(|(id, _)| id.key)).into()
    }

    /// Takes some requests to have ended, and gives the answers that the run has not had.
    pub(super) fn end(&mut self, mut has_ended: impl FnMut(&Id, &Open) -> bool) -> Vec<Unanswered> {
        let mut answers = Vec::new();
        for (id, open) in self.open.extract_if(|id, open| has_ended(id, open)) {
            self.unseen -= usize::from(open.is_unseen);

            answers.push(Unanswered {
                pair: id.pair.into(),
                key: Some(Known(id.key)),
                count: open.count.into(),
            });
            self.ended.push((id, open));
        }
        answers
    }

    /// Tells the run, at `time`, of those that have ended. It must have had the gaps that they did in.
    pub(super) fn dismiss(&mut self, time: u64) {
        for (id, open) in std::mem::take(&mut self.ended) {
            if !self.open.contains_key(&id) {
                self.router.take(open.ruled(id, time, Resolution::Ended));
            }
        }
    }

    /// Tells the run, at `time`, of those up to `latest` that surely wait. Every process must have
    /// been heard up to `time`, and no gap that they might have ended in can be still to come.
    pub(super) fn reinstate(&mut self, latest: i64, time: u64) {
        let earliest = (Time::from(self.lost_until) + self.skew + 1).max(0);
        let waits =
            |open: &Open| open.is_plain && (earliest..=latest.into()).contains(&open.time.into());
        let mut waiting = Vec::from_iter(self.open.iter_mut().filter(|(_, open)| waits(open)));
        // A run finds each one's place from the oldest on.
        waiting.sort_unstable_by_key(|(_, open)| std::cmp::Reverse(open.time));
        for (&id, open) in waiting {
            let (since, clock, is_unseen) =
                (open.time as u64, open.clock, std::mem::take(&mut open.is_unseen));
            self.unseen -= usize::from(is_unseen);
            self.router.take(open.ruled(id, time, Resolution::Waits { since, clock, is_unseen }));
        }
    }
}

impl Audience for Ledger {
    #[inline]
    fn take(&mut self, cue: Cue) {
        if let Cue::Event(event) = &cue
            && self.note(event, event.time as i64, false)
            && Keys::of(event.key) == Keys::Own
        {
            // The run takes a call that was lost for one whose answer was lost too, so it would miss this sample.
            let missing =
                vec![Missing::new([event.letter], Keys::Own, 1).reported_as(GapReport::OtherShard)];
            let hole = Hole { total: 1, missing, ..Hole::default() };
            self.router
                .take(Cue::Notice(event.time, Notice::Gap(Arc::new(hole), Some(event.time))));
        }
        self.router.take(cue);
    }
}
