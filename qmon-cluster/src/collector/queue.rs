//! Puts one source's records back in order, after its blocks have been parsed by different workers.

use std::collections::{BTreeMap, VecDeque};
use std::vec;

use qmon_core::event::key_set::SharedKeys;
use qmon_core::event::spec::Spec;
use qmon_replay::format::recording::Header;
use qmon_replay::record::{Item, Record};

use super::block::{BlockOrigin, LineBlock, ParsedBlock};

/// The records of one block that have not been taken. There is at least one.
struct ReadyBlock {
    records: vec::IntoIter<Record>,
    /// The length of the block's text.
    byte_count: usize,
}

/// A reorder buffer for the blocks of one source, and the queue of their records.
///
/// It numbers each block that goes out. A block that comes back early waits until all before it
/// have come, so the records leave in the order of their lines.
pub(super) struct RecordQueue {
    source: usize,
    pub(super) header: Header,
    /// The number of blocks that have gone out to be parsed.
    blocks_made: u64,
    /// The number of blocks that have come back, with all those before them.
    blocks_in_order: u64,
    /// The blocks that have come back before an earlier one, by their sequence numbers.
    early_blocks: BTreeMap<u64, ParsedBlock>,
    ready: VecDeque<ReadyBlock>,
    /// The length of the text of all blocks that are being parsed or still have records.
    held_bytes: usize,
    /// The keys of the last gap that named its events. A gap in a later block may inherit them.
    last_gap_keys: Option<SharedKeys>,
}

impl RecordQueue {
    /// Makes the queue of a recording with this `header`. Its first record is the recording's
    /// start.
    pub(super) fn new(source: usize, mut header: Header, spec: &Spec) -> RecordQueue {
        // Each block carries a copy of the header, so it is cut down to the monitor's events.
        header.keyless.retain(|name| spec.letter(name).is_some());
        let start = vec![Record::new(Some(header.started), Item::Tick)];
        RecordQueue {
            source,
            header,
            blocks_made: 0,
            blocks_in_order: 0,
            early_blocks: BTreeMap::new(),
            ready: VecDeque::from([ReadyBlock { records: start.into_iter(), byte_count: 0 }]),
            held_bytes: 0,
            last_gap_keys: None,
        }
    }

    /// Makes a block of the source's next lines, which have `lines_before` lines before them.
    pub(super) fn make_block(
        &mut self,
        bytes: Vec<u8>,
        lines_before: u64,
        origin: BlockOrigin,
    ) -> LineBlock {
        let sequence = self.blocks_made;
        self.blocks_made += 1;
        self.held_bytes += bytes.len();
        let header = self.header.clone();
        LineBlock { source: self.source, sequence, header, lines_before, origin, bytes }
    }

    /// Whether any block has yet to come back.
    pub(super) fn is_parsing(&self) -> bool {
        self.blocks_in_order < self.blocks_made
    }

    /// The number of blocks that are being parsed or still have records.
    pub(super) fn held_blocks(&self) -> usize {
        (self.blocks_made - self.blocks_in_order) as usize + self.ready.len()
    }

    /// The length of the text of the blocks that are being parsed or still have records.
    pub(super) fn held_bytes(&self) -> usize {
        self.held_bytes
    }

    /// Takes a block back. `check` sees each block in the source's order, before its records become
    /// ready, and may change them. An error from `check` is returned at once.
    pub(super) fn add<E>(
        &mut self,
        parsed: ParsedBlock,
        mut check: impl FnMut(&mut ParsedBlock) -> Result<(), E>,
    ) -> Result<(), E> {
        debug_assert_eq!(parsed.source, self.source);
        self.early_blocks.insert(parsed.sequence, parsed);
        while let Some(mut parsed) = self.early_blocks.remove(&self.blocks_in_order) {
            self.blocks_in_order += 1;
            check(&mut parsed)?;
            let ParsedBlock { records, byte_count, .. } = parsed;
            if records.is_empty() {
                self.held_bytes -= byte_count;
            } else {
                self.ready.push_back(ReadyBlock { records: records.into_iter(), byte_count });
            }
        }
        Ok(())
    }

    /// The records that are ready, oldest first.
    pub(super) fn iter(&self) -> impl Iterator<Item = &Record> {
        self.ready.iter().flat_map(|block| block.records.as_slice())
    }

    /// The number of records that are ready. It takes time for each block.
    pub(super) fn len(&self) -> usize {
        self.ready.iter().map(|block| block.records.len()).sum()
    }

    /// The next record, if it is ready.
    #[inline]
    pub(super) fn front(&self) -> Option<&Record> {
        self.ready.front()?.records.as_slice().first()
    }

    /// Takes the next record, if it is ready. A gap gets the keys that it inherits from an earlier
    /// block.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<Record> {
        let block = self.ready.front_mut()?;
        debug_assert!(block.records.len() > 0, "a block leaves the queue with its last record");
        let mut record = block.records.next()?;
        if block.records.len() == 0 {
            self.held_bytes -= block.byte_count;
            self.ready.pop_front();
        }
        if let Item::Gap(gap) = &mut record.item {
            match &self.last_gap_keys {
                Some(keys) if gap.inherits_keys => gap.losses.keys.clone_from(keys),
                _ if gap.losses.counts.is_empty() => {}
                _ => self.last_gap_keys = Some(gap.losses.keys.clone()),
            }
        }
        Some(record)
    }
}
