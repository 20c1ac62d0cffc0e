//! One process, as a collector knows it.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use qmon_core::event::gap::Keys;
use qmon_core::event::spec::{Pair, Spec};
use qmon_replay::fault::quoted;
use qmon_replay::format::recording::Header;
use qmon_replay::record::{DatedLosses, Item, Record, Time};
use qmon_runtime::site::losses::LossKind;

use super::door::Stream;
use crate::collector::block::{Block, Manner, Parsed, add_broken};
use crate::collector::queue::Queue;
use crate::protocol::Emits;

/// An event of the monitor that a process can emit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Site {
    pub(super) letter: u16,
    pub(super) keys: Keys,
    /// The event that ends its call.
    exit: Option<u16>,
}

impl Site {
    pub(super) fn all(spec: &Spec, sites: &[Emits]) -> Vec<Site> {
        let of = |Emits { event, keys, exit }: &Emits| {
            Some(Site {
                letter: spec.letter(event)?,
                keys: *keys,
                exit: exit.as_deref().and_then(|exit| spec.letter(exit)),
            })
        };
        std::collections::BTreeSet::from_iter(sites.iter().filter_map(of)).into_iter().collect()
    }

    /// Those of a process of which nothing is known.
    pub(super) fn any(spec: &Spec) -> Vec<Site> {
        let each = |letter| {
            [Keys::None, Keys::Given, Keys::Own].map(|keys| Site { letter, keys, exit: None })
        };
        (0..spec.alphabet.len() as u16).flat_map(each).collect()
    }

    pub(super) fn may_answer_others(&self, spec: &Spec) -> bool {
        self.keys != Keys::Own && spec.pairs.iter().any(|pair| pair.answers.contains(&self.letter))
    }

    /// Whether its requests of `pair`, if it makes any, can wait no longer than their process lives.
    pub(super) fn is_mortal(&self, pair: &Pair) -> bool {
        !pair.requests.contains(&self.letter)
            || self.keys == Keys::Own
            || self.exit.is_some_and(|exit| pair.answers.contains(&exit))
    }
}

/// What the fleet knows when it asks who is present.
pub(super) struct Roll {
    pub(super) now: Time,
    /// No process need have been heard past this.
    pub(super) ceiling: Time,
    /// The time of the last record that has been given.
    pub(super) given: Option<Time>,
    pub(super) patience: Time,
    /// Whether the collector itself was held up.
    pub(super) has_overslept: bool,
}

pub(super) struct Process {
    pub(super) name: String,
    pub(super) sites: Vec<Site>,
    stream: Arc<Stream>,
    pub(super) queue: Queue,
    /// The bytes of its queue, as its stream knows them.
    bytes: usize,
    pub(super) is_connected: bool,
    pub(super) started: Time,
    /// Whether it is the first that has been heard of an expected name, and another may have gone before.
    pub(super) may_succeed: bool,
    /// The latest time that it has been heard up to, and whether that is its end.
    pub(super) heard: Time,
    pub(super) has_ended: bool,
    /// The time of the last record that has left its queue.
    pub(super) taken: Time,
    /// When it last kept up or gained ground, and how far behind it was.
    mark: (Time, Time),
    /// Since when it has been absent.
    pub(super) absent: Option<Time>,
    /// When a later process of its name has started.
    pub(super) succeeded: Option<Time>,
}

impl Process {
    pub(super) fn new(
        stream: Arc<Stream>,
        (name, sites): (String, Vec<Site>),
        header: Header,
        spec: &Spec,
        now: Time,
    ) -> Process {
        let (start, queue) = (header.started, Queue::new(stream.number, header, spec));
        Process {
            name,
            sites,
            stream,
            queue,
            bytes: 0,
            is_connected: true,
            started: start,
            may_succeed: false,
            heard: start,
            has_ended: false,
            taken: start,
            mark: (now, now - start),
            absent: None,
            succeeded: None,
        }
    }

    pub(super) fn block(&mut self, bytes: Vec<u8>, after: u64) -> Block {
        self.bytes += bytes.len();
        self.queue.block(bytes, after, Manner::Stream)
    }

    /// Lets its connection read as much again as has been used up.
    pub(super) fn make_room(&mut self) {
        let used = std::mem::replace(&mut self.bytes, self.queue.bytes) - self.queue.bytes;
        self.stream.waiting.fetch_sub(used, Ordering::Relaxed);
    }

    /// Finds whether it is absent now, and returns true if that has changed.
    pub(super) fn answer(
        &mut self,
        &Roll { now, ceiling, given, patience, has_overslept }: &Roll,
    ) -> bool {
        let ((since, behind), lag) = (self.mark, now - self.heard);
        let gains_ground = now - since >= patience && lag < behind / 10 * 9;
        // One whose lines wait for their turn, and are no longer read, is not silent.
        let is_held = self.stream.is_full.load(Ordering::Relaxed) && Some(self.heard) > given;
        if self.heard >= ceiling || has_overslept || is_held || gains_ground {
            self.mark = (now, lag);
        }
        let is_replaced =
            self.succeeded.is_some() && !self.is_connected && !self.queue.is_parsing();
        let has_caught_up = given.is_none_or(|time| self.heard >= time);
        let absent = match self.absent {
            Some(since) if has_caught_up && (self.heard > since || self.has_ended) => None,
            None if !self.has_ended && (is_replaced || now - self.mark.0 > patience) => {
                Some(self.heard)
            }
            absent => absent,
        };
        let has_changed = std::mem::replace(&mut self.absent, absent) != absent;
        if has_changed {
            self.mark = (now, lag);
        }
        has_changed
    }

    pub(super) fn has_records_before(&self, time: Time) -> bool {
        self.queue.front().is_some_and(|record| record.time.unwrap_or(self.taken) < time)
    }

    pub(super) fn is_used_up(&self) -> bool {
        self.queue.front().is_none() && !self.queue.is_parsing()
    }

    /// Takes a block back, in which no time can be later than `limit`. Gives the first fault in it.
    pub(super) fn add(&mut self, parsed: Parsed, spec: &Spec, limit: Time) -> Option<String> {
        let (Process { heard, has_ended, sites, queue, .. }, mut fault) = (&mut *self, None);
        let is_sound = |time: Time, heard: Time| (heard..=limit).contains(&time);
        let mend = |parsed: &mut Parsed| {
            fault = fault
                .take()
                .or(parsed.flaw.take().map(|(line, cause)| format!("line {line}: {cause}")));
            if *has_ended {
                parsed.records.clear();
            }
            let (first, last) = (
                parsed.first_time.map_or(*heard, |it| it.0),
                parsed.first_time.map_or(*heard, |_| parsed.course.latest.0),
            );
            if is_sound(first, *heard) && is_sound(last, *heard) {
                (*heard, *has_ended) = (last, *has_ended || parsed.course.has_ended);
            } else {
                fault.get_or_insert_with(|| {
                    "its time runs backwards, or is further ahead than the skew".into()
                });
                for record in std::mem::take(&mut parsed.records) {
                    match record.time {
                        Some(time) if is_sound(time, *heard) => *heard = time,
                        Some(_) if matches!(record.item, Item::Tick) => continue,
                        Some(_) => {
                            add_broken(&mut parsed.records);
                            continue;
                        }
                        None => {}
                    }
                    parsed.records.push(record);
                }
                *has_ended |= parsed.course.has_ended;
            }
            parsed.records.iter_mut().for_each(|record| complete(record, (spec, sites), limit));
            Ok::<(), std::convert::Infallible>(())
        };
        let Ok(()) = queue.add(parsed, mend);
        fault.map(|fault| format!("{}: {fault}", quoted(&self.name)))
    }
}

/// Says what a gap that names no event can hold, and keeps any from reaching past `limit`.
#[inline]
fn complete(record: &mut Record, (spec, sites): (&Spec, &[Site]), limit: Time) {
    match &mut record.item {
        Item::Gap(lost) => {
            let DatedLosses { total, losses, until, .. } = &mut **lost;
            *until = until.map(|until| until.min(limit));
            if losses.counts.is_empty() {
                for &Site { letter, keys, .. } in sites {
                    losses.add(
                        LossKind {
                            events: vec![Cow::from(spec.alphabet[usize::from(letter)].name)],
                            keys,
                        },
                        *total,
                    );
                }
                losses.keys.add_all(None);
            }
        }
        Item::Settled(until) => **until = limit.min(**until),
        Item::Event { .. } | Item::LostEvent { .. } | Item::Tick => {}
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stream.forget();
    }
}
