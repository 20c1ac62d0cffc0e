//! The lines that a collector is not known to have, and a summary of those that one has had.
//!
//! The summary is for a collector that has restarted. It is a backlog like that of a slow disk: a gap
//! with exact counts, and the entries of the calls that are still in flight.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::SystemTime;

use qmon_replay::recorder::Recorded;
use qmon_replay::recorder::backlog::Backlog;
use qmon_replay::recorder::line::Line;
use qmon_runtime::site::losses::{Catalogue, Losses};

/// With so many lines, or so many bytes of labels, it takes no more.
const MOST_LINES: usize = 1 << 16;
const HEAVIEST: usize = 8 << 20;

#[derive(Default)]
pub(super) struct Outbox {
    pub(super) lines: VecDeque<Line>,
    weight: usize,
    /// How many of the collector's lines come before those.
    delivered: u64,
    past: Past,
    catalogue: Catalogue,
    started: Option<SystemTime>,
    pub(super) recorded: Recorded,
    pub(super) has_end: bool,
}

/// The lines that have been delivered, after the header.
#[derive(Default)]
struct Past {
    backlog: Backlog,
    /// Those of the last gap.
    losses: Option<Arc<Losses>>,
    time: u64,
    until: u64,
    is_unsettled: bool,
}

impl Outbox {
    pub(super) fn has_room(&self) -> bool {
        self.lines.len() < MOST_LINES && self.weight < HEAVIEST
    }

    pub(super) fn add(&mut self, batch: Vec<Line>) {
        for line in batch {
            match line {
                Line::Start(started) => self.started = Some(started),
                Line::End { .. } => self.has_end = true,
                _ => {}
            }
            line.count(&mut self.recorded);
            self.weight += line.weight();
            self.lines.push_back(line);
        }
    }

    /// Takes in that the collector has so many lines, and returns how many are new to it. That is
    /// `None` if it cannot be true.
    pub(super) fn confirm(&mut self, lines: u64) -> Option<usize> {
        let count = usize::try_from(lines.checked_sub(self.delivered)?).ok();
        let (count, past) = (count.filter(|&count| count <= self.lines.len())?, &mut self.past);
        for line in self.lines.drain(..count) {
            self.weight -= line.weight();
            match line {
                Line::Start(_) | Line::End { .. } => {}
                Line::Event(message, labels) => {
                    past.time = message.time;
                    past.backlog.event((message, labels), &mut self.catalogue);
                }
                Line::Gap { lost, until, losses } => {
                    let is_told = past
                        .losses
                        .replace(losses.clone())
                        .is_some_and(|it| Arc::ptr_eq(&it, &losses));
                    past.backlog.gap(lost, (!is_told).then_some(&losses));
                    (past.until, past.is_unsettled) = (past.until.max(until), true);
                }
                Line::Settled(_) => past.is_unsettled = false,
                Line::Time(time) => past.time = time,
            }
        }
        self.delivered = lines;
        Some(count)
    }

    /// Starts again for a collector that has nothing.
    pub(super) fn rewind(&mut self) {
        let (Some(started), 1..) = (self.started, std::mem::take(&mut self.delivered)) else {
            return;
        };
        let Past { backlog, time, until, is_unsettled, .. } = std::mem::take(&mut self.past);
        let (mut lines, until) = (VecDeque::from([Line::Start(started)]), until.max(time));
        backlog.write(&self.catalogue, until, &mut lines);
        lines.extend((!is_unsettled).then_some(Line::Settled(until)));
        lines.push_back(Line::Time(time));
        self.weight += lines.iter().map(Line::weight).sum::<usize>();
        lines.append(&mut self.lines);
        self.lines = lines;
    }
}
