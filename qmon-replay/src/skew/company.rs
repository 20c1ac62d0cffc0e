//! Finds each event's neighbours, at a cost that does not grow with their number.

use std::collections::VecDeque;

use foldhash::HashMap;
use qmon_core::event::key::{Key, KeyKind};
use qmon_core::event::skew::{ClockId, Concurrency, NearbyEvent};

use crate::cue::Happening;

/// An event with more kin than this on one side has, instead, one for each letter that is near.
const MOST_KIN: usize = 16;

/// Events are numbered as they come, from 1, and this is none.
const NONE: u64 = 0;

#[derive(Clone, Copy)]
struct Member {
    time: u64,
    key: Key,
    letter: u16,
    clock: ClockId,
    slice: u32,
    /// The events with its key and group that come just before it, and just after.
    earlier: u64,
    later: u64,
}

/// The clocks of one letter's events in one group, each with how many it has in a row.
type Presence = VecDeque<(ClockId, u32)>;

/// The events from twice the skew before the next to be given, to the newest.
pub(super) struct Crowd {
    skew: u64,
    members: VecDeque<Member>,
    /// The numbers of the first member, of the first that is near, of the next to be given, and of
    /// the first that is past those that are near.
    first: u64,
    near: u64,
    next: u64,
    far: u64,
    /// The newest event of each group and key.
    newest: HashMap<(u32, Key), u64>,
    /// Of those that are near, by group and then by letter.
    presence: Vec<Presence>,
    alphabet: usize,
    /// Up to this time, an event may have neighbours that were never here beside it.
    overflowed: Option<u64>,
    letters: Vec<NearbyEvent>,
    kin: Vec<NearbyEvent>,
}

impl Crowd {
    pub(super) fn new(alphabet: usize, skew: u64) -> Crowd {
        let (members, newest, presence, overflowed, letters, kin) = Default::default();
        Crowd {
            skew,
            members,
            first: 1,
            near: 1,
            next: 1,
            far: 1,
            newest,
            presence,
            alphabet,
            overflowed,
            letters,
            kin,
        }
    }

    fn end(&self) -> u64 {
        self.first + self.members.len() as u64
    }

    #[inline]
    fn get(&self, number: u64) -> Option<Member> {
        self.members.get(number.checked_sub(self.first)? as usize).copied()
    }

    pub(super) fn has_waiting(&self) -> bool {
        self.next < self.end()
    }

    /// Says that events are given before all within the skew of them have come, which is by `time`.
    pub(super) fn overflow(&mut self, time: u64) {
        self.overflowed = Some(time.saturating_add(self.skew.saturating_mul(2)));
    }

    #[inline]
    pub(super) fn add(&mut self, &Happening { time, key, letter, clock, slice, .. }: &Happening) {
        let (number, is_shared) = (self.end(), key.into_parts().0 != KeyKind::Call);
        let earlier = is_shared.then(|| self.newest.insert((slice, key), number)).flatten();
        if let Some(index) = earlier.and_then(|earlier| earlier.checked_sub(self.first)) {
            self.members[index as usize].later = number;
        }
        self.members.push_back(Member {
            time,
            key,
            letter,
            clock,
            slice,
            earlier: earlier.unwrap_or(NONE),
            later: NONE,
        });
    }

    #[inline]
    fn presence(&mut self, Member { slice, letter, .. }: Member) -> &mut Presence {
        let index = slice as usize * self.alphabet + usize::from(letter);
        if index >= self.presence.len() {
            self.presence.resize((slice as usize + 1) * self.alphabet, Presence::new());
        }
        &mut self.presence[index]
    }

    /// Moves on to an event of this `time`. With `is_blind`, it keeps no earlier one.
    #[inline]
    fn move_to(&mut self, time: u64, is_blind: bool) {
        while let Some(member) =
            self.get(self.far).filter(|it| it.time <= time.saturating_add(self.skew))
        {
            let presence = self.presence(member);
            match presence.back_mut() {
                Some((clock, count)) if *clock == member.clock => *count += 1,
                _ => presence.push_back((member.clock, 1)),
            }
            self.far += 1;
        }
        let is_past =
            |number, it: &Member, next, by: u64| number < next && (is_blind || time - it.time > by);
        while let Some(member) =
            self.get(self.near).filter(|it| is_past(self.near, it, self.next, self.skew))
        {
            let presence = self.presence(member);
            match presence.front_mut() {
                Some((_, count @ 2..)) => *count -= 1,
                _ => _ = presence.pop_front(),
            }
            self.near += 1;
        }
        let reach = self.skew.saturating_mul(2);
        while let Some(member) =
            self.get(self.first).filter(|it| is_past(self.first, it, self.next, reach))
        {
            if member.later == NONE && member.key.into_parts().0 != KeyKind::Call {
                self.newest.remove(&(member.slice, member.key));
            }
            self.members.pop_front();
            self.first += 1;
        }
    }

    /// The company of the next event.
    #[inline]
    pub(super) fn next(&mut self, is_lost: bool) -> Option<Concurrency<'_>> {
        let own = self.get(self.next)?;
        let is_blind = self.overflowed.is_some_and(|until| own.time <= until);
        self.move_to(own.time, is_blind);
        self.next += 1;

        self.letters.clear();
        let presence = &self.presence[own.slice as usize * self.alphabet..][..self.alphabet];
        for (letter, clocks) in (0..).zip(presence).filter(|(_, it)| is_blind || !it.is_empty()) {
            let is_concurrent = is_blind || clocks.len() > 1 || clocks[0].0 != own.clock;
            self.letters.push(NearbyEvent {
                letter,
                time: own.time,
                is_later: false,
                is_concurrent,
            });
        }

        self.kin.clear();
        let mut is_crowded = is_blind && own.key.into_parts().0 != KeyKind::Call;
        for (mut number, is_later) in [(own.earlier, false), (own.later, true)] {
            let room = self.kin.len() + MOST_KIN;
            while !is_crowded
                && let Some(Member { time, letter, clock, earlier, later, .. }) =
                    self.get(number).filter(|_| number < self.far)
            {
                let is_concurrent = clock != own.clock && time.abs_diff(own.time) <= self.skew;
                is_crowded = self.kin.len() == room;
                self.kin.push(NearbyEvent { letter, time, is_later, is_concurrent });
                number = if is_later { later } else { earlier };
            }
        }
        if is_crowded {
            self.kin.clear();
            let both = |&it: &NearbyEvent| [it, NearbyEvent { is_later: true, ..it }];
            self.kin.extend(self.letters.iter().flat_map(both));
        }
        Some(Concurrency { clock: own.clock, is_lost, nearby: &self.letters, same_key: &self.kin })
    }
}
