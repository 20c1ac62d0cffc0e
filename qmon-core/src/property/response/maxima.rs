//! The ways that a budget keeps the maxima of `K` pairs in fewer registers.

use crate::event::unit::Unit;

/// A bit for each pair.
pub(super) type PairSet = u32;

/// Registers for maxima.
pub trait Maxima: Copy + Default + Send + 'static {
    /// How many.
    const REGISTERS: usize;
    /// Whether there is only a lower bound for all pairs, which must be told of waits as they go on.
    const SHARED: bool = false;

    /// Takes in that a request of `pair` has waited for `wait`. Pairs outside `finite` are ∞.
    fn record<U: Unit>(&mut self, pair: usize, wait: u64, finite: PairSet);

    /// Bounds on the longest wait recorded for `pair`.
    fn bounds(&self, pair: usize) -> (u64, u64);
}

/// `N` maxima for `K` pairs. If they are too few, neighbours share one, the last pairs first.
#[derive(Clone, Copy, Debug)]
pub struct Grouped<const K: usize, const N: usize> {
    maxima: [u64; N],
    /// The pairs that have attained their register's value.
    attained: PairSet,
}

impl<const K: usize, const N: usize> Default for Grouped<K, N> {
    fn default() -> Self {
        Grouped { maxima: [0; N], attained: 0 }
    }
}

impl<const K: usize, const N: usize> Grouped<K, N> {
    /// The register of `pair`, and the neighbour that shares it.
    fn place(pair: usize) -> (usize, PairSet) {
        let split = N - K.div_ceil(2);
        if pair < 2 * split { (pair, 0) } else { (split + pair / 2, 1 << (pair ^ 1)) }
    }
}

impl<const K: usize, const N: usize> Maxima for Grouped<K, N> {
    const REGISTERS: usize = N;

    fn record<U: Unit>(&mut self, pair: usize, wait: u64, _: PairSet) {
        let (register, neighbour) = Self::place(pair);
        if wait > self.maxima[register] {
            self.maxima[register] = wait;
            self.attained &= !neighbour;
        }
        self.attained |= PairSet::from(wait == self.maxima[register]) << pair;
    }

    fn bounds(&self, pair: usize) -> (u64, u64) {
        let max = self.maxima[Self::place(pair).0];
        (if self.attained >> pair & 1 != 0 { max } else { 0 }, max)
    }
}

/// One lower bound for all pairs, raised once each has been seen to wait for longer.
#[derive(Clone, Copy, Debug, Default)]
pub struct CommonBound {
    bound: u64,
    witnessed: PairSet,
}

impl Maxima for CommonBound {
    const REGISTERS: usize = 1;
    const SHARED: bool = true;

    fn record<U: Unit>(&mut self, pair: usize, wait: u64, finite: PairSet) {
        // A nanosecond at a time would never get anywhere.
        let next = |bound: u64| bound.saturating_add(if U::TIMED { bound / 4 + 1_000 } else { 1 });
        if wait < next(self.bound) {
            return;
        }
        self.witnessed |= 1 << pair;
        if finite & !self.witnessed == 0 {
            self.bound = next(self.bound);
            self.witnessed = PairSet::from(wait >= next(self.bound)) << pair;
        }
    }

    /// The upper bound is for a pair with no request; the budget counts the others as skipped.
    fn bounds(&self, _: usize) -> (u64, u64) {
        (self.bound, self.bound)
    }
}
