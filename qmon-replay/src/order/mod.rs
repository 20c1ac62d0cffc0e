//! Putting a file's records in the order of their times: through a `window`, or by a whole `sort`.

mod entry;
mod holes;
mod sort;
mod window;

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use entry::Entry;
use holes::Holes;
pub(super) use holes::{Outside, Place};
use sort::{RUN, Sorter};
use window::{HELD, Window};

use super::fault::shown;
use super::record::{EventTexts, Item, Record, Time};
use qmon_runtime::site::losses::Losses;

/// The labels and keys that wait may take so many bytes.
const HEAVIEST: usize = 16 << 20;
/// So many records are released at a time.
const BATCH: usize = 8_192;

/// The bytes that they take.
#[inline]
fn weight(texts: &Option<Arc<EventTexts>>) -> usize {
    texts.as_deref().map_or(0, |EventTexts { labels, key }| {
        labels.as_ref().map_or(0, |it| it.bytes().len()) + key.as_ref().map_or(0, |it| it.len())
    })
}

/// What the monitor needs of the order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strictness {
    None,
    Sequence,
    /// The times themselves.
    Times,
}

#[derive(Debug)]
enum Store {
    Window(Window),
    Sorter(Sorter),
}

#[derive(Debug)]
pub(super) struct Order {
    store: Store,
    strictness: Strictness,
    /// Those that came before any time did.
    untimed: VecDeque<Record>,
    untimed_weight: usize,
    holes: Holes,
    /// How many records have come, and how many have left.
    count: u64,
    left: u64,
    weight: usize,
    /// The earliest time, the latest, and the last to have come.
    times: Option<[Time; 3]>,
    /// The last time that has left.
    released: Time,
    /// Whether the next record goes after all others of its time, in a sort.
    pub(super) yields: bool,
    /// How often the time has fallen, stayed and risen from one record to the next.
    moves: [u64; 3],
    late: u64,
    furthest: Time,
}

impl Order {
    pub(super) fn new(sorts: bool, strictness: Strictness) -> Order {
        let (untimed, holes, count, weight, late, furthest) = Default::default();
        let store =
            if sorts { Store::Sorter(Sorter::default()) } else { Store::Window(Window::default()) };
        Order {
            store,
            strictness,
            untimed,
            untimed_weight: 0,
            holes,
            count,
            left: 0,
            weight,
            times: None,
            released: Time::MIN,
            yields: false,
            moves: [0; 3],
            late,
            furthest,
        }
    }

    /// A record without a time stays with the one before.
    #[inline(always)]
    pub(super) fn push(&mut self, record: Record) -> Result<(), String> {
        let Some(mut time) = record.time.or(self.times.map(|[.., last]| last)) else {
            self.holes.release(None, 0, &mut self.untimed);
            self.untimed_weight += weight(&record.texts);
            self.untimed.push_back(record);
            return Ok(());
        };
        let [earliest, latest, last] = self.times.unwrap_or([time; 3]);
        self.moves[(time.cmp(&last) as isize + 1) as usize] += 1;
        let is_late = time < latest;
        if is_late {
            time = self.admit(time, latest)?;
        }
        let (earliest, latest) = (earliest.min(time), latest.max(time));
        if latest - earliest > u64::MAX.into() && self.strictness == Strictness::Times {
            return Err("the trace spans more than 584 years; are its times in another unit? See `Replay::time_unit`".into());
        }
        self.times = Some([earliest, latest, time]);
        if !self.holes.is_empty() {
            self.holes.follow(latest);
        }
        let (number, Record { item, texts, .. }) = (self.count, record);
        (self.count, self.weight) = (number + 1, self.weight + weight(&texts));
        match &mut self.store {
            Store::Window(window) if is_late => {
                window.late.push(Reverse(Entry { time, number, item, texts }))
            }
            Store::Window(window) => {
                window.newest.push_back(Record { time: Some(time), item, texts })
            }
            Store::Sorter(sorter) => {
                sorter.entries.push(Entry {
                    time,
                    number: number | u64::from(self.yields) << 63,
                    item,
                    texts,
                });
            }
        }
        Ok(())
    }

    /// The time at which a late record is taken.
    fn admit(&mut self, time: Time, latest: Time) -> Result<Time, String> {
        if time < self.released && self.strictness != Strictness::None {
            return Err(format!(
                "the time runs backwards, by {}, which is too far to mend as the file is read; use `Replay::sort`",
                shown(latest - time)
            ));
        }
        (self.late, self.furthest) = (self.late + 1, self.furthest.max(latest - time));
        Ok(time.max(self.released))
    }

    /// Takes in the time of an event that is not the monitor's, if it can. That is never an error.
    pub(super) fn tick(&mut self, time: Time) {
        if time >= self.released {
            let _ = self.push(Record::new(Some(time), Item::Tick));
        }
    }

    /// Takes in up to `total` lost events.
    pub(super) fn lose(&mut self, total: u64, losses: Losses, place: Place) {
        let after = (self.times.map(|[_, latest, _]| latest), self.count);
        self.holes.add(after, total, losses, place);
    }

    /// Whether it should release some before it takes more.
    #[inline]
    pub(super) fn is_heavy(&self) -> bool {
        self.weight + self.untimed_weight > HEAVIEST
    }

    /// Adds some of the records that need wait no longer. Returns false once all have left.
    pub(super) fn release(
        &mut self,
        records: &mut VecDeque<Record>,
        is_complete: bool,
    ) -> io::Result<bool> {
        if !self.untimed.is_empty() {
            records.append(&mut self.untimed);
            self.untimed_weight = 0;
        }
        if let Store::Window(window) = &mut self.store {
            window.seal();
            let kept = if is_complete { 0 } else { HELD };
            // A batch goes for each that comes, which is too few if the new ones are larger.
            if self.holes.is_empty() && self.weight <= HEAVIEST / 2 && window.len() <= 2 * HELD {
                if window.swap_batch(records, kept) {
                    self.count_off(records);
                    return Ok(true);
                } else if !is_complete && window.len() < HELD + window.oldest() {
                    return Ok(true);
                }
            }
        }
        let mut room = if is_complete { BATCH } else { usize::MAX };
        while room > 0 {
            let record = match &mut self.store {
                Store::Window(window)
                    if is_complete || window.len() > HELD || self.weight > HEAVIEST / 2 =>
                {
                    window.pop()
                }
                Store::Sorter(sorter) if is_complete => sorter.pop()?.map(Record::from),
                Store::Sorter(sorter) if sorter.entries.len() >= RUN || self.weight > HEAVIEST => {
                    self.weight = 0;
                    return sorter.spill().map(|()| true);
                }
                _ => return Ok(true),
            };
            let Some(record) = record else { break };
            let (time, weight) = (record.time.unwrap_or(self.released), weight(&record.texts));
            if !self.holes.is_empty() {
                self.holes.release(Some((time, self.left)), self.furthest, records);
            }
            (self.released, self.left, self.weight) =
                (time, self.left + 1, self.weight.saturating_sub(weight));
            room = room.saturating_sub(1 + weight / (HEAVIEST / BATCH));
            records.push_back(record);
        }
        if room > 0 && is_complete {
            self.holes.release(None, self.furthest, records);
        }
        Ok(room == 0 || !is_complete)
    }

    /// Takes note that a batch has left.
    fn count_off(&mut self, batch: &VecDeque<Record>) {
        self.released = batch.back().and_then(|last| last.time).unwrap_or(self.released);
        self.left += batch.len() as u64;
        if self.weight > 0 {
            self.weight -= batch.iter().map(|record| weight(&record.texts)).sum::<usize>();
        }
    }

    /// Refuses a file that has its newest line first, if its equal times would come out backwards.
    pub(super) fn finish(&self) -> Result<(), String> {
        match (self.moves, self.strictness) {
            ([(2..), (2..), 0], Strictness::Sequence | Strictness::Times) => Err(
                "its newest line is first, so lines with equal times would be taken backwards; reverse it".into(),
            ),
            _ => Ok(()),
        }
    }

    pub(super) fn earliest(&self) -> Option<Time> {
        self.times.map(|[earliest, ..]| earliest)
    }

    /// From the earliest time to the latest.
    pub(super) fn span(&self) -> Option<Time> {
        self.times.map(|[earliest, latest, _]| latest - earliest)
    }

    /// How many records came late, and by how much at most.
    pub(super) fn disorder(&self) -> (u64, Time) {
        (self.late, self.furthest)
    }

    pub(super) fn outside(&self) -> Option<Outside> {
        self.holes.outside
    }
}
