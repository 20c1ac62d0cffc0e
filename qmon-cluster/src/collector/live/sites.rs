//! What a process can emit, and the gaps that stand for it when the process is not heard.

use std::collections::BTreeSet;
use std::sync::Arc;

use qmon_core::event::gap::{Keys, Missing, OwnedGap};
use qmon_core::event::key_set::SharedKeys;
use qmon_core::event::spec::{Pair, Spec};

use crate::protocol::AnnouncedSite;

/// An event of the monitor that a process can emit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ProcessSite {
    pub(super) letter: u16,
    pub(super) keys: Keys,
    /// If the event is the entry of a call, the letter that ends that call, if the monitor has it.
    exit: Option<u16>,
}

impl ProcessSite {
    /// The sites of a hello that emit the monitor's events, each once.
    pub(super) fn announced(spec: &Spec, sites: &[AnnouncedSite]) -> Vec<ProcessSite> {
        let convert = |AnnouncedSite { event, keys, exit }: &AnnouncedSite| {
            Some(ProcessSite {
                letter: spec.letter(event)?,
                keys: *keys,
                exit: exit.as_deref().and_then(|exit| spec.letter(exit)),
            })
        };
        BTreeSet::from_iter(sites.iter().filter_map(convert)).into_iter().collect()
    }

    /// Every letter with every kind of key, which is what a process can emit if nothing is known of
    /// it.
    pub(super) fn all_possible(spec: &Spec) -> Vec<ProcessSite> {
        let with_each_kind = |letter| {
            [Keys::None, Keys::Given, Keys::Call].map(|keys| ProcessSite {
                letter,
                keys,
                exit: None,
            })
        };
        (0..spec.alphabet.len() as u16).flat_map(with_each_kind).collect()
    }

    /// Whether the site's events can answer another process's requests.
    pub(super) fn may_answer_others(&self, spec: &Spec) -> bool {
        self.keys != Keys::Call && spec.pairs.iter().any(|pair| pair.answers.contains(&self.letter))
    }

    /// Whether the site's requests of `pair` end when their process does, because they are calls.
    /// That is also true of a site that makes no requests of `pair`.
    pub(super) fn requests_end_with_process(&self, pair: &Pair) -> bool {
        !pair.requests.contains(&self.letter)
            || self.keys == Keys::Call
            || self.exit.is_some_and(|exit| pair.answers.contains(&exit))
    }
}

/// Makes the gaps that hold any number of the events of these `sites`. `qualify` says how each
/// site's events are reported, and `since` how early their requests can have started, on the run's
/// clock.
///
/// There are up to two gaps. Events with calls' own keys get one to themselves, whose keys are only
/// the `open_calls` of the processes in question. So the calls of other processes stay certain.
pub(super) fn unbounded_gaps<'a>(
    sites: impl Iterator<Item = &'a ProcessSite>,
    open_calls: SharedKeys,
    since: Option<i64>,
    qualify: impl Fn(&ProcessSite, Missing) -> Missing,
) -> Vec<Arc<OwnedGap>> {
    let mut every_key = SharedKeys::default();
    every_key.add_all(None);
    let gap_with = |keys| OwnedGap { total: u64::MAX, keys, since, ..OwnedGap::default() };
    let mut of_reusable_keys = gap_with(every_key);
    let mut of_calls = gap_with(open_calls);
    for site in sites {
        let gap = if site.keys == Keys::Call { &mut of_calls } else { &mut of_reusable_keys };
        qualify(site, Missing::new([site.letter], site.keys, u64::MAX)).add_to(&mut gap.missing);
    }
    let gaps = [of_reusable_keys, of_calls].into_iter();
    gaps.filter(|gap| !gap.missing.is_empty()).map(Arc::new).collect()
}
