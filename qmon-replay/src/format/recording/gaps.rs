//! The lines of a recording that tell of lost events.

use std::collections::{BTreeMap, BTreeSet};

use qmon_core::event::gap::{Keys, Missing};
use qmon_core::event::key_set::KeySet;
use qmon_core::event::key_set::SharedKeys;
use qmon_core::event::spec::Spec;
use qmon_runtime::site::losses::{LossKind, Losses};
use serde::Deserialize;

use super::malformed;
use crate::record::{DatedLosses, Time};
use crate::recorder::KeysName;

#[derive(Deserialize)]
struct Line {
    gap: u64,
    of: Option<BTreeMap<String, u64>>,
    parts: Option<Vec<Part>>,
    buckets: Option<Buckets>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Part {
    events: Vec<String>,
    #[serde(with = "KeysName")]
    keys: Keys,
    count: u64,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Buckets {
    /// As for the last gap.
    Same,
    #[serde(untagged)]
    Ranges(Vec<(u32, u32)>),
}

/// Reads them in turn.
pub(super) struct Gaps {
    /// The events that never have a key.
    pub(super) keyless: BTreeSet<String>,
    /// The keys of the last gap.
    pub(super) keys: Option<SharedKeys>,
}

impl Gaps {
    fn keys(&mut self, buckets: Option<Buckets>) -> Result<SharedKeys, String> {
        let mut keys = SharedKeys::default();
        match buckets {
            None => keys.add_all(None),
            Some(Buckets::Same) => {
                return Ok(self.keys.clone().unwrap_or_else(|| {
                    keys.add_all(None);
                    keys
                }));
            }
            Some(Buckets::Ranges(ranges)) => {
                for (first, last) in ranges {
                    if first > last || last >= KeySet::BUCKETS {
                        return Err(format!("[{first},{last}] is not a range of buckets"));
                    }
                    keys.add_range(first, last);
                }
            }
        }
        Ok(self.keys.insert(keys).clone())
    }

    pub(super) fn read(
        &mut self,
        text: &[u8],
        spec: &Spec,
        until: Option<Time>,
    ) -> Result<DatedLosses, String> {
        let Line { gap: total, of, parts, buckets } =
            serde_json::from_slice(text).map_err(|error| malformed(&error))?;
        let inherits_keys = self.keys.is_none() && matches!(buckets, Some(Buckets::Same));
        let mut losses = Losses { keys: self.keys(buckets)?, ..Losses::default() };
        let single = |(name, count): (String, u64)| {
            let keys = if self.keyless.contains(&name) { Keys::None } else { Keys::Any };
            Part { events: vec![name], keys, count }
        };
        let everything = || spec.alphabet.iter().map(|it| (it.name.into(), total)).collect();
        let by_name = || of.unwrap_or_else(everything).into_iter().map(single).collect();
        for Part { events, keys, count } in parts.unwrap_or_else(by_name) {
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
