//! The fast path, for the usual events while nothing is in doubt: a request of a new key, and an
//! answer to a pending one.
//!
//! Each `try_` method either does what the general path would do and returns `true`, or changes
//! nothing and returns `false`. The step then takes the general path. This code is inlined into every
//! monitor's step, and is tuned by counting instructions.

use core::hint::select_unpredictable;

use super::Pairing;
use super::outcomes::Outcomes;
use super::requests::{Request, RequestEntry};
use crate::event::key::KeyKind;
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::response::{OnRepeat, Repeat};

/// A place for one certain request outside the table. One request at a time is the usual case, and
/// needs no hashing.
pub(super) struct SingleSlot {
    /// The request if the slot is occupied, and otherwise a stale one.
    request: Request,
    is_occupied: bool,
    /// Whether the slot may be used, which needs an empty table and no doubt. Only then can it be
    /// occupied.
    is_enabled: bool,
}

impl SingleSlot {
    pub(super) const EMPTY: SingleSlot =
        SingleSlot { request: Request::NONE, is_occupied: false, is_enabled: true };

    #[inline]
    pub(super) fn get(&self) -> Option<&Request> {
        self.is_occupied.then_some(&self.request)
    }
}

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    /// Takes in any event, on the fast path if it can.
    #[inline(always)]
    pub(crate) fn step(&mut self, step: &Step, outcomes: &mut impl Outcomes) {
        self.assert_single_slot_invariants();
        let &Step { key, now, role, .. } = step;
        let event = Request::of::<U>(step);
        let is_done = match role {
            _ if self.on_repeat.get().cancels && role.cancels() => false,
            _ if !self.queues()
                && key.kind == KeyKind::None
                && self.single.is_enabled
                && self.single.request.key.kind == KeyKind::None =>
            {
                self.try_keyless(role, event, now, outcomes)
            }
            Role::NONE => true,
            _ if role.is_request_and_answer() => false,
            // The general path notes that the pair has keys after all.
            _ if self.is_keyless && key.kind != KeyKind::None => false,
            _ if self.single.is_enabled => {
                self.try_in_single_slot(role == Role::REQUEST, event, now, outcomes)
            }
            _ => {
                self.doubts.is_none()
                    && self.try_in_table(role == Role::REQUEST, event, now, outcomes)
            }
        };
        if !is_done {
            // The event is built again here, so that the usual step need not put it in memory.
            self.step_general(role, Request::of::<U>(step), now, outcomes);
        }
    }

    /// Asserts, in a debug build, that the single slot is used only when nothing else is.
    #[inline]
    fn assert_single_slot_invariants(&self) {
        debug_assert!(self.single.is_enabled || !self.single.is_occupied);
        debug_assert!(!self.single.is_enabled || self.certain.len() == 0 && self.doubts.is_none());
    }

    /// Disables the single slot and moves its request into the table. Call it before anything that
    /// changes the table or adds a doubt.
    pub(super) fn leave_fast_path(&mut self) {
        self.assert_single_slot_invariants();
        self.single.is_enabled = false;
        if core::mem::take(&mut self.single.is_occupied) {
            self.certain.insert(self.single.request, false);
        }
    }

    /// Enables the single slot again, if the table is empty and nothing is in doubt.
    pub(super) fn rejoin_fast_path(&mut self) {
        self.single.is_enabled = self.certain.len() == 0 && self.doubts.is_none();
    }

    /// Takes a request into the single slot if that is empty, or an answer to the request in it.
    #[inline(always)]
    fn try_in_single_slot(
        &mut self,
        is_request: bool,
        event: Request,
        now: Now,
        outcomes: &mut impl Outcomes,
    ) -> bool {
        let SingleSlot { request, is_occupied, .. } = &mut self.single;
        if is_request && !*is_occupied {
            *request = event;
        } else if !is_request && *is_occupied && request.key == event.key {
            outcomes.completed(event.start - request.start, now);
            outcomes.waited_at_least(request, event.start - request.start, false);
        } else {
            return false;
        }
        *is_occupied = is_request;
        true
    }

    /// Takes a request of a new key into the table if it has room, or an answer to a request in it.
    #[inline(always)]
    fn try_in_table(
        &mut self,
        is_request: bool,
        event: Request,
        now: Now,
        outcomes: &mut impl Outcomes,
    ) -> bool {
        // The hash comes before the branch, so that a misprediction does not discard it.
        let bucket = self.certain.bucket(event.key);
        if is_request {
            return self.certain.len() < self.capacity && self.certain.try_insert(bucket, event);
        }
        let Some(RequestEntry { request, has_alerted, .. }) =
            self.certain.take_from(bucket, event.key)
        else {
            return false;
        };
        outcomes.completed(event.start - request.start, now);
        outcomes.waited_at_least(&request, event.start - request.start, has_alerted);
        self.single.is_enabled = self.certain.len() == 0;
        true
    }

    /// Takes an event of any role, when neither it nor the request in the single slot has a key.
    ///
    /// No processor can predict whether a request or an answer comes next. So this works on
    /// conditions that are 0 or 1, and selects where it could branch.
    #[inline(always)]
    fn try_keyless(
        &mut self,
        role: Role,
        event: Request,
        now: Now,
        outcomes: &mut impl Outcomes,
    ) -> bool {
        let repeat = self.repeat();
        let SingleSlot { request, is_occupied, .. } = &mut self.single;
        let is_request = u64::from(role.is_request());
        let is_answer = u64::from(role.is_answer());
        let was_waiting = u64::from(*is_occupied);
        let wait = event.start - request.start;
        let still_waits = was_waiting & !is_answer;
        if repeat == Repeat::Infinite && still_waits & is_request != 0 {
            return false;
        }
        // The left side is the wait plus one if a wait ends here, and otherwise 0. So one branch tests
        // both whether a wait ends and whether it matters, and for a maximum it is seldom taken.
        // Only a wait in time can be as long as `u64::MAX`.
        let wait_plus_one = if U::TIMED { wait.saturating_add(1) } else { wait.wrapping_add(1) };
        if wait_plus_one & (is_answer & was_waiting).wrapping_neg()
            > outcomes.shortest_relevant_wait()
        {
            outcomes.completed(wait, now);
            outcomes.waited_at_least(request, wait, false);
        }
        self.unmatched += is_answer & !was_waiting;
        // Unless the slot keeps its request, the event is written to it, whether it is a request or
        // not. Only a request then marks the slot as occupied.
        let keeps_request =
            if repeat == Repeat::Restart { is_request == 0 } else { still_waits != 0 };
        request.start = select_unpredictable(keeps_request, request.start, event.start);
        if !U::TIMED {
            request.time = select_unpredictable(keeps_request, request.time, event.time);
        }
        let (old, new) = (&mut request.provenance, event.provenance);
        old.origin = select_unpredictable(keeps_request, old.origin, new.origin);
        old.labels = select_unpredictable(keeps_request, old.labels, new.labels);
        old.letter = select_unpredictable(keeps_request, old.letter, new.letter);
        *is_occupied = still_waits | is_request != 0;
        true
    }
}

#[cfg(test)]
mod tests {
    use alloc::format;
    use alloc::string::String;
    use alloc::vec::Vec;

    use super::*;
    use crate::event::gap::{Gap, Keys, Missing};
    use crate::event::key::Key;
    use crate::event::provenance::Provenance;
    use crate::event::unit::Steps;
    use crate::event::value::Reading;
    use crate::property::response::pairing::{UncertainAnswer, UncertainWaits};
    use crate::property::response::{Infinite, KeepFirst, Queue, Restart};

    /// The outcomes that matter to a property with this repeat policy.
    struct Log(Vec<String>, Repeat);

    impl Outcomes for Log {
        fn completed(&mut self, wait: u64, _: Now) {
            self.0.push(format!("completed {wait}"));
        }

        fn answered_in_doubt(&mut self, answered: UncertainAnswer, _: Now) {
            self.0.push(format!("{answered:?}"));
        }

        fn waited_at_least(&mut self, request: &Request, wait: u64, has_alerted: bool) {
            self.0.push(format!("ended {request:?} {wait} {has_alerted}"));
        }

        fn repeated(&mut self, request: &Request, has_alerted: bool, _: Now) {
            if self.1 == Repeat::Infinite {
                self.0.push(format!("repeated {request:?} {has_alerted}"));
            }
        }

        fn doubt_ended(&mut self, waits: UncertainWaits, _: Option<u64>, _: Now) {
            self.0.push(format!("{waits:?}"));
        }
    }

    /// Gives random traces to both paths, and compares their outcomes and states after each step.
    fn agrees<R: OnRepeat>(on_repeat: R) {
        for seed in 0..2_000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (capacity, keys, keyless) = (random.u32(1..5), random.u8(1..5), random.bool());
            let [mut fast, mut general] = [(); 2].map(|()| {
                let mut pairing = Pairing::<Steps, R>::new(on_repeat, capacity);
                pairing.is_keyless = keyless;
                (pairing, Log(Vec::new(), on_repeat.get().repeat))
            });
            for steps in 1..60 {
                let key = match random.u8(..keys) {
                    0 => Key::NONE,
                    number => Key::of(number),
                };
                let role = Role::from_bits([0, 1, 1, 2, 2, 2, 3][random.usize(..7)]);
                let now = Now { steps, time: 0 };
                let (value, provenance) = (Reading::None, Provenance::NONE);
                let step = Step { alphabet: &[], role, key, value, provenance, now };
                fast.0.step(&step, &mut fast.1);
                general.0.step_general(role, Request::of::<Steps>(&step), now, &mut general.1);

                let (chance, lost) = (random.u8(..30), [Missing::new([role], Keys::Any, 1)]);
                let states = [&mut fast, &mut general].map(|(pairing, log)| {
                    match chance {
                        0 => _ = pairing.gap(&Gap::new(1, &lost), now, log),
                        1..4 => pairing.alert_late(steps, |it| log.0.push(format!("{it:?}"))),
                        _ => {}
                    }
                    let counts =
                        (pairing.in_flight(), pairing.unmatched(), pairing.next_to_alert());
                    (
                        core::mem::take(&mut log.0),
                        pairing.certain_waits(steps),
                        pairing.uncertain_waits(steps),
                        counts,
                    )
                });
                assert_eq!(states[0], states[1], "seed {seed}, step {steps}");
            }
        }
    }

    #[test]
    fn the_fast_path_does_what_the_general_one_does() {
        agrees(Infinite::<false>);
        agrees(KeepFirst::<false>);
        agrees(Restart::<false>);
        agrees(Queue::<false>);
    }
}
