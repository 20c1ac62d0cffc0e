//! Counts the events of different files that have the same time.
//!
//! With no skew, the merge takes such events in the order of the files, which need not be the order
//! in which they happened. An answer can then come before its request. The result says so.

use qmon_core::event::spec::Spec;

/// For each file, how many of its events had the time of an event of another file.
#[derive(Default)]
pub struct Ties {
    /// The time and the source of the last event that was no tie.
    first_of_time: Option<(u64, usize)>,
    counts: Vec<u64>,
}

impl Ties {
    /// Starts counting, unless the order of two events cannot matter to the monitor of this `spec`.
    pub(super) fn for_monitor(spec: &Spec) -> Option<Ties> {
        (spec.is_ordered || !spec.pairs.is_empty()).then(Ties::default)
    }

    /// Takes in an event of `source` at `time`.
    #[inline]
    pub(super) fn add(&mut self, source: usize, time: u64) {
        match self.first_of_time {
            Some((first_time, first)) if first_time == time && first != source => {
                self.counts.resize(self.counts.len().max(source + 1), 0);
                self.counts[source] += 1;
            }
            _ => self.first_of_time = Some((time, source)),
        }
    }

    /// The counts, by the files' numbers. Those of the last files are left out if they are 0.
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }
}
