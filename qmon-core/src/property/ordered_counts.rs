//! `ordered_counts`: the length of the shortest prefix that breaks #a ≥ #b ≥ #c ≥ …, the paper's
//! p_k.
//!
//! Each event has a *place* in that order, from 0. The property keeps no counts, only the
//! *differences* between neighbours: difference `i` is the count of place `i` less that of place `i
//! + 1`. The order is broken when a difference goes negative, and the value is infinite until then.
//!
//! A gap leaves the differences as they are. With `n` events lost, each true difference is within
//! `n` of the stored one. So the order may be broken once a difference is below `n`, which gives
//! the lower bound, and is certainly broken once one is below `−n`, which gives the upper bound.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::num::NonZeroU64;

use super::Evaluator;
use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::value::wide::{INFINITY, Wide, at_most};
use crate::value::{Ext, Number, least};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Modality, Side};

/// Storage for the differences between the counts of neighbouring places.
pub trait Differences: Clone + Send + 'static {
    /// The number of differences, if it is known at compile time.
    const FIXED: Option<usize>;
    /// Whether differences are allocated as they are needed, and not all at the start.
    const GROWS: bool = false;

    /// At most how many differences can be tracked.
    fn capacity(&self) -> usize;
    /// The differences that have been allocated. Any others within the capacity are 0.
    fn allocated(&self) -> &[i64];
    /// The difference at `index`, which is allocated if need be. It is `None` beyond the capacity.
    fn get(&mut self, index: usize) -> Option<&mut i64>;
}

impl<const N: usize> Differences for [i64; N] {
    const FIXED: Option<usize> = Some(N);

    #[inline]
    fn capacity(&self) -> usize {
        N
    }

    fn allocated(&self) -> &[i64] {
        self
    }

    #[inline]
    fn get(&mut self, index: usize) -> Option<&mut i64> {
        self.get_mut(index)
    }
}

/// All the differences of an order whose number of places is known only at run time.
impl Differences for Box<[i64]> {
    const FIXED: Option<usize> = None;

    fn capacity(&self) -> usize {
        self.len()
    }

    fn allocated(&self) -> &[i64] {
        self
    }

    #[inline]
    fn get(&mut self, index: usize) -> Option<&mut i64> {
        self.get_mut(index)
    }
}

/// Differences that are allocated as keys reach them.
#[derive(Clone, Debug)]
pub struct GrowingDifferences {
    allocated: Vec<i64>,
    /// At most how many differences are allocated, which is one less than the number of keys.
    capacity: usize,
}

impl GrowingDifferences {
    /// Empty storage for the differences between the keys from 1 to `capacity`.
    pub fn new(capacity: u32) -> Self {
        GrowingDifferences { allocated: Vec::new(), capacity: capacity.saturating_sub(1) as usize }
    }
}

impl Differences for GrowingDifferences {
    const FIXED: Option<usize> = None;
    const GROWS: bool = true;

    fn capacity(&self) -> usize {
        self.capacity
    }

    fn allocated(&self) -> &[i64] {
        &self.allocated
    }

    #[inline]
    fn get(&mut self, index: usize) -> Option<&mut i64> {
        if (self.allocated.len()..self.capacity).contains(&index) {
            self.allocated.resize(index + 1, 0);
        }
        self.allocated.get_mut(index)
    }
}

/// How an event's place in the order is found.
pub trait Places: Send + 'static {
    /// The number of places, or `None` if there is no last one.
    const COUNT: Option<usize>;
    /// The place of a step, from 0. It is `None` if the step is not counted.
    fn of(step: &Step) -> Option<usize>;
}

/// Places that are the property's arguments, of which there are at most `K`. A step's role is its argument's number, from 1.
#[derive(Debug)]
pub struct ByArgument<const K: usize>;

impl<const K: usize> Places for ByArgument<K> {
    const COUNT: Option<usize> = Some(K);

    #[inline]
    fn of(step: &Step) -> Option<usize> {
        (step.role.column() as usize).checked_sub(1)
    }
}

/// Places that are the integer keys of one event. The key 1 has the first place.
#[derive(Debug)]
pub struct ByKey;

impl Places for ByKey {
    const COUNT: Option<usize> = None;

    #[inline]
    fn of(step: &Step) -> Option<usize> {
        let key = step.key.integer().filter(|&key| step.is(0) && key > 0)?;
        Some(usize::try_from(key - 1).unwrap_or(usize::MAX))
    }
}

/// Whether the order is known to have been broken.
#[derive(Clone, Debug)]
enum Order<D> {
    /// No break is certain yet, so the differences are still tracked.
    Unbroken(D),
    /// The order was certainly broken at or before this step, counting lost events as steps.
    Broken { by_step: u64 },
}

/// The evaluator of `ordered_counts`. Where the bounds differ, the verdict approximates the value
/// from above if `ABOVE` is set, and otherwise from below.
#[derive(Debug)]
pub struct OrderedCounts<D, P, const ABOVE: bool> {
    order: Order<D>,
    /// How many differences were allocated at the start.
    initial_differences: usize,
    /// The first step at which the order may have been broken.
    earliest_break: Option<NonZeroU64>,
    /// At most how many of the lost events are among those that the property counts.
    lost_named: u64,
    /// At most how many events were lost in all, each of which makes the prefix one step longer.
    lost_steps: u64,
    /// Why the bounds may differ.
    causes: Causes,
    places: PhantomData<P>,
}

impl<D: Differences, P: Places, const ABOVE: bool> OrderedCounts<D, P, ABOVE> {
    /// Whether a budget of registers leaves some differences untracked.
    const IS_TRUNCATED: bool = match (D::FIXED, P::COUNT) {
        (Some(differences), Some(places)) => differences + 1 < places,
        (fixed, _) => fixed.is_some(),
    };
    /// The cause to give when an event's difference is not tracked.
    const UNTRACKED_CAUSE: Cause = if Self::IS_TRUNCATED { Cause::Budget } else { Cause::Capacity };

    /// Starts from differences of 0.
    pub fn new(differences: D) -> Self {
        OrderedCounts {
            initial_differences: differences.allocated().len(),
            order: Order::Unbroken(differences),
            earliest_break: None,
            lost_named: 0,
            lost_steps: 0,
            causes: Causes::NONE,
            places: PhantomData,
        }
    }

    /// Records that the order may have been broken at `step`, unless an earlier step is recorded.
    fn may_break_at(&mut self, step: u64) {
        self.earliest_break = self.earliest_break.into_iter().chain(NonZeroU64::new(step)).min();
    }
}

impl<D: Differences, P: Places, const ABOVE: bool> Evaluator for OrderedCounts<D, P, ABOVE> {
    type Value = u64;
    const GUARANTEE: Guarantee = {
        let mut guarantee = Guarantee::FALLING;
        guarantee.side = if ABOVE { Side::Above } else { Side::Below };
        if let Some(differences) = D::FIXED {
            guarantee = guarantee.with_registers(differences + 1);
        }
        if Self::IS_TRUNCATED {
            let reason = "its registers follow only some of the differences between counts";
            guarantee = guarantee.weakened(Modality::Approximate, reason);
        }
        guarantee
    };

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        if D::GROWS {
            Self::GUARANTEE
        } else {
            Self::GUARANTEE.with_registers(self.initial_differences + 1)
        }
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        let (Order::Unbroken(differences), Some(place)) = (&mut self.order, P::of(step)) else {
            return;
        };
        // By how much the previous place leads this one after the step, or `None` if that
        // difference is not tracked. The first place has no previous one, and so cannot break the
        // order.
        let lead = match place.checked_sub(1) {
            None => Some(i64::MAX),
            // The previous key has never been seen, so its count is 0. That breaks the order, and
            // nothing need be allocated.
            Some(index)
                if D::GROWS
                    && index > differences.allocated().len()
                    && self.lost_named == 0
                    && differences.allocated().len() < differences.capacity() =>
            {
                Some(-1)
            }
            Some(index) => differences.get(index).map(|difference| {
                *difference -= 1;
                *difference
            }),
        };
        if lead.is_some_and(|lead| Wide::from(lead) + Wide::from(self.lost_named) < 0) {
            self.order = Order::Broken { by_step: step.now.steps.saturating_add(self.lost_steps) };
        } else if let Some(difference) = differences.get(place) {
            *difference += 1;
        }
        if lead.is_none() {
            self.causes |= Self::UNTRACKED_CAUSE;
        }
        if lead.is_none_or(|lead| Wide::from(lead) < Wide::from(self.lost_named)) {
            self.may_break_at(step.now.steps);
        }
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        let Order::Unbroken(differences) = &self.order else { return };
        let lost = gap.count(Role::is_named);
        self.lost_named = self.lost_named.saturating_add(lost);
        self.lost_steps = self.lost_steps.saturating_add(gap.total);
        self.causes |= Cause::Lost;
        // Each step takes at most 1 from a difference, so the least difference says how soon a lost
        // event can have broken the order. A difference that is not tracked may be 0.
        let tracks_all = !D::GROWS && !Self::IS_TRUNCATED;
        let least_lead = differences
            .allocated()
            .iter()
            .min()
            .filter(|_| tracks_all)
            .map_or(0, |&least| least.max(0) as u64);
        if lost > 0 && least_lead < self.lost_named {
            self.may_break_at(now.steps + 1 + least_lead.saturating_sub(self.lost_named - lost));
        }
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<u64> {
        let earliest = self.earliest_break.map_or(INFINITY, |step| step.get().into());
        let mut guarantee = self.guarantee();
        let latest = match &self.order {
            Order::Unbroken(differences) => {
                guarantee = guarantee.with_registers(differences.allocated().len() + 1);
                INFINITY
            }
            Order::Broken { by_step } => at_most(*by_step),
        };
        let mut verdict = Verdict::measured(guarantee, u64::bounds(earliest, latest), self.causes);
        verdict.limit.lower = least(verdict.bounds.lower, Ext::Finite(now.steps + 1));
        verdict
    }
}
