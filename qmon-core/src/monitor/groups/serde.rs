//! The serialised form of groups. Users store it, so it must stay readable.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Groups;
use crate::monitor::Monitor;

/// One group as it is stored. `T` is the type of a name and of a value.
#[derive(Serialize, Deserialize)]
struct Group<T: Ord, M> {
    labels: BTreeMap<T, T>,
    verdicts: M,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Groups")]
struct Stored<T: Ord, M> {
    groups: Vec<Group<T, M>>,
    rest: Option<M>,
}

impl<M: Monitor + Serialize> Serialize for Groups<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let groups = self.iter().map(|(values, verdicts)| {
            let labels = M::__spec().by.iter().copied().zip(values.iter().map(String::as_str));
            Group { labels: labels.collect(), verdicts }
        });
        Stored { groups: groups.collect(), rest: self.rest() }.serialize(serializer)
    }
}

impl<'de, M: Monitor + Deserialize<'de>> Deserialize<'de> for Groups<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored { groups, rest } = Stored::<String, M>::deserialize(deserializer)?;
        let by = M::__spec().by;
        let group = |Group { labels, verdicts }: Group<String, M>| {
            let values: Option<_> = by.iter().map(|&name| labels.get(name).cloned()).collect();
            let other = || format!("a group has the labels {:?}, and not {by:?}", labels.keys());
            let values = values.filter(|_| labels.len() == by.len());
            Ok((values.ok_or_else(|| D::Error::custom(other()))?, verdicts))
        };
        Ok(Groups::new(groups.into_iter().map(group).collect::<Result<_, _>>()?, rest))
    }
}
