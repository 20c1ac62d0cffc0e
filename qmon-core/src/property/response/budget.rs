//! `max_response` with `registers = n`: `K` pairs share `TIMERS` timers and some maxima.
//!
//! Timers go to the pending pairs in the order written, an earlier pair taking one from a later.
//! So whatever `n` registers time, `n + 1` time too. The rest of the state is a few bits a pair.

use crate::event::message::Message;
use crate::event::role::Role;
use crate::event::skew::Clocks;
use crate::property::Schedule;
use crate::property::order::Commutes;
use crate::property::{Context, handle_by_default};
use core::marker::PhantomData;
use core::num::NonZero;

use super::maxima::{Maxima, PairSet};
use crate::event::gap::{Gap, Keys, Missing};
use crate::event::key::{Key, KeyKind};
use crate::event::unit::Unit;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::value::wide::{INFINITY, Wide, at_most};
use crate::value::{Bounds, Ext, Number, Value};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Modality, Side};

#[derive(Clone, Copy, Debug)]
struct Timer {
    start: u64,
    key: u64,
    /// One more than its code, so that an optional timer is no larger.
    kind: NonZero<u8>,
    pair: u8,
}

impl Timer {
    fn key(&self) -> Key {
        Key::from_parts(KeyKind::of(self.kind.get() - 1), self.key)
    }
}

/// The monitor; `V` is a span or an array of `K`. Pair `i` has the arguments `2i` and `2i + 1`.
#[derive(Debug)]
pub struct Budget<V, U, X, const K: usize, const TIMERS: usize, const ABOVE: bool> {
    maxima: X,
    timers: [Option<Timer>; TIMERS],
    /// Pairs whose request without a key is certainly pending.
    pending: PairSet,
    /// Pairs that have had a repeated request, and so are ∞.
    repeated: PairSet,
    /// Pairs with a request that was not timed from start to end.
    skipped: PairSet,
    /// Pairs that may have had a repeated request.
    blind: PairSet,
    causes: Causes,
    /// How many steps may have been lost.
    slack: u64,
    /// By how much a wait in time may be off.
    skew: u64,
    /// A statistic, which no verdict depends on.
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
            pending: 0,
            repeated: 0,
            skipped: 0,
            blind: 0,
            causes: Causes::NONE,
            slack: 0,
            skew: 0,
            unmatched: 0,
            marker: PhantomData,
        }
    }
}

impl<V, U: Unit, X: Maxima, const K: usize, const TIMERS: usize, const ABOVE: bool>
    Budget<V, U, X, K, TIMERS, ABOVE>
{
    const ALL: PairSet = PairSet::MAX >> (PairSet::BITS - K as u32);
    const EXACT: bool = TIMERS == K;

    fn timer_of(&self, pair: usize) -> Option<(usize, Timer)> {
        let mut timers = self.timers.iter().enumerate();
        timers.find_map(|(index, timer)| {
            Some((index, timer.filter(|timer| usize::from(timer.pair) == pair)?))
        })
    }

    fn record(&self, maxima: &mut X, timer: Timer, at: u64) {
        maxima.record::<U>(timer.pair.into(), at - timer.start, Self::ALL & !self.repeated);
    }

    /// Frees a timer, and keeps what it has measured.
    fn stop(&mut self, index: usize, at: u64) -> Option<Timer> {
        let (timer, mut maxima) = (self.timers[index].take()?, self.maxima);
        self.record(&mut maxima, timer, at);
        self.maxima = maxima;
        Some(timer)
    }

    /// The maxima with what the running timers show.
    fn maxima(&self, at: u64) -> X {
        let mut maxima = self.maxima;
        self.timers.iter().flatten().for_each(|&timer| self.record(&mut maxima, timer, at));
        maxima
    }

    fn skip(&mut self, pair: usize, key: Key) {
        self.skipped |= 1 << pair;
        if ABOVE && !Self::EXACT {
            self.blind = Self::ALL;
        } else if !matches!(key.kind, KeyKind::None | KeyKind::Call) {
            self.blind |= 1 << pair;
        }
    }

    fn request(&mut self, pair: usize, key: Key, at: u64) {
        let own = self.timer_of(pair);
        let unkeyed = key.kind == KeyKind::None;
        if unkeyed && self.pending >> pair & 1 != 0
            || own.is_some_and(|(_, timer)| timer.key() == key)
        {
            own.into_iter().for_each(|(index, _)| _ = self.stop(index, at));
            self.repeated |= 1 << pair;
            self.pending &= !(1 << pair);
            return self.skip(pair, key);
        }
        self.pending |= PairSet::from(unkeyed) << pair;
        self.skipped |= PairSet::from(X::SHARED) << pair;
        // A free timer, or else that of the last pair after this one.
        let rank =
            |index: &usize| self.timers[*index].map_or(usize::MAX, |timer| timer.pair.into());
        match (0..TIMERS).max_by_key(rank).filter(|index| own.is_none() && rank(index) > pair) {
            Some(index) => {
                if let Some(timer) = self.stop(index, at) {
                    self.skip(timer.pair.into(), timer.key());
                }
                self.timers[index] = Some(Timer {
                    start: at,
                    key: key.bits,
                    kind: NonZero::<u8>::MIN.saturating_add(key.kind as u8),
                    pair: pair as u8,
                });
            }
            None => self.skip(pair, key),
        }
    }

    fn answer(&mut self, pair: usize, key: Key, at: u64) {
        if let Some((index, _)) = self.timer_of(pair).filter(|(_, timer)| timer.key() == key) {
            self.stop(index, at);
        } else {
            let untimed = if key.kind == KeyKind::None { self.pending } else { self.skipped };
            self.unmatched += u64::from(untimed >> pair & 1 == 0);
        }
        self.pending &= !(PairSet::from(key.kind == KeyKind::None) << pair);
    }

    /// Gives a free timer to the first pair that waits without one. It times the rest of that wait.
    fn resume(&mut self, at: u64) {
        let waits = |&pair: &usize| self.pending >> pair & 1 != 0 && self.timer_of(pair).is_none();
        if let Some(pair) = (0..K).find(waits)
            && let Some(free) = self.timers.iter_mut().find(|timer| timer.is_none())
        {
            *free = Some(Timer { start: at, key: 0, kind: NonZero::<u8>::MIN, pair: pair as u8 });
        }
    }

    fn bounds(&self, maxima: &X, pair: usize, at: u64) -> Bounds<Wide> {
        let has = |set: PairSet| set >> pair & 1 != 0;
        let (lower, upper) = maxima.bounds(pair);
        let upper = match (has(self.blind | self.repeated), has(self.skipped)) {
            (true, _) => INFINITY,
            // No wait is longer than the run.
            (false, true) => Wide::from(at).saturating_add(at_most(self.slack)),
            (false, false) => upper.into(),
        };
        let infinite = if X::SHARED { self.repeated == Self::ALL } else { has(self.repeated) };
        let lower = if infinite { INFINITY } else { lower.saturating_sub(self.skew).into() };
        Bounds { lower, upper: upper.saturating_add(self.skew.into()) }
    }
}

impl<V, U, X, const K: usize, const TIMERS: usize, const ABOVE: bool> Evaluator
    for Budget<V, U, X, K, TIMERS, ABOVE>
where
    V: Value<Lane = Ext<U::Span>>,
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
        if Self::EXACT { guarantee } else { guarantee.weakened(Modality::Existential, reason) }
    };
    const TIMED: bool = U::TIMED;
    const ALLOWS_FOR_SKEW: bool = true;

    #[inline]
    fn step(&mut self, step: &Step) {
        let (argument, at) = (step.role.first_argument(), U::at(step.now));
        self.advance(step.now);
        let pair = argument / 2;
        if pair < K && self.repeated >> pair & 1 == 0 {
            if argument % 2 == 0 {
                self.request(pair, step.key, at);
            } else {
                self.answer(pair, step.key, at);
            }
            self.resume(at);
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
        self.slack = self.slack.saturating_add(U::slack(gap.total));
        for pair in 0..K {
            let named = |role: Role| role.has_argument(2 * pair) || role.has_argument(2 * pair + 1);
            let timer = self.timer_of(pair);
            if gap.count(named) > 0 {
                timer.into_iter().for_each(|(index, _)| _ = self.stop(index, U::at(now)));
                self.pending &= !(1 << pair);
                let own = |it: &Missing<Role>| it.keys == Keys::Own || !it.events().any(named);
                self.blind |=
                    PairSet::from(gap.since.is_some() || !gap.missing.iter().all(own)) << pair;
            } else if U::TIMED || timer.is_none() && self.skipped >> pair & 1 == 0 {
                continue;
            }
            self.skipped |= 1 << pair;
            self.causes |= Cause::Lost;
        }
    }

    #[inline]
    fn advance(&mut self, now: Now) {
        if X::SHARED {
            self.maxima = self.maxima(U::at(now));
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
        let maxima = if X::SHARED { self.maxima } else { self.maxima(at) };
        let lane = |pair| {
            let Bounds { lower, upper } = self.bounds(&maxima, pair, at);
            U::Span::bounds(lower, upper)
        };
        let bounds = Bounds {
            lower: V::from_lanes(|pair| lane(pair).lower),
            upper: V::from_lanes(|pair| lane(pair).upper),
        };
        let cause = if self.causes == Causes::NONE { Cause::Budget.into() } else { self.causes };
        let mut verdict = Verdict::measured(Self::GUARANTEE, bounds, cause);
        // Two registers time one key of a pair at a time.
        if Self::EXACT && !verdict.is_exact() {
            verdict.guarantee.modality = Modality::Approximate;
        }
        if self.repeated != 0 {
            verdict.causes |= Cause::RepeatedRequest;
        }
        verdict
    }
}
