//! `Groups`: a monitor for each combination of some labels' values.

mod engine;
mod gap_log;
#[cfg(feature = "serde")]
mod serde;
mod table;
#[cfg(feature = "split")]
mod wire;

use alloc::string::String;
use alloc::vec::Vec;

use super::Monitor;
use super::row::{FieldMapper, Slice};
use crate::event::labels::shortened;
use crate::event::spec::SpecSource;

/// A monitor that has one `M` for each combination of the values of the labels in `M`'s
/// `#[monitor(by(…))]`. Each sees only the events with those values, and every gap.
#[derive(Clone, Debug, PartialEq)]
pub struct Groups<M> {
    /// Each group's values of the labels and its verdicts, in the order of the values.
    groups: Vec<(Vec<String>, M)>,
    rest: Option<M>,
}

impl<M> Groups<M> {
    fn new(mut groups: Vec<(Vec<String>, M)>, rest: Option<M>) -> Self {
        groups.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Groups { groups, rest }
    }

    /// The group with these values, in the order of `by`, if it has been seen and found room.
    #[must_use]
    pub fn get(&self, values: &[impl AsRef<str>]) -> Option<&M> {
        let values: Vec<_> = values.iter().map(|value| shortened(value.as_ref())).collect();
        let order = |own: &[String]| own.iter().map(|it| &**it).cmp(values.iter().map(|it| &**it));
        let index = self.groups.binary_search_by(|(own, _)| order(own)).ok()?;
        Some(&self.groups[index].1)
    }

    /// Each group's values and verdicts, in the order of the values. It leaves out the [`rest`](Self::rest).
    pub fn iter(&self) -> impl Iterator<Item = (&[String], &M)> {
        self.groups.iter().map(|(values, verdicts)| (&values[..], verdicts))
    }

    /// How many groups there are, without the [`rest`](Self::rest).
    #[must_use]
    pub fn len(&self) -> usize {
        self.groups.len()
    }

    /// Whether there is no group.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// The verdicts on the events, taken together, that came when `groups = n` was reached and have
    /// no group of their own. `None` if there can have been none.
    #[must_use]
    pub fn rest(&self) -> Option<&M> {
        self.rest.as_ref()
    }
}

impl<M: Monitor> Monitor for Groups<M> {
    type __Engine = engine::GroupsEngine<M>;
    const __SPEC: SpecSource = match M::__SPEC {
        SpecSource::Constant(spec) => {
            assert!(!spec.by.is_empty(), "`Groups<M>` needs `#[monitor(by(label))]` on `M`");
            SpecSource::Constant(&spec.in_groups())
        }
        SpecSource::AtRunTime { in_groups, .. } => {
            SpecSource::AtRunTime { own: in_groups, in_groups }
        }
    };

    fn __map(&self, mapper: &mut impl FieldMapper) -> Self {
        let mut group = |(values, verdicts): &(Vec<String>, M)| {
            mapper.enter(|| {
                Slice::Group(M::__spec().by.iter().copied().zip(values.clone()).collect())
            });
            (values.clone(), verdicts.__map(mapper))
        };
        let groups = self.groups.iter().map(&mut group).collect();
        mapper.enter(|| Slice::Rest);
        Groups { groups, rest: self.rest.as_ref().map(|rest| rest.__map(mapper)) }
    }
}
