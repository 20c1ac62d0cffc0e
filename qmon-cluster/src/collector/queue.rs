//! One source's records, from blocks that are parsed in any order.

use std::collections::{BTreeMap, VecDeque};
use std::vec;

use qmon_core::event::key_set::SharedKeys;
use qmon_core::event::spec::Spec;
use qmon_replay::format::recording::Header;
use qmon_replay::record::{Item, Record};

use super::block::{Block, Manner, Parsed};

pub(super) struct Queue {
    source: usize,
    pub(super) header: Header,
    /// How many blocks it has made, and how many of those have come back in order.
    made: u64,
    back: u64,
    early: BTreeMap<u64, Parsed>,
    /// None is empty. Each has the bytes that it came from.
    ready: VecDeque<(vec::IntoIter<Record>, usize)>,
    /// The bytes of the blocks that are not used up.
    pub(super) bytes: usize,
    /// Those of the last gap.
    keys: Option<SharedKeys>,
}

impl Queue {
    /// It has the start of the recording as its first record.
    pub(super) fn new(source: usize, mut header: Header, spec: &Spec) -> Queue {
        header.keyless.retain(|name| spec.letter(name).is_some());
        let ready = [(vec![Record::new(Some(header.started), Item::Tick)].into_iter(), 0)].into();
        Queue {
            source,
            header,
            made: 0,
            back: 0,
            early: BTreeMap::new(),
            ready,
            bytes: 0,
            keys: None,
        }
    }

    /// The block of its next lines, which come `after` the one of that number.
    pub(super) fn block(&mut self, bytes: Vec<u8>, after: u64, manner: Manner) -> Block {
        (self.made, self.bytes) = (self.made + 1, self.bytes + bytes.len());
        Block {
            source: self.source,
            number: self.made - 1,
            header: self.header.clone(),
            after,
            manner,
            bytes,
        }
    }

    /// Whether any has yet to come back.
    pub(super) fn is_parsing(&self) -> bool {
        self.back < self.made
    }

    /// How many are not used up.
    pub(super) fn blocks(&self) -> usize {
        (self.made - self.back) as usize + self.ready.len()
    }

    /// Takes one back. Each whose turn has come is shown to `check` first.
    pub(super) fn add<E>(
        &mut self,
        parsed: Parsed,
        mut check: impl FnMut(&mut Parsed) -> Result<(), E>,
    ) -> Result<(), E> {
        self.early.insert(parsed.number, parsed);
        while let Some(mut parsed) = self.early.remove(&self.back) {
            self.back += 1;
            check(&mut parsed)?;
            match parsed.records.is_empty() {
                true => self.bytes -= parsed.bytes,
                false => self.ready.push_back((parsed.records.into_iter(), parsed.bytes)),
            }
        }
        Ok(())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Record> {
        self.ready.iter().flat_map(|(records, _)| records.as_slice())
    }

    pub(super) fn len(&self) -> usize {
        self.ready.iter().map(|(records, _)| records.len()).sum()
    }

    #[inline]
    pub(super) fn front(&self) -> Option<&Record> {
        self.ready.front()?.0.as_slice().first()
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<Record> {
        let (records, bytes) = self.ready.front_mut()?;
        let mut record = records.next()?;
        if records.len() == 0 {
            self.bytes -= *bytes;
            self.ready.pop_front();
        }
        if let Item::Gap(lost) = &mut record.item {
            match &self.keys {
                Some(keys) if lost.inherits_keys => lost.losses.keys.clone_from(keys),
                _ if lost.losses.counts.is_empty() => {}
                _ => self.keys = Some(lost.losses.keys.clone()),
            }
        }
        Some(record)
    }
}
