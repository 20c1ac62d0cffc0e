//! How a gap changes a pairing.
//!
//! A gap does three things. Its answers may have ended the waits of certain requests, which so
//! become possibly answered. Its requests may be in flight from now on. And in steps, all of its
//! events lengthen the waits that span it. Each of those is a doubt.

use super::Pairing;
use super::loss::{Interference, Loss, sum};
use super::outcomes::{Outcomes, ProvenWait, UncertainWaits};
use crate::event::Now;
use crate::event::gap::{Gap, GapReport, Keys};
use crate::event::key::{Key, KeyKind};
use crate::event::role::Role;
use crate::event::unit::Unit;
use crate::property::response::OnRepeat;
use crate::value::wide::{INFINITY, Wide};
use crate::verdict::cause::Cause;

/// What may have happened within a gap, for a property that remembers samples.
pub(crate) struct HiddenInGap {
    /// The waits that may have ended within the gap.
    pub(crate) waits: Option<UncertainWaits>,
    /// Whether a lost request may have come on a pending key.
    pub(crate) may_repeat: bool,
}

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    /// Takes in a gap, and returns what may have happened within it.
    pub(crate) fn gap(
        &mut self,
        gap: &Gap<Role>,
        now: Now,
        outcomes: &mut dyn Outcomes,
    ) -> HiddenInGap {
        let loss = Loss::of(gap, self.is_keyless, |_| true);
        let lost_steps = U::lost_distance(gap.total);
        let may_repeat = loss.may_repeat();
        if loss == Loss::default() && lost_steps == 0 {
            return HiddenInGap { waits: None, may_repeat };
        }
        let at = U::at(now);
        let end = Self::position_by(gap.until, now);
        // In steps a gap ends where it is, so only in time can its end be unknown.
        let is_undated = U::TIMED && gap.until.is_none();

        let interference = Interference::of(&loss, self.repeat(), outcomes.repeat_is_final());
        let newly_doubted = self.doubt_certain_requests(gap, &interference, now, outcomes);

        if self.skew > 0 && loss.requests[Keys::None as usize] > 1 {
            self.note_reused(Key::NONE);
        }

        // A repeated report is skipped only if all positions are times and the gap is dated.
        // Otherwise it can extend where the events lie.
        let skips_repeats = U::TIMED && !outcomes.has_window_of_steps() && gap.until.is_some();
        let new_loss = Loss {
            call_answers: loss.call_answers,
            ..Loss::of(gap, self.is_keyless, |missing| {
                !(skips_repeats && missing.report == GapReport::Repeated)
            })
        };
        let earliest_start = match gap.since {
            None => at.into(),
            Some(since) if U::TIMED => Wide::from(since).min(at.into()),
            Some(_) => 0,
        };
        self.head_start = self.head_start.max((-earliest_start).max(0) as u64);

        // An answer that is reported again can end only a wait that its earlier report could not:
        // that of a request which has just become possibly answered, or has been lost since.
        let doubts = self.doubts_mut();
        let (all_answers, new_answers) = (sum(loss.answers), sum(new_loss.answers));
        let newly_lost = if all_answers > new_answers { doubts.take_newly_lost() } else { 0 };
        let answers = all_answers.min(sum([new_answers, newly_doubted, newly_lost]));

        doubts.add_loss(&new_loss, earliest_start);
        doubts.renew_keyless(&loss, earliest_start);
        doubts.add_lost_steps(lost_steps, at);
        let started = sum([sum(new_loss.calls), sum(new_loss.requests)]).min(gap.total);
        outcomes.unmeasured(started, gap.until.map(|_| end), Cause::Lost);

        // A wait that has ended in the gap is that of a request in doubt, and so is no longer than
        // the longest of those is at the gap's end.
        let count = sum([sum(new_loss.calls), answers]).min(gap.total);
        let waits = doubts.uncertain_waits(end).filter(|_| count > 0).map(|waits| {
            let longest = if is_undated { INFINITY } else { waits.longest };
            UncertainWaits { count, longest, ..waits }
        });
        self.end_doubts(None, now, outcomes);
        HiddenInGap { waits, may_repeat }
    }

    /// Makes possibly answered each certain request whose wait `gap` may have ended or restarted,
    /// and returns how many those are.
    fn doubt_certain_requests(
        &mut self,
        gap: &Gap<Role>,
        interference: &Interference,
        now: Now,
        outcomes: &mut dyn Outcomes,
    ) -> u64 {
        if interference.disturbs == 0 {
            return 0;
        }
        self.doubts_mut();
        let Some(doubts) = &mut self.doubts else { return 0 };
        let at = U::at(now);
        // The gap weakens what the possibly answered requests prove together, so keep that first.
        if let Some(wait) = doubts.longest_proven_wait(at) {
            outcomes.proven(ProvenWait { wait, may_recur: true }, now);
        }
        let mut count = 0;
        for key in doubts.keys_in_reach(&self.certain, interference.reach, gap.keys, at) {
            let Some(entry) = self.certain.take(key) else { continue };
            // The request has waited up to the gap. If it is a call with its own key, its answer may
            // yet be seen and confirm the whole wait, which the property is then given.
            let wait = (at - entry.request.start).saturating_sub(self.skew);
            outcomes.proven(ProvenWait { wait, may_recur: key.kind == KeyKind::Call }, now);
            outcomes.unmeasured(1, Some(entry.request.start), Cause::Lost);
            doubts.add_possibly_answered(entry);
            count += 1;
        }
        let is_undated = U::TIMED && gap.until.is_none();
        let end = if is_undated { u64::MAX } else { Self::position_by(gap.until, now) };
        doubts.possibly_answered.allow_for(interference.disturbs, interference.removes, end);
        count
    }
}
