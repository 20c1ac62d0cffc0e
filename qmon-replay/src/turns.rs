//! Which file's record comes next, in O(log n) of the files.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::record::{Record, Time};

/// The time of each file's next record. One without a time comes straight after the one before.
pub struct Turns(BinaryHeap<Reverse<(Time, usize)>>);

#[inline]
fn time(record: &Record) -> Time {
    record.time.unwrap_or(Time::MIN)
}

impl Turns {
    pub fn of<'a>(next: impl Iterator<Item = (usize, Option<&'a Record>)>) -> Turns {
        Turns(next.filter_map(|(file, record)| Some(Reverse((time(record?), file)))).collect())
    }

    /// The earliest time, and its file.
    #[inline]
    pub fn first(&self) -> Option<(Time, usize)> {
        self.0.peek().map(|first| first.0)
    }

    /// Takes in the `next` record of that file.
    #[inline]
    pub fn go_on(&mut self, next: Option<&Record>) {
        match (self.0.peek_mut(), next) {
            (Some(mut first), Some(next)) => first.0.0 = time(next),
            (Some(first), None) => _ = PeekMut::pop(first),
            (None, _) => {}
        }
    }
}
