//! The engine of [`Groups`], which passes each input to the group or groups that it concerns.

use core::cell::RefCell;

use super::Groups;
use super::table::GroupTable;
use crate::event::Now;
use crate::event::gap::Gap;
use crate::event::message::Message;
use crate::event::skew::Clocks;
use crate::monitor::Monitor;
use crate::monitor::engine::{Advance, AlertSink, Engine, FieldsOf, StoredEvent, Thresholds};
use crate::property::Inspect;
#[cfg(feature = "split")]
use crate::value::wire::{ShardReader, ShardWriter};

/// An engine of `M` for each group. It is in a cell because reading the verdicts, through a shared
/// reference, has to bring the idle groups up to the present.
pub struct GroupsEngine<M: Monitor>(RefCell<GroupTable<M>>);

impl<M: Monitor> Engine<Groups<M>> for GroupsEngine<M> {
    type Fields = FieldsOf<M>;

    fn new(thresholds: Thresholds<M>) -> Self {
        GroupsEngine(RefCell::new(GroupTable::new(thresholds)))
    }

    fn check(&mut self, sink: &mut AlertSink) {
        let table = self.0.get_mut();
        table.wake(table.now.soon(), sink);
    }

    #[inline(always)]
    fn step(&mut self, event: StoredEvent, sink: &mut AlertSink) {
        let table = self.0.get_mut();
        table.now.steps += 1;
        table.route(event, sink, Engine::step);
    }

    fn gap(&mut self, gap: &Gap, sink: &mut AlertSink) {
        self.0.get_mut().gap(gap, sink);
    }

    fn handle(&mut self, message: &Message<StoredEvent>, sink: &mut AlertSink) {
        let table = self.0.get_mut();
        match *message {
            Message::UnderSkew(ref event, concurrency) => {
                table.now.steps += u64::from(!concurrency.is_lost);
                table.route_concurrent(event, sink, |engine, event, sink| {
                    engine.handle(&Message::UnderSkew(event, concurrency), sink);
                });
            }
            Message::Lost(event) | Message::Resolved { request: event, .. } => {
                table.route(event, sink, |engine, event, sink| {
                    engine.handle(&message.map(|_| event), sink);
                });
            }
            Message::Settled { until } => table.settle(until, sink),
            Message::Clocks(clocks) => {
                if let Clocks::Differ(skew) = clocks {
                    table.skew = Some(skew);
                }
                table.broadcast(message, sink);
            }
            Message::ExpectKeys(has_keys) => table.expects_keys = has_keys,
            Message::GroupsFull { keeps_rest } => table.stop_growing(keeps_rest),
        }
    }

    #[inline]
    fn advance(&mut self, time: u64, reason: Advance, sink: &mut AlertSink) {
        let table = self.0.get_mut();
        if reason != Advance::DueAlertsOnly {
            table.end_burst(sink);
        }
        table.move_to(time, sink);
        if reason == Advance::Complete {
            self.check(sink);
        }
    }

    fn next_check(&mut self) -> Option<u64> {
        self.0.get_mut().next_timer()
    }

    fn has_undated_gap(&self) -> bool {
        self.0.borrow().has_undated_gap
    }

    fn now(&self) -> Now {
        self.0.borrow().now
    }

    fn verdicts(&self) -> Groups<M> {
        let mut table = self.0.borrow_mut();
        table.prepare_to_read();
        let (kept, rest) = table.groups.split_at(table.groups.len().min(table.capacity));
        let groups = kept.iter().map(|group| (group.values.clone(), group.engine.verdicts()));
        Groups::new(groups.collect(), rest.first().map(|rest| rest.engine.verdicts()))
    }

    fn kept(&self, inspect: &mut Inspect, next_group: &mut dyn FnMut()) {
        let mut table = self.0.borrow_mut();
        // A gap may have answered a request that an idle group still takes to be waiting.
        if table.has_pending_gaps() {
            table.prepare_to_read();
        }
        for group in &table.groups {
            next_group();
            group.engine.kept(inspect, next_group);
        }
    }

    fn unmatched(&self) -> u64 {
        self.0.borrow().groups.iter().map(|group| group.engine.unmatched()).sum()
    }

    #[cfg(feature = "split")]
    fn export(&mut self, _is_whole: bool, out: &mut ShardWriter) {
        self.verdicts().write(out);
    }

    #[cfg(feature = "split")]
    fn merge(&mut self, shards: &mut [ShardReader]) -> Option<Groups<M>> {
        Groups::read(&self.0.get_mut().blank_verdicts(), shards)
    }
}
