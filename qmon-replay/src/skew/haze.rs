//! The gaps that are stamped within the skew of the events being given.
//!
//! Such a gap is first told before the earliest of those events, and is echoed after each.

use std::sync::Arc;

use qmon_core::event::gap::{GapReport, Missing};

use crate::cue::{Hole, Notice};

/// Gaps with further sets of keys are joined to the last.
const MOST_PATCHES: usize = 8;

/// Gaps that have the same keys.
struct Patch {
    echo: Arc<Hole>,
    until: Option<u64>,
    /// No event that is stamped later can come before one of its own.
    lasts: u64,
    /// Whether it is of more than one.
    is_several: bool,
}

#[derive(Default)]
pub(super) struct Haze {
    patches: Vec<Patch>,
    /// The gaps that are yet to be told.
    untold: Vec<(Arc<Hole>, Option<u64>)>,
    /// The time by which the lost calls have ended, unless some may not have.
    settled: Option<u64>,
}

impl Haze {
    /// Takes in a gap that `lasts` up to some time. If an event waits that is stamped before it,
    /// the gap will be told before that, and so `hole` becomes its echo.
    pub(super) fn add(
        &mut self,
        (hole, until): (&mut Arc<Hole>, Option<u64>),
        lasts: u64,
        has_waiting: bool,
    ) {
        let echo = Hole::clone(hole).reported_as(GapReport::Repeated);
        let is_new = echo.missing != hole.missing;
        let alike = self.patches.iter().position(|patch| patch.echo.keys == hole.keys);
        match alike.or((self.patches.len() == MOST_PATCHES).then_some(MOST_PATCHES - 1)) {
            None => self.patches.push(Patch {
                echo: Arc::new(echo.clone()),
                until,
                lasts,
                is_several: false,
            }),
            Some(index) => {
                let patch = &mut self.patches[index];
                patch.until = patch.until.zip(until).map(|(own, other)| own.max(other));
                patch.lasts = patch.lasts.max(lasts);
                patch.is_several |= is_new;
                let all = Arc::make_mut(&mut patch.echo);
                // An echo has been added before, unless its patch has cleared.
                for missing in echo
                    .missing
                    .iter()
                    .filter(|it| is_new || !all.missing.contains(it))
                    .copied()
                    .collect::<Vec<_>>()
                {
                    missing.add_to(&mut all.missing);
                }
                all.total = if is_new {
                    all.total.saturating_add(echo.total)
                } else {
                    all.total.max(echo.total)
                };
                if alike.is_none() {
                    all.keys.add_all(Some(&echo.keys));
                }
            }
        }
        if has_waiting && (is_new || self.untold.len() < MOST_PATCHES) {
            self.untold.push((std::mem::replace(hole, Arc::new(echo)), until));
        }
    }

    /// Takes note of a notice that is being given.
    pub(super) fn follow(&mut self, notice: &Notice) {
        match notice {
            Notice::Gap(hole, _) if hole.missing.iter().any(Missing::is_settled_later) => {
                self.settled = None
            }
            Notice::Settled(until) => self.settled = Some(*until),
            _ => {}
        }
    }

    /// Tells what must come before an event of this `time`.
    #[inline]
    pub(super) fn before(&mut self, time: u64, tell: &mut impl FnMut(Notice)) {
        if !self.patches.is_empty() {
            self.patches.retain(|patch| time <= patch.lasts);
            let has_untold = !self.untold.is_empty();
            if has_untold {
                // Idle groups would otherwise date these gaps by an earlier one.
                tell(Notice::Time);
            }
            for (hole, until) in std::mem::take(&mut self.untold) {
                let notice = Notice::Gap(hole, until);
                self.follow(&notice);
                tell(notice);
            }
            if has_untold {
                self.mingle(time, tell);
            }
        }
    }

    /// The same after it.
    #[inline]
    pub(super) fn after(&mut self, tell: &mut impl FnMut(Notice)) {
        for Patch { echo, until, .. } in &self.patches {
            tell(Notice::Gap(echo.clone(), *until));
            self.settled.into_iter().for_each(|until| tell(Notice::Settled(until)));
        }
        if self.patches.len() > 1 {
            self.tell_together(tell);
        }
    }

    /// Tells what must come after a gap of this `time`, since the others may lie on either side of it.
    pub(super) fn mingle(&mut self, time: u64, tell: &mut impl FnMut(Notice)) {
        self.patches.retain(|patch| time <= patch.lasts);
        if self.patches.len() > 1 || self.patches.iter().any(|patch| patch.is_several) {
            self.tell_together(tell);
        }
    }

    fn tell_together(&self, tell: &mut impl FnMut(Notice)) {
        let (hole, until) = Hole::mingled(self.patches.iter().map(|it| (&*it.echo, it.until)));
        tell(Notice::Gap(hole, until));
        self.settled.into_iter().for_each(|until| tell(Notice::Settled(until)));
    }
}
