//! One shipping process, as a live collector knows it: its records, how far it has been heard, and
//! whether it is absent.
//!
//! All times here are in nanoseconds since 1970.

use std::borrow::Cow;
use std::convert::Infallible;
use std::sync::Arc;

use qmon_core::event::spec::Spec;
use qmon_replay::fault::quoted;
use qmon_replay::format::recording::Header;
use qmon_replay::record::{Item, Record, Time};
use qmon_runtime::site::losses::LossKind;

use super::listener::ShipperStream;
use super::sites::ProcessSite;
use crate::collector::block::{BadLine, BlockOrigin, LineBlock, ParsedBlock, push_unknown_loss};
use crate::collector::queue::RecordQueue;

/// What the fleet knows when it checks which processes are absent.
pub(super) struct PresenceCheck {
    /// What the collector's clock reads.
    pub(super) now: Time,
    /// The frontier cannot pass this time yet, so a process that has been heard up to it keeps up.
    pub(super) frontier_limit: Time,
    /// The time up to which the trace has been merged, or `None` if it has not begun.
    pub(super) merged_until: Option<Time>,
    /// A process that makes no progress for longer than this becomes absent.
    pub(super) patience: Time,
    /// Whether the collector itself was held up since the last check. The processes' lines may then
    /// be waiting to be read, so their silence proves nothing.
    pub(super) was_collector_stalled: bool,
}

/// The last check at which a process kept up or had gained ground.
#[derive(Clone, Copy)]
struct LastProgress {
    time: Time,
    /// How far the process was behind the collector's clock then.
    lag: Time,
}

/// One run of a program that ships to the collector. A restart under the same name is another.
pub(super) struct ShippingProcess {
    pub(super) name: String,
    /// The monitor's events that the process can emit, by the sites that it last announced.
    pub(super) sites: Vec<ProcessSite>,
    stream: Arc<ShipperStream>,
    pub(super) queue: RecordQueue,
    /// The bytes of the blocks that have been made and not yet released to the stream.
    unreleased_bytes: usize,
    pub(super) is_connected: bool,
    /// The time in the header of the process's recording.
    pub(super) started: Time,
    /// Whether this is the first process that has been heard under an expected name, and an earlier
    /// one of that name may have run while no collector did.
    pub(super) may_have_predecessor: bool,
    /// The latest time in the blocks that have been parsed. No earlier record can follow.
    pub(super) heard_until: Time,
    /// Whether the recording's last line has been parsed.
    pub(super) has_ended: bool,
    /// The time of the last record that has left the queue.
    pub(super) taken_until: Time,
    last_progress: LastProgress,
    /// If the process is absent, the time after which its events are not known. That is `Time::MIN`
    /// for an expected process that was first heard after the trace began.
    pub(super) absent_since: Option<Time>,
    /// The start of a later process with the same name, if one has been heard.
    pub(super) successor_started: Option<Time>,
}

impl ShippingProcess {
    /// Makes a process whose header has just been received, at the time `now`.
    pub(super) fn new(
        stream: Arc<ShipperStream>,
        name: String,
        sites: Vec<ProcessSite>,
        header: Header,
        spec: &Spec,
        now: Time,
    ) -> ShippingProcess {
        let started = header.started;
        ShippingProcess {
            name,
            sites,
            queue: RecordQueue::new(stream.source, header, spec),
            stream,
            unreleased_bytes: 0,
            is_connected: true,
            started,
            may_have_predecessor: false,
            heard_until: started,
            has_ended: false,
            taken_until: started,
            last_progress: LastProgress { time: now, lag: now - started },
            absent_since: None,
            successor_started: None,
        }
    }

    pub(super) fn is_absent(&self) -> bool {
        self.absent_since.is_some()
    }

    /// Makes a block of the process's next lines, which have `lines_before` lines before them.
    pub(super) fn make_block(&mut self, bytes: Vec<u8>, lines_before: u64) -> LineBlock {
        self.unreleased_bytes += bytes.len();
        self.queue.make_block(bytes, lines_before, BlockOrigin::Stream)
    }

    /// Lets the process's connection read as many further bytes as the merge has used up.
    pub(super) fn release_used_bytes(&mut self) {
        let held = self.queue.held_bytes();
        debug_assert!(held <= self.unreleased_bytes);
        self.stream.release(self.unreleased_bytes - held);
        self.unreleased_bytes = held;
    }

    /// Decides whether the process is absent now, and returns whether that has changed.
    ///
    /// A process becomes absent when it has made no progress for the patience, or at once when it
    /// has been replaced. It is present again when it has said something new and has reached the
    /// merge.
    pub(super) fn update_presence(&mut self, check: &PresenceCheck) -> bool {
        let &PresenceCheck { now, frontier_limit, merged_until, patience, .. } = check;
        let lag = now - self.heard_until;
        let keeps_up = self.heard_until >= frontier_limit;
        // A process that works off a backlog is waited for while its lag shrinks by a tenth in each
        // `patience`.
        let gains_ground =
            now - self.last_progress.time >= patience && lag < self.last_progress.lag / 10 * 9;
        // A process is not silent if the collector has stopped reading it, since it is ahead.
        let is_throttled = self.stream.is_throttled() && Some(self.heard_until) > merged_until;
        if keeps_up || gains_ground || is_throttled || check.was_collector_stalled {
            self.last_progress = LastProgress { time: now, lag };
        }

        let has_changed = if let Some(since) = self.absent_since {
            let has_caught_up = merged_until.is_none_or(|time| self.heard_until >= time);
            has_caught_up && (self.heard_until > since || self.has_ended)
        } else {
            let is_replaced =
                self.successor_started.is_some() && !self.is_connected && !self.queue.is_parsing();
            !self.has_ended && (is_replaced || now - self.last_progress.time > patience)
        };
        if has_changed {
            self.absent_since = if self.is_absent() { None } else { Some(self.heard_until) };
            self.last_progress = LastProgress { time: now, lag };
        }
        has_changed
    }

    /// Whether a record that is earlier than `time` waits to be merged.
    pub(super) fn has_records_before(&self, time: Time) -> bool {
        self.queue.front().is_some_and(|record| record.time.unwrap_or(self.taken_until) < time)
    }

    /// Whether everything that has been received from the process has been merged.
    pub(super) fn is_drained(&self) -> bool {
        self.queue.front().is_none() && !self.queue.is_parsing()
    }

    /// Takes a block back, and returns the first fault that is found, in words for the user.
    ///
    /// A stream is never refused once it has begun, so this repairs its records instead. No time
    /// can be later than `time_limit`, and nothing counts after the recording's end.
    pub(super) fn add_parsed(
        &mut self,
        parsed: ParsedBlock,
        spec: &Spec,
        time_limit: Time,
    ) -> Option<String> {
        let ShippingProcess { heard_until, has_ended, sites, queue, .. } = self;
        let mut fault = None;
        let repair = |parsed: &mut ParsedBlock| {
            if let Some(BadLine { line, cause }) = parsed.first_bad_line.take() {
                fault.get_or_insert_with(|| format!("line {line}: {cause}"));
            }
            if *has_ended {
                parsed.records.clear();
            }
            // Within a block the times rise, so it is enough to check the first and the last.
            let (first, last) = match parsed.first_time {
                Some(first) => (first.time, parsed.progress.latest.0),
                None => (*heard_until, *heard_until),
            };
            let allowed = *heard_until..=time_limit;
            if allowed.contains(&first) && allowed.contains(&last) {
                *heard_until = last;
            } else {
                fault.get_or_insert_with(|| {
                    "its time runs backwards, or is further ahead than the skew".into()
                });
                *heard_until = drop_bad_times(&mut parsed.records, *heard_until, time_limit);
            }
            *has_ended |= parsed.progress.has_ended;
            for record in &mut parsed.records {
                complete_gap(record, spec, sites, time_limit);
            }
            Ok::<(), Infallible>(())
        };
        let Ok(()) = queue.add(parsed, repair);
        fault.map(|fault| format!("{}: {fault}", quoted(&self.name)))
    }
}

impl Drop for ShippingProcess {
    fn drop(&mut self) {
        self.stream.forget();
    }
}

/// Removes the records whose times run back before `heard_until` or pass `time_limit`. Each counts
/// as a lost event, unless it had only a time. Returns the last time that was kept, or
/// `heard_until`.
fn drop_bad_times(records: &mut Vec<Record>, mut heard_until: Time, time_limit: Time) -> Time {
    for record in std::mem::take(records) {
        match record.time {
            None => records.push(record),
            Some(time) if (heard_until..=time_limit).contains(&time) => {
                heard_until = time;
                records.push(record);
            }
            Some(_) if matches!(record.item, Item::Tick) => {}
            Some(_) => push_unknown_loss(records),
        }
    }
    heard_until
}

/// Makes a gap that names no events hold anything that these `sites` can emit. It also keeps the
/// end of any gap, and the time by which lost calls have ended, from passing `time_limit`.
#[inline]
fn complete_gap(record: &mut Record, spec: &Spec, sites: &[ProcessSite], time_limit: Time) {
    match &mut record.item {
        Item::Gap(gap) => {
            gap.until = gap.until.map(|until| until.min(time_limit));
            if gap.losses.counts.is_empty() {
                for site in sites {
                    let name = Cow::from(spec.alphabet[usize::from(site.letter)].name);
                    gap.losses.add(LossKind { events: vec![name], keys: site.keys }, gap.total);
                }
                gap.losses.keys.add_all(None);
            }
        }
        Item::Settled(until) => **until = time_limit.min(**until),
        Item::Event { .. } | Item::LostEvent { .. } | Item::Tick => {}
    }
}
