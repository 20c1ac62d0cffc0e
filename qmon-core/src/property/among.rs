//! Steps whose order the stamps cannot settle.
//!
//! Under any clocks within the skew, the nth step in the true order is stamped within the skew of the
//! nth in the order of the stamps. So a step that is *tangled* with a rival can be given as a gap of
//! one event, of any kind that is so near. Steps that commute with all others are left out of that count.

use alloc::vec::Vec;

use super::Evaluator;
use crate::event::Step;
use crate::event::gap::{Gap, Keys, Missing};
use crate::event::skew::{Company, Neighbour};

/// Which steps one can change places with, and leave a property as it would be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Affinity {
    /// All.
    Any,
    /// Those of the same class.
    Class(u64),
    /// None, but for those that can with all.
    None,
}

impl Affinity {
    /// For a property to which steps of one role are all alike, unless they have values.
    pub(crate) fn of_role(role: u64, is_valued: bool) -> Affinity {
        if is_valued { Affinity::None } else { Affinity::Class(role) }
    }
}

/// A step's company, as one property sees it.
#[derive(Clone, Copy)]
pub struct Among<'a> {
    pub(crate) company: &'a Company<'a>,
    pub(crate) role: &'a dyn Fn(u16) -> u64,
    /// Whether the run does not count the step, so that it is lost to whatever counts steps.
    pub(crate) is_uncounted: bool,
}

impl Among<'_> {
    /// What may stand in the place of `step`, if it is tangled with one of these `neighbours`.
    pub(crate) fn tangle(
        &self,
        (step, neighbours): (&Step, &[Neighbour]),
        affinity: impl Fn(u64, bool) -> Affinity,
    ) -> Option<Vec<Missing>> {
        if !neighbours.iter().any(|it| it.is_rival) {
            return None;
        }
        let of = |letter| affinity((self.role)(letter), step.alphabet[usize::from(letter)].valued);
        let own = Some(of(step.provenance.letter)).filter(|&own| own != Affinity::Any)?;
        let bound = neighbours.iter().filter(|it| of(it.letter) != Affinity::Any);
        let is_alike = own != Affinity::None && bound.clone().all(|it| of(it.letter) == own);
        if is_alike || !bound.clone().any(|it| it.is_rival) {
            return None;
        }
        let mut roles: Vec<_> = bound.map(|it| (self.role)(it.letter)).chain([step.role]).collect();
        roles.sort_unstable();
        roles.dedup();
        Some(roles.into_iter().map(|role| Missing::new([role], Keys::Any, 1)).collect())
    }

    /// The same for a property that takes in every key's steps together.
    pub(crate) fn tangle_of(&self, step: &Step, of: &impl Evaluator) -> Option<Vec<Missing>> {
        self.tangle((step, self.company.letters), |role, is_valued| of.affinity(role, is_valued))
    }

    /// Gives such a property the step, or a gap in its place.
    pub(crate) fn give(&self, step: &Step, to: &mut impl Evaluator) {
        match self.tangle_of(step, to) {
            Some(missing) => to.gap(&Gap::new(1, &missing).until(Some(step.now.time)), step.now),
            None if self.company.is_lost || self.is_uncounted && to.counts_steps() => to.lost(step),
            None => to.step(step),
        }
    }
}
