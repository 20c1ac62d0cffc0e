//! `window = …`: the samples of the last stretch of steps or time, in a fixed number of panes.
//!
//! The window at position t is (t − length, t]. A pane starts at its first sample and takes those
//! of the next `width` positions. While the window's edge cuts through a pane, any of its samples
//! may be inside, and the bounds allow for that.
//!
//! Under skew the edge is blurred, and panes lie on a grid, so that shares of a trace have the same ones.

use crate::event::skew::Clocks;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::marker::PhantomData;

use super::Point;
use super::retention::{Change, ShardPane};
use super::retention::{Evidence, Reader, Readout, Retention};
use super::slack::Parts;
use crate::event::Now;
use crate::event::unit::Unit;
use crate::summary::{Small, Summary};
use crate::verdict::cause::Cause;

#[derive(Clone, Debug)]
struct Pane<S> {
    evidence: Evidence<S>,
    /// The positions of its first and last samples. A gap can put the last in the future.
    first: u64,
    last: u64,
    /// The window's `slack` when it started.
    slack: u128,
}

/// The last `LENGTH` positions in unit `U`, in panes of `WIDTH`.
#[derive(Clone, Debug)]
pub struct Window<S, U, const LENGTH: u64, const WIDTH: u64> {
    /// The pane that takes samples, if `filling`; else it is empty. It is wholly inside.
    current: Pane<S>,
    filling: bool,
    /// Oldest first. The first `cut` of them are at the edge.
    closed: VecDeque<Pane<S>>,
    cut: usize,
    /// The closed panes at the edge, together; and the others.
    edge: Evidence<S>,
    inside: Evidence<S>,
    /// What gaps at this time may have held. Their events lie between it and the next time.
    undated: Evidence<S>,
    undated_since: Option<u64>,
    /// Emptied panes' memory.
    spare: Vec<Evidence<S>>,
    /// How far lost events may have moved the position, in all.
    slack: u128,
    /// Nothing changes before this position.
    until: u64,
    /// Under skew: how much sooner, and how much later, a sample may leave than its position says.
    early: u64,
    late: u64,
    /// The last pane to have left. A share of the same trace may still have samples of its span.
    gone: Option<Pane<S>>,
    unit: PhantomData<U>,
}

impl<S: Summary, U: Unit, const LENGTH: u64, const WIDTH: u64> Window<S, U, LENGTH, WIDTH> {
    /// Only gaps can close panes faster than this many suffice for.
    fn most_panes(&self) -> usize {
        LENGTH.saturating_add(self.late.min(LENGTH)).div_ceil(WIDTH) as usize + 2
    }

    /// The position from which a pane is outside.
    fn leaves(&self, pane: &Pane<S>) -> u64 {
        pane.last.saturating_add(LENGTH).saturating_add(self.late)
    }

    fn has_left(&self, pane: &Pane<S>, at: u64) -> bool {
        at.saturating_sub(pane.last).saturating_sub(self.late) >= LENGTH
    }

    /// Starts from an empty summary.
    pub fn new(empty: S) -> Self {
        let empty = Evidence::new(empty);
        Window {
            current: Pane { evidence: empty.clone(), first: 0, last: 0, slack: 0 },
            filling: false,
            closed: VecDeque::new(),
            cut: 0,
            edge: empty.clone(),
            inside: empty.clone(),
            undated: empty,
            undated_since: None,
            spare: Vec::new(),
            slack: 0,
            until: LENGTH,
            early: 0,
            late: 0,
            gone: None,
            unit: PhantomData,
        }
    }

    /// The position from which the pane's first sample may be outside.
    fn reaches_edge(&self, pane: &Pane<S>) -> u64 {
        let room =
            u128::from(LENGTH.saturating_sub(self.early)).saturating_sub(self.slack - pane.slack);
        pane.first.saturating_add(room as u64)
    }

    fn closes(&self) -> u64 {
        let first = self.current.first;
        let start = if self.late > 0 { first - first % WIDTH } else { first };
        start.saturating_add(WIDTH).min(self.reaches_edge(&self.current))
    }

    fn recycle(&mut self, mut pane: Pane<S>) {
        pane.evidence.clear();
        self.spare.push(pane.evidence);
    }

    fn close(&mut self) {
        let mut evidence = self.spare.pop().unwrap_or_else(|| self.undated.clone());
        evidence.clear();
        let pane =
            core::mem::replace(&mut self.current, Pane { evidence, first: 0, last: 0, slack: 0 });
        self.filling = false;
        self.inside.merge(&pane.evidence);
        self.closed.push_back(pane);
    }

    #[cold]
    #[inline(never)]
    fn refresh(&mut self, at: u64) {
        if self.filling && self.closes() <= at {
            self.close();
        }
        let (mut dropped, was_cut) = (0, self.cut);
        while self.closed.front().is_some_and(|oldest| {
            self.has_left(oldest, at) || self.closed.len() > self.most_panes()
        }) {
            let Some(oldest) = self.closed.pop_front() else { break };
            let has_left = self.has_left(&oldest, at);
            if let Some(next) = self.closed.front_mut().filter(|_| !has_left) {
                next.evidence.merge(&oldest.evidence);
                (next.first, next.slack) = (oldest.first, oldest.slack);
                next.last = next.last.max(oldest.last);
            }
            let old =
                if has_left && self.late > 0 { self.gone.replace(oldest) } else { Some(oldest) };
            old.into_iter().for_each(|pane| self.recycle(pane));
            dropped += 1;
        }
        self.cut = self.closed.partition_point(|pane| self.reaches_edge(pane) <= at);
        let gather = |into: &mut Evidence<S>, panes: core::ops::Range<usize>| {
            into.clear();
            self.closed.range(panes).for_each(|pane| into.merge(&pane.evidence));
        };
        if dropped > 0 || self.cut != was_cut {
            gather(&mut self.edge, 0..self.cut);
        }
        if dropped + self.cut != was_cut {
            gather(&mut self.inside, self.cut..self.closed.len());
        }

        let changes = [
            self.filling.then(|| self.closes()),
            self.closed.front().map(|oldest| self.leaves(oldest)),
            self.closed.get(self.cut).map(|pane| self.reaches_edge(pane)),
            self.undated_since.map(|since| since.saturating_add(1)),
            (at < LENGTH).then_some(LENGTH),
        ];
        self.until = changes.into_iter().flatten().min().unwrap_or(u64::MAX);
        if self.undated_since.take_if(|since| *since < at).is_some() {
            self.open(at);
            self.current.evidence.merge(&self.undated);
            self.undated.clear();
            self.refresh(at);
        }
    }

    /// Takes in the panes of every shard of a trace.
    fn absorb(&mut self, mut shard_panes: Vec<ShardPane<S>>, now: Now) {
        shard_panes.sort_by_key(|shard_pane| shard_pane.span);
        for ShardPane { evidence, span } in shard_panes {
            match (span, self.closed.back_mut()) {
                (None, _) => self.undated.merge(&evidence),
                (Some((first, last)), Some(pane)) if pane.first / WIDTH == first / WIDTH => {
                    pane.evidence.merge(&evidence);
                    pane.last = pane.last.max(last);
                }
                (Some((first, last)), _) => {
                    self.closed.push_back(Pane { evidence, first, last, slack: 0 })
                }
            }
        }
        // Neither the edge nor the inside has been gathered.
        self.cut = usize::MAX;
        self.refresh(U::at(now));
    }

    #[inline]
    fn open(&mut self, at: u64) {
        if !self.filling {
            (self.current.first, self.current.slack, self.filling) = (at, self.slack, true);
            self.until = self.until.min(self.closes());
        }
        self.current.last = self.current.last.max(at);
    }
}

impl<S: Summary, U: Unit, const LENGTH: u64, const WIDTH: u64> Retention<S>
    for Window<S, U, LENGTH, WIDTH>
{
    const LENGTH: Option<u64> = Some(LENGTH);
    const TIMED: bool = U::TIMED;
    const HAS_EDGE: bool = WIDTH > 1;
    const MIN_STAY: u64 = if U::TIMED { LENGTH - WIDTH } else { u64::MAX };

    #[inline]
    fn catch_up(&mut self, now: Now) -> bool {
        let is_due = U::at(now) >= self.until;
        if is_due {
            self.refresh(U::at(now));
        }
        is_due
    }

    #[inline]
    fn current(&mut self, _: Option<Point>, now: Now) -> &mut Evidence<S> {
        self.open(U::at(now));
        &mut self.current.evidence
    }

    #[inline]
    fn handle(&mut self, change: Change<S>, now: Now) {
        match change {
            Change::Clocks { clocks: Clocks::Differ(skew), delays } if U::TIMED => {
                self.early = skew.saturating_mul(delays + 1);
                self.late = skew;
            }
            Change::LostSteps(steps) if !U::TIMED => {
                self.slack += u128::from(steps);
                self.refresh(U::at(now));
                self.current(None, now).causes |= Cause::Lost;
            }
            Change::Merged(panes) => self.absorb(panes, now),
            Change::Clocks { .. } | Change::LostSteps(_) => {}
        }
    }

    fn in_gap(&mut self, until: Option<u64>, now: Now) -> &mut Evidence<S> {
        if U::TIMED && until.is_none() {
            self.undated_since = Some(now.time);
            self.refresh(now.time);
            return &mut self.undated;
        }
        self.open(U::at(now));
        self.current.last = self.current.last.max(until.filter(|_| U::TIMED).unwrap_or(0));
        &mut self.current.evidence
    }

    #[inline]
    fn read_by(&self, extra: Option<&S>, reader: impl Reader<S>) -> Readout {
        let parts =
            [&self.inside.summary, &self.undated.summary, extra.unwrap_or(&self.undated.summary)];
        let edge = (self.cut > 0).then_some(&self.edge.summary);
        let estimate = reader(
            &self.current.evidence.summary,
            &parts[..2 + usize::from(extra.is_some())],
            edge,
        );
        let mut causes = self.current.evidence.causes
            | self.inside.causes
            | self.undated.causes
            | self.edge.causes;
        if self.cut > 0 {
            causes |= Cause::WindowEdge;
        }
        if self.cut > 0 && self.late > 0 {
            causes |= Cause::Skew;
        }
        let mut samples = self.edge.samples.doubted();
        for part in [&self.current.evidence, &self.inside, &self.undated] {
            Small::merge(&mut samples, &part.samples);
        }
        Readout { estimate, samples, causes }
    }

    fn with_parts<T>(&self, read: impl FnOnce(Parts<S>) -> T) -> T {
        let edge = (self.cut > 0).then_some(&self.edge.summary);
        read((&self.current.evidence.summary, &[&self.inside.summary, &self.undated.summary], edge))
    }

    fn shard_panes(&self) -> Vec<ShardPane<S>> {
        let panes =
            self.gone.iter().chain(&self.closed).chain(self.filling.then_some(&self.current));
        let shard_pane = |pane: &Pane<S>| ShardPane {
            evidence: pane.evidence.clone(),
            span: Some((pane.first, pane.last)),
        };
        panes
            .map(shard_pane)
            .chain([ShardPane { evidence: self.undated.clone(), span: None }])
            .collect()
    }

    #[inline]
    fn next_change(&self, _: Now) -> Option<u64> {
        (U::TIMED && self.until != u64::MAX).then_some(self.until)
    }
}
