//! The formats: our own `recording`s, and `foreign` files.
//!
//! A foreign file's syntax (`table` or `json`) finds each line's `row` by the wanted `columns`.
//! `rows` makes records of its `cells`, and puts them in order. `notes` says how all that went.

mod cells;
mod columns;
mod foreign;
mod json;
pub mod names;
mod notes;
pub mod recording;
mod requests;
mod row;
mod rows;
mod scan;
mod signals;
mod table;

use std::collections::VecDeque;

use foreign::Foreign;
use names::Others;
use qmon_core::event::spec::Spec;
use recording::Recording;

use super::fault::Fault;
use super::input::Input;
use super::order::Outside;
use super::record::{Epoch, Record, Time};
use super::settings::Settings;

/// So many lines are read at a time.
const BATCH: usize = 2_048;

/// What is known of a file that has been read.
#[derive(Debug, Default)]
pub struct Findings {
    /// How it was read, a sentence each.
    pub(super) notes: Vec<String>,
    pub(super) ignored_columns: Vec<String>,
    pub(super) span: Option<Time>,
    pub(super) skipped_lines: u64,
    pub(super) broken_lines: u64,
    pub(super) reordered_events: u64,
    pub(super) others: Others,
    /// Its last whole line, if it was cut off.
    pub(super) cut_off: Option<u64>,
    pub(super) outside: Option<Outside>,
}

pub(super) enum Reader<'a> {
    Recording(Box<Recording<'a>>),
    Foreign(Box<Foreign<'a>>),
}

impl<'a> Reader<'a> {
    /// `needs_time` says why each event must have a time, if it must.
    pub(super) fn open(
        mut input: Input<'a>,
        (spec, settings): (&'static Spec, &Settings),
        needs_time: Option<String>,
    ) -> Result<Reader<'a>, Fault> {
        Ok(match recording::version(input.head()?) {
            Some(version) => {
                Reader::Recording(Box::new(Recording::open(input, version, spec, needs_time)?))
            }
            None => Reader::Foreign(Box::new(Foreign::open(input, (spec, settings), needs_time)?)),
        })
    }

    /// Reads a few thousand lines, and adds any records that are ready, in the order of their
    /// times. Returns false once there are no more.
    pub(super) fn read(&mut self, records: &mut VecDeque<Record>) -> Result<bool, Fault> {
        match self {
            Reader::Recording(recording) => recording.read(records),
            Reader::Foreign(foreign) => foreign.read(records),
        }
    }

    /// What its times count from, once it has had one.
    pub(super) fn clock(&self) -> Option<Epoch> {
        match self {
            Reader::Recording(recording) => Some(recording.header.clock()),
            Reader::Foreign(foreign) => foreign.clock(),
        }
    }

    pub(super) fn is_recording(&self) -> bool {
        matches!(self, Reader::Recording(_))
    }

    /// Whether the program behind the file could give `event` a key.
    pub(super) fn may_have_key(&self, event: &str) -> bool {
        !matches!(self, Reader::Recording(recording) if recording.header.keyless.contains(event))
    }

    pub(super) fn findings(&self) -> Findings {
        match self {
            Reader::Recording(recording) => recording.findings(),
            Reader::Foreign(foreign) => foreign.findings(),
        }
    }
}

/// Who needs each event to have a time, if anyone does.
pub fn needs_time(spec: &Spec, is_merged: bool) -> Option<String> {
    match is_merged {
        true => Some("merging".into()),
        false => spec.is_timed().then(|| format!("`{}`", spec.name)),
    }
}
