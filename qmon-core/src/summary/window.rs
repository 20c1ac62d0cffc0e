//! `window = …`: a sliding window of steps or of time, kept in a fixed number of panes.
//!
//! At the position t, the window holds the samples in (t − length, t]. It does not keep each
//! sample. A *pane* starts at its first sample, and summarises the samples of the positions of
//! its width. A pane is forgotten when its last sample has left the window. From when its first
//! sample may have left until then, the pane is *at the edge*: any subset of its samples may count,
//! and the bounds allow for that.
//!
//! Adding a sample touches only the current pane. Reading touches four summaries, because the
//! closed panes are also kept merged. When a pane reaches the edge or leaves, those merged
//! summaries are rebuilt, at the cost of one merge for each pane.
//!
//! Lost steps and skew make positions uncertain, so that a pane is at the edge for longer. Under
//! skew, panes also end at multiples of their width, so that all the shards of a trace have the same
//! panes.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::Range;

use super::lifespan::{Lifespan, WindowSize};
use super::retention::{BoundsFn, Change, Readout, Retention, SampleSet};
use super::retention::{PaneSpan, ShardPane};
use super::{CopySummary, SampleValue, Summaries, Summary};
use crate::event::Now;
use crate::event::skew::Clocks;
use crate::setting::Setting;
use crate::verdict::cause::Cause;

/// The samples of a stretch of positions, which are forgotten together.
#[derive(Clone, Debug)]
struct Pane<S> {
    sample_set: SampleSet<S>,
    /// The position of the first sample.
    first: u64,
    /// The position of the last sample. A gap whose end is known can put it in the future.
    last: u64,
    /// The window's `lost_steps` when the pane started. Only steps that were lost since then can
    /// have moved the pane towards the edge.
    lost_steps: u128,
}

/// A memory of the recent samples, in panes. `Z` gives its [`WindowSize`].
#[derive(Clone, Debug)]
pub struct Window<S, Z> {
    /// The pane that takes new samples. It lies wholly inside the window.
    current: Pane<S>,
    /// Whether `current` has started. If not, it is empty and its positions mean nothing.
    is_current_open: bool,
    /// The panes that take no more samples, oldest first.
    closed: VecDeque<Pane<S>>,
    /// How many of the oldest closed panes are at the edge.
    edge_panes: usize,
    /// The closed panes that are at the edge, merged.
    edge: SampleSet<S>,
    /// The closed panes that are wholly inside the window, merged.
    inside: SampleSet<S>,
    /// The samples that undated gaps may have held. They lie anywhere up to the next time that the
    /// run is given, and move into a pane when that time is known.
    undated: SampleSet<S>,
    /// The time of the gaps in `undated`, or `None` if there are none.
    undated_since: Option<u64>,
    /// The cleared summaries of forgotten panes, which are kept to reuse their allocations.
    spare: Vec<SampleSet<S>>,
    /// At most how many steps have been lost in all. The true position may be ahead by as many. It
    /// stays 0 in a window of time.
    lost_steps: u128,
    /// The first position at which [`refresh`](Self::refresh) may have anything to do.
    next_refresh: u64,
    /// Under skew, how many nanoseconds sooner than its position says a sample may leave the
    /// window.
    leaves_early_by: u64,
    /// Under skew, how many nanoseconds later than its position says a sample may leave the window.
    /// It is the skew itself, and 0 if the clocks do not differ.
    leaves_late_by: u64,
    /// Under skew, the last pane to have left. Another shard may have later samples in the same
    /// pane, and the merged pane must then have these too.
    last_expired: Option<Pane<S>>,
    /// Whether the window's whole length has surely passed since the start.
    is_full: bool,
    size: Z,
}

impl<S: Summary, Z: Setting<WindowSize>> Window<S, Z> {
    #[inline(always)]
    fn size(&self) -> WindowSize {
        self.size.get()
    }

    /// How many closed panes are kept. Only gaps can close panes so fast that there would be more,
    /// and then the oldest are merged.
    fn max_closed_panes(&self) -> usize {
        let WindowSize { length, pane_width, .. } = self.size();
        length.saturating_add(self.leaves_late_by.min(length)).div_ceil(pane_width) as usize + 2
    }

    /// The position from which all of a pane's samples are surely outside the window.
    fn leaves_at(&self, pane: &Pane<S>) -> u64 {
        pane.last.saturating_add(self.size().length).saturating_add(self.leaves_late_by)
    }

    /// Whether all of a pane's samples are surely outside the window at the position `at`. Unlike a
    /// comparison with [`leaves_at`](Self::leaves_at), this is right where that saturates.
    fn has_left(&self, pane: &Pane<S>, at: u64) -> bool {
        at.saturating_sub(pane.last).saturating_sub(self.leaves_late_by) >= self.size().length
    }

    /// An empty window, whose panes start as copies of the `empty` summary.
    pub fn new(empty: S, size: Z) -> Self {
        let empty = SampleSet::new(empty);
        Window {
            current: Pane { sample_set: empty.clone(), first: 0, last: 0, lost_steps: 0 },
            is_current_open: false,
            closed: VecDeque::new(),
            edge_panes: 0,
            edge: empty.clone(),
            inside: empty.clone(),
            undated: empty,
            undated_since: None,
            spare: Vec::new(),
            lost_steps: 0,
            next_refresh: size.get().length,
            leaves_early_by: 0,
            leaves_late_by: 0,
            last_expired: None,
            is_full: false,
            size,
        }
    }

    /// The position from which a pane's first sample may be outside the window.
    fn reaches_edge_at(&self, pane: &Pane<S>) -> u64 {
        let lost_since_start = self.lost_steps - pane.lost_steps;
        let sure_stay = u128::from(self.size().length.saturating_sub(self.leaves_early_by))
            .saturating_sub(lost_since_start);
        pane.first.saturating_add(sure_stay as u64)
    }

    /// The position at which the current pane closes: when it is full, or sooner if it reaches the
    /// edge.
    fn current_closes_at(&self) -> u64 {
        let (first, width) = (self.current.first, self.size().pane_width);
        let start = if self.leaves_late_by > 0 { first - first % width } else { first };
        start.saturating_add(width).min(self.reaches_edge_at(&self.current))
    }

    /// Forgets a pane's samples, and keeps its allocations for a later pane.
    fn recycle(&mut self, mut pane: Pane<S>) {
        pane.sample_set.clear();
        self.spare.push(pane.sample_set);
    }

    /// Moves the current pane to the closed ones.
    fn close_current(&mut self) {
        debug_assert!(self.is_current_open, "a pane that has not started has no positions");
        let mut sample_set = self.spare.pop().unwrap_or_else(|| self.undated.clone());
        sample_set.clear();
        let pane = core::mem::replace(
            &mut self.current,
            Pane { sample_set, first: 0, last: 0, lost_steps: 0 },
        );
        self.is_current_open = false;
        self.inside.merge(&pane.sample_set);
        self.closed.push_back(pane);
    }

    /// Brings the panes up to the position `at`, and works out when that is next needed.
    #[cold]
    #[inline(never)]
    fn refresh(&mut self, at: u64) {
        if self.is_current_open && self.current_closes_at() <= at {
            self.close_current();
        }
        let old_edge_panes = self.edge_panes;
        let dropped = self.drop_old_panes(at);
        self.edge_panes = self.closed.partition_point(|pane| self.reaches_edge_at(pane) <= at);
        let rebuild = |merged: &mut SampleSet<S>, panes: Range<usize>| {
            merged.clear();
            for pane in self.closed.range(panes) {
                merged.merge(&pane.sample_set);
            }
        };
        if dropped > 0 || self.edge_panes != old_edge_panes {
            rebuild(&mut self.edge, 0..self.edge_panes);
        }
        // The inside is unchanged if it still starts at the same pane.
        if dropped + self.edge_panes != old_edge_panes {
            rebuild(&mut self.inside, self.edge_panes..self.closed.len());
        }

        // The clock that has stamped the start may be behind the others by the skew.
        let full_at = self.size().length.saturating_add(self.leaves_late_by);
        self.is_full = at >= full_at;

        let changes = [
            self.is_current_open.then(|| self.current_closes_at()),
            self.closed.front().map(|oldest| self.leaves_at(oldest)),
            self.closed.get(self.edge_panes).map(|pane| self.reaches_edge_at(pane)),
            self.undated_since.map(|since| since.saturating_add(1)),
            // The window becomes full, which can change whether its verdict is judged.
            (!self.is_full).then_some(full_at),
        ];
        self.next_refresh = changes.into_iter().flatten().min().unwrap_or(u64::MAX);

        // Once the time has moved on, the undated gaps are known to have ended by it.
        if self.undated_since.take_if(|since| *since < at).is_some() {
            self.extend_current(at);
            self.current.sample_set.merge(&self.undated);
            self.undated.clear();
            self.refresh(at);
        }
    }

    /// Forgets the panes that have left by the position `at`. While there are still too many, it
    /// merges the oldest into the next. It returns by how many the closed panes have become fewer.
    fn drop_old_panes(&mut self, at: u64) -> usize {
        let mut dropped = 0;
        while self.closed.front().is_some_and(|oldest| {
            self.has_left(oldest, at) || self.closed.len() > self.max_closed_panes()
        }) {
            let Some(oldest) = self.closed.pop_front() else { break };
            let has_left = self.has_left(&oldest, at);
            if !has_left && let Some(next) = self.closed.front_mut() {
                next.sample_set.merge(&oldest.sample_set);
                next.first = oldest.first;
                next.lost_steps = oldest.lost_steps;
                next.last = next.last.max(oldest.last);
            }
            let unused = if has_left && self.leaves_late_by > 0 {
                self.last_expired.replace(oldest)
            } else {
                Some(oldest)
            };
            if let Some(pane) = unused {
                self.recycle(pane);
            }
            dropped += 1;
        }
        dropped
    }

    /// Takes in the panes of every shard of a trace, and merges those that start in the same
    /// stretch of one pane's width.
    fn merge_shards(&mut self, mut shard_panes: Vec<ShardPane<S>>, now: Now) {
        let width = self.size().pane_width;
        shard_panes.sort_by_key(ShardPane::span);
        for ShardPane { sample_set, span } in shard_panes {
            match (span, self.closed.back_mut()) {
                (None, _) => self.undated.merge(&sample_set),
                (Some(PaneSpan { first, last }), Some(pane))
                    if pane.first / width == first / width =>
                {
                    pane.sample_set.merge(&sample_set);
                    pane.last = pane.last.max(last);
                }
                (Some(PaneSpan { first, last }), _) => {
                    self.closed.push_back(Pane { sample_set, first, last, lost_steps: 0 })
                }
            }
        }
        // An impossible count makes `refresh` rebuild both the edge and the inside.
        self.edge_panes = usize::MAX;
        self.refresh(self.size().position(now));
    }

    /// Makes the current pane reach the position `at`, and starts it there if it has not started.
    #[inline]
    fn extend_current(&mut self, at: u64) {
        if !self.is_current_open {
            self.current.first = at;
            self.current.lost_steps = self.lost_steps;
            self.is_current_open = true;
            self.next_refresh = self.next_refresh.min(self.current_closes_at());
        }
        self.current.last = self.current.last.max(at);
    }
}

impl<S: Summary, Z: Setting<WindowSize>> Retention<S> for Window<S, Z> {
    const LIFESPAN: Lifespan = Lifespan::Window(Z::FIXED);

    #[inline(always)]
    fn lifespan(&self) -> Lifespan {
        Lifespan::Window(self.size())
    }

    #[inline]
    fn catch_up(&mut self, now: Now) -> bool {
        let is_due = self.size().position(now) >= self.next_refresh;
        if is_due {
            self.refresh(self.size().position(now));
        }
        is_due
    }

    #[inline]
    fn current(&mut self, _: Option<SampleValue>, now: Now) -> &mut SampleSet<S> {
        self.extend_current(self.size().position(now));
        &mut self.current.sample_set
    }

    #[inline]
    fn handle(&mut self, change: Change<S>, now: Now) {
        match change {
            Change::Clocks { clocks: Clocks::Differ(skew), delays } if self.size().is_timed => {
                self.leaves_early_by = skew.saturating_mul(delays + 1);
                self.leaves_late_by = skew;
            }
            Change::LostSteps(steps) if !self.size().is_timed => {
                self.lost_steps += u128::from(steps);
                self.refresh(self.size().position(now));
                self.current(None, now).causes |= Cause::Lost;
            }
            Change::Merged(panes) => self.merge_shards(panes, now),
            Change::Clocks { .. } | Change::LostSteps(_) | Change::Withdrawn(_) => {}
        }
    }

    fn in_gap(&mut self, until: Option<u64>, now: Now) -> &mut SampleSet<S> {
        if self.size().is_timed && until.is_none() {
            self.undated_since = Some(now.time);
            self.refresh(now.time);
            return &mut self.undated;
        }
        self.extend_current(self.size().position(now));
        let end = until.filter(|_| self.size().is_timed).unwrap_or(0);
        self.current.last = self.current.last.max(end);
        &mut self.current.sample_set
    }

    #[inline]
    fn read_by(&self, extra: Option<&S>, bounds_fn: impl BoundsFn<S>) -> Readout {
        // Without `extra`, the third entry is only a filler, and is sliced off.
        let sure =
            [&self.inside.summary, &self.undated.summary, extra.unwrap_or(&self.undated.summary)];
        let edge = (self.edge_panes > 0).then_some(&self.edge.summary);
        let estimate = bounds_fn(
            &self.current.sample_set.summary,
            &sure[..2 + usize::from(extra.is_some())],
            edge,
        );
        let mut causes = self.current.sample_set.causes
            | self.inside.causes
            | self.undated.causes
            | self.edge.causes;
        if self.edge_panes > 0 {
            causes |= Cause::WindowEdge;
        }
        if self.edge_panes > 0 && self.leaves_late_by > 0 {
            causes |= Cause::Skew;
        }
        let mut samples = self.edge.samples.any_subset();
        for part in [&self.current.sample_set, &self.inside, &self.undated] {
            CopySummary::merge(&mut samples, &part.samples);
        }
        Readout { estimate, samples, causes, is_full: self.is_full }
    }

    fn with_summaries<T>(&self, read: impl FnOnce(Summaries<S>) -> T) -> T {
        read(Summaries {
            first: &self.current.sample_set.summary,
            sure: &[&self.inside.summary, &self.undated.summary],
            unsure: (self.edge_panes > 0).then_some(&self.edge.summary),
        })
    }

    fn shard_panes(&self) -> Vec<ShardPane<S>> {
        let panes = self
            .last_expired
            .iter()
            .chain(&self.closed)
            .chain(self.is_current_open.then_some(&self.current));
        let shard_pane = |pane: &Pane<S>| ShardPane {
            sample_set: pane.sample_set.clone(),
            span: Some(PaneSpan { first: pane.first, last: pane.last }),
        };
        panes
            .map(shard_pane)
            .chain([ShardPane { sample_set: self.undated.clone(), span: None }])
            .collect()
    }

    #[inline]
    fn next_change(&self, _: Now) -> Option<u64> {
        (self.size().is_timed && self.next_refresh != u64::MAX).then_some(self.next_refresh)
    }
}
