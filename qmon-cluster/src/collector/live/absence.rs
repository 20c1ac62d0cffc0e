//! The gaps that stand for what a collector has not heard in time.

use std::sync::Arc;

use qmon_core::event::gap::{GapReport, Keys, Missing};
use qmon_core::event::key_set::SharedKeys;
use qmon_replay::cue::{Happening, Hole};

use super::process::Site;

/// Any number of the events of these `sites`, each as `told` says. Calls with keys of their own get
/// a hole apart, with only `calls` as its keys, so that other processes' calls stay certain.
pub(super) fn unheard<'a>(
    sites: impl Iterator<Item = &'a Site>,
    (calls, since): (SharedKeys, Option<i64>),
    told: impl Fn(&Site, Missing) -> Missing,
) -> Vec<Arc<Hole>> {
    let mut any = SharedKeys::default();
    any.add_all(None);
    let mut holes =
        [any, calls].map(|keys| Hole { total: u64::MAX, missing: Vec::new(), keys, since });
    for site in sites {
        let missing = told(site, Missing::new([site.letter], site.keys, u64::MAX));
        missing.add_to(&mut holes[usize::from(site.keys == Keys::Own)].missing);
    }
    holes.into_iter().filter(|hole| !hole.missing.is_empty()).map(Arc::new).collect()
}

/// The way to tell of a process that may come back, and then say what it has emitted.
pub(super) fn for_now(_: &Site, missing: Missing) -> Missing {
    missing.reported_as(GapReport::Provisional).settling()
}

/// The events that have come too late to be given, counted exactly.
#[derive(Default)]
pub(super) struct Late(Hole);

impl Late {
    /// Adds one that has happened at `time`.
    pub(super) fn add(&mut self, &Happening { letter, key, .. }: &Happening, time: i64) {
        let Late(hole) = self;
        Missing::new([letter], Keys::of(key), 1).settling().add_to(&mut hole.missing);
        (hole.total, hole.since) =
            (hole.total + 1, Some(hole.since.map_or(time, |since| since.min(time))));
        hole.keys.add(key);
    }

    pub(super) fn take(&mut self) -> Option<Arc<Hole>> {
        (self.0.total > 0).then(|| Arc::new(std::mem::take(&mut self.0)))
    }
}
