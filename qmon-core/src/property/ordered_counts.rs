//! `ordered_counts`: the length of the shortest prefix that breaks #a ≥ #b ≥ #c ≥ …, the paper's p_k.

use alloc::vec::Vec;
use core::marker::PhantomData;

use crate::event::gap::Gap;
use crate::event::role::Role;
use crate::event::{Now, Step};
use crate::property::Evaluator;
use crate::value::wide::{INFINITY, Wide, at_most};
use crate::value::{Ext, Number, least};
use crate::verdict::Verdict;
use crate::verdict::cause::{Cause, Causes};
use crate::verdict::guarantee::{Guarantee, Modality, Side};

/// Room for the differences between neighbours' counts.
pub trait Differences: Clone + Send + 'static {
    /// How many there are, if that is fixed.
    const FIXED: Option<usize>;

    /// How many it can follow.
    fn room(&self) -> usize;
    /// Those that it holds; the others within its room are 0.
    fn held(&self) -> &[i64];
    /// Difference number `index`, if there is room for it.
    fn get(&mut self, index: usize) -> Option<&mut i64>;
}

impl<const N: usize> Differences for [i64; N] {
    const FIXED: Option<usize> = Some(N);

    #[inline]
    fn room(&self) -> usize {
        N
    }

    fn held(&self) -> &[i64] {
        self
    }

    #[inline]
    fn get(&mut self, index: usize) -> Option<&mut i64> {
        self.get_mut(index)
    }
}

/// Differences that are allocated as keys reach them.
#[derive(Clone, Debug)]
pub struct Growing(Vec<i64>, usize);

impl Growing {
    /// Follows the keys from 1 to `capacity`.
    pub fn new(capacity: u32) -> Self {
        Growing(Vec::new(), capacity.saturating_sub(1) as usize)
    }
}

impl Differences for Growing {
    const FIXED: Option<usize> = None;

    fn room(&self) -> usize {
        self.1
    }

    fn held(&self) -> &[i64] {
        &self.0
    }

    #[inline]
    fn get(&mut self, index: usize) -> Option<&mut i64> {
        if (self.0.len()..self.1).contains(&index) {
            self.0.resize(index + 1, 0);
        }
        self.0.get_mut(index)
    }
}

/// What an event's place in the order comes from.
pub trait Places: Send + 'static {
    /// How many places there are, if they end.
    const COUNT: Option<usize>;
    /// The place of a step, from 0.
    fn of(step: &Step) -> Option<usize>;
}

/// `K` arguments. A step's role is its argument's number, from 1.
#[derive(Debug)]
pub struct ByArgument<const K: usize>;

impl<const K: usize> Places for ByArgument<K> {
    const COUNT: Option<usize> = Some(K);

    #[inline]
    fn of(step: &Step) -> Option<usize> {
        (step.role.column() as usize).checked_sub(1)
    }
}

/// The integer keys from 1 on.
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

#[derive(Clone, Debug)]
enum Order<D> {
    Open(D),
    /// The order was certainly broken by this step.
    Broken(u64),
}

/// The monitor, from above or else from below.
#[derive(Debug)]
pub struct OrderedCounts<D, P, const ABOVE: bool> {
    order: Order<D>,
    /// The first step at which the order may have been broken.
    suspect: Option<core::num::NonZeroU64>,
    /// The lost events that it names, and all lost events.
    lost: u64,
    slack: u64,
    causes: Causes,
    places: PhantomData<P>,
}

impl<D: Differences, P: Places, const ABOVE: bool> OrderedCounts<D, P, ABOVE> {
    /// Whether a budget leaves some differences out.
    const SHORT: bool = match (D::FIXED, P::COUNT) {
        (Some(differences), Some(places)) => differences + 1 < places,
        (fixed, _) => fixed.is_some(),
    };
    const NO_ROOM: Cause = if Self::SHORT { Cause::Budget } else { Cause::Capacity };

    /// Starts from differences of 0.
    pub fn new(differences: D) -> Self {
        let order = Order::Open(differences);
        OrderedCounts {
            order,
            suspect: None,
            lost: 0,
            slack: 0,
            causes: Causes::NONE,
            places: PhantomData,
        }
    }

    fn suspect(&mut self, step: u64) {
        self.suspect = self.suspect.into_iter().chain(core::num::NonZeroU64::new(step)).min();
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
        if Self::SHORT {
            let reason = "its registers follow only some of the differences between counts";
            guarantee = guarantee.weakened(Modality::Approximate, reason);
        }
        guarantee
    };

    #[inline]
    fn step(&mut self, step: &Step) {
        let (Order::Open(differences), Some(place)) = (&mut self.order, P::of(step)) else {
            return;
        };
        let ahead = match place.checked_sub(1) {
            None => Some(i64::MAX),
            // No key has come near this one, so its predecessor's count is still 0.
            Some(index)
                if D::FIXED.is_none()
                    && index > differences.held().len()
                    && self.lost == 0
                    && differences.held().len() < differences.room() =>
            {
                Some(-1)
            }
            Some(index) => differences.get(index).map(|difference| {
                *difference -= 1;
                *difference
            }),
        };
        if ahead.is_some_and(|ahead| Wide::from(ahead) + Wide::from(self.lost) < 0) {
            self.order = Order::Broken(step.now.steps.saturating_add(self.slack));
        } else if let Some(difference) = differences.get(place) {
            *difference += 1;
        }
        if ahead.is_none() {
            self.causes |= Self::NO_ROOM;
        }
        if ahead.is_none_or(|ahead| Wide::from(ahead) < Wide::from(self.lost)) {
            self.suspect(step.now.steps);
        }
    }

    fn gap(&mut self, gap: &Gap<Role>, now: Now) {
        let Order::Open(differences) = &self.order else { return };
        let lost = gap.count(Role::is_named);
        (self.lost, self.slack) =
            (self.lost.saturating_add(lost), self.slack.saturating_add(gap.total));
        self.causes |= Cause::Lost;
        // Each step takes at most 1 from a difference; those that are not followed may be 0.
        let followed = D::FIXED.is_some() && !Self::SHORT;
        let nearest = differences
            .held()
            .iter()
            .min()
            .filter(|_| followed)
            .map_or(0, |&least| least.max(0) as u64);
        if lost > 0 && nearest < self.lost {
            self.suspect(now.steps + 1 + nearest.saturating_sub(self.lost - lost));
        }
    }

    #[inline]
    fn verdict(&self, now: Now) -> Verdict<u64> {
        let earliest = self.suspect.map_or(INFINITY, |step| step.get().into());
        let mut guarantee = Self::GUARANTEE;
        let latest = match &self.order {
            Order::Open(differences) => {
                guarantee = guarantee.with_registers(differences.held().len() + 1);
                INFINITY
            }
            Order::Broken(step) => at_most(*step),
        };
        let mut verdict = Verdict::measured(guarantee, u64::bounds(earliest, latest), self.causes);
        verdict.limit.lower = least(verdict.bounds.lower, Ext::Finite(now.steps + 1));
        verdict
    }
}
