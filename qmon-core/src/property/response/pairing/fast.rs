//! The usual events while nothing is in doubt: a request of a new key, and an answer to one.

use core::hint::select_unpredictable;

use super::Pairing;
use super::outcomes::Outcomes;
use super::requests::{Held, Request};
use crate::event::key::KeyKind;
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::response::{OnRepeat, Repeat};

/// A place for one request. One at a time is the usual case, and needs no hashing.
pub(super) struct Sole {
    request: Request,
    taken: bool,
    /// The table is empty and nothing is in doubt. It is taken only then.
    in_use: bool,
}

impl Sole {
    pub(super) const NONE: Sole = Sole { request: Request::NONE, taken: false, in_use: true };

    #[inline]
    pub(super) fn get(&self) -> Option<&Request> {
        self.taken.then_some(&self.request)
    }
}

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    /// Takes in any event.
    #[inline(always)]
    pub(crate) fn step(&mut self, step: &Step, outcomes: &mut impl Outcomes) {
        let (&Step { key, now, role, .. }, event) = (step, Request::of::<U>(step));
        let done = match role {
            _ if R::CANCELS && role.cancels() => false,
            _ if !Self::QUEUE
                && key.kind == KeyKind::None
                && self.sole.in_use
                && self.sole.request.key.kind == KeyKind::None =>
            {
                self.try_keyless(role, event, now, outcomes)
            }
            Role::NONE => true,
            _ if role.is_request_and_answer() => false,
            _ if self.keyless && key.kind != KeyKind::None => false,
            _ if self.sole.in_use => self.try_alone(role == Role::REQUEST, event, now, outcomes),
            _ => {
                self.doubts.is_none()
                    && self.try_in_table(role == Role::REQUEST, event, now, outcomes)
            }
        };
        if !done {
            // Made anew, so that the usual step need not put it in memory.
            self.take(role, Request::of::<U>(step), now, outcomes);
        }
    }

    /// Puts every request into the table.
    pub(super) fn leave_fast_path(&mut self) {
        self.sole.in_use = false;
        if core::mem::take(&mut self.sole.taken) {
            self.certain.insert(self.sole.request, false);
        }
    }

    pub(super) fn rejoin_fast_path(&mut self) {
        self.sole.in_use = self.certain.len() == 0 && self.doubts.is_none();
    }

    #[inline(always)]
    fn try_alone(
        &mut self,
        asks: bool,
        event: Request,
        now: Now,
        outcomes: &mut impl Outcomes,
    ) -> bool {
        let Sole { request, taken, .. } = &mut self.sole;
        if asks && !*taken {
            *request = event;
        } else if !asks && *taken && request.key == event.key {
            outcomes.completed(event.start - request.start, now);
            outcomes.ended(request, event.start - request.start, false);
        } else {
            return false;
        }
        *taken = asks;
        true
    }

    #[inline(always)]
    fn try_in_table(
        &mut self,
        asks: bool,
        event: Request,
        now: Now,
        outcomes: &mut impl Outcomes,
    ) -> bool {
        // Before the branch, so that a misprediction does not discard it.
        let bucket = self.certain.bucket(event.key);
        if asks {
            return self.certain.len() < self.capacity && self.certain.try_insert(bucket, event);
        }
        let Some(Held { request, reported, .. }) = self.certain.take_from(bucket, event.key) else {
            return false;
        };
        outcomes.completed(event.start - request.start, now);
        outcomes.ended(&request, event.start - request.start, reported);
        self.sole.in_use = self.certain.len() == 0;
        true
    }

    /// For when neither the event nor the sole request has a key. No processor can predict which
    /// event comes next, so this selects where it could branch.
    #[inline(always)]
    fn try_keyless(
        &mut self,
        role: Role,
        event: Request,
        now: Now,
        outcomes: &mut impl Outcomes,
    ) -> bool {
        let Sole { request, taken, .. } = &mut self.sole;
        let (asks, answers, waited) =
            (u64::from(role.is_request()), u64::from(role.is_answer()), u64::from(*taken));
        let (wait, waits) = (event.start - request.start, waited & !answers);
        if R::REPEAT == Repeat::Infinite && waits & asks != 0 {
            return false;
        }
        // The wait plus one if it ends here, else 0.
        if wait.saturating_add(1) & (answers & waited).wrapping_neg() > outcomes.least_of_note() {
            outcomes.completed(wait, now);
            outcomes.ended(request, wait, false);
        }
        self.unmatched += answers & !waited;
        let stays = if Self::RESTART { asks == 0 } else { waits != 0 };
        request.start = select_unpredictable(stays, request.start, event.start);
        if !U::TIMED {
            request.time = select_unpredictable(stays, request.time, event.time);
        }
        let (old, new) = (&mut request.provenance, event.provenance);
        old.origin = select_unpredictable(stays, old.origin, new.origin);
        old.labels = select_unpredictable(stays, old.labels, new.labels);
        old.letter = select_unpredictable(stays, old.letter, new.letter);
        *taken = waits | asks != 0;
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
    use crate::property::response::pairing::{Answered, Unknown};
    use crate::property::response::{Infinite, KeepFirst, Queue, Restart};

    /// What a property with the repeat `R` hears of.
    struct Log(Vec<String>, Repeat);

    impl Outcomes for Log {
        fn completed(&mut self, wait: u64, _: Now) {
            self.0.push(format!("completed {wait}"));
        }

        fn answered(&mut self, answered: Answered, _: Now) {
            self.0.push(format!("{answered:?}"));
        }

        fn ended(&mut self, request: &Request, wait: u64, reported: bool) {
            self.0.push(format!("ended {request:?} {wait} {reported}"));
        }

        fn repeated(&mut self, request: &Request, reported: bool, _: Now) {
            if self.1 == Repeat::Infinite {
                self.0.push(format!("repeated {request:?} {reported}"));
            }
        }

        fn closed(&mut self, waits: Unknown, _: Option<u64>, _: Now) {
            self.0.push(format!("{waits:?}"));
        }
    }

    fn agrees<R: OnRepeat>() {
        for seed in 0..2_000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (capacity, keys, keyless) = (random.u32(1..5), random.u8(1..5), random.bool());
            let [mut fast, mut general] = [(); 2].map(|()| {
                let mut pairing = Pairing::<Steps, R>::new(capacity);
                pairing.expect_keys(!keyless);
                (pairing, Log(Vec::new(), R::REPEAT))
            });
            for steps in 1..60 {
                let key = match random.u8(..keys) {
                    0 => Key::NONE,
                    number => Key::of(number),
                };
                let (role, now) = (
                    Role::from_bits([0, 1, 1, 2, 2, 2, 3][random.usize(..7)]),
                    Now { steps, time: 0 },
                );
                let (value, provenance) = (Reading::None, Provenance::NONE);
                let step = Step { alphabet: &[], role, key, value, provenance, now };
                fast.0.step(&step, &mut fast.1);
                general.0.take(role, Request::of::<Steps>(&step), now, &mut general.1);

                let (chance, lost) = (random.u8(..30), [Missing::new([role], Keys::Any, 1)]);
                let states = [&mut fast, &mut general].map(|(pairing, log)| {
                    match chance {
                        0 => _ = pairing.gap(&Gap::new(1, &lost), now, log),
                        1..4 => pairing.report_before(steps, |it| log.0.push(format!("{it:?}"))),
                        _ => {}
                    }
                    let counts =
                        (pairing.in_flight(), pairing.unmatched(), pairing.next_to_be_late());
                    (
                        core::mem::take(&mut log.0),
                        pairing.waiting(steps),
                        pairing.unknown(steps),
                        counts,
                    )
                });
                assert_eq!(states[0], states[1], "seed {seed}, step {steps}");
            }
        }
    }

    #[test]
    fn the_fast_path_does_what_the_general_one_does() {
        agrees::<Infinite>();
        agrees::<KeepFirst>();
        agrees::<Restart>();
        agrees::<Queue>();
    }
}
