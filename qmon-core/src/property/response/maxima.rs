//! The ways in which a [`Budget`](super::Budget) keeps the maxima of its pairs in few registers.
//!
//! A *register* is one stored number, as in the paper. A few bits for each pair come free.

use crate::event::unit::Unit;
use crate::value::Bounds;

/// A set of pairs, in which bit `i` stands for pair number `i`.
pub(super) type PairSet = u32;

/// The registers that hold the longest wait of each pair, or bounds on it.
pub trait Maxima: Copy + Default + Send + 'static {
    /// How many registers these are.
    const REGISTERS: usize;
    /// Whether there is only one lower bound, common to all pairs. It rises a little at a time, so it
    /// must be told of the running waits at every position.
    const IS_COMMON: bool = false;

    /// Takes in that a request of `pair` has waited for `wait`. The maxima of the pairs outside
    /// `finite` are ∞.
    fn record<U: Unit>(&mut self, pair: usize, wait: u64, finite: PairSet);

    /// Bounds on the longest wait that has been recorded for `pair`.
    fn bounds(&self, pair: usize) -> Bounds<u64>;
}

/// The maxima of `K` pairs in `N` registers, where `N` is from half of `K` to `K`.
///
/// If the registers are too few, pairs `2i` and `2i + 1` share one, starting with the last pairs. A
/// shared register is an upper bound for both, and exact for a pair that has attained its value.
#[derive(Clone, Copy, Debug)]
pub struct Grouped<const K: usize, const N: usize> {
    maxima: [u64; N],
    /// The pairs that have had a wait as long as their register's value.
    attained: PairSet,
}

impl<const K: usize, const N: usize> Default for Grouped<K, N> {
    fn default() -> Self {
        Grouped { maxima: [0; N], attained: 0 }
    }
}

impl<const K: usize, const N: usize> Grouped<K, N> {
    /// The index of the register of `pair`, and the set of the other pairs that share it.
    fn register_of(pair: usize) -> (usize, PairSet) {
        // Each register beyond one for every two pairs lets two of them have one each.
        let spare = N - K.div_ceil(2);
        if pair < 2 * spare { (pair, 0) } else { (spare + pair / 2, 1 << (pair ^ 1)) }
    }
}

impl<const K: usize, const N: usize> Maxima for Grouped<K, N> {
    const REGISTERS: usize = N;

    fn record<U: Unit>(&mut self, pair: usize, wait: u64, _: PairSet) {
        let (register, others) = Self::register_of(pair);
        if wait > self.maxima[register] {
            self.maxima[register] = wait;
            self.attained &= !others;
        }
        self.attained |= PairSet::from(wait == self.maxima[register]) << pair;
    }

    fn bounds(&self, pair: usize) -> Bounds<u64> {
        let (register, _) = Self::register_of(pair);
        let max = self.maxima[register];
        Bounds { lower: if self.attained >> pair & 1 != 0 { max } else { 0 }, upper: max }
    }
}

/// One lower bound for all pairs, which is raised once each has been seen to wait for longer.
#[derive(Clone, Copy, Debug, Default)]
pub struct CommonBound {
    bound: u64,
    /// The pairs that have had a wait as long as the bound's next value.
    witnessed: PairSet,
}

impl Maxima for CommonBound {
    const REGISTERS: usize = 1;
    const IS_COMMON: bool = true;

    fn record<U: Unit>(&mut self, pair: usize, wait: u64, finite: PairSet) {
        // In time the bound rises by a quarter and 1 µs, since a nanosecond would get nowhere.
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

    /// The upper bound holds only of a pair that has had no request. The budget treats every other
    /// pair as unmeasured, and does not use it.
    fn bounds(&self, _: usize) -> Bounds<u64> {
        Bounds { lower: self.bound, upper: self.bound }
    }
}
