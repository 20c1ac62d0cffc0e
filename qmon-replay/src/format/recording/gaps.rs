//! Parses the lines of a recording that report lost events. Such lines are rare, so serde reads them.
//!
//! Serde puts the names `Part` and `Buckets` into its error messages, which reach the user.

use std::collections::{BTreeMap, BTreeSet};

use qmon_core::event::gap::{Keys, Missing};
use qmon_core::event::key_set::{KeySet, SharedKeys};
use qmon_core::event::spec::Spec;
use qmon_runtime::site::losses::{LossKind, Losses};
use serde::Deserialize;

use super::describe_json_error;
use crate::record::{DatedLosses, Time};
use crate::recorder::KeysName;

/// The members of a gap's line, other than its times.
#[derive(Deserialize)]
struct GapLine {
    /// At most this many events are missing.
    gap: u64,
    /// At most how many events of each name are missing. This is all that version 1 says.
    of: Option<BTreeMap<String, u64>>,
    /// What is missing, with the events of a call kept together. It takes precedence over `of`.
    parts: Option<Vec<Part>>,
    /// Which keys the missing events can have. Without it, they can have any.
    buckets: Option<Buckets>,
}

/// Up to `count` single events, or calls that have these `events` in this order.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Part {
    events: Vec<String>,
    #[serde(with = "KeysName")]
    keys: Keys,
    count: u64,
}

/// The buckets of a [`KeySet`] in which a gap's keys lie.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Buckets {
    /// The buckets are those of the gap before.
    Same,
    /// The first and the last bucket of each range.
    #[serde(untagged)]
    Ranges(Vec<(u32, u32)>),
}

/// The set of all keys.
fn any_keys() -> SharedKeys {
    let mut keys = SharedKeys::default();
    keys.add_all(None);
    keys
}

/// Parses a recording's gaps. They must come in order, since one can refer to the keys of the one before.
pub(super) struct GapParser {
    /// The names of the events that never have a key.
    keyless: BTreeSet<String>,
    /// The keys of the last gap, or `None` if this parser has seen no gap that gave its own.
    previous_keys: Option<SharedKeys>,
}

impl GapParser {
    pub(super) fn new(keyless: BTreeSet<String>) -> GapParser {
        GapParser { keyless, previous_keys: None }
    }

    /// The keys that a gap with these `buckets` can have.
    fn keys_of(&mut self, buckets: Option<Buckets>) -> Result<SharedKeys, String> {
        let keys = match buckets {
            None => any_keys(),
            Some(Buckets::Same) => return Ok(self.previous_keys.clone().unwrap_or_else(any_keys)),
            Some(Buckets::Ranges(ranges)) => {
                let mut keys = SharedKeys::default();
                for (first, last) in ranges {
                    if first > last || last >= KeySet::BUCKETS {
                        return Err(format!("[{first},{last}] is not a range of buckets"));
                    }
                    keys.add_range(first, last);
                }
                keys
            }
        };
        self.previous_keys = Some(keys.clone());
        Ok(keys)
    }

    /// The parts of a gap of `total` events that lists none. They are single events with the `counts` by
    /// name, or of any name in the alphabet if the gap has no counts either.
    fn parts_by_name(
        &self,
        counts: Option<BTreeMap<String, u64>>,
        total: u64,
        spec: &Spec,
    ) -> Vec<Part> {
        let any_event = || spec.alphabet.iter().map(|event| (event.name.into(), total)).collect();
        let single_event = |(name, count): (String, u64)| {
            let keys = if self.keyless.contains(&name) { Keys::None } else { Keys::Any };
            Part { events: vec![name], keys, count }
        };
        counts.unwrap_or_else(any_event).into_iter().map(single_event).collect()
    }

    /// Parses a gap's `line`. `until` is the line's member of that name, which the caller has parsed.
    pub(super) fn parse(
        &mut self,
        line: &[u8],
        spec: &Spec,
        until: Option<Time>,
    ) -> Result<DatedLosses, String> {
        let GapLine { gap: total, of, parts, buckets } =
            serde_json::from_slice(line).map_err(|error| describe_json_error(&error))?;
        // A collector parses a recording in blocks, so the gap before may be in another block.
        let inherits_keys = self.previous_keys.is_none() && matches!(buckets, Some(Buckets::Same));
        let mut losses = Losses { keys: self.keys_of(buckets)?, ..Losses::default() };
        for Part { events, keys, count } in
            parts.unwrap_or_else(|| self.parts_by_name(of, total, spec))
        {
            if events.len() > Missing::LONGEST {
                return Err(format!("a call has at most {} events", Missing::LONGEST));
            }
            losses.add(
                LossKind { events: events.into_iter().map(Into::into).collect(), keys },
                count,
            );
        }
        Ok(DatedLosses { total, losses, until, overlaps_later_events: false, inherits_keys })
    }
}
