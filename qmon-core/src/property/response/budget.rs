//! `max_response` with `registers = n`, where the pairs share a few timers and a few maxima.
//!
//! A *register* is one stored number, as in the paper. The derive splits the `n` of them into timers,
//! which each hold the start of one wait, and [`Maxima`]. The rest of the state is a few bits for each
//! pair, which say how far its maximum can be trusted.
//!
//! Timers go to the pending pairs in the order written, and an earlier pair takes one from a later.
//! So every wait that `n` registers time is timed by `n + 1` too.

use core::marker::PhantomData;
use core::num::NonZero;

use super::maxima::{Maxima, PairSet};
use crate::event::gap::{Gap, Keys, Missing};
use crate::event::key::{Key, KeyKind};
use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::skew::Clocks;
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::order::Commutes;
use crate::property::{Context, Evaluator, Schedule, handle_by_default};
use crate::value::wide::{INFINITY, Wide, at_most};
use crate::value::{Bounds, Ext, Number, Value};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Modality, Side};

/// Times the wait of one request. A pair has one timer at most.
#[derive(Clone, Copy, Debug)]
struct Timer {
    /// The position from which the wait is timed. The request started there or earlier.
    start: u64,
    key_bits: u64,
    /// One more than the code of the key's kind, so that an `Option<Timer>` is no larger.
    key_kind: NonZero<u8>,
    pair: u8,
}

impl Timer {
    #[inline]
    fn new(pair: usize, key: Key, start: u64) -> Timer {
        let key_kind = NonZero::<u8>::MIN.saturating_add(key.kind as u8);
        Timer { start, key_bits: key.bits, key_kind, pair: pair as u8 }
    }

    fn key(&self) -> Key {
        Key::from_parts(KeyKind::of(self.key_kind.get() - 1), self.key_bits)
    }
}

/// The longest wait of each of `K` pairs, in the unit `U`, from `TIMERS` timers and the maxima `X`.
///
/// `V` is the verdict's type: one wait, or an array of `K`. `ABOVE` is whether the field has
/// `side = above`. Pair `i` has the event arguments `2i` and `2i + 1`, and no event is in two of them.
#[derive(Debug)]
pub struct Budget<V, U, X, const K: usize, const TIMERS: usize, const ABOVE: bool> {
    maxima: X,
    timers: [Option<Timer>; TIMERS],
    /// The pairs whose request without a key is certainly pending, whether it has a timer or not.
    keyless_pending: PairSet,
    /// The pairs that have had a repeated request, and so are ∞ for good.
    repeated: PairSet,
    /// The pairs with a request that was not timed from start to end. The upper bound of such a pair
    /// is the length of the run.
    unmeasured: PairSet,
    /// The pairs whose upper bound is ∞, mostly because a repeated request may have gone unnoticed.
    unbounded: PairSet,
    /// Why the bounds may differ, other than for lack of registers.
    causes: Causes,
    /// How many steps may have been lost. It stays 0 in time.
    lost_steps: u64,
    /// By how many nanoseconds a wait may be off. It stays 0 in steps.
    skew: u64,
    /// How many answers had no request. No verdict depends on it, so it counts as no register.
    unmatched: u64,
    marker: PhantomData<(V, U)>,
}

impl<V, U, X: Default, const K: usize, const TIMERS: usize, const ABOVE: bool> Default
    for Budget<V, U, X, K, TIMERS, ABOVE>
{
    fn default() -> Self {
        Budget {
            maxima: X::default(),
            timers: [None; TIMERS],
            keyless_pending: 0,
            repeated: 0,
            unmeasured: 0,
            unbounded: 0,
            causes: Causes::NONE,
            lost_steps: 0,
            skew: 0,
            unmatched: 0,
            marker: PhantomData,
        }
    }
}

impl<V, U: Unit, X: Maxima, const K: usize, const TIMERS: usize, const ABOVE: bool>
    Budget<V, U, X, K, TIMERS, ABOVE>
{
    const ALL_PAIRS: PairSet = PairSet::MAX >> (PairSet::BITS - K as u32);
    /// Whether every pair can have a timer at once.
    const HAS_ALL_TIMERS: bool = TIMERS == K;

    /// The timer that `pair` has, with its index in `timers`.
    fn timer_of(&self, pair: usize) -> Option<(usize, Timer)> {
        let mut timers = self.timers.iter().enumerate();
        timers.find_map(|(index, timer)| {
            Some((index, timer.filter(|timer| usize::from(timer.pair) == pair)?))
        })
    }

    /// Records in `maxima` the wait that `timer` shows at the position `at`.
    fn record(&self, maxima: &mut X, timer: Timer, at: u64) {
        maxima.record::<U>(timer.pair.into(), at - timer.start, Self::ALL_PAIRS & !self.repeated);
    }

    /// Frees the timer of this `index`, and records what it has measured. Returns it if it was running.
    fn stop_timer(&mut self, index: usize, at: u64) -> Option<Timer> {
        let timer = self.timers[index].take()?;
        let mut maxima = self.maxima;
        self.record(&mut maxima, timer, at);
        self.maxima = maxima;
        Some(timer)
    }

    /// The maxima, with the waits that the running timers show at the position `at`.
    fn maxima_at(&self, at: u64) -> X {
        let mut maxima = self.maxima;
        for &timer in self.timers.iter().flatten() {
            self.record(&mut maxima, timer, at);
        }
        maxima
    }

    /// Takes in that a request of `pair` and `key` waits with no timer.
    fn leave_untimed(&mut self, pair: usize, key: Key) {
        self.unmeasured |= 1 << pair;
        if ABOVE && !Self::HAS_ALL_TIMERS {
            // From above, the verdict is ∞ once more requests overlap than there are timers.
            self.unbounded = Self::ALL_PAIRS;
        } else if !matches!(key.kind, KeyKind::None | KeyKind::Call) {
            // The key is forgotten, so a repeat of it would not be noticed. A call's own key has no
            // repeat, and `keyless_pending` notices that of a request without a key.
            self.unbounded |= 1 << pair;
        }
    }

    fn request(&mut self, pair: usize, key: Key, at: u64) {
        let running = self.timer_of(pair);
        let is_keyless = key.kind == KeyKind::None;
        let is_repeat = is_keyless && self.keyless_pending >> pair & 1 != 0
            || running.is_some_and(|(_, timer)| timer.key() == key);
        if is_repeat {
            if let Some((index, _)) = running {
                self.stop_timer(index, at);
            }
            self.repeated |= 1 << pair;
            self.keyless_pending &= !(1 << pair);
            return self.leave_untimed(pair, key);
        }
        self.keyless_pending |= PairSet::from(is_keyless) << pair;
        // A common lower bound keeps no upper bound for any pair.
        self.unmeasured |= PairSet::from(X::IS_COMMON) << pair;
        // The request takes a free timer, or else that of the last pair, if that is after this one.
        let owner =
            |index: &usize| self.timers[*index].map_or(usize::MAX, |timer| timer.pair.into());
        let last = (0..TIMERS).max_by_key(owner);
        let Some(index) = last.filter(|index| running.is_none() && owner(index) > pair) else {
            return self.leave_untimed(pair, key);
        };
        if let Some(evicted) = self.stop_timer(index, at) {
            self.leave_untimed(evicted.pair.into(), evicted.key());
        }
        self.timers[index] = Some(Timer::new(pair, key, at));
    }

    fn answer(&mut self, pair: usize, key: Key, at: u64) {
        let is_keyless = key.kind == KeyKind::None;
        if let Some((index, _)) = self.timer_of(pair).filter(|(_, timer)| timer.key() == key) {
            self.stop_timer(index, at);
        } else {
            let may_wait = if is_keyless { self.keyless_pending } else { self.unmeasured };
            self.unmatched += u64::from(may_wait >> pair & 1 == 0);
        }
        self.keyless_pending &= !(PairSet::from(is_keyless) << pair);
    }

    /// Gives a free timer to the first pair whose keyless request waits without one. What is left of
    /// that wait is a lower bound on the whole.
    fn reassign_timer(&mut self, at: u64) {
        let lacks_timer =
            |&pair: &usize| self.keyless_pending >> pair & 1 != 0 && self.timer_of(pair).is_none();
        if let Some(pair) = (0..K).find(lacks_timer)
            && let Some(free) = self.timers.iter_mut().find(|timer| timer.is_none())
        {
            *free = Some(Timer::new(pair, Key::NONE, at));
        }
    }

    /// Bounds on the longest wait of `pair` at the position `at`, given the `maxima` there.
    fn bounds(&self, maxima: &X, pair: usize, at: u64) -> Bounds<Wide> {
        let is_in = |set: PairSet| set >> pair & 1 != 0;
        let recorded = maxima.bounds(pair);
        let upper = if is_in(self.unbounded | self.repeated) {
            INFINITY
        } else if is_in(self.unmeasured) {
            // No wait is longer than the run.
            Wide::from(at).saturating_add(at_most(self.lost_steps))
        } else {
            recorded.upper.into()
        };
        let is_infinite =
            if X::IS_COMMON { self.repeated == Self::ALL_PAIRS } else { is_in(self.repeated) };
        let lower =
            if is_infinite { INFINITY } else { recorded.lower.saturating_sub(self.skew).into() };
        Bounds { lower, upper: upper.saturating_add(self.skew.into()) }
    }
}

impl<V, U, X, const K: usize, const TIMERS: usize, const ABOVE: bool> Evaluator
    for Budget<V, U, X, K, TIMERS, ABOVE>
where
    V: Value<Element = Ext<U::Span>>,
    U: Unit,
    X: Maxima,
{
    type Value = V;
    const GUARANTEE: Guarantee = {
        let side = if ABOVE { Side::Above } else { Side::Below };
        let guarantee =
            Guarantee { side, ..Guarantee::RISING }.with_registers(X::REGISTERS + TIMERS);
        let reason =
            "it has fewer than two registers for each pair, and so cannot time them all at once";
        if Self::HAS_ALL_TIMERS {
            guarantee
        } else {
            guarantee.weakened(Modality::Existential, reason)
        }
    };
    const TIMED: bool = U::TIMED;
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline]
    fn step(&mut self, step: &Step) {
        let argument = step.role.first_argument();
        let at = U::at(step.now);
        self.advance(step.now);
        let pair = argument / 2;
        if pair < K && self.repeated >> pair & 1 == 0 {
            if argument.is_multiple_of(2) {
                self.request(pair, step.key, at);
            } else {
                self.answer(pair, step.key, at);
            }
            self.reassign_timer(at);
        }
    }

    fn handle(&mut self, message: &Message<Step>, context: &Context) {
        if U::TIMED
            && let Message::Clocks(Clocks::Differ(skew)) = *message
        {
            self.skew = skew;
            self.causes |= Cause::Skew;
        }
        handle_by_default(self, message, context);
    }

    fn commutes(&self, role: Role, _: bool) -> Commutes {
        match role {
            Role::NONE if U::TIMED => Commutes::Always,
            Role::NONE => Commutes::InClass(Role::NONE),
            _ => Commutes::Never,
        }
    }

    fn counts_steps(&self) -> bool {
        !U::TIMED
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        self.lost_steps = self.lost_steps.saturating_add(U::lost_distance(gap.total));
        for pair in 0..K {
            let is_named =
                |role: Role| role.has_argument(2 * pair) || role.has_argument(2 * pair + 1);
            let timer = self.timer_of(pair);
            if gap.count(is_named) > 0 {
                // The pair's request may have been answered, so it is timed only up to here.
                if let Some((index, _)) = timer {
                    self.stop_timer(index, U::at(now));
                }
                self.keyless_pending &= !(1 << pair);
                let cannot_repeat = |missing: &Missing<Role>| {
                    missing.keys == Keys::Call || !missing.events().any(is_named)
                };
                // With `since`, a lost request may be older than the run.
                if gap.since.is_some() || !gap.missing.iter().all(cannot_repeat) {
                    self.unbounded |= 1 << pair;
                }
            } else if U::TIMED || timer.is_none() && self.unmeasured >> pair & 1 == 0 {
                // Other events only lengthen a wait in steps, and only if the pair may have one.
                continue;
            }
            self.unmeasured |= 1 << pair;
            self.causes |= Cause::Lost;
        }
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        if X::IS_COMMON {
            self.maxima = self.maxima_at(U::at(now));
        }
    }

    #[inline]
    fn schedule(&self, now: Now) -> Schedule {
        let is_timing = U::TIMED && self.timers.iter().any(Option::is_some);
        Schedule {
            next_check: is_timing.then(|| now.soon()),
            next_jump: None,
            min_delay: if U::TIMED { 0 } else { u64::MAX },
        }
    }

    fn unmatched(&self) -> u64 {
        self.unmatched
    }

    fn verdict(&self, now: Now) -> Verdict<V> {
        let at = U::at(now);
        let maxima = if X::IS_COMMON { self.maxima } else { self.maxima_at(at) };
        let bounds_of = |pair| {
            let Bounds { lower, upper } = self.bounds(&maxima, pair, at);
            U::Span::bounds(lower, upper)
        };
        let bounds = Bounds {
            lower: V::from_elements(|pair| bounds_of(pair).lower),
            upper: V::from_elements(|pair| bounds_of(pair).upper),
        };
        let cause = if self.causes == Causes::NONE { Cause::Budget.into() } else { self.causes };
        let mut verdict = Verdict::measured(Self::GUARANTEE, bounds, cause);
        // Even with a timer for each pair, only one key of a pair is timed at once.
        if Self::HAS_ALL_TIMERS && !verdict.is_exact() {
            verdict.guarantee.modality = Modality::Approximate;
        }
        if self.repeated != 0 {
            verdict.causes |= Cause::RepeatedRequest;
        }
        verdict
    }
}
